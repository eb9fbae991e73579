"""One UAV, one fault."""

import json
import math
from dataclasses import replace

import pytest

from polehop_runtime.core import Runtime
from polehop_runtime.errors import InputError
from polehop_runtime.mission import Mission
from polehop_runtime.rule_text import parse_rule
from polehop_runtime.states import TRANSITIONS, Phase
from polehop_runtime.wire import Writer, mav, text_of
from polehop_sim.scenario import Pack, Wind
from tests.runtime.rig import ARM, BATTERY, GOTO, LINE, TAKE_OFF, Rig, changing, dropping, mission, on_a_slope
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


# Someone else takes the aircraft.


@BOTH
@pytest.mark.parametrize("phase", ["TAKING_OFF", "FLYING", "INSPECTING", "LANDING", "CHARGING"])
def test_after_a_takeover_not_one_more_command_is_sent(autopilot, phase):
    rig = Rig(mission([(1500, 0), (-1500, 0)]), autopilot=autopilot)
    rig.filters[0] = dropping("COMMAND_ACK")  # so that retries are under way
    rig.until(phase, then_s=5).vehicle.take_over("loiter")
    rig.until("YIELDED", limit_s=2)
    taken_s = rig.now_s
    rig.run_for(200)
    assert not rig.commands(after_s=taken_s + 0.5) and rig.runtimes[0].settled
    assert f"mode changed to {'Position' if autopilot == 'px4' else 'LOITER'}" in rig.notices()


@pytest.mark.parametrize("mode", ["loiter", "rtl"])
@pytest.mark.parametrize("then_s", [1, 40])
def test_any_mode_that_a_pilot_picks_on_the_pad_is_a_takeover(mode, then_s):
    rig = Rig(mission(LINE), autopilot="px4").until("CHARGING", then_s=then_s)
    rig.vehicle.take_over(mode)
    rig.until("YIELDED", limit_s=2)


@BOTH
def test_a_failsafe_is_a_takeover_and_orders_cannot_override_it(autopilot):
    rig = Rig(autopilot=autopilot).until("FLYING")
    rig.vehicle.trip_failsafe()
    rig.until("YIELDED", limit_s=2)
    assert {rig.order(name) for name in ("resume", "hold", "recall")} == {mav.MAV_RESULT_DENIED}
    assert not rig.commands(GOTO, after_s=rig.now_s - 3)


def test_a_failsafe_while_arming_is_a_takeover():
    rig = Rig()
    rig.filters[0] = lambda m: (
        m._replace(system_status=5) if m.NAME == "HEARTBEAT" and m.base_mode & 128 else m
    )
    rig.until("YIELDED")
    assert not rig.commands(TAKE_OFF)


def test_a_pilot_who_arms_it_on_the_pad_has_taken_over():
    rig = Rig(mission(LINE)).until("CHARGING")
    rig.vehicle.supervise = lambda: None
    rig.vehicle.arm()
    rig.until("YIELDED", limit_s=2)


def test_switching_back_to_guided_hands_it_back_only_with_an_order():
    rig = Rig().until("FLYING", then_s=5)
    rig.vehicle.take_over("loiter")
    rig.run_for(10)
    rig.vehicle.receive(Writer(255, 190).encode("COMMAND_LONG", command=176, param1=1, param2=4))
    rig.run_for(10)
    assert rig.phase() == "YIELDED"
    assert rig.order("resume") == mav.MAV_RESULT_ACCEPTED
    assert rig.finishes_clean()


def test_a_uav_that_the_pilot_landed_on_a_pad_can_be_resumed():
    rig = Rig().until("FLYING", then_s=5)
    rig.fault("takeover", mode="rtl")
    rig.run_until(lambda: not rig.vehicle.armed)
    rig.operator.order("resume")
    assert rig.finishes_clean()


def test_an_autopilot_that_reboots_on_the_pad_waits_for_a_new_start():
    rig = Rig(mission(LINE))
    rig.filters[0] = lambda m: m._replace(custom_mode=9) if m.NAME == "HEARTBEAT" and rebooted else m
    rebooted = False
    rig.until("CHARGING", then_s=20).fault("reboot")
    rebooted = True
    rig.run_for(300)
    assert rig.phase() == "WAITING" and len(rig.commands(TAKE_OFF)) == 1
    rebooted = False
    rig.run_for(2)
    rig.operator.order("start")
    assert rig.finish().inspected == 6


# Bad telemetry in flight.


@pytest.mark.parametrize("what", ["link-drop", "gps-loss"])
def test_a_short_outage_is_reported_once_and_the_mission_goes_on(what):
    rig = Rig().until("FLYING", then_s=5)
    rig.fault(what, seconds=8)
    rig.until("BLIND", limit_s=8)
    assert rig.finishes_clean() and len(rig.commands(TAKE_OFF)) == 1
    assert rig.notices().count("link lost" if what == "link-drop" else "Position lost") == 1


def test_a_position_that_does_not_return_ends_in_a_landing_in_place():
    rig = Rig().until("FLYING", then_s=5)
    rig.filters[0] = changing(["GPS_RAW_INT"], fix_type=1)
    rig.until("WAITING", limit_s=200)
    assert "landing in place" in rig.notices() and "Down off pad" in rig.notices()


def test_telemetry_lost_between_arming_and_take_off_calls_it_off():
    rig = Rig()
    rig.filters[0] = lambda m: None if m.NAME == "GLOBAL_POSITION_INT" and rig.vehicle.armed else m
    rig.run_until(lambda: len(rig.commands(ARM)) == 2)
    assert [command.param1 for command in rig.commands(ARM)] == [1, 0] and not rig.commands(TAKE_OFF)


@pytest.mark.parametrize("phase", ["FLYING", "INSPECTING", "HOLDING"])
def test_without_battery_readings_it_lands_on_a_pad_and_stays_until_they_return(phase):
    rig = Rig(mission(inspect_time=40)).until("FLYING")
    if phase == "HOLDING":
        rig.order("hold")
    rig.until(phase).filters[0] = dropping(*BATTERY)
    rig.until("LANDING", limit_s=90).order("resume")
    rig.run_for(250)
    assert not rig.inspected() and not rig.vehicle.armed and math.hypot(*rig.vehicle.place) < 3
    rig.filters[0] = None
    assert rig.finishes_clean()


def test_battery_readings_lost_while_charging_only_delay_it():
    rig = Rig(mission(LINE)).until("CHARGING")
    rig.fault("stale-battery", seconds=150)
    assert rig.finishes_clean()


def test_a_percentage_that_is_frozen_brings_it_home_for_good():
    rig = Rig(mission(LINE))
    rig.filters[0] = changing(BATTERY, battery_remaining=100)
    assert rig.finish().landed_on_pad and len(rig.commands(TAKE_OFF)) == 1
    assert "the battery reading does not change" in rig.notices()


# The guard in flight.


def test_a_drain_beyond_the_limit_is_measured_and_the_reserve_kept():
    rig = Rig(mission(LINE), battery=Pack(drain=1.7))
    verdict = rig.finish()
    assert verdict.kinds <= {"towers-missed"} and verdict.inspected >= 3
    assert rig.runtimes[0]._uav.conditions.air.drain > 1.3


def test_the_guard_ends_an_inspection_when_the_battery_falls():
    rig = Rig(mission([(800, 0)], inspect_time=200))
    rig.until("INSPECTING").vehicle.uncounted_mah -= 0.25 * rig.vehicle.params["BATT_CAPACITY"]
    rig.until("FLYING", limit_s=10)
    assert rig.finish().kinds == {"towers-missed"} and "Guard turns back from t1" in rig.notices()


def test_one_transition_in_each_step_is_enough(monkeypatch):
    monkeypatch.setattr("polehop_runtime.flight.machine._MAX_TRANSITIONS", 1)
    assert Rig(mission(LINE[:2])).finishes_clean()


def test_in_a_gale_it_makes_for_the_pad_downwind_and_stays_there():
    gale = Wind(speed=14, from_deg=90, from_s=130)
    rig = Rig(mission([(300, 0), (1500, 0), (1600, 0)], [(0, 0), (1900, 0)]), wind=gale)
    assert rig.finish().kinds == {"towers-missed"}
    assert "wind far above max_wind" in rig.notices() and math.hypot(*rig.vehicle.place) < 5


def test_blown_off_a_tower_and_away_from_every_pad_it_lands_in_place():
    rig = Rig(mission(inspect_time=100), wind=Wind(speed=19, from_deg=270, from_s=115))
    verdict = rig.finish()
    assert "off-pad" in verdict.kinds and not rig.inspected() and not rig.vehicle.crashed
    assert "landing in place" in rig.notices() and rig.vehicle.battery.charge > 0.2


def test_a_push_off_the_tower_late_in_the_hold_makes_it_hold_again():
    rig = Rig(mission(LINE[:1])).until("INSPECTING", then_s=19)
    rig.vehicle.body.x += 8
    assert rig.finishes_clean()
    assert [change["to"] for change in rig.records("phase")].count("INSPECTING") == 2
