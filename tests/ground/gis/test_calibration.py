import tomllib
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from polehop.gis.calibration import calibrate
from polehop.gis.fleet_file import read_fleet
from polehop.gis.flights import read_flights
from tests.ground.gis.made import write
from tests.support import data_file, polehop


def log(name):
    return data_file(f"telemetry/arducopter_{name}.tlog")


@pytest.mark.parametrize(("fitted", "other"), list(permutations(["recharge", "low_battery", "wind"], 2)))
def test_fitted_on_one_sitl_flight_it_predicts_anothers_energy_within_a_tenth(fitted, other):
    (flight,) = read_flights([log(other)])
    assert calibrate(read_flights([log(fitted)])).energy_wh(flight) == pytest.approx(
        flight.energy_wh, rel=0.1
    )


def test_the_output_is_a_fleet_file_that_marks_what_the_logs_cannot_tell(tmp_path):
    ran = polehop("calibrate", log("recharge"))
    (uav,) = read_fleet(write(tmp_path / "f.toml", ran.out)).types
    assert (uav.cruise_speed, uav.climb_speed, uav.descent_speed) == pytest.approx((10, 2.5, 1.5), rel=0.03)
    assert "cannot tell: max_airspeed, max_power, empty_voltage, charge_time." in ran.out


def test_a_real_log_without_level_flight_leaves_the_cruise_ratings_open():
    (entry,) = tomllib.loads(polehop("calibrate", data_file("telemetry/real_quadcopter.tlog")).out)["uav"]
    assert 150 < entry["hover_power"] < 200
    assert entry.keys().isdisjoint({"cruise_speed", "cruise_power"})


def test_wind_and_batteries_of_two_sizes_are_warned_of():
    assert "there was wind" in polehop("calibrate", log("wind")).err
    assert "The smaller is used" in polehop("calibrate", log("recharge"), log("low_battery")).err


def test_without_a_current_sensor_no_power_is_made_up():
    (flight,) = read_flights([log("recharge")])
    fit = calibrate([replace(flight, power_w=flight.power_w * np.nan)])
    assert [fit.value(key) for key in ("hover_power", "cruise_power", "battery_wh")] == [None] * 3
    assert fit.value("cruise_speed") == pytest.approx(10, rel=0.03)


def test_a_fleet_file_is_not_overwritten_and_a_file_that_is_no_log_is_refused(tmp_path):
    path = write(tmp_path / "fleet.toml", "mine")
    assert "--force" in polehop("calibrate", path, "-o", path).err
    assert polehop("calibrate", path).status == 2
