"""One UAV's sortie, and commands that go wrong in it."""

import json
import math
from dataclasses import replace

import pytest

from polehop_runtime.core import Runtime
from polehop_runtime.errors import InputError
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.rule_text import parse_rule
from polehop_runtime.mavlink.codec import mav, text_of
from polehop_runtime.states import TRANSITIONS, Phase
from polehop_sim.scenario import Wind
from tests.runtime.rig import ARM, BOTH, LINE, START, Rig, dropping, mission, on_a_slope
from tests.support import planar_site

FAILED = mav.MAV_RESULT_FAILED


def test_only_parked_leads_to_arming_and_only_arming_to_a_take_off():
    def before(phase):
        return {start for start, events in TRANSITIONS.items() if phase in events.values()}

    assert (before(Phase.ARMING), before(Phase.TAKING_OFF)) == ({Phase.PARKED}, {Phase.ARMING})
    assert set(TRANSITIONS) == set(Phase) and all(map(before, set(Phase) - {Phase.STARTING}))


def test_a_planar_site_and_a_number_outside_the_fleet_are_refused():
    with pytest.raises(InputError, match="planar"):
        Runtime(Mission(planar_site([(1, 1)]), parse_rule("0")), 1)
    with pytest.raises(InputError, match="from 1 to 1"):
        Runtime(mission(), 2)


def test_a_calm_sortie_takes_the_time_that_the_model_gives():
    rig = Rig()
    verdict, navigator = rig.finish(), rig.runtimes[0]._uav.navigator
    stops = [3, 0, 1, 2, 3]
    legs = [navigator.leg(navigator.point(a), b).time for a, b in zip(stops, stops[1:], strict=False)]  # noqa: RUF007
    assert verdict.passed and verdict.time_s == pytest.approx(sum(legs) + 60, rel=0.04)


@pytest.mark.parametrize("rule", ["0", "DFH", "0 - TN", "STAY"])
def test_a_hostile_rule_only_costs_time(rule):
    flown = mission(LINE[:3], [(0, 0), (600, 200)], count=2, charge_time=30)
    assert Rig(replace(flown, rule=parse_rule(rule))).finishes_clean()


def test_the_log_shows_the_scores_and_what_the_guard_removed():
    rig = Rig(replace(mission(LINE), rule=parse_rule("30 * TN - DFH")))
    rig.finish()
    decisions = json.loads(json.dumps(rig.records("decision"), allow_nan=False))
    first, turning = decisions[0], next(decision for decision in decisions if decision["chosen"] == "c1")
    scores = [candidate["score"] for candidate in first["candidates"]]
    assert first["chosen"] == first["candidates"][0]["id"] == "t1" and scores == sorted(scores, reverse=True)
    assert "under the reserve" in turning["removed"][0]["why"]


def test_a_long_notice_reaches_the_ground_station_in_chunks():
    rig = Rig(parameters={"BATT_LOW_MAH": 0, "BATT_LOW_VOLT": 0})
    rig.run_for(10)
    chunks = [message for message in rig.sent[0] if message.NAME == "STATUSTEXT" and message.id == 1]
    assert [chunk.chunk_seq for chunk in chunks] == [0, 1]
    assert "".join(text_of(chunk.text) for chunk in chunks) in rig.notices().splitlines()


def test_an_idle_step_does_nothing():
    runtime = Runtime(mission(), 1)
    assert runtime.step(0).to_autopilot and not any(runtime.step(0.5))
    assert runtime.step(1).to_autopilot and runtime.armed is None


# Commands that go wrong.


@BOTH
def test_it_flies_the_whole_mission_though_no_command_is_answered(autopilot):
    rig = Rig(autopilot=autopilot)
    rig.filters[0] = dropping("COMMAND_ACK")
    rig.run_until(lambda: rig.vehicle.body.height_m > 5)
    climbing_s = rig.now_s
    assert rig.finishes_clean() and not rig.commands(START, after_s=climbing_s)


@pytest.mark.parametrize("command", [mav.MAV_CMD_DO_SET_MODE, ARM])
@pytest.mark.parametrize("result", [FAILED, mav.MAV_RESULT_ACCEPTED])
def test_a_launch_that_fails_is_tried_again(command, result):
    rig = Rig()
    rig.answer(command, result)
    rig.run_for(100)
    assert rig.notices().count("Cannot take off") == 1
    rig.answer(command, None)
    rig.until("FLYING", limit_s=60)


def test_it_stands_down_when_arming_keeps_failing_and_quotes_the_autopilot():
    rig = Rig()
    rig.vehicle._objection = lambda: "Compass not healthy"
    rig.until("PARKED").until("WAITING")
    assert "Standing down: arming failed (Arm: Compass not healthy)" in rig.notices()


@pytest.mark.parametrize("disarm_delay", [10, 0])
def test_a_take_off_that_never_lifts_ends_disarmed_and_reported(disarm_delay):
    rig = Rig(parameters={"DISARM_DELAY": disarm_delay})
    rig.answer(START, FAILED)
    rig.until("TAKING_OFF").run_until(lambda: not rig.vehicle.armed, 30)
    rig.run_for(2)
    assert not rig.vehicle.armed and not rig.takeoffs()
    assert ("take-off failed" if disarm_delay == 0 else "disarmed unexpectedly") in rig.notices()


@BOTH
def test_it_climbs_straight_up_before_it_moves_off(autopilot):
    rig = Rig(autopilot=autopilot)
    rig.run_until(lambda: math.hypot(*rig.vehicle.place) > 3)
    assert rig.vehicle.body.height_m > 52


@BOTH
@pytest.mark.parametrize("lost", ["MISSION_ACK", "MISSION_REQUEST", "MISSION_CURRENT"])
def test_an_upload_whose_answers_are_lost_for_a_while_costs_only_time(autopilot, lost):
    rig = Rig(autopilot=autopilot).until("INSPECTING", then_s=15)
    rig.filters[0] = dropping(lost, lost + "_INT")
    rig.run_for(12)
    rig.filters[0] = None
    assert rig.finishes_clean()


def test_a_change_of_slot_that_is_refused_is_tried_again():
    rig = Rig().until("INSPECTING", then_s=15)
    rig.answer(mav.MAV_CMD_DO_SET_MISSION_CURRENT, FAILED)
    rig.run_for(15)
    rig.answer(mav.MAV_CMD_DO_SET_MISSION_CURRENT, None)
    assert rig.finishes_clean() and rig.takeoffs() == 1


def refusing(rig, is_barred):
    """ArduCopter refuses such an item. PX4 takes the mission, finds it outside its fence, and drops it."""
    vehicle = rig.vehicle
    if rig.scenario.autopilot == "px4":
        vehicle.auto._inside_fence = lambda point: not is_barred(point)
    else:
        objection = vehicle.storage._objection
        vehicle.storage._objection = lambda item: (
            mav.MAV_MISSION_INVALID
            if item.has_place and is_barred(vehicle.point_of(item))
            else objection(item)
        )
    return rig


@BOTH
@pytest.mark.parametrize(("barred", "missed"), [(900, "t3"), (300, "t1")])
def test_a_tower_that_the_autopilot_refuses_is_given_up_and_the_rest_are_done(autopilot, barred, missed):
    rig = refusing(Rig(autopilot=autopilot), lambda point: abs(point[0] - barred) < 10)
    verdict = rig.finish()
    assert verdict.missed == (missed,) and verdict.kinds == {"towers-missed"}
    assert f"Gave up {missed}: the autopilot refuses" in rig.notices()
    assert rig.records("left")[0]["towers"] == [missed]


@BOTH
def test_a_tower_whose_way_home_is_refused_is_not_flown_to(autopilot):
    rig = refusing(Rig(mission(pads=[(0, 0), (1400, 0)]), autopilot=autopilot), lambda point: point[0] > 1100)
    assert rig.finish().missed == ("t3",) and math.hypot(*rig.vehicle.place) < 3


def test_when_arducopter_takes_no_new_mission_the_old_one_brings_it_home():
    rig = refusing(Rig().until("INSPECTING"), lambda point: True)
    assert rig.finish().kinds == {"towers-missed"} and rig.is_on_its_spot()


def test_when_px4_drops_every_mission_it_is_not_left_hovering():
    rig = refusing(Rig(autopilot="px4").until("INSPECTING"), lambda point: True)
    assert not rig.finish().passed
    assert "landing in place" in rig.notices() and rig.vehicle.battery.charge > 0.5


def test_a_landing_that_is_never_detected_ends_in_alerts_and_never_in_a_disarm():
    rig = Rig(mission(LINE[:1]), wind=Wind(speed=6, uniform=True)).until("LANDING", then_s=200)
    assert rig.vehicle.armed and rig.notices().count("Landing not detected") >= 2
    assert [command.param1 for command in rig.commands(ARM)] == [1]


def test_an_autopilot_that_stays_armed_on_the_ground_is_disarmed_without_force():
    rig = Rig(mission(LINE[:1]), parameters={"DISARM_DELAY": 0})
    disarm = rig.vehicle.disarm
    rig.vehicle.disarm = lambda: len(rig.commands(ARM)) > 1 and disarm()
    assert rig.finishes_clean()
    assert [(command.param1, command.param2) for command in rig.commands(ARM)] == [(1, 0), (0, 0)]


@BOTH
@pytest.mark.parametrize("ground_m", [500, 400])
def test_a_waypoint_takes_it_down_to_ten_metres_before_it_lands_on_any_pad(autopilot, ground_m):
    pads = [(0, 0), (400 if ground_m == 400 else -900, 0)]
    rig = Rig(on_a_slope(mission(LINE[:1], pads), [500, 400], top_m=510), autopilot=autopilot)
    assert rig.until("LANDING").vehicle.body.z == pytest.approx(ground_m + 10, abs=2)
