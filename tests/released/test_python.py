"""A program written against the names that release 0.1.0 made public."""

import inspect

import pytest

import polehop
from tests.released.samples import RUN

VERDICT = """summary passed as_expected violations towers inspected duplicates missed landed_on_pad
    lowest_battery lowest_true_charge closest_approach_m time_s"""


def test_the_public_names_and_their_arguments_stand():
    assert {"InputError", "ReplayVerdict", "Violation", "replay"} <= set(polehop.__all__)
    released = {"scenario": "calm", "seed": 0, "autopilot": None, "sitl": None, "output": None}
    call = inspect.signature(polehop.replay).bind("run")
    call.apply_defaults()
    assert call.args == ("run", "calm") and released.items() <= call.arguments.items()
    violation = polehop.Violation("reserve", "under its reserve", 1)
    assert (violation.kind, violation.message, violation.uav) == ("reserve", "under its reserve", 1)
    assert polehop.ReplayVerdict(*VERDICT.split()).time_s == "time_s"


@pytest.mark.parametrize("autopilot", ["arducopter", "px4"])
def test_a_stored_mission_flies(autopilot):
    verdict = polehop.replay(RUN, "calm", seed=1, autopilot=autopilot)
    assert verdict.passed and verdict.as_expected and verdict.violations == (), verdict.summary
    assert (verdict.towers, verdict.inspected, verdict.duplicates, verdict.missed) == (5, 5, 0, ())
    assert verdict.landed_on_pad and verdict.time_s > 50
    assert 0.2 < verdict.lowest_battery < 1 and 0.2 < verdict.lowest_true_charge < 1
    assert verdict.closest_approach_m is None or verdict.closest_approach_m > 2


def test_bad_input_raises_the_public_error(tmp_path):
    with pytest.raises(polehop.InputError, match="no such file"):
        polehop.replay(tmp_path / "absent")
