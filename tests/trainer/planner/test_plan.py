import csv
import random
import time
from array import array
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from polehop.gis.airspace import FreeAir
from polehop_runtime.decision.reachability import unreachable
from polehop_runtime.formats.fleet import PlanarType, UavType, Weights
from polehop_runtime.formats.site import Airspace, Terrain
from polehop_runtime.formats.site_format import load_site
from polehop_trainer.generated import line_site, scattered_site
from polehop_trainer.planner import plan
from tests.strategies import sites
from tests.support import FRAME, data_file, geographic_site, planar_site, scattered
from tests.trainer.planner.checker import Checker

BRIEF = 0.03


def checked(site, **options):
    """A plan that the guard allows, with the figures of flying it and every reachable tower."""
    flown = plan(site, **{"effort": BRIEF, **options})
    again = Checker(site).fly(flown.routes)
    assert (flown.length, flown.time, flown.energy) == pytest.approx((again.length, again.time, again.energy))
    assert (flown.charges, flown.unfinished) == (again.charges, again.unfinished)
    assert flown.unfinished == len(unreachable(site))
    return flown


def flying(flown):
    return sum(len(route) > 1 for route in flown.routes)


@given(sites(), st.integers(0, 99), st.sampled_from([1.0, 1.3, 3.0]))
def test_any_plan_passes_the_guard_and_has_the_figures_of_flying_it(site, seed, drain):
    checked(site, seed=seed, drain=drain)


@given(st.data())
def test_towers_and_pads_anywhere_and_any_weights_give_a_sound_plan(data):
    places = st.lists(st.tuples(st.integers(0, 50), st.integers(0, 12)), min_size=1, max_size=12)
    site = planar_site(data.draw(places), data.draw(places))
    starts = st.sampled_from([pad.id for pad in site.pads])
    kinds = st.builds(PlanarType, st.integers(1, 2), starts, *[st.sampled_from([1.0, 5.0, 20.0])] * 4)
    weights = st.builds(Weights, *[st.sampled_from([0.0, 1.0, 1e4])] * 3)
    fleet = tuple(data.draw(st.lists(kinds, min_size=1, max_size=3)))
    checked(replace(site, fleet=fleet, weights=data.draw(weights)))


@pytest.mark.parametrize("seed", range(12))
def test_tiny_sites_get_the_routes_that_brute_force_finds(seed):
    chance = random.Random(seed)
    pads = [(0, 0), (chance.uniform(8, 14), 2), (chance.uniform(18, 25), -2)]
    towers = [(x + chance.uniform(-5, 5), y + chance.uniform(-6, 6)) for x, y in chance.choices(pads, k=4)]
    if seed % 2:
        site = planar_site(towers, pads, uavs=1 + seed % 3)
    else:
        fleet = [UavType(count=1), UavType("slow", 1, "c2", cruise_speed=9, inspect_time=150)][: 1 + seed % 3]
        site = geographic_site(*([(400 * x, 400 * y) for x, y in xy] for xy in (towers, pads)), fleet)
    assert checked(site, effort=0.2).cost(site) == pytest.approx(Checker(site).least_cost())


@pytest.mark.parametrize("name", ["S1", "S2", "S3", "S4", "S5"])
def test_the_default_budget_comes_close_to_the_best_known(name):
    site = load_site(data_file(f"suite/{name}.json"))
    with data_file("suite/costs.csv").open() as file:
        best = next(float(row["best_known"]) for row in csv.DictReader(file) if row["site"] == name)
    assert checked(site, effort=1.0).cost(site) <= 1.02 * best


def test_a_uav_ferries_along_a_chain_of_pads():
    site = planar_site([(95, 3)], [(18 * i, 0) for i in range(6)])
    assert checked(site).routes == ((1, 2, 3, 4, 5, 6, 0, 6),)


def test_a_trip_that_takes_the_whole_battery_is_planned():
    assert checked(planar_site([(6, 8)])).routes == ((1, 0, 1),)


def test_uavs_stay_parked_unless_time_is_worth_their_flight():
    site = planar_site([(8, 0), (8, 0.1), (8, 0.2)], uavs=3)
    assert flying(checked(replace(site, weights=Weights(5, 5, 1)))) == 1
    assert flying(checked(replace(site, weights=Weights(5, 5, 1000)))) == 3


def test_towers_out_of_reach_are_left_out_and_counted():
    site = planar_site([(3, 0), (100, 0), (0, 4)], [(0, 0), (101, 0)])
    flown = checked(site)
    assert flown.unfinished == 1 and 1 not in flown.routes[0] and not flown.complete


def test_with_no_tower_in_reach_the_fleet_stays_parked():
    flown = checked(planar_site([(100, 0)], uavs=2))
    assert (flown.routes, flown.length, flown.charges, flown.time) == (((1,), (1,)), 0, 0, 0)


def test_each_uav_works_the_island_that_it_starts_on():
    towers = scattered(20, 6) + [(100 + x, y) for x, y in scattered(20, 6, seed=1)]
    fleet = tuple(PlanarType(2, start, 20.0, 1.0, 2.0, 2.0) for start in ("c2", "c1"))
    flown = checked(replace(planar_site(towers, [(3, 3), (103, 3)]), fleet=fleet))
    assert flown.complete and flying(flown) == 4


def test_only_the_larger_uav_is_sent_to_a_far_tower():
    fleet = [UavType(count=2), UavType("large", 1, battery_wh=600)]
    flown = checked(geographic_site([(9000, 0), *scattered(12, 1500)], fleet=fleet))
    assert 0 in flown.routes[2]


def test_a_plan_for_one_bay_beats_one_that_overlooks_the_queue():
    roomy = line_site(3, 90, UavType(count=5))
    tight = replace(roomy, pads=tuple(replace(pad, bays=1) for pad in roomy.pads))
    blind = Checker(tight).fly(plan(roomy, effort=0.1).routes)
    assert checked(tight, effort=0.1).cost(tight) < 0.95 * blind.cost(tight)


def test_queues_are_exact_on_a_site_too_large_to_work_them_out_in_every_iteration():
    checked(line_site(1, 1600, UavType(count=6), bays=1), effort=0.003)


def test_legs_go_around_a_zone_and_over_a_ridge():
    flat = geographic_site([(x, y) for x in (-900, 900) for y in range(-600, 601, 300)], [(-1200, 0)])
    ring = tuple(FRAME.to_geo(*xy) for xy in ((-300, -1500), (300, -1500), (300, 1500), (-300, 1500)))
    airspace = FreeAir(Airspace((ring,)), FRAME).with_ways([(n.x, n.y) for n in flat.nodes], "zones")
    ridge = Terrain(-1500.0, -1500.0, 600.0, 5, 1, array("h", [40, 40, 400, 40, 40]))
    direct = checked(flat)
    assert checked(replace(flat, airspace=airspace)).length > direct.length + 1000
    assert checked(replace(flat, terrain=ridge, elevation="terrain")).time > direct.time + 100


@pytest.mark.parametrize("site", [scattered_site(1, 60, 3, 3), line_site(1, 60, UavType(count=2))])
def test_a_plan_made_for_more_drain_can_be_flown_at_that_drain(site):
    checker, tight = Checker(site), plan(site, effort=0.1)

    def holds(flown):
        sorties = ((uav, nodes) for uav, route in enumerate(flown.routes) for nodes in checker.sorties(route))
        return all(checker.sortie(uav, nodes, 1.3) for uav, nodes in sorties)

    assert holds(checked(site, drain=1.3, start=tight.routes)) and not holds(tight)


@pytest.mark.parametrize("bays", [None, 1])
def test_going_on_from_a_plan_never_makes_it_worse(bays):
    site = line_site(2, 70, UavType(count=4), bays=bays)
    first = plan(site, effort=0.1)
    assert checked(site, start=first.routes, effort=0.001).cost(site) <= first.cost(site) * (1 + 1e-9)


@pytest.mark.parametrize("route", [(2, 0, 2), (2, 0, 1), (0, 1, 2), (2, 0, 0, 1, 2), (2, 0, 1, 9), ()])
def test_a_start_that_is_no_plan_for_the_site_is_refused(route):
    with pytest.raises(ValueError, match="start"):
        plan(planar_site([(1, 0), (2, 0)]), start=(route,))


def test_ferrying_that_outgrows_the_pool_of_pad_stops_is_still_planned():
    ends = [(18 * 39 * (i % 2), 1 + i / 10) for i in range(20)]
    site = planar_site(ends, [(18 * i, 0) for i in range(40)])
    to_and_fro = ((20, *range(20), 59),)
    assert checked(site, start=to_and_fro, effort=0.1).charges < 100


def test_towers_in_one_place_and_a_battery_that_never_runs_out_are_planned():
    assert checked(planar_site([(5, 5)] * 40 + scattered(300, 50), capacity=1e6)).charges == 1


def test_a_seed_repeats_exactly_and_another_differs():
    site = scattered_site(0, 120, 6, 4)
    first, again, other = (plan(site, seed=seed, effort=0.01) for seed in (1, 1, 2))
    assert first == again != other


def test_progress_rises_to_one_and_seconds_are_used_up():
    site, shares = scattered_site(0, 30, 2, 2), []
    plan(site, effort=0.001)
    began = time.monotonic()
    checked(site, seconds=0.2, progress=shares.append)
    assert time.monotonic() - began >= 0.2
    assert shares == sorted(shares) and shares[-1] == 1
