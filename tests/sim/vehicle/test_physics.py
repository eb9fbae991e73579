import math
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polehop_runtime.formats.fleet import UavType
from polehop_sim.scenario import PackCondition, Sensors, Wind
from polehop_sim.vehicle.airframe import Airframe
from polehop_sim.vehicle.sensors import PositionError
from polehop_sim.weather import Weather
from tests.sim.bench import GROUND_M, Bench


@given(st.floats(3, 20), st.floats(1.05, 2), st.floats(0.8, 1.5), st.floats(1, 2))
def test_the_power_curve_passes_through_any_three_ratings(cruise, faster, cruise_share, top_share):
    cruise_w, top_w = 400 * cruise_share, 400 * cruise_share * top_share
    airframe = Airframe(
        UavType(cruise_speed=cruise, max_airspeed=cruise * faster, cruise_power=cruise_w, max_power=top_w)
    )
    assert [airframe.power_w(v) for v in (0, cruise, cruise * faster)] == pytest.approx(
        [400, cruise_w, top_w]
    )
    assert airframe.power_w(0, climb=3) > airframe.power_w(0, climb=-2) == pytest.approx(400)


@pytest.mark.parametrize("drain", [1.0, 1.25])
def test_a_pack_delivers_its_rated_energy_and_then_the_uav_falls(drain):
    uav = Bench(
        UavType(count=1, battery_wh=30), battery=PackCondition(drain), parameters={"BATT_FS_LOW_ACT": 0}
    ).ready()
    hovered_s = uav.take_off(20) + uav.until(lambda: uav.model.crashed, 400)
    assert uav.model.battery.drawn_wh == pytest.approx(30, rel=0.01)
    assert hovered_s == pytest.approx(30 * 3600 / 400 / drain, rel=0.03)


def test_a_pack_of_over_65_volts_spills_into_the_second_cell():
    uav = Bench(UavType(count=1, full_voltage=100.8, empty_voltage=79.2)).ready()
    assert uav.last["BATTERY_STATUS"].voltages[:3] == [65534, 100_800 - 65534, 65535]


def test_a_wind_above_the_top_airspeed_carries_it_away():
    uav = Bench(wind=Wind(speed=19, from_deg=270)).ready()
    uav.take_off(60)
    uav.wait(20)
    assert uav.model.body.vx == pytest.approx(3, abs=0.2)


def test_it_keeps_to_its_line_in_a_crosswind_and_does_not_overshoot():
    uav = Bench(wind=Wind(speed=6, from_deg=30, gust=0.3)).ready()
    uav.take_off(50)
    uav.goto(600, 0, GROUND_M + 50)
    uav.command("DO_CHANGE_SPEED", 1, 12)
    assert uav.until(lambda: abs(uav.model.body.y) > 1 or uav.model.body.x > 600.3, 90) == math.inf
    assert uav.near(600, 0)


def test_gusts_never_exceed_the_stated_wind_and_it_fades_to_nothing_on_the_ground():
    weather, speeds = Weather(Wind(share=1, gust=0.3, turn_deg_min=6), 6.0, random.Random(1)), []
    for time_s in range(1000):
        weather.advance(time_s)
        speeds.append(math.hypot(*weather.at(60)))
    assert 5.95 < max(speeds) <= 6
    assert 4.2 <= min(speeds) < 4.3
    assert math.hypot(*weather.at(10)) == pytest.approx(speeds[-1] / 2)
    assert weather.at(0) == (0, 0)


@pytest.mark.parametrize("autopilot", ["arducopter", "px4"])
@pytest.mark.parametrize("gauge", ["counted", "smart"])
def test_only_a_smart_gauge_tells_the_truth_about_a_lipo_after_a_reboot(autopilot, gauge):
    uav = Bench(UavType(count=1, chemistry="lipo", gauge=gauge), autopilot=autopilot)
    uav.model.battery.set_charge(0.5)
    uav.model.reboot()
    uav.ready()
    assert uav.last["BATTERY_STATUS"].voltages[0] == 6 * 3840
    assert uav.percent == (50 if gauge == "smart" else {"arducopter": 100, "px4": 39}[autopilot])


def test_a_second_pack_is_reported_under_its_own_id():
    uav = Bench(UavType(count=1, battery_id=1), battery=PackCondition(second=0.05)).ready()
    assert {(m.id, m.battery_remaining) for m in uav.all("BATTERY_STATUS")} == {(0, 5), (1, 100)}


def test_by_default_the_position_wanders_and_stays_within_a_metre():
    error, sizes = PositionError(Sensors().gps_m, Sensors().baro_m, random.Random(3)), []
    for time_s in range(0, 20_000, 3):
        error.advance(time_s)
        sizes.append(math.hypot(error.x, error.y, error.z))
    assert 0.5 < max(sizes) < 1
