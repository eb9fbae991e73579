"""The guard's cases, and proof that they notice any small change to its code."""

import ast
import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polehop_runtime.decision.build_tables import build_tables, model_of, worst_air
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.model import guard as real_guard
from polehop_runtime.model.leg import Leg, leg
from polehop_runtime.model.site_tables import NONE, point_of
from polehop_runtime.model.uav import CALM, Air
from tests.mutation import assert_all_noticed
from tests.support import geographic_site

SITE = geographic_site([(3000, 0), (0, 400)], [(0, 0), (5000, 0)], [UavType(count=1)])
TABLES, MODEL, WORST = build_tables(SITE), model_of(SITE, 0), worst_air(SITE, 0)
TOWER, PAD, OTHER_PAD = 0, 2, 3
FLOOR_WH = 260 * 0.22


def flight(start, end, air=WORST):
    return leg(TABLES.ground, MODEL, air, point_of(TABLES, MODEL, start), point_of(TABLES, MODEL, end))


def exactly_enough_passes_and_any_less_fails(guard):
    assert guard.allows(0.0) and guard.allows(1e-9) and not guard.allows(-1e-9)


def a_pad_needs_the_leg_and_the_reserve(guard):
    assert guard.pad_slack(MODEL, 100.0, Leg(1, 1, 30.0)) == pytest.approx(100 - 30 - FLOOR_WH)


def a_tower_needs_the_leg_the_inspection_the_way_home_and_the_reserve(guard):
    needed = flight(PAD, TOWER).energy + 1.25 * 400 * 60 / 3600 + flight(TOWER, OTHER_PAD).energy + FLOOR_WH
    slack = guard.tower_slack(TABLES, MODEL, WORST, 250.0, flight(PAD, TOWER), TOWER, OTHER_PAD)
    assert slack == pytest.approx(250 - needed)


def a_tower_with_no_home_fails(guard):
    assert not guard.allows(guard.hold_slack(TABLES, MODEL, CALM, 260.0, 1, NONE))


def any_node_number_is_a_home(guard):
    assert guard.allows(guard.hold_slack(TABLES, MODEL, CALM, 260.0, 1, 0))


def unknown_energy_fails(guard):
    assert not guard.allows(guard.pad_slack(MODEL, math.nan, flight(TOWER, PAD)))
    assert not guard.allows(guard.tower_slack(TABLES, MODEL, CALM, math.nan, flight(PAD, TOWER), TOWER, PAD))


def a_wind_that_leaves_no_headway_fails(guard):
    assert not guard.allows(guard.hold_slack(TABLES, MODEL, Air(0, 0, 16, 1), 1e9, TOWER, PAD))


def the_time_left_must_cover_the_way_home(guard):
    way = flight(TOWER, OTHER_PAD).time
    windy = Air(0, 0, 9, 1)
    assert guard.in_time(TABLES, MODEL, WORST, way, TOWER, OTHER_PAD)
    assert not guard.in_time(TABLES, MODEL, WORST, way - 0.01, TOWER, OTHER_PAD)
    assert not guard.in_time(TABLES, MODEL, windy, way, TOWER, OTHER_PAD)
    assert not guard.in_time(TABLES, MODEL, WORST, 1e9, 1, NONE)
    assert guard.in_time(TABLES, MODEL, WORST, 1e9, 1, 0)


CASES = [
    the_time_left_must_cover_the_way_home,
    exactly_enough_passes_and_any_less_fails,
    a_pad_needs_the_leg_and_the_reserve,
    a_tower_needs_the_leg_the_inspection_the_way_home_and_the_reserve,
    a_tower_with_no_home_fails,
    any_node_number_is_a_home,
    unknown_energy_fails,
    a_wind_that_leaves_no_headway_fails,
]


@pytest.mark.parametrize("case", CASES)
def test_guard(case):
    case(real_guard)


def variations(node):
    """Each small mistake that could be made in one expression."""
    if isinstance(node, ast.Compare):
        for comparison in {ast.Lt, ast.LtE, ast.Gt, ast.GtE} - {type(node.ops[0])}:
            yield ast.Compare(node.left, [comparison()], node.comparators)
        yield from (ast.Constant(True), ast.Constant(False))
    elif isinstance(node, ast.BinOp):
        for operator in {ast.Add, ast.Sub, ast.Mult, ast.Div} - {type(node.op)}:
            yield ast.BinOp(node.left, operator(), node.right)
        yield from (node.left, node.right)
    elif isinstance(node, ast.UnaryOp):
        yield node.operand
    elif isinstance(node, ast.Constant) and type(node.value) is int:
        yield from (ast.Constant(node.value + 1), ast.Constant(node.value - 1))
    elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
        confused = {"air": "CALM", "inspected": "energy", "home": "tower", "tower": "home"}
        if node.id in confused:
            yield ast.Name(confused[node.id], ast.Load())


def test_each_small_mistake_in_the_guard_fails_a_case():
    assert_all_noticed(real_guard, CASES, mistakes_in=variations, CALM=CALM)


@given(
    st.floats(0, 6),
    st.floats(0, math.tau),
    st.floats(1, 1.25),
    st.sampled_from([(0, 1), (1, 0), (2, 0), (0, 3), (2, 3)]),
    st.sampled_from(
        [UavType(), UavType(cruise_speed=4, cruise_power=370), UavType(cruise_speed=16, max_power=420)]
    ),
)
def test_no_day_within_the_limits_uses_more_than_the_guard_assumes(wind, angle, drain, ends, kind):
    model = model_of(geographic_site([(0, 0)], fleet=[kind]), 0)
    start, end = (point_of(TABLES, model, node) for node in ends)
    day = Air(wind * math.cos(angle), wind * math.sin(angle), 0.0, drain)
    assert (
        leg(TABLES.ground, model, day, start, end).energy
        <= leg(TABLES.ground, model, WORST, start, end).energy + 1e-9
    )
