"""Each built-in scenario, and what must hold in it, on a site where every UAV has to recharge."""

from dataclasses import replace
from functools import cache

import pytest

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_sim.replay import replay
from polehop_sim.scenario_format import load_scenario
from polehop_trainer.stock_rules import FOLLOWER, NEAREST_FIRST
from tests.support import geographic_site

RESERVE = 0.2
_TOWERS = [
    (dx * (150 + 110 * i), dy * (150 + 110 * i)) for dx, dy in ((1, 0), (0, 1), (-1, 0)) for i in range(6)
]
_SITE = geographic_site(
    _TOWERS, [(0, -60), (300, 300)], [UavType(count=3, battery_wh=75, inspect_time=45, charge_time=120)]
)
# Each UAV has one line. The plan names no charging stops, so the guard has to put them in.
_PLAN = tuple((18, *range(6 * uav, 6 * uav + 6), 18) for uav in range(3))
MISSIONS = {"plan": Mission(_SITE, FOLLOWER, _PLAN), "no plan": Mission(_SITE, NEAREST_FIRST)}


@cache
def flown(name, mission="plan", autopilot="arducopter"):
    result = replay(MISSIONS[mission], replace(load_scenario(name), autopilot=autopilot), seed=1)
    assert result.broken == () and result.flight.ended == "done" and not result.flight.never_happened
    assert not any(uav.crashed for uav in result.flight.uavs)
    return result


def lowest_charge(result):
    return min(uav.lowest_charge for uav in result.flight.uavs)


def said(result):
    return "\n".join(text for uav in result.flight.uavs for text in uav.texts)


def struck(result):
    return result.flight.uavs[int(result.flight.happened[0][1].split()[1].rstrip(":")) - 1]


ALL_DONE = ["calm", "wind", "weak-battery", "lossy-radio", "no-radio", "uav-retires", "uav-vanishes"]
ALL_DONE += ["companion-restart", "chaos"]


@pytest.mark.parametrize("name", ALL_DONE)
def test_every_tower_is_done_once_and_the_reserve_is_kept(name):
    result = flown(name)
    assert result.passed and (result.verdict.inspected, result.verdict.duplicates) == (18, 0)
    assert lowest_charge(result) >= RESERVE and result.verdict.near_misses == 0


@pytest.mark.parametrize(
    ("name", "mission", "autopilot"),
    [("lossy-radio", "no plan", "arducopter"), ("chaos", "no plan", "px4"), ("wind", "plan", "px4")],
)
def test_that_holds_without_a_plan_and_on_px4(name, mission, autopilot):
    result = flown(name, mission, autopilot)
    assert result.passed and result.verdict.duplicates == 0 and lowest_charge(result) >= RESERVE


def test_in_calm_air_every_uav_recharges():
    assert all(uav.takeoffs > 1 for uav in flown("calm").flight.uavs)


def test_a_worn_pack_keeps_its_true_reserve_to_within_five_points():
    result = flown("worn-pack")
    assert result.passed and lowest_charge(result) >= RESERVE - 0.05


def test_with_no_radio_each_does_its_part_of_the_plan():
    assert {(one.uav, one.tower // 6 + 1) for one in flown("no-radio").verdict.inspections} == {
        (1, 1),
        (2, 2),
        (3, 3),
    }


@pytest.mark.parametrize("name", ["uav-retires", "uav-vanishes", "pilot-takeover"])
def test_the_others_finish_the_towers_of_one_that_drops_out(name):
    result = flown(name)
    assert result.verdict.inspected == 18 and min(uav.inspected for uav in result.verdict.uavs) < 6


def test_a_restarted_companion_resumes_from_its_journal():
    assert "Restarted in flight" in said(flown("companion-restart"))


@pytest.mark.parametrize("autopilot", ["arducopter", "px4"])
def test_when_a_companion_dies_the_autopilot_lands_on_a_pad_above_the_reserve(autopilot):
    result = flown("companion-dies", autopilot=autopilot)
    assert result.passed and result.verdict.landed_on_pad
    assert not struck(result).failsafe and struck(result).lowest_charge >= RESERVE


def test_a_dead_pad_gets_no_reset_and_what_is_left_is_listed():
    result = flown("dead-pad")
    assert "gives no charge" in said(result) and not any(uav.false_resets for uav in result.flight.uavs)
    assert result.verdict.landed_on_pad and lowest_charge(result) >= RESERVE
    assert len(result.verdict.missed) == 18 - result.verdict.inspected
    assert ("left out of reach" in said(result)) == bool(result.verdict.missed)


def test_a_pilot_gets_not_one_more_command():
    result = flown("pilot-takeover")
    assert "Taken over" in said(result) and not any(uav.commands_after_takeover for uav in result.flight.uavs)


def test_bad_telemetry_launches_nothing_and_is_reported_in_flight():
    result = flown("bad-telemetry")
    assert not any(uav.blind_launches for uav in result.flight.uavs)
    assert all(text in said(result) for text in ("link is back", "Position lost", "Battery reading lost"))
    assert result.verdict.landed_on_pad and lowest_charge(result) >= RESERVE


def test_in_a_gale_no_uav_falls_and_the_verdict_fails_with_the_reason():
    result = flown("gale")
    assert not result.passed and lowest_charge(result) > 0.03
    assert any("wind" in warning.message for warning in result.verdict.warnings)
