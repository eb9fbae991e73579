"""The cases of the guard in flight, and proof that they notice any small change to its code."""

import math

import pytest

from polehop_runtime.decision.navigator import Candidate
from polehop_runtime.flight import guard_in_flight
from polehop_runtime.model.uav import hover_power
from polehop_runtime.states import Event, Intent, Phase
from tests.mutation import Cases, assert_all_noticed
from tests.runtime.mutants.aloft import FAR_PAD, NOW, PAD, TOWER, aloft, at, changed, said

case = Cases()
FLOOR_WH = 22.0
STEERED = (Phase.TAKING_OFF, Phase.FLYING, Phase.INSPECTING, Phase.HOLDING)


def alarm(module, uav):
    """Why it cuts the phase short, if it does."""
    event = module.Guard(uav).alarm()
    assert event in (None, Event.LAND if uav.lands_away else Event.RECONSIDER)
    return event and uav.cause


@case
def it_turns_back_from_a_tower_once_one_point_of_the_margin_is_gone(module):
    assert not alarm(module, aloft(slack_wh=-0.9))
    uav = aloft(slack_wh=-1.1)
    for _ in range(3):
        assert not uav.team.given_up
        assert alarm(module, changed(uav, next_watch_s=0)) == "the guard turns it back"
    assert "Guard turns back from t1" in said(uav) and uav.team.given_up == {TOWER}


@case
def unknown_energy_turns_it_back(module):
    assert alarm(module, aloft(slack_wh=math.nan)) == "the guard turns it back"


@case
def a_hold_ends_with_half_a_point_to_spare(module):
    assert not alarm(module, aloft(Phase.HOLDING, PAD, slack_wh=0.6))
    uav = aloft(Phase.HOLDING, PAD, slack_wh=0.4)
    assert alarm(module, uav) == "the guard ends the hold" and uav.must_return


@case
def it_looks_every_five_seconds_and_every_second_when_it_is_close(module):
    for slack_wh, again_s in ((3.1, 5), (2.9, 1)):
        uav = aloft(slack_wh=slack_wh)
        assert not alarm(module, uav)
        uav.battery.energy_wh -= 5
        assert not alarm(module, at(uav, NOW + again_s - 0.1)) and alarm(module, at(uav, NOW + again_s))


@case
def the_weather_that_was_measured_counts(module):
    uav = aloft(target=PAD)
    uav.conditions.air = uav.conditions.air._replace(drain=1.3)
    assert not alarm(module, uav) and uav.navigator.air.drain == 1.3


@case
def on_the_way_to_a_pad_it_changes_only_to_one_that_is_two_points_better(module):
    def bound_for_the_far_pad(better_wh):
        uav = aloft(target=FAR_PAD, slack_wh=-5)
        return changed(uav, refuge=lambda _: Candidate(PAD, better_wh - 5))

    assert not alarm(module, bound_for_the_far_pad(1.9))
    assert alarm(module, bound_for_the_far_pad(2.1)) == "another pad is better"


@case
def it_keeps_to_the_best_pad_however_bad_that_looks(module):
    uav = aloft(target=PAD, slack_wh=-5)
    uav.course.stops.insert(0, uav.course.stop._replace(point=uav.here()._replace(y=300)))  # a detour
    assert not alarm(module, uav)
    assert not alarm(module, changed(aloft(target=PAD, slack_wh=-5), refuge=lambda _: None))


@case
def a_dead_pad_is_left_for_another_while_there_is_time(module):
    for phase, cause in ((Phase.FLYING, "another pad is better"), (Phase.TAKING_OFF, None)):
        uav = aloft(phase, PAD, slack_wh=50)
        uav.team.own_dead_pads.append(PAD)
        assert alarm(module, uav) == cause
    for spare_wh, cause in ((0.2, "another pad is better"), (-0.2, None)):
        uav = aloft(target=PAD, slack_wh=50)
        uav.team.own_dead_pads.append(PAD)
        uav.refuge = lambda _, slack=spare_wh: Candidate(FAR_PAD, slack)
        assert alarm(module, uav) == cause


@case
def while_it_chooses_the_best_pad_counts_and_not_the_old_mission(module):
    uav = aloft(Phase.CHOOSING, slack_wh=-5)
    assert not alarm(module, uav) and uav.next_watch_s == NOW + 5
    for slack_wh, again_s in ((10, 5), (-5, 1)):
        uav = changed(aloft(Phase.CHOOSING, slack_wh=slack_wh), refuge=lambda _: None)
        assert not alarm(module, uav) and uav.next_watch_s == NOW + again_s


@case
def with_no_known_mission_it_needs_a_way_to_a_pad(module):
    uav = aloft()
    uav.loader.course = None
    assert not alarm(module, uav)
    assert alarm(module, changed(uav, refuge=lambda _: None, next_watch_s=0)) == "the guard turns it back"


def descent_wh(uav):
    here = uav.here()
    return uav.navigator.price([here, here._replace(z=0, landed=True)], uav.conditions.air).energy


@case
def short_of_every_pad_it_lands_with_five_points_more_than_the_descent_takes(module):
    for spare_wh, cause in ((5.1, None), (4.9, "battery nearly empty")):
        uav = aloft(target=PAD, x=900)
        uav.battery.energy_wh = descent_wh(uav) + spare_wh
        assert alarm(module, uav) == cause


@case
def it_presses_on_to_a_pad_that_it_reaches_with_half_of_that(module):
    for landing_wh, cause in ((2.6, None), (2.4, "battery nearly empty")):
        assert alarm(module, aloft(target=PAD, x=40, slack_wh=landing_wh - FLOOR_WH)) == cause


def above_the_failsafe(seconds, x=900, **values):
    uav = aloft(target=PAD, x=x, slack_wh=-5)
    uav.setup.values.update({"BATT_FS_LOW_ACT": 1, "BATT_LOW_MAH": 150, "BATT_CAPACITY": 1000, **values})
    uav.seen.percent = 15 + seconds * hover_power(uav.model, uav.conditions.air)
    return uav


@case
def it_lands_by_itself_fifteen_seconds_before_the_failsafe_would(module):
    assert not alarm(module, above_the_failsafe(15.5))
    assert alarm(module, above_the_failsafe(14.5)) == "battery nearly empty"


@case
def but_not_if_the_failsafe_would_land_it_on_a_pad_or_is_not_known_to_be_due(module):
    assert not alarm(module, above_the_failsafe(0, x=20))
    for share, lands in ((0.95, True), (1.05, False)):  # of what it takes to get over the pad
        uav = above_the_failsafe(0, x=40)
        over_wh = uav.navigator.price([uav.here(), uav.here()._replace(x=0)], uav.conditions.air).energy
        uav.seen.percent = 15 + share * over_wh
        assert bool(alarm(module, uav)) == lands
    uav = above_the_failsafe(0, BATT_FS_LOW_ACT=0)
    uav.seen.percent = 1
    assert not alarm(module, uav)
    uav = above_the_failsafe(0)
    uav.seen.battery_s -= 10
    assert not alarm(module, uav)


@case
def a_change_of_plan_cuts_short_whatever_is_steered(module):
    for phase in STEERED:
        assert alarm(module, changed(aloft(phase), change_of_plan="why")) == "why"
    assert alarm(module, changed(aloft(Phase.FLYING, x=0, z=2), change_of_plan="why")) == "why"
    for uav in (aloft(Phase.CHOOSING), aloft(Phase.TAKING_OFF, x=0, z=2)):
        assert not alarm(module, changed(uav, change_of_plan="why"))
    assert not alarm(module, aloft(Phase.TAKING_OFF, x=0, z=2, slack_wh=-5))


@case
def an_early_end_and_a_deadline_stop_towers_and_holds_but_not_the_way_to_a_pad(module):
    for phase, target, stops in (
        (Phase.FLYING, TOWER, True),
        (Phase.HOLDING, PAD, True),
        (Phase.FLYING, PAD, False),
    ):
        assert bool(alarm(module, changed(aloft(phase, target), must_return="why"))) == stops
        uav = changed(aloft(phase, target), deadline_s=NOW + 30)
        alarm(module, uav)
        assert bool(uav.must_return) == stops
    uav = aloft()
    assert not alarm(module, uav) and not uav.must_return and not said(uav)


@case
def an_order_is_acted_on_and_a_hold_sees_to_that_itself(module):
    assert alarm(module, changed(aloft(), intent=Intent.RECALL)) == "recall"
    assert not alarm(module, changed(aloft(Phase.HOLDING), intent=Intent.RECALL))


@case
def a_tower_that_a_peer_has_is_left(module):
    for phase, target, cause in (
        (Phase.FLYING, TOWER, "a peer has the tower"),
        (Phase.INSPECTING, TOWER, None),
        (Phase.FLYING, PAD, None),
    ):
        uav = aloft(phase, target)
        uav.team.has_lost = lambda tower, claim_s, inspecting, now: not inspecting
        assert alarm(module, uav) == cause


@case
def an_instrument_that_cannot_be_trusted_brings_it_home(module):
    for part, flag, for_good in (
        ("battery", "stuck", True),
        ("conditions", "gale", True),
        ("battery", "overstated", False),
        ("drift", "excessive", False),
    ):
        uav = aloft()
        changed(getattr(uav, part), **{flag: True})
        assert alarm(module, uav) and (uav.intent == Intent.RECALL) == for_good


@case
def battery_readings_get_a_moment_to_return(module):
    for phase, known in ((Phase.FLYING, True), (Phase.CHOOSING, False)):
        uav = aloft(phase)
        guard = module.Guard(uav)
        uav.seen.battery_s -= 0 if known else 10
        guard.alarm()
        uav.phase = Phase.FLYING
        for later_s, cause in ((3.4, ""), (3.6, "Battery reading lost")):
            at(uav, NOW + later_s).seen.battery_s = 0
            guard.alarm()
            assert uav.must_return == cause
    uav = aloft()
    uav.seen.battery_s = 0
    assert alarm(module, uav) == "Battery reading lost"


@case
def a_hold_needs_a_point_to_spare(module):
    assert module.may_hold(aloft(), 1.1) and not module.may_hold(aloft(), 0.9)
    assert not module.may_hold(changed(aloft(), must_return="Why"), 50)


@case
def it_says_what_keeps_it_from_hovering(module):
    for uav in (
        aloft(),
        aloft(Phase.LANDING, x=0, z=8),
        aloft(x=0, z=2),
        changed(aloft(), refuge=lambda _: None),
    ):
        assert module.hold_obstacle(uav) == ""
    for uav in (
        changed(aloft(), lands_away=True),
        changed(aloft(), land_asked=True),
        aloft(Phase.LANDING, x=0, z=2),
    ):
        assert "landing" in module.hold_obstacle(uav)
    assert module.hold_obstacle(changed(aloft(), must_return="Why")) == "why"
    assert "battery" in module.hold_obstacle(aloft(target=PAD, slack_wh=0))


@case
def it_may_use_at_least_what_a_hover_does(module):
    uav = aloft()
    hovering = hover_power(uav.model, uav.conditions.limits)
    assert module.worst_power(changed(uav, worst_power=0.0)) == hovering
    assert module.worst_power(changed(uav, worst_power=9.0)) == 9.0
    for phase in (Phase.HOLDING, Phase.LANDING):
        assert module.worst_power(changed(uav, phase=phase)) == hovering


@pytest.mark.parametrize("check", case)
def test_guard_in_flight(check):
    check(guard_in_flight)


def test_each_small_mistake_in_the_guard_in_flight_fails_a_case():
    harmless = [
        "self._battery_seen_s = 1.0",  # a second of grace in the first five of the process
        # A level move costs the same either way.
        "over_the_pad = uav.navigator.point(uav.nearest_pad()[0])._replace(z=here.z, landed=True)",
    ]
    assert_all_noticed(guard_in_flight, case, harmless)
