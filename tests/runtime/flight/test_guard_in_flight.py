"""What cuts a phase short: a takeover, bad telemetry, and the guard."""

import math

import pytest

from polehop_runtime.mavlink.autopilots.px4 import Px4
from polehop_runtime.mavlink.codec import Writer, mav
from polehop_sim.scenario import PackCondition, Wind
from tests.runtime.flight.lines import line
from tests.runtime.rig import ARM, BATTERY, BOTH, LINE, START, Rig, changing, dropping, mission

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
    assert not rig.commands(after_s=taken_s + 0.5) + rig.steering(after_s=taken_s + 0.5)
    assert rig.runtimes[0].settled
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
    assert not rig.steering(after_s=rig.now_s - 3)


@BOTH
@pytest.mark.parametrize("what", ["rc-loss", "gcs-loss"])
@pytest.mark.parametrize("seconds", [3, 100])
def test_it_flies_on_without_rc_or_ground_station_and_still_takes_orders(autopilot, what, seconds):
    switched_on = (
        {"FS_THR_ENABLE": 1, "FS_GCS_ENABLE": 1} if autopilot == "arducopter" else {"NAV_RCL_ACT": 2}
    )
    rig = Rig(autopilot=autopilot, parameters=switched_on).until("FLYING", then_s=5)
    rig.fault(what, seconds=seconds)
    rig.run_until(rig.inspected)
    assert rig.order("recall") == mav.MAV_RESULT_ACCEPTED
    assert (
        rig.finish().kinds == {"towers-missed"} and rig.is_on_its_spot() and "Taken over" not in rig.notices()
    )


@BOTH
def test_a_failsafe_flag_alone_is_no_takeover(autopilot):
    rig = Rig(autopilot=autopilot).until("FLYING")
    rig.filters[0] = changing(["HEARTBEAT"], system_status=mav.MAV_STATE_CRITICAL)
    rig.until("WAITING")
    assert (
        rig.inspected() == ["t1", "t2", "t3"] and "Autopilot failsafe: the mission goes on" in rig.notices()
    )


def test_a_failsafe_that_only_hovers_is_not_left_to_empty_the_battery():
    rig = Rig(autopilot="px4").until("FLYING", then_s=10)
    rig.vehicle._failsafe(Px4.hover_mode)
    rig.until("YIELDED", limit_s=2).until("WAITING", limit_s=150)
    assert rig.is_on_its_spot() and "A failsafe left it hovering" in rig.notices()


def test_a_pause_by_a_ground_station_is_left_alone():
    rig = Rig(autopilot="px4").until("FLYING", then_s=10)
    rig.vehicle._enter(Px4.hover_mode)
    paused_s = rig.now_s
    rig.run_for(60)
    assert rig.phase() == "YIELDED" and not rig.steering(after_s=paused_s + 0.5)


@BOTH
def test_a_ground_station_that_picks_another_mission_item_has_taken_over(autopilot):
    rig = Rig(mission([(900, 0)]), autopilot=autopilot).until("FLYING", then_s=10)
    rig.vehicle.auto.set_current(rig.runtimes[0]._uav.course._bounds[-1] - 1)
    rig.until("YIELDED", limit_s=5)
    assert "the mission was changed" in rig.notices()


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
    rig.filters[0] = lambda m: m._replace(custom_mode=3) if m.NAME == "HEARTBEAT" and rebooted else m
    rebooted = False
    rig.until("CHARGING", then_s=20).fault("reboot")
    rebooted = True
    rig.run_for(300)
    assert rig.phase() == "WAITING" and rig.takeoffs() == 1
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
    assert rig.finishes_clean() and rig.takeoffs() == 1
    assert rig.notices().count("link lost" if what == "link-drop" else "Position lost") == 1


@BOTH
def test_a_position_that_the_runtime_never_sees_again_leaves_the_mission_to_land_it(autopilot):
    rig = Rig(autopilot=autopilot).until("FLYING", then_s=5)
    rig.filters[0], lost_s = changing(["GPS_RAW_INT"], fix_type=1), rig.now_s
    rig.until("PARKED", limit_s=300)
    assert rig.is_on_its_spot() and not rig.steering(after_s=lost_s)


def test_telemetry_lost_between_arming_and_take_off_calls_it_off():
    rig, no_fix = Rig(), changing(["GPS_RAW_INT"], fix_type=1)
    rig.filters[0] = lambda message: no_fix(message) if rig.vehicle.armed else message
    rig.run_until(lambda: len(rig.commands(ARM)) == 2)
    assert [command.param1 for command in rig.commands(ARM)] == [1, 0] and not rig.commands(START)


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
    assert rig.finish().landed_on_pad and rig.takeoffs() == 1
    assert "the battery reading does not change" in rig.notices()


# The guard in flight.


def test_a_drain_beyond_the_limit_is_measured_and_the_reserve_kept():
    rig = Rig(mission(LINE), battery=PackCondition(drain=1.7))
    verdict = rig.finish()
    assert verdict.kinds <= {"towers-missed"} and verdict.inspected >= 3
    assert rig.runtimes[0]._uav.conditions.air.drain > rig.site.rated(0).max_drain


def test_the_guard_ends_an_inspection_when_the_battery_falls():
    rig = Rig(mission([(800, 0)], inspect_time=200))
    rig.until("INSPECTING").vehicle.uncounted_mah -= 0.25 * rig.vehicle.params["BATT_CAPACITY"]
    rig.until("FLYING", limit_s=10)
    assert not rig.inspected() and "Guard turns back from t1" in rig.notices()
    assert rig.finishes_clean() and rig.takeoffs() == 2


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


@BOTH
def test_before_the_battery_failsafe_would_land_it_on_the_line_it_steps_aside(autopilot):
    rig = Rig(line("overhead", towers=5), autopilot=autopilot)
    rig.run_until(lambda: len(rig.inspected()) == 4 and rig.phase() == "INSPECTING")
    vehicle = rig.vehicle
    vehicle.uncounted_mah -= (vehicle.battery.charge - 0.22) * vehicle.battery.capacity_mah
    vehicle.battery.set_charge(0.22)
    rig.run_until(lambda: not vehicle.armed)
    assert not vehicle.crashed and rig.finish().closest_wire_m >= 10 and "landing in place" in rig.notices()


def test_a_gauge_that_steps_down_is_not_taken_for_a_heavy_drain():
    rig = Rig().until("FLYING", then_s=20)
    rig.vehicle.uncounted_mah -= 0.6 * rig.vehicle.battery.capacity_mah
    assert rig.run_until(rig.is_on_its_spot, 200) and "landing in place" not in rig.notices()
    assert rig.runtimes[0]._uav.conditions.air.drain == rig.site.rated(0).max_drain
