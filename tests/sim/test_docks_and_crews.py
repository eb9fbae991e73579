"""Whole missions on docks and with crews: the real runtime and the real dock logic, in a simulated world."""

import math
from dataclasses import replace

import pytest

from polehop_runtime.flight.prearm import STAND_CLEAR_S
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_sim.audit import audit
from polehop_sim.lockstep import Lockstep
from polehop_sim.logs.tlog import parse_tlog
from polehop_sim.scenario import Pads, Radio, Scenario, ScenarioEvent
from polehop_trainer.stock_rules import FOLLOWER, NEAREST_FIRST
from tests.runtime.rig import Rig, dropping
from tests.support import geographic_site

BOTH = pytest.mark.parametrize("autopilot", ["arducopter", "px4"])


def mission(*services, uavs=2, towers=10):
    """Every UAV has to come back for more."""
    places = [((-1) ** i * (60 + 20 * i), 60) for i in range(towers)]
    fleet = [UavType(count=uavs, battery_wh=70, inspect_time=60, charge_time=200)]
    site = geographic_site(places, [(120 * i, 0) for i in range(len(services))], fleet)
    pads = tuple(replace(pad, service=service) for pad, service in zip(site.pads, services, strict=True))
    return Mission(replace(site, pads=pads), NEAREST_FIRST)


def fleet(*services, uavs=2, towers=10, seed=0, **scenario):
    return Lockstep(mission(*services, uavs=uavs, towers=towers), Scenario(**scenario), seed=seed)


def said(world, number=None):
    stations = world.stations if number is None else [world.stations[number - 1]]
    return " | ".join(text for station in stations for text in station.truth().texts)


def ends_well(world, whole=True):
    record = world.run()
    logs = [parse_tlog(bytes(log), f"UAV {number}") for number, log in enumerate(record.logs, 1)]
    verdict = audit(world.mission, logs)
    assert record.ended == "done", said(world)
    assert [each for each in verdict.violations if whole or each.kind != "towers-missed"] == [], said(world)
    for truth in record.uavs:
        assert (truth.mishaps, truth.crashed, truth.false_resets) == ((), False, 0), said(world)
        assert truth.lowest_charge >= 0.2
    return record


def until_seated(world):
    assert world.run_until(lambda: world.docks[0].seated and not world.docks[0].seated.armed), said(world)
    return world.docks[0].seated


def metres_from_the_dock(station):
    return math.hypot(*station.aircraft.place)


@BOTH
@pytest.mark.parametrize("service", ["dock", "swap", "crew"])
def test_two_uavs_share_one_pad(service, autopilot):
    world = fleet(service, towers=12, autopilot=autopilot)
    record = ends_well(world)
    assert sum(truth.energy_wh for truth in record.uavs) > 2 * 70 * 0.8  # more than they set out with
    assert "Standing down" not in said(world)


slow = pytest.mark.slow


def test_the_first_to_come_lands_straight_on_the_dock_and_the_second_waits_on_its_own_spot():
    world = fleet("dock")
    first = until_seated(world)
    (second,) = set(world.stations) - {first}
    assert first.takeoffs == 1
    assert world.run_until(lambda: second.charges)
    assert (metres_from_the_dock(second) > 6, world.docks[0].seated) == (True, first)
    assert world.run_until(lambda: world.docks[0].seated is second, 400)


@pytest.mark.parametrize(
    "scenario", [{"radio": Radio(loss=1)}, pytest.param({"pads": Pads(hot_swap=True)}, marks=slow)]
)
def test_four_kinds_of_pad_on_one_site(scenario):
    ends_well(fleet("dock", "swap", "crew", "plug", uavs=3, towers=18, **scenario))


def test_a_silent_dock_is_never_landed_on_and_is_used_once_it_answers():
    world = fleet("dock", events=(ScenarioEvent("dock-silent", 1, seconds=900),))
    world.run_for(890)
    assert "does not answer" in said(world)
    assert [(each.takeoffs, metres_from_the_dock(each) > 6) for each in world.stations] == [(1, True)] * 2
    ends_well(world)


def test_a_dock_that_falls_silent_after_its_yes_is_used_as_soon_as_it_answers():
    world = fleet("swap")
    assert world.run_until(lambda: world.dock_programs[0].keeper.holder and world.docks[0].lid > 0.5)
    world.cause(ScenarioEvent("dock-silent", 1, seconds=600))
    world.run_for(600)
    assert world.run_until(lambda: world.docks[0].serving, 120), said(world)
    assert "has a fault" not in said(world)


def test_a_dock_that_never_heard_a_uav_leave_serves_it_again_after_a_restart():
    world = fleet("dock", uavs=1, towers=12)
    station = until_seated(world)
    assert world.run_until(lambda: station.airborne)
    world.cause(ScenarioEvent("dock-silent", 1, seconds=900))
    back_s = world.now_s + 900
    assert world.run_until(lambda: not station.armed)
    world.run_for(back_s - 60 - world.now_s)
    world.cause(ScenarioEvent("restart", 1))
    assert world.run_until(lambda: world.docks[0].serving, 240), said(world)
    assert "has a fault" not in said(world)


def test_a_uav_that_a_swap_switches_off_remembers_which_peer_has_vanished():
    site = geographic_site(
        [(600, 60), (650, 60), (550, 60), (60, 60)],
        [(0, 0), (600, 0)],
        [UavType(count=2, battery_wh=60, inspect_time=150, charge_time=200, end="start")],
    )
    site = replace(site, pads=(site.pads[0], replace(site.pads[1], service="swap")))
    flown = Mission(site, FOLLOWER, ((4, 3, 4), (4, 5, 0, 1, 2, 5, 4)))
    world = Lockstep(flown, Scenario(events=(ScenarioEvent("vanish", 2, at_s=20),)))
    world.run_for(3000)
    assert world.progress == 1 and "The dock says to carry on" in said(world, 1), said(world)


def test_a_dock_that_falls_silent_with_its_lid_shut_keeps_the_motors_off():
    world = fleet("dock", uavs=1, towers=6)
    station = until_seated(world)
    world.run_for(20)
    world.cause(ScenarioEvent("dock-silent", 1, seconds=900))
    world.run_for(890)
    assert (station.takeoffs, "Held in dock" in said(world)) == (1, True)
    ends_well(world)


def test_arducopter_lands_on_its_own_spot_though_it_sees_the_beacon_of_a_dock():
    world = fleet("dock")
    station = until_seated(world)
    world.run_until(
        lambda: station.airborne and station.aircraft.photos > 0 and metres_from_the_dock(station) > 40
    )
    world.cause(ScenarioEvent("companion-dies", station.number))
    while station.armed:
        station.aircraft.show_beacon((0, 0))
        world.step()
    assert metres_from_the_dock(station) > 7


@BOTH
def test_a_dock_that_is_always_missed_is_left_for_the_own_spot(autopilot):
    world = fleet("dock", uavs=1, towers=6, pads=Pads(miss=1), autopilot=autopilot)
    ends_well(world, whole=False)
    assert said(world).count("landing again") == 2
    assert (metres_from_the_dock(world.stations[0]) > 6, world.dock_programs[0].keeper.holder) == (True, 0)


@pytest.mark.parametrize("after_s", [0, 12, *(pytest.param(s, marks=slow) for s in range(2, 70, 4))])
def test_with_a_dead_companion_it_lands_on_its_spot_or_on_a_dock_that_nobody_else_gets(after_s):
    world = fleet("dock")
    keeper = world.dock_programs[0].keeper
    assert world.run_until(lambda: keeper.holder)
    station = world.stations[keeper.holder - 1]
    world.run_for(after_s)
    world.cause(ScenarioEvent("companion-dies", station.number))
    ends_well(world, whole=False)
    if metres_from_the_dock(station) < 6:
        assert (keeper.holder, "is blocked by" in said(world)) == (station.number, True)
    assert after_s != 0 or metres_from_the_dock(station) > 6


@pytest.mark.parametrize("service", ["swap", pytest.param("dock", marks=slow)])
@pytest.mark.parametrize("every_s", [61, *(pytest.param(s, marks=slow) for s in (97, 113, 149))])
def test_restarts_of_the_dock_and_the_companions_lose_nothing(service, every_s):
    world = fleet(service)
    for turn in range(900 // every_s):
        world.run_for(every_s)
        world.dock_programs[0].restart()
        if world.stations[turn % 2].running and world.progress < 1:
            world.cause(ScenarioEvent("restart", 1 + turn % 2, seconds=5))
    ends_well(world)


@pytest.mark.parametrize(("order", "leaves"), [("recall", True), ("hold", False)])
def test_a_uav_that_is_recalled_on_a_dock_leaves_it_to_the_others_but_a_held_one_stays(order, leaves):
    world = fleet("dock")
    station = until_seated(world)
    world.run_for(30)
    world.operator.order(order, station.number)
    world.run_for(400)
    assert (station.armed, metres_from_the_dock(station) > 6) == (False, leaves)
    assert ("is blocked by" in said(world)) != leaves


def test_a_fleet_that_is_recalled_leaves_its_dock_as_it_is():
    world = fleet("dock")
    station = until_seated(world)
    world.run_for(30)
    world.operator.order("recall")
    ends_well(world, whole=False)
    assert (world.docks[0].seated, station.takeoffs) == (station, 1)


def test_a_power_cut_that_was_not_the_docks_doing_launches_nothing():
    world = fleet("dock", uavs=1, towers=6)
    station = until_seated(world)
    world.run_for(5)
    station.switch_off()
    world.run_for(20)
    station.switch_on(world.now_s)
    world.run_for(600)
    assert station.takeoffs == 1
    world.operator.order("start")
    ends_well(world)


def test_a_swap_dock_does_not_launch_an_aircraft_that_comes_on_long_after_the_swap():
    world = fleet("swap", uavs=1, towers=6)
    station = until_seated(world)
    assert world.run_until(lambda: not station.powered)
    assert world.run_until(lambda: station.powered)
    station.switch_off()
    world.run_for(600)
    station.switch_on(world.now_s)
    world.run_for(200)
    assert (station.takeoffs, station.armed) == (1, False)


@pytest.mark.parametrize("hot", [False, True])
def test_only_a_release_lets_it_leave_a_crew_and_not_at_once(hot):
    world = fleet("crew", uavs=1, towers=6, pads=Pads(hot_swap=hot))
    station, world.operator.suggest = world.stations[0], lambda *_: None
    assert world.run_until(lambda: station.charges)
    for order in ("start", "resume", "start"):
        world.run_for(400)
        world.operator.order(order)
    world.run_for(60)
    assert (station.takeoffs, station.armed) == (1, False)
    world.operator.order("release")
    world.run_for(STAND_CLEAR_S)
    assert not station.armed
    assert world.run_until(lambda: station.armed, 30)


def test_a_pack_that_is_changed_by_hand_on_a_plug_pad_waits_for_a_release_however_long():
    world = fleet("plug", uavs=1, towers=6)
    station = world.stations[0]
    assert world.run_until(lambda: station.charges)
    world.run_for(20)
    station.aircraft.battery.set_charge(1.0)
    world.run_for(1000)
    assert (station.takeoffs, "Standing down" in said(world)) == (1, False)
    world.operator.order("release")
    ends_well(world)


def test_a_recalled_uav_does_not_leave_a_dock_that_opens_long_after_its_warning():
    world = fleet("dock")
    station = until_seated(world)
    world.run_for(30)
    world.cause(ScenarioEvent("dock-silent", 1, seconds=400))
    world.operator.order("recall", station.number)
    assert not world.run_until(lambda: station.armed, 500)


@pytest.mark.parametrize("held", [False, True])
def test_a_pack_that_is_changed_after_the_release_needs_another(held):
    world = fleet("crew", uavs=1, towers=6)
    station, world.chargers.dead_until_s[0] = world.stations[0], math.inf  # the test is the crew
    assert world.run_until(lambda: station.charges)
    for order in ("hold", "release") if held else ("release",):
        world.run_for(20)
        world.operator.order(order)
    world.run_for(100 if held else 5)
    station.aircraft.battery.set_charge(1.0)
    world.run_for(3)
    world.operator.order("resume")
    assert not world.run_until(lambda: station.armed, 60)
    world.operator.order("release")
    assert world.run_until(lambda: station.armed, 60)


def test_a_release_while_the_lid_opens_still_gives_time_to_stand_clear():
    world = fleet("dock", uavs=1, towers=6)
    station = until_seated(world)
    world.run_for(30)
    assert world.run_until(lambda: world.docks[0].lid > 0)
    station.aircraft.battery.set_charge(0.45)
    world.run_for(5)
    world.operator.order("release")
    assert not world.run_until(lambda: station.armed, STAND_CLEAR_S)
    assert "Released" in said(world) and world.run_until(lambda: station.armed)


@pytest.mark.parametrize("after_s", [4, 14])
def test_a_recalled_uav_whose_pack_is_changed_stays_on_its_dock(after_s):
    world = fleet("dock")
    station = until_seated(world)
    world.run_for(30)
    world.operator.order("recall", station.number)
    world.run_for(after_s)
    station.aircraft.battery.set_charge(0.25)
    assert not world.run_until(lambda: station.armed, 200)


@pytest.mark.parametrize("order", ["recall", "hold"])
def test_an_order_to_stop_that_comes_while_it_boots_after_a_swap_is_kept(order):
    rig = Rig(mission("swap", uavs=1, towers=6))
    station = until_seated(rig)
    assert rig.run_until(lambda: not station.powered)
    rig.filters[0] = dropping("GLOBAL_POSITION_INT")
    assert rig.run_until(lambda: station.powered)
    rig.run_for(3)
    assert (rig.order(order), rig.phase()) == (0, "STARTING")
    rig.filters[0] = None
    assert not rig.run_until(lambda: station.armed, 300)
    rig.operator.order("start")
    ends_well(rig)


@pytest.mark.parametrize("service", ["swap", "dock"])
def test_a_new_start_asks_again_at_a_dock_that_had_nothing_to_give(service):
    world = fleet(service, uavs=1, towers=6)
    world.chargers.dead_until_s[0] = math.inf
    assert world.run_until(lambda: "out of reach" in said(world))
    world.operator.order("recall")
    world.run_for(20)
    world.chargers.dead_until_s[0] = 0.0
    world.operator.order("start")
    ends_well(world)
