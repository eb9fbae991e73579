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
from tests.runtime.rig import ARM, GOTO, LINE, TAKE_OFF, Rig, dropping, mission, on_a_slope
from tests.support import planar_site

FAILED = mav.MAV_RESULT_FAILED
CAMERA = mav.MAV_CMD_DO_DIGICAM_CONTROL
BOTH = pytest.mark.parametrize("autopilot", ["arducopter", "px4"])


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
def test_take_off_is_not_resent_once_climbing_though_no_answer_came(autopilot):
    rig = Rig(autopilot=autopilot)
    rig.filters[0] = dropping("COMMAND_ACK")
    rig.run_until(lambda: rig.vehicle.body.height_m > 5)
    climbing_s = rig.now_s
    assert rig.finishes_clean() and not rig.commands(TAKE_OFF, after_s=climbing_s)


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
    rig.answer(TAKE_OFF, FAILED)
    rig.until("TAKING_OFF").run_until(lambda: not rig.vehicle.armed, 30)
    rig.run_for(2)
    assert not rig.vehicle.armed and not rig.commands(GOTO)
    assert ("take-off failed" if disarm_delay == 0 else "disarmed unexpectedly") in rig.notices()


def test_a_climb_that_ends_low_is_finished_before_it_moves_off():
    rig = Rig().until("TAKING_OFF", then_s=6)
    rig.vehicle.flight.setpoint.z = 30
    rig.run_until(lambda: math.hypot(*rig.vehicle.place) > 3)
    assert rig.vehicle.body.height_m > 53


def test_a_goto_that_is_accepted_and_dropped_is_sent_again():
    rig = Rig().until("TAKING_OFF")
    rig.answer(GOTO, mav.MAV_RESULT_ACCEPTED)
    rig.until("FLYING", then_s=3).answer(GOTO, None)
    assert rig.finishes_clean()


def test_a_tower_outside_the_autopilots_fence_is_given_up_and_the_rest_are_done():
    rig = Rig()
    goto, fence = type(rig.vehicle).COMMANDS[GOTO], rig.site.towers[2].lon - 0.001
    rig.vehicle.COMMANDS = {**rig.vehicle.COMMANDS, GOTO: lambda v, c: FAILED if c.p6 > fence else goto(v, c)}
    assert rig.finish().missed == ("t3",)
    assert "Gave up t3: the autopilot refuses" in rig.notices() and rig.records("left")[0]["towers"] == ["t3"]


def test_a_pad_outside_the_autopilots_fence_is_passed_over():
    rig = Rig(mission(pads=[(0, 0), (1200, 0)]))
    goto, fence = type(rig.vehicle).COMMANDS[GOTO], rig.site.pads[1].lon - 0.001
    rig.vehicle.COMMANDS = {**rig.vehicle.COMMANDS, GOTO: lambda v, c: FAILED if c.p6 > fence else goto(v, c)}
    assert rig.finishes_clean() and math.hypot(*rig.vehicle.place) < 3


def test_with_every_goto_refused_it_lands_in_place_before_the_battery_is_empty():
    rig = Rig(parameters={"BATT_LOW_MAH": 1.0, "BATT_LOW_VOLT": 0}).until("INSPECTING")
    rig.answer(GOTO, FAILED)
    assert not rig.finish().passed
    assert (
        "landing in place" in rig.notices() and not rig.vehicle.crashed and rig.vehicle.battery.charge > 0.02
    )


def test_a_camera_that_refuses_one_trigger_gets_the_other():
    rig = Rig()
    rig.answer(CAMERA, mav.MAV_RESULT_UNSUPPORTED)
    rig.answer(mav.MAV_CMD_IMAGE_START_CAPTURE, mav.MAV_RESULT_ACCEPTED)
    assert rig.finishes_clean()


def test_with_no_camera_no_tower_counts_as_done_and_it_comes_home():
    rig = Rig()
    rig.answer(CAMERA, FAILED)
    verdict = rig.finish()
    assert not rig.inspected() and verdict.landed_on_pad and "Standing down: the camera" in rig.notices()


def test_a_land_command_that_has_no_effect_is_repeated():
    rig = Rig()
    rig.answer(mav.MAV_CMD_NAV_LAND, mav.MAV_RESULT_IN_PROGRESS)
    rig.until("LANDING", then_s=5).answer(mav.MAV_CMD_NAV_LAND, None)
    assert rig.finishes_clean()


def test_a_landing_that_is_never_detected_ends_in_alerts_and_never_in_a_disarm():
    rig = Rig(mission(LINE[:1]), wind=Wind(speed=6, uniform=True)).until("LANDING", then_s=200)
    assert rig.vehicle.armed and rig.notices().count("Landing not detected") >= 2
    assert [command.param1 for command in rig.commands(ARM)] == [1]


def test_an_autopilot_that_stays_armed_on_the_ground_is_disarmed_without_force():
    rig = Rig(mission(LINE[:1]), parameters={"DISARM_DELAY": 0})
    rig.vehicle.supervise = lambda: None
    assert rig.finishes_clean()
    assert [(command.param1, command.param2) for command in rig.commands(ARM)] == [(1, 0), (0, 0)]


def test_it_flies_down_to_a_pad_at_another_height_before_it_lands():
    rig = Rig(on_a_slope(mission(LINE[:1], [(0, 0), (400, 0)]), [500, 400], top_m=510)).until("LANDING")
    assert rig.vehicle.body.z == pytest.approx(410, abs=2)
