import math
import struct

import pytest

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.codec import mav
from polehop_sim.vehicle.px4 import HOLD, LAND
from tests.sim.bench import GROUND_M, Bench

NAN = math.nan


def px4(rated=None, **conditions):
    return Bench(rated, autopilot="px4", **conditions)


def take_off(uav, z, lat=NAN, lon=NAN):
    assert (uav.command("DO_SET_MODE", 1, 4, 3), uav.arm()) == (0, 0)
    assert uav.command("NAV_TAKEOFF", 0, 0, 0, NAN, lat, lon, z) == 0
    uav.wait(20)


def test_a_refusal_to_arm_is_called_temporary():
    assert px4().arm() == mav.MAV_RESULT_TEMPORARILY_REJECTED


def test_take_off_is_to_an_altitude_above_the_sea_and_ends_in_hold():
    uav = px4().ready()
    take_off(uav, GROUND_M + 20)
    assert (uav.height_m, uav.mode) == (pytest.approx(20, abs=0.2), HOLD)


def test_a_height_taken_for_an_altitude_scrapes_along_towards_zero_zero():
    uav = px4().ready()
    take_off(uav, 20, 0, 0)
    assert uav.height_m < 3
    assert uav.speed > 4


def test_a_goto_needs_the_mode_flag_ignores_its_frame_and_carries_its_own_speed():
    uav = px4(parameters={"MPC_XY_CRUISE": 5}).ready()
    take_off(uav, GROUND_M + 20)
    assert uav.goto(900, 0, GROUND_M + 30) == mav.MAV_RESULT_UNSUPPORTED
    assert uav.goto(900, 0, GROUND_M + 30, speed=11, flags=1, frame=mav.MAV_FRAME_GLOBAL_RELATIVE_ALT) == 0
    uav.wait(20)
    assert (uav.height_m, uav.speed) == (pytest.approx(30, abs=0.2), pytest.approx(11))
    uav.goto(900, 0, GROUND_M + 30, flags=1)
    uav.wait(10)
    assert uav.speed == pytest.approx(5)


def test_whole_number_parameters_travel_as_their_bytes():
    answer = px4().parameter("COM_LOW_BAT_ACT")
    assert (struct.pack("<f", answer.param_value), answer.param_type) == (
        b"\2\0\0\0",
        mav.MAV_PARAM_TYPE_INT32,
    )


@pytest.mark.parametrize(("capacity", "rises"), [(-1, True), (916, False)])
def test_the_percentage_rises_on_the_charger_only_if_no_capacity_is_set(capacity, rises):
    uav = px4(
        UavType(count=1, battery_wh=20), parameters={"BAT1_CAPACITY": capacity, "BAT_CRIT_THR": 0.15}
    ).ready()
    take_off(uav, GROUND_M + 5)
    uav.until(lambda: uav.mode == LAND)
    assert (uav.percent, uav.last["HEARTBEAT"].system_status) == (
        pytest.approx(15, abs=1),
        mav.MAV_STATE_CRITICAL,
    )
    uav.until(lambda: not uav.armed)
    uav.model.battery.set_charge(1.0)
    assert uav.command("BATTERY_RESET", 1, 100) == mav.MAV_RESULT_UNSUPPORTED
    uav.wait(2)
    assert (uav.percent == 100) == rises
