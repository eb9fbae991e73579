from collections import Counter
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.rule_text import parse_rule
from polehop_runtime.model.charging import charge_time
from polehop_runtime.model.fleet_state import GONE
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.model.uav import Air
from polehop_trainer.field import events, rollout
from polehop_trainer.field.conditions import calm_draws, rough_draws
from polehop_trainer.field.simulation import Simulation, faults
from polehop_trainer.generated import line_site, scattered_site
from polehop_trainer.stock_rules import FOLLOWER, HAND_WRITTEN, NEAREST_FIRST, general_rule
from tests.strategies import HOSTILE, plans, rules, sites
from tests.support import geographic_site, planar_site

MORE = settings(max_examples=4 * settings.default.max_examples)


@MORE
@given(st.data(), sites(), rules)
def test_any_rule_finishes_every_tower_within_the_constraints(data, site, rule):
    """Checked from the routes alone, by flying them again leg by leg."""
    flown = Simulation.of(site, data.draw(plans(site))).calm(rule)
    towers = len(site.towers)
    assert Counter(node for route in flown.routes for node in route if node < towers) == Counter(
        range(towers)
    )
    for uav, route in enumerate(flown.routes):
        assert route[-1] >= towers
        navigator = Navigator(Mission(site, rule), uav)
        energy = capacity = navigator.model.capacity
        for start, end in pairwise(route):
            energy -= navigator.leg(navigator.point(start), end).energy
            if end < towers and not site.planar:
                energy -= site.uavs[uav].hover_power * site.uavs[uav].inspect_time / 3600
            assert energy >= (-1e-9 if site.planar else site.uavs[uav].reserve * capacity)
            energy = energy if end < towers else capacity


@MORE
@given(st.data(), sites(), rules, st.integers(0, 1000))
def test_any_rule_keeps_the_constraints_in_rough_conditions(data, site, rule, seed):
    simulation = Simulation.of(site, data.draw(plans(site)), conditions="rough")
    measures = simulation.fly([rule], (seed,), range(10))[0]
    assert not measures[:, [events.DIPS, events.STRANDED]].any()
    if (simulation.prepared.home >= 0).all():  # otherwise the one UAV that reaches a tower may retire
        assert not measures[:, events.UNFINISHED].any()


@pytest.mark.parametrize("rule", HOSTILE)
def test_hostile_rules_ferry_along_a_long_thin_network(rule):
    pads = [(7000 * i, 0) for i in range(9)]
    site = geographic_site([(x + 900, 300 * i) for x in (0, 56_000, 28_000) for i in range(4)], pads, bays=1)
    assert not faults(Simulation.of(site, conditions="rough").fly([rule], (0,), range(20))).any()


def assert_runtime_agrees(site, plan, rule, draw, charge_to=None):
    """Feed each UAV's navigator what the compiled rollout knew, and compare every choice."""
    _, trace = rollout.traced(
        Simulation.of(site, plan, "calm", charge_to).prepared, rule, draw, with_fleet_state=True
    )
    navigators = [Navigator(Mission(site, rule, plan, charge_to), uav) for uav in range(len(site.uavs))]
    drains = [navigator.sharing.own_battery[1] for navigator in navigators]  # as each learns it by itself
    compared = sharings = 0
    for row in trace:
        (uav, now, energy, chosen), fleet = row[:4].tolist(), row[4:].reshape(len(navigators), -1).tolist()
        uav, chosen, navigator = int(uav), int(chosen), navigators[int(uav)]
        if fleet[uav][0] != GONE:
            tell(navigator, fleet)
            navigator.sharing.set_battery(uav, 0.0, drains[uav])
            if site.planar:
                navigator.air = Air(*draw.wind[0].tolist(), 0.0, float(draw.drain[0, uav]))
                navigator._surveyed = (navigator.air, *navigator._surveyed[1:])  # as surveyed in calm air
            node = int(fleet[uav][1])
            may_charge = navigator.decides_charge and node >= len(site.towers)
            assert navigator.decide(navigator.point(node), energy, now, node, may_charge).node == chosen
            drains[uav] = navigator.sharing.own_battery[1]
            assert drains[uav] == fleet[uav][4]
            compared += 1
            pieces = navigator.sharing.collect()
            sharings += pieces is not None
            for peer in set(navigators) - {navigator}:  # in the rollout they hear everything at once
                if pieces is not None:
                    tell(peer, fleet)
                    peer.sharing.take(pieces)
                    peer.goal, peer.hops = NONE, 0
                peer.sharing.shares.last[:] = navigator.sharing.shares.last
        if NONE < chosen < len(site.towers):
            for each in navigators:
                each.set_open(chosen, False)
    assert compared
    return sharings


def tell(navigator, fleet):
    for uav, (status, target, free_at, energy, drain) in enumerate(fleet):
        navigator.set_peer(uav, int(status), int(target), free_at)
        navigator.sharing.set_battery(uav, energy, drain)


@pytest.mark.parametrize("seed", range(3))
def test_they_make_and_take_the_same_new_shares(seed):
    site = line_site(seed, 90, UavType(count=3), bays=1)
    plan, draw = Simulation.of(site).calm(NEAREST_FIRST).routes, rough_draws(site, 5000, (seed,), range(1))
    assert assert_runtime_agrees(site, plan, HAND_WRITTEN, draw, ()) >= 2


@MORE
@given(st.data(), sites(), rules, st.booleans())
def test_the_runtime_and_the_compiled_rollout_choose_alike(data, site, rule, rough):
    draw = rough_draws(site, 20 if site.planar else 3000, (1,), range(1)) if rough else calm_draws(site)
    assert_runtime_agrees(site, data.draw(plans(site)), rule, draw)


@pytest.mark.parametrize("site", [scattered_site(1, 260, 5, 4), line_site(1, 260, UavType(), bays=1)])
def test_they_also_choose_alike_where_the_rollout_has_only_part_of_each_neighbour_list(site):
    draw = rough_draws(site, 100 if site.planar else 9000, (2,), range(1))
    assert_runtime_agrees(
        site, None, parse_rule("9 * TN - DFH + DFNT * 0.3 + DFO * 0.1 - WAIT - 20 * STAY"), draw
    )
    assert_runtime_agrees(site, Simulation.of(site).calm(NEAREST_FIRST).routes, general_rule(True), draw)


def test_the_cost_of_a_planar_route_is_the_published_one():
    site = planar_site([(3, 4), (6, 8)], [(0, 0), (6, 11)])
    flown = Simulation.of(site).calm(NEAREST_FIRST)
    assert flown.routes == ((2, 0, 1, 3),)
    assert flown.cost(site) == 5 * 13 + 5 * 1 + 20 * (13 / 2 + 2 * 2)


def test_the_follower_flies_a_plan_with_ferrying_and_a_parked_uav_exactly():
    site = planar_site([(2, 2), (33, 3), (1, 5)], [(0, 0), (15, 0), (30, 0)], uavs=3)
    plan = ((3, 4, 5, 1, 5), (3,), (3, 2, 0, 3))
    assert Simulation.of(site, plan).calm(FOLLOWER).routes == plan


def test_a_second_uav_waits_on_the_ground_for_the_only_bay():
    site = geographic_site([(14_000, 500), (14_000, -500)], [(0, 0), (7000, 0), (14_000, 0)])
    plan = ((2, 3, 4, 0, 4), (2, 3, 4, 1, 4))
    one_bay = replace(site, pads=(site.pads[0], replace(site.pads[1], bays=1), site.pads[2]))
    navigator = Navigator(Mission(site, FOLLOWER), 0)
    charge = charge_time(
        navigator.tables.chargers, navigator.model, 260 - navigator.leg(navigator.point(2), 3).energy, 260
    )
    delay = Simulation.of(one_bay, plan).calm(FOLLOWER).time - Simulation.of(site, plan).calm(FOLLOWER).time
    assert delay == pytest.approx(charge, abs=10)


def test_a_parked_uav_wakes_when_a_retiring_one_releases_its_towers():
    site = planar_site([(1, 0), (2, 0), (3, 0)], uavs=2)
    draw = calm_draws(site)
    draw.retire_at[0, 0] = 1.0
    _, trace = rollout.traced(Simulation.of(site, ((3, 0, 1, 2, 3), (3,))).prepared, FOLLOWER, draw)
    taken = {int(chosen): (uav, now) for uav, now, _, chosen in trace.tolist() if chosen < 3}
    assert taken[0] == (0, 0) and taken[1] == (1, 1.0) and taken[2][0] == 1


def test_a_day_worse_than_the_guard_assumes_is_counted_as_a_dip():
    site = line_site(2, 60, UavType(count=2))
    draw = calm_draws(site)
    draw.drain[:] = 6.0
    measures = rollout.fly(Simulation.of(site).prepared, [NEAREST_FIRST], draw)[0, 0]
    assert measures[events.DIPS] + measures[events.STRANDED] > 0


def test_a_tower_out_of_reach_is_left_and_the_rest_are_done():
    flown = Simulation.of(planar_site([(1, 1), (40, 0), (2, 2)], uavs=2)).calm(parse_rule("DFH"))
    assert (flown.unfinished, flown.stranded) == (1, 0)


def test_rough_draws_have_the_stated_distribution():
    site = scattered_site(0, 50, 17, 2)
    draws = rough_draws(site, 30.0, (0,), range(600))
    wind = np.hypot(*draws.wind.T)
    assert wind.max() <= 0.4 and wind.mean() == pytest.approx(0.2, abs=0.02)
    assert draws.drain.min() >= 1 and draws.drain.max() <= 1.2
    assert draws.inspection.mean() == pytest.approx(1, abs=0.01)
    assert np.log(draws.inspection).std() == pytest.approx(0.4, abs=0.01)
    assert ((draws.retire_at <= 30).sum(axis=1) == 2).all()
    assert np.array_equal(rough_draws(site, 30.0, (0,), range(7, 9)).inspection, draws.inspection[7:9])
    assert np.isinf(rough_draws(scattered_site(0, 5, 1, 2), 30.0, (0,), range(9)).retire_at).all()
