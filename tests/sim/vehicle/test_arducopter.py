"""Each script runs on the embedded ArduCopter and, when ARDUCOPTER names a binary, on the real one."""

import math

import pytest

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import mav
from polehop_sim.scenario import PackCondition, Wind
from tests.sim.bench import GROUND_M, GUIDED, LAND, RTL, Bench

ACCEPTED, DENIED, FAILED = mav.MAV_RESULT_ACCEPTED, mav.MAV_RESULT_DENIED, mav.MAV_RESULT_FAILED


def test_it_streams_nothing_unasked_and_cannot_arm_before_it_has_a_position(bench):
    uav = bench()
    uav.wait(15)
    assert set(uav.last) <= {"HEARTBEAT", "TIMESYNC", "STATUSTEXT", "PARAM_VALUE"}
    assert uav.command("DO_SET_MODE", 1, GUIDED) == ACCEPTED
    assert uav.arm() == FAILED
    assert uav.parameter("NO_SUCH_THING") is None
    assert uav.parameter("BATT_FS_LOW_ACT").param_value == 1


def test_it_refuses_on_the_ground_what_makes_no_sense_there(bench):
    uav = bench().ready()
    assert uav.goto(10, 0, 500) == DENIED
    for mode in (LAND, RTL):
        assert uav.command("DO_SET_MODE", 1, mode) == ACCEPTED
        assert uav.arm() == FAILED
    uav.command("DO_SET_MODE", 1, GUIDED)
    assert uav.command("NAV_TAKEOFF", 0, 0, 0, 0, 0, 0, 20) == FAILED
    assert uav.command("DO_REPOSITION", -1, 0, 0, 0, 47.1, 9.5, 500) == mav.MAV_RESULT_UNSUPPORTED
    assert uav.arm() == ACCEPTED
    assert uav.until(lambda: uav.armed) <= 1.5
    assert uav.until(lambda: not uav.armed) == pytest.approx(10, abs=2.5)


def test_a_goto_right_after_the_take_off_cancels_it(bench):
    uav = bench().ready()
    uav.command("DO_SET_MODE", 1, GUIDED)
    uav.arm()
    assert uav.command("NAV_TAKEOFF", 0, 0, 0, 0, 0, 0, 20) == ACCEPTED
    assert uav.goto(50, 0, GROUND_M + 20) == ACCEPTED
    assert uav.until(lambda: uav.height_m > 2, 20) == math.inf


def test_a_sortie_takes_the_real_time_and_energy(bench):
    uav = bench().ready()
    assert uav.take_off(55) == pytest.approx(23, abs=1.5)
    assert uav.command("NAV_TAKEOFF", 0, 0, 0, 0, 0, 0, 80) == FAILED
    assert uav.command("COMPONENT_ARM_DISARM", 0) == FAILED
    uav.wait(4)
    assert uav.watts == pytest.approx(400, rel=0.02)
    uav.goto(300, 0, GROUND_M + 55)
    uav.command("DO_CHANGE_SPEED", 1, 12)
    assert uav.until(lambda: uav.near(300, 0)) == pytest.approx(30, abs=1.5)
    uav.wait(3)
    assert uav.command("DO_DIGICAM_CONTROL", 0, 0, 0, 0, 1) == ACCEPTED
    assert uav.until(lambda: "CAMERA_FEEDBACK" in uav.last) < 1
    assert uav.command("NAV_LAND", 0, 0, 0, 0, 47.1, 9.5) == ACCEPTED
    assert uav.until(lambda: not uav.armed) == pytest.approx(47, abs=2.5)
    assert uav.near(300, 0)
    assert uav.percent == pytest.approx(95, abs=1)


def test_a_speed_set_before_the_first_goto_is_lost(bench):
    uav = bench(parameters={"WPNAV_SPEED": 1000}).ready()
    uav.take_off(10)
    assert uav.command("DO_CHANGE_SPEED", 1, 3) == ACCEPTED
    uav.goto(900, 0, GROUND_M + 10, speed=3)
    uav.wait(12)
    assert uav.speed == pytest.approx(10, abs=0.3)
    uav.command("DO_CHANGE_SPEED", 1, 3)
    uav.goto(950, 0, GROUND_M + 10)
    uav.wait(10)
    assert uav.speed == pytest.approx(3, abs=0.3)


def test_a_headwind_shows_only_as_lost_speed_and_power(bench):
    uav = bench(wind=Wind(speed=6, from_deg=90)).ready()
    uav.take_off(45)
    uav.goto(900, 0, GROUND_M + 45)
    uav.command("DO_CHANGE_SPEED", 1, 12)
    uav.wait(25)
    assert uav.speed == pytest.approx(10, abs=0.3)
    assert uav.watts == pytest.approx(560, rel=0.03)
    uav.command("REQUEST_MESSAGE", mav.MAVLINK_MSG_ID_WIND)
    uav.wait(1)
    assert uav.last["WIND"].speed == 0


def test_the_battery_failsafe_lands_it_and_stays_latched_until_a_reset(bench):
    uav = bench(UavType(count=1, battery_wh=20), parameters={"BATT_LOW_MAH": 550}).ready()
    uav.take_off(5)
    uav.until(lambda: uav.mode == LAND)
    assert (uav.percent, uav.last["HEARTBEAT"].system_status) == (
        pytest.approx(59, abs=1),
        mav.MAV_STATE_CRITICAL,
    )
    uav.until(lambda: not uav.armed)
    uav.wait(3)
    percent = uav.percent
    uav.model.battery.set_charge(1.0)
    uav.wait(5)
    assert (uav.percent, uav.last["BATTERY_STATUS"].voltages[0]) == (percent, pytest.approx(25_200, abs=30))
    uav.command("DO_SET_MODE", 1, GUIDED)
    assert uav.arm() == FAILED
    assert uav.command("BATTERY_RESET", 4, 100) == ACCEPTED  # a battery that does not exist
    assert uav.arm() == FAILED
    assert uav.command("BATTERY_RESET", 1, 100) == ACCEPTED
    uav.wait(2)
    assert (uav.percent, uav.arm()) == (100, ACCEPTED)


def test_a_worn_pack_shows_only_in_the_voltage(bench):
    uav = bench(UavType(count=1, battery_wh=20), battery=PackCondition(holds=0.8)).ready()
    uav.take_off(5)
    uav.until(lambda: uav.percent <= 40)
    assert uav.model.battery.charge == pytest.approx(0.26, abs=0.015)
    assert uav.last["BATTERY_STATUS"].voltages[0] == pytest.approx(20_600, abs=200)


def test_a_return_cannot_be_redirected_unless_the_goto_takes_the_mode_back(bench):
    uav = bench().ready()
    uav.take_off(10)
    assert uav.command("NAV_RETURN_TO_LAUNCH") == ACCEPTED
    assert uav.goto(50, 0, GROUND_M + 10) == DENIED
    assert uav.goto(50, 0, GROUND_M + 10, flags=1) == ACCEPTED
    assert uav.until(lambda: uav.near(50, 0)) < 20
    assert uav.mode == GUIDED


def test_it_rides_out_a_short_loss_of_gps_and_lands_in_a_long_one(bench):
    uav = bench().ready()
    uav.take_off(20)
    uav.model.lose_gps(4)
    assert uav.until(lambda: uav.last["GPS_RAW_INT"].fix_type < 3) < 2
    uav.wait(20)
    assert uav.mode == GUIDED
    uav.model.lose_gps(100)
    assert uav.until(lambda: uav.mode == LAND) == pytest.approx(9, abs=2.5)
    assert uav.until(lambda: not uav.armed) < 60


def test_a_landing_in_a_strong_wind_on_the_ground_is_never_detected():
    """Embedded only: whether the real one ever notices depends on its airframe's drag."""
    uav = Bench(wind=Wind(speed=6, uniform=True)).ready()
    uav.take_off(5)
    uav.command("NAV_LAND")
    assert uav.until(lambda: not uav.armed, 90) == math.inf
    assert uav.model.body.height_m == 0
    assert uav.command("COMPONENT_ARM_DISARM", 0) == FAILED
