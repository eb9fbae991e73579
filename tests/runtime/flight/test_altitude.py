"""The altitude datum: measured before each take-off, and watched in flight."""

from random import Random
from types import SimpleNamespace

import pytest

from polehop_runtime.flight.altitude import Drift
from tests.runtime.flight.lines import line
from tests.runtime.rig import BOTH, LINE, Rig, mission

A_THIRD_M = 5.0  # of the clearance


def worst_error_m(rig):
    """How far the runtime's idea of its height ever is from the truth, in the rest of the mission."""
    uav, body, errors = rig.runtimes[0]._uav, rig.vehicle.body, [0.0]

    def look():
        errors.append(abs(uav.here().z - body.z) if rig.vehicle.airborne else 0.0)
        return rig.runtimes[0].settled

    assert rig.run_until(look)
    return max(errors)


@BOTH
@pytest.mark.parametrize("metres", [15, -15])
def test_drift_in_flight_never_costs_a_third_of_the_clearance(autopilot, metres):
    rig = Rig(line(towers=3, hill_m=40), autopilot=autopilot).until("FLYING")
    rig.fault("baro-drift", metres=metres, seconds=500)
    assert worst_error_m(rig) < A_THIRD_M
    assert rig.finish().passed and "Barometer and GPS disagree: making for a pad" in rig.notices()


@BOTH
def test_a_shift_while_it_stands_on_the_pad_is_measured_before_the_next_take_off(autopilot):
    rig = Rig(mission(LINE), autopilot=autopilot).until("CHARGING")
    rig.fault("baro-drift", metres=20, seconds=5)
    assert rig.until("TAKING_OFF").until("INSPECTING", then_s=5).vehicle.body.height_m == pytest.approx(
        55, abs=2
    )
    assert "Altitude reads +20 m on the pad: corrected" in rig.notices()


def test_a_barometer_that_runs_away_in_every_sortie_stands_it_down():
    rig = Rig(mission([(900, 0)])).until("FLYING")
    rig.fault("baro-drift", metres=300, seconds=1500)
    rig.until("WAITING")
    assert rig.takeoffs() == 3 and "Standing down: barometer and GPS keep disagreeing" in rig.notices()
    assert rig.is_on_its_spot()


def corrections_in_a_climb(late_s, drift_m, climb):
    """In a climb of 40 s after a hover, with a barometer that drifts meanwhile."""
    watch, found = Drift(15), []
    for now in range(-10, 41):
        up_s = max(now, 0)
        seen = SimpleNamespace(fix_s=now, position_s=now, climb_speed=climb * (now > 0))
        seen.altitude_m = 400 + up_s * (climb + drift_m / 40)
        seen.gps_altitude_m = 400 + climb * max(now - late_s, 0)
        found.append(watch.correction_m(seen, True))
    return [metres for metres in found if metres]


@pytest.mark.parametrize("climb", [3, -3])
def test_a_receiver_that_reports_late_is_no_drift(climb):
    assert corrections_in_a_climb(1.0, 0, climb) == []


@pytest.mark.parametrize("drift_m", [4.9, -4.9])
def test_a_drift_is_corrected_during_a_climb_before_it_costs_a_third_of_the_clearance(drift_m):
    assert sum(corrections_in_a_climb(0.0, drift_m, 3)) / drift_m > 0.3


def test_the_noise_of_a_receiver_is_no_drift():
    watch, chance, found = Drift(15), Random(1), 0
    for now in range(-30, 3600):
        seen = SimpleNamespace(fix_s=now, position_s=now, climb_speed=0.0, altitude_m=400.0)
        seen.gps_altitude_m = chance.gauss(400, 0.7)
        found += bool(watch.correction_m(seen, now >= 0))
    assert found == 0
