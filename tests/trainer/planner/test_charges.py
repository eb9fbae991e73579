import random
from dataclasses import replace
from itertools import product

import pytest
from frvcpy.solver import Solver
from hypothesis import given
from hypothesis import strategies as st

from polehop_runtime.decision.build_tables import build_tables, model_of
from polehop_runtime.formats.fleet import UavType, Weights
from polehop_runtime.formats.site import SERVICES
from polehop_runtime.model.charging import charge_time
from polehop_runtime.model.inspection import inspection
from polehop_runtime.model.site_tables import leg_between
from polehop_runtime.model.uav import CALM
from polehop_trainer.field.simulation import Simulation
from polehop_trainer.generated import line_site
from polehop_trainer.planner import plan, with_partial_charges
from polehop_trainer.planner.charges import SortieNeed, best_charges
from polehop_trainer.planner.search import PlanSearch
from polehop_trainer.planner.tables import build_problem
from polehop_trainer.stock_rules import FOLLOWER
from tests.support import geographic_site

TAPERING = UavType(count=2, charge_curve="cc-cv", charge_time=3600)
NEARLY_STRAIGHT = ((0.0, 0.0), (0.5, 0.4999), (0.8, 0.7999), (1.0, 1.0))
SLOW_AT_BOTH_ENDS = ((0.0, 0.0), (0.3, 0.45), (0.7, 0.6), (1.0, 1.0))


def frvcpy_time(site, order):
    """The least time in which the one UAV can visit the towers in this order and get back."""
    tables, model, towers = build_tables(site), model_of(site, 0), len(site.towers)
    nodes, empty = range(len(site.nodes)), model.floor + model.capacity - model.full
    places = [*nodes, towers]  # frvcpy's depot is no charger, so the start pad comes twice
    legs = [[leg_between(tables, model, CALM, a, b) if a != b else None for b in places] for a in places]

    def matrix(of_leg):
        return [
            [
                of_leg(leg) + (of_leg(inspection(tables, model, CALM, b)) if b < towers else 0)
                if leg
                else 0.0
                for b, leg in enumerate(row)
            ]
            for row in legs
        ]

    bends = [
        empty,
        *(s * model.capacity for s, _ in site.rated(0).charge_points() if s * model.capacity > empty),
    ]
    times = [charge_time(tables.chargers, model, empty, bend) for bend in bends]
    instance = {
        "max_q": model.capacity - empty,
        "css": [{"node_id": pad, "cs_type": 0} for pad in nodes[towers:]],
        "breakpoints_by_type": [{"cs_type": 0, "time": times, "charge": [bend - empty for bend in bends]}],
        "energy_matrix": matrix(lambda leg: leg.energy),
        "time_matrix": matrix(lambda leg: leg.time),
    }
    return Solver(instance, [len(nodes), *order, len(nodes)], instance["max_q"]).solve()[0]


@pytest.mark.parametrize(("seed", "curve"), list(product(range(10), ["cc-cv", "linear"])))
def test_landings_and_charges_for_a_fixed_order_come_within_one_percent_of_frvcpy(seed, curve):
    chance = random.Random(seed)
    pads = [(0, 0), *((4000 * i + chance.uniform(-900, 900), chance.uniform(-2000, 2000)) for i in (1, 2, 3))]
    towers = sorted((chance.uniform(0, 13_000), chance.uniform(-2500, 2500)) for _ in range(30))
    kind = replace(TAPERING, count=1, charge_curve=curve, max_wind=0, max_drain=1, end="start")
    site = geographic_site(towers, pads, [kind], weights=Weights(0, 0, 1))
    order = [*range(0, 30, 2), *range(29, 0, -2)]
    search = PlanSearch(site, build_problem(site, 1.0))
    search.restart([[30, *order]], 5)
    ours = with_partial_charges(site, search.best_routes)
    assert [node for node in ours.routes[0] if node < 30] == order and ours.routes[0][-1] == 30
    if curve == "linear":  # frvcpy misses the optimum of an exactly straight curve, by up to 4%
        site = replace(site, fleet=(replace(kind, charge_curve=NEARLY_STRAIGHT),))
    assert 1 - 1e-6 <= ours.time / frvcpy_time(site, order) <= 1.01


@given(
    st.sampled_from(["cc-cv", SLOW_AT_BOTH_ENDS]),
    st.lists(st.tuples(st.booleans(), st.integers(1, 7), st.integers(0, 3)), min_size=1, max_size=3),
)
def test_no_charges_on_a_fine_grid_are_quicker_whatever_the_curve(curve, tenths):
    site = geographic_site([(500, 0)], fleet=[replace(TAPERING, battery_wh=100, charge_curve=curve)])
    chargers, model = build_tables(site).chargers, model_of(site, 0)
    sorties = [
        SortieNeed(True, 70, 60),
        *(SortieNeed(fresh, 10 * (use + more), 10 * use) for fresh, use, more in tenths),
    ]

    def time(levels):
        held, total = 100, 0.0
        for sortie, level in zip(sorties, levels, strict=True):
            held = 100 if sortie.fresh else held
            if level < max(held, sortie.need) - 1e-6:
                return float("inf")
            held, total = level - sortie.use, total + charge_time(chargers, model, held, level)
        return total

    least = min(time((100, *levels)) for levels in product(range(10, 101, 5), repeat=len(tenths)))
    assert time(best_charges(chargers, model, sorties)) == pytest.approx(least, abs=1e-3)


@pytest.mark.parametrize(("seed", "end"), list(product(range(4), ["any", "start"])))
@pytest.mark.parametrize("partial", [False, True])
def test_the_follower_flies_a_plan_for_every_kind_of_pad_in_the_planned_time(seed, end, partial):
    site = line_site(seed, 90, replace(TAPERING, count=3, end=end), bays=2)
    pads = [replace(pad, service=SERVICES[(seed + i) % 4]) for i, pad in enumerate(site.pads)]
    site = replace(site, pads=tuple(pads))
    planned = plan(site, effort=0.05, partial_charges=partial)
    flown = Simulation.of(site, planned.routes, "calm", planned.charge_to).calm(FOLLOWER)
    if end == "any":
        assert flown.routes == planned.routes
        assert (flown.time, flown.energy) == pytest.approx((planned.time, planned.energy))
        return
    for ours, theirs in zip(planned.routes, flown.routes, strict=True):  # it finds its own way back
        work = max((at for at, node in enumerate(ours) if node < 90), default=0) + 1
        assert ours[:work] == theirs[:work] and ours[0] == ours[-1] == theirs[-1]
    if flown.routes == planned.routes:
        assert flown.time == pytest.approx(planned.time, rel=0.05)
    assert (
        flown.time <= planned.time + TAPERING.charge_time
    )  # a charger on the way, where the plan has a swap


@pytest.mark.slow
def test_partial_charges_save_time_on_a_tapering_pack():
    site = line_site(1, 200, TAPERING)
    assert plan(site, effort=0.1, partial_charges=True).time < 0.9 * plan(site, effort=0.1).time


def test_with_an_even_curve_the_towers_keep_their_order_and_only_the_last_charges_shrink():
    site = line_site(1, 200, UavType(count=2))
    partial, full = plan(site, effort=0.05, partial_charges=True), plan(site, effort=0.05)
    orders = [[[node for node in route if node < 200] for route in each.routes] for each in (partial, full)]
    assert orders[0] == orders[1] and partial.time <= full.time and full.charge_to is None
    assert all(set(shares[:-2]) == {1.0} for shares in partial.charge_to)
