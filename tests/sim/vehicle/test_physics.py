import math
import random
from array import array
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.site import Terrain
from polehop_sim.scenario import Pack, Wind
from polehop_sim.surface import Surface
from polehop_sim.vehicle.airframe import Airframe
from polehop_sim.weather import Weather
from tests.sim.bench import GROUND_M, Bench
from tests.support import geographic_site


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
        UavType(count=1, battery_wh=30), battery=Pack(drain), parameters={"BATT_FS_LOW_ACT": 0}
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


def test_the_ground_is_a_pads_own_near_it_and_the_terrains_top_elsewhere():
    site = geographic_site([(20, 0), (400, 0)])
    site = replace(
        site,
        towers=tuple(replace(tower, ground_m=510.0) for tower in site.towers),
        pads=(replace(site.pads[0], ground_m=500.0),),
        terrain=Terrain(-100, -100, 200, 3, 1, array("h", [550, 700, 560])),
    )
    assert [Surface(site).ground_m(x, 0) for x in (0, 19, 200, 400, 5000)] == [500, 500, 700, 510, 560]
