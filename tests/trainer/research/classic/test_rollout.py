import csv
import math
import platform
import re
from dataclasses import replace

import numba
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polehop_runtime.errors import InputError
from polehop_runtime.formats.fleet import PlanarType, UavType
from polehop_runtime.formats.rule import CLASSIC_FEATURES
from polehop_runtime.formats.rule_text import parse_rule
from polehop_runtime.formats.site_format import load_site
from polehop_trainer.research import classic
from polehop_trainer.research.classic import candidates, rollout, scoring
from polehop_trainer.research.classic.plane import plane_of
from tests.strategies import rules_over
from tests.support import data_file, geographic_site, planar_site, scattered


def by_the_book(site, rule):
    """The published rollout, with no thought for speed."""
    nodes, towers = site.nodes, len(site.towers)

    def apart(a, b):
        dx, dy = nodes[a].x - nodes[b].x, nodes[a].y - nodes[b].y
        return math.sqrt(dx * dx + dy * dy)

    left, pads = list(range(towers)), list(range(towers, len(nodes)))
    routes = [[site.start_node(uav)] for uav in range(len(site.uavs))]
    energy, turns = [kind.capacity for kind in site.uavs], list(range(len(site.uavs)))
    while turns:
        uav = turns.pop(0)
        here, kind, ranks = routes[uav][-1], site.uavs[uav], {}
        for node in left + pads * (here < towers):
            if apart(here, node) * kind.drain < energy[uav]:
                to_tower = min((apart(node, other) for other in left if other != node), default=0.0)
                to_pad = min(apart(node, pad) for pad in pads)
                score = rule.score(
                    [
                        float(node < towers),
                        apart(here, node),
                        to_tower,
                        to_pad,
                        energy[uav],
                        len(left) / towers,
                    ]
                )
                ranks[node] = (0, 0) if math.isnan(score) else (1, score)
        if ranks:
            node = max(ranks, key=ranks.get)
            energy[uav] = energy[uav] - apart(here, node) * kind.drain if node < towers else kind.capacity
            left = [tower for tower in left if tower != node]
            routes[uav].append(node)
            turns.append(uav)
    return tuple(map(tuple, routes))


def test_every_reference_fitness_is_matched():
    rows = list(csv.DictReader(data_file("suite/classic-fitness.csv").read_text().splitlines()))
    assert rows
    for row in rows:
        site, rule = load_site(data_file(f"suite/{row['site']}.json")), parse_rule(row["rule"])
        expected = pytest.approx(float(row["fitness"]), abs=0.001)
        assert classic.fitness(site, classic.route(site, rule)) == expected
        assert rollout.fitnesses(candidates.lay_out(plane_of(site)), [rule])[0] == expected


# On a coarse grid, ties, shared places and legs of exactly the remaining energy are common.
places = st.tuples(st.integers(0, 12), st.integers(0, 12))


@settings(max_examples=150)
@given(
    st.lists(rules_over(CLASSIC_FEATURES), min_size=1, max_size=3),
    st.lists(places, min_size=1, max_size=30),
    st.lists(places, min_size=1, max_size=10),
    st.integers(1, 15),
)
def test_the_kernel_flies_as_the_method_is_written(some_rules, towers, pads, capacity):
    fleet = (PlanarType(2, None, capacity, 1.0, 2.0, 2.0), PlanarType(1, f"c{len(pads)}", 9.0, 0.7, 3.0, 1.0))
    site = replace(planar_site(towers, pads), fleet=fleet)
    in_one_batch = rollout.fitnesses(candidates.lay_out(plane_of(site)), some_rules)
    for rule, fitness in zip(some_rules, in_one_batch, strict=True):
        flown = classic.route(site, rule)
        assert flown.routes == by_the_book(site, rule)
        assert fitness == pytest.approx(classic.fitness(site, flown))


@pytest.mark.parametrize(
    "formula",
    [
        "TN - min(DFH, DFNT) + RE - DFH",
        "DFNT * FRT - DFH / RE",
        "1e308 * 10 - 1e308 * 10",  # NaN for all
        "(1 - TN) * (1e308 * 10) - DFH",  # NaN for towers
        "TN * (1e308 * 10) * (0 - 1)",  # minus infinity for towers, NaN for pads
        "DFH - (" * 63 + "DFNT" + ")" * 63,  # the deepest stack that a rule can have
    ],
)
def test_a_long_site_is_flown_as_written_even_past_the_listed_neighbours(formula, monkeypatch):
    monkeypatch.setattr(candidates, "_LISTED", 3)
    towers = [(x / 8, y) for x, y in scattered(70, 50)]
    site, rule = planar_site(towers, [(3, y) for y in range(0, 50, 7)], 4, capacity=14), parse_rule(formula)
    assert classic.route(site, rule).routes == by_the_book(site, rule)


def test_a_geographic_site_is_flown_in_metres_down_to_the_reserve():
    fleet = [UavType(count=1, battery_wh=100, cruise_power=360, cruise_speed=10)]  # 10 km, 2 of them reserve
    near = classic.route(geographic_site([(3900, 0)], fleet=fleet), parse_rule("TN"))
    assert near.complete
    assert (near.length, near.time) == pytest.approx((7800, 780 + 60), abs=0.1)
    far = geographic_site([(4100, 0)], fleet=fleet)
    flown = classic.route(far, parse_rule("TN"))
    assert flown.stranded == 1
    kernel_fitness = rollout.fitnesses(candidates.lay_out(plane_of(far)), [parse_rule("TN")])[0]
    assert kernel_fitness == pytest.approx(classic.fitness(far, flown))


def test_a_field_feature_is_refused():
    with pytest.raises(InputError, match="SLACK, which classic mode lacks"):
        classic.route(planar_site([(1, 1)]), parse_rule("SLACK - DFH"))


@pytest.mark.skipif(platform.machine() != "x86_64", reason="reads x86-64 assembly")
def test_the_inner_loops_use_vector_instructions():
    pointer, whole, real = numba.types.CPointer(numba.float64), numba.int64, numba.float64
    steps, span = numba.types.CPointer(whole), numba.typeof(candidates.Span(0, 0, 0))
    program = numba.types.NamedUniTuple(steps, 3, scoring.ClassicProgram)
    for kernel, signature, wanted in [
        (scoring.measure_from, (pointer, span, real, real), {"sqrt", "mul"}),
        (scoring.run, (steps, whole, pointer, span), {"add", "sub", "mul", "div", "min", "max"}),
        (scoring.winner, (program, pointer, span, real, real, numba.boolean), {"min", "max"}),
    ]:
        fresh = numba.njit(signature, error_model="numpy")(kernel.py_func)  # cached code cannot be read
        assert wanted <= set(re.findall(r"\bv?(\w+)pd\b", fresh.inspect_asm(signature)))
