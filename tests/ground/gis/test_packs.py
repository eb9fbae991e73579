"""`calibrate` on packs of every kind, from logs made by formula."""

import numpy as np
import pytest

from polehop.gis.calibration import calibrate
from polehop.gis.fleet_file import read_fleet
from polehop.gis.flights import read_flights
from polehop_runtime.formats.curves import CHARGE_CURVES, CHEMISTRIES
from polehop_runtime.mavlink.codec import Writer, mav
from polehop_sim.logs.tlog import record
from tests.support import polehop

LIPO, CC_CV = np.array(CHEMISTRIES["lipo"]).T, np.array(CHARGE_CURVES["cc-cv"]).T


def flight(path, amperes=(20,), cells=6, kind=mav.MAV_TYPE_QUADROTOR, ohms=0.0, charge_s=0, to=0.75):
    """Hovers and cruises while its last pack falls 1% in 4 s and the others half as fast; then it charges."""
    writer, records, steps = Writer(1, 1), [], round((1 - to) * 400)
    rest = [(False, 0, 1.0)] * 3 + [(True, 0.05, 1.0)] * 3
    states = rest + [(True, 1, 1 - step / 400) for step in range(steps)] + [(True, 0.05, to)] * 3
    for second in range(round(np.interp(to, *CC_CV) * charge_s), charge_s + 5 * bool(charge_s)):
        states.append((False, 0, np.interp(second / charge_s, *CC_CV[::-1])))
    for now, (armed, load, share) in enumerate(states):

        def send(name, now=now, **fields):
            records.append(record(1.8e9 + now, writer.encode(name, **fields)))

        send("HEARTBEAT", type=kind, autopilot=3, base_mode=128 * armed)
        send("GLOBAL_POSITION_INT", lat=1, relative_alt=20_000 * (load == 1), vx=1000 * (40 < now < 60))
        for number, drawn in enumerate(amperes):
            left = share if number == len(amperes) - 1 else (1 + share) / 2
            volts = cells * np.interp(left, *LIPO) - ohms * load * drawn
            readings = {
                "current_battery": round(100 * load * drawn),
                "battery_remaining": int(100 * left + 1e-6),
            }
            listed = ([round(1000 * volts / cells)] * cells + [65535] * 10)[:10]
            send("BATTERY_STATUS", id=number, voltages=listed, **readings)
            if number == 0:
                send("SYS_STATUS", voltage_battery=round(1000 * volts), **readings)
    path.write_bytes(b"".join(records))
    return path


def fitted(path, *options):
    ran = polehop("calibrate", path, *options)
    path.with_suffix(".toml").write_text(ran.out)
    return read_fleet(path.with_suffix(".toml")).types[0], ran.err


def test_ten_cells_of_twelve_are_not_taken_for_the_pack(tmp_path):
    uav, warned = fitted(flight(tmp_path / "a.tlog", cells=12))
    assert (uav.full_voltage, uav.hover_power) == pytest.approx((50.4, 20 * 49), rel=0.01)
    assert "add up to 42.0 V" in warned


@pytest.mark.parametrize(
    ("amperes", "options", "drawn", "battery_id"),
    [
        ((10, 10), (), 20, 1),
        ((1, 20), (), 20, 1),
        ((20, 10, 10), (), 20, 2),
        ((10, 10), ("--battery", 0), 10, 0),
    ],
)
def test_the_packs_that_feed_the_motors_are_added_up(tmp_path, amperes, options, drawn, battery_id):
    uav, warned = fitted(flight(tmp_path / "a.tlog", amperes), *options)
    assert (uav.hover_power, uav.battery_id) == (pytest.approx(drawn * 24.7, rel=0.015), battery_id)
    assert (f"reports {len(amperes)} batteries" in warned) != bool(options)


def test_a_fixed_wing_is_refused(tmp_path):
    ran = polehop("calibrate", flight(tmp_path / "a.tlog", kind=mav.MAV_TYPE_FIXED_WING))
    assert (ran.status, "no multirotor (its type is fixed wing)" in ran.err) == (2, True)


def test_a_check_that_cannot_be_made_says_so(tmp_path):
    good, blind = flight(tmp_path / "a.tlog"), flight(tmp_path / "b\n.tlog", amperes=(0,))
    assert "b?.tlog, system 1: that log has no current" in polehop("calibrate", good, "--check", blind).out
    assert "the fit has no hover_power" in polehop("calibrate", blind, "--check", good).out


def test_both_curves_are_fitted_from_a_long_flight_and_a_whole_charge(tmp_path):
    uav, _ = fitted(flight(tmp_path / "a.tlog", ohms=0.05, charge_s=1500, to=0.2))
    shares = np.linspace(0, 1, 21)
    assert uav.charge_time == pytest.approx(1500, rel=0.02)
    assert np.interp(shares, *np.array(uav.charge_points()).T) == pytest.approx(
        np.interp(shares, *CC_CV), abs=0.02
    )
    error = np.interp(shares, *np.array(uav.voltage_points()).T) - 6 * np.interp(shares, *LIPO)
    assert abs(error[4:]).max() < 0.08
    assert error.min() > -0.08  # below what was flown, a voltage never stands for more charge than it is


def test_no_curve_is_made_up_from_a_short_flight(tmp_path):
    fit = calibrate(read_flights([flight(tmp_path / "a.tlog", ohms=0.05, charge_s=1500)]))
    assert fit.curves == {}
    assert "log a whole charge" in fit.warnings[-1]
