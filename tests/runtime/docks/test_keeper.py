"""A dock's decisions, with a link that loses nothing."""

import pytest

from polehop_runtime.docks.keeper import CARRY_ON_S, RETRY_S, STUCK_S, DockJob, DockSettings, Keeper, Result
from polehop_runtime.docks.messages import Answer, Wish
from tests.runtime.docks.test_one_at_a_time import PAD, Yard


def ask(yard, number, wish, seconds=8):
    aircraft = yard.fleet[number - 1]
    aircraft.client.want(PAD, wish)
    for _ in range(seconds):
        yard.now += 1
        yard.dock(aircraft.client.frames(yard.now))
        yard.finish()
        yard.tell(aircraft, yard.reports[-1])
    return aircraft.client.answer(PAD, yard.now)


def last_report(yard, number=1):
    return yard.fleet[number - 1].client.report(PAD, yard.now)


def served(swaps):
    yard = Yard(swaps, sensor=True)
    assert ask(yard, 1, Wish.LAND) is Answer.OPEN
    yard.fleet[0].place = "on"
    assert ask(yard, 1, Wish.SERVE) is Answer.SERVED
    return yard


def test_no_silence_frees_a_dock_that_has_said_yes_but_others_are_told_that_it_is_stuck():
    yard = Yard(swaps=False, sensor=True)
    assert ask(yard, 1, Wish.LAND) is Answer.OPEN
    assert (ask(yard, 2, Wish.LAND), last_report(yard, 2).stuck) == (Answer.WAIT, False)
    yard.now += 1000 * STUCK_S
    assert (ask(yard, 2, Wish.LAND), last_report(yard, 2).stuck) == (Answer.WAIT, True)


def test_a_uav_that_stops_asking_before_the_lid_is_open_loses_its_turn():
    yard = Yard(swaps=False, sensor=True)
    ask(yard, 1, Wish.LAND, seconds=1)
    yard.now += 1
    yard.dock(yard.fleet[0].client.frames(yard.now))
    assert yard.keeper.holder == 1
    yard.now += 20
    assert ask(yard, 2, Wish.LAND) is Answer.OPEN


def test_an_aircraft_that_was_put_on_it_switched_off_keeps_it_shut():
    yard = Yard(swaps=False, sensor=True)
    yard.fleet[1].place = "on"
    assert (ask(yard, 1, Wish.LAND), last_report(yard).stuck, yard.is_open) == (Answer.WAIT, True, False)


@pytest.mark.parametrize(
    ("swaps", "off_s", "host_boot", "told"),
    [(True, 60, "", True), (False, 60, "", False), (True, CARRY_ON_S, "", False), (True, 60, "new", False)],
)
def test_it_tells_an_aircraft_to_carry_on_only_just_after_switching_it_off(swaps, off_s, host_boot, told):
    yard = served(swaps)
    yard.fleet[0].boot()
    yard.keeper, yard.now = (
        Keeper("c1", DockSettings(swaps, host_boot=host_boot), yard.stored),
        yard.now + off_s,
    )
    assert ask(yard, 1, Wish.STAY) is Answer.SERVED
    assert last_report(yard).carry_on == told


def about_to(job):
    yard = Yard(swaps=True, sensor=True)
    assert ask(yard, 1, Wish.LAND) is Answer.OPEN
    yard.fleet[0].place = "on"
    yard.fleet[0].client.want(PAD, Wish.SERVE)
    yard.dock(yard.fleet[0].client.frames(yard.now))
    while yard.job is not job:
        yard.finish()
    return yard


@pytest.mark.parametrize("restart", [False, True])
def test_a_swap_that_broke_off_is_not_over_because_its_repeat_finds_no_pack(restart):
    yard = about_to(DockJob.SERVE)
    yard.restart_dock() if restart else yard.finish(works=False)
    for _ in range(2):
        yard.now += RETRY_S
        yard.dock()
        assert yard.job is DockJob.SERVE
        yard.job = None
        yard.dock(result=Result.NO)
    assert yard.stored.serving


def test_a_lid_that_jammed_closes_again_only_on_an_aircraft_that_is_still_seated():
    yard = about_to(DockJob.CLOSE)
    yard.finish(works=False)
    yard.now += RETRY_S
    yard.dock()
    assert yard.job is DockJob.SEATED


@pytest.mark.parametrize(
    ("settings", "again"),
    [
        (DockSettings(host_boot="new"), True),
        (DockSettings(), False),
        (DockSettings(host_boot="new", switches_off=True), False),
        (DockSettings(host_boot="new", swaps=True), False),
    ],
)
def test_after_a_power_cut_it_switches_the_charger_on_again_but_repeats_no_other_service(settings, again):
    yard, jobs = served(settings.swaps), []
    yard.keeper = Keeper("c1", settings, yard.stored)
    yard.dock()
    while yard.job:
        jobs.append(yard.job)
        yard.finish()
    assert jobs == [DockJob.SEATED, DockJob.CLOSE, DockJob.SERVE] * again
