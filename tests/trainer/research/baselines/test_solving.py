import csv
from dataclasses import replace

import numpy as np
import pytest

from polehop_runtime.formats.fleet import PlanarType
from polehop_runtime.formats.site_format import load_site
from polehop_trainer.research.baselines import NAMES, starts
from polehop_trainer.research.baselines.moves import KINDS, Mover, move
from polehop_trainer.research.baselines.solving import solve
from polehop_trainer.research.classic.plane import fitness, nearest_towers, plane_of
from tests.support import data_file, planar_site, scattered
from tests.trainer.research.baselines.batteries import battery_holds

SITE = replace(
    planar_site(scattered(30, 20), [(5, 5), (15, 5), (5, 15), (15, 15)]),
    fleet=(PlanarType(2, None, 20.0, 1.0, 2.0, 2.0), PlanarType(1, "c4", 30.0, 1.8, 3.0, 1.0)),
)


@pytest.mark.parametrize("random_start", [False, True])
@pytest.mark.parametrize("name", NAMES)
def test_each_spends_its_budget_improving_routes_that_can_be_flown(name, random_start):
    flown, record = solve(SITE, name, 1, 1500, random_start)
    assert flown.complete
    assert sorted(node for route in flown.routes for node in route if node < 30) == list(range(30))
    assert all(battery_holds(SITE, uav, route) for uav, route in enumerate(flown.routes))
    assert [route[0] for route in flown.routes] == [30, 30, 33]
    assert len(record) == 1500
    assert (np.diff(record) <= 0).all()
    assert record[-1] == pytest.approx(fitness(SITE, flown))
    assert record[-1] < record[1]
    assert solve(SITE, name, 1, 1500, random_start).flown == flown


@pytest.mark.parametrize("name", NAMES)
def test_none_is_a_straw_man(name):
    site = load_site(data_file("suite/S4.json"))
    costs = {
        row["site"]: row for row in csv.DictReader(data_file("suite/costs.csv").read_text().splitlines())
    }
    assert solve(site, name, 0).flown.cost(site) < 1.1 * float(costs["S4"]["best_known"])


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("towers", "uavs", "evaluations"), [(1, 1, 300), (2, 5, 300), (3, 2, 2)])
def test_the_smallest_sites_and_budgets_work(name, towers, uavs, evaluations):
    site = planar_site([(1, 1)] * towers, uavs=uavs)
    assert all(solve(site, name, 0, evaluations, start).flown.complete for start in (False, True))


@pytest.mark.parametrize("kind", range(KINDS))
@pytest.mark.parametrize("clustered", [False, True])
def test_moves_lose_no_tower_and_cross_clusters_only_when_allowed(kind, clustered):
    plane = plane_of(SITE)
    mover, clusters = (
        Mover(np.random.default_rng(0), 30, nearest_towers(plane, 9), clustered),
        starts.sweep(plane),
    )
    tour, changes = starts.joined(plane, clusters), 0
    for _ in range(200):
        before = tour.copy()
        move(mover, tour, kind)
        changes += (tour != before).any()
    assert changes > 180
    assert sorted(tour) == list(range(32))
    assert (list(map(set, starts.split(plane, tour))) == list(map(set, clusters))) == clustered
