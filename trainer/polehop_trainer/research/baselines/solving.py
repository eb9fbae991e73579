"""One run of a baseline: a start, a search, and a way to place pads."""

from typing import NamedTuple

import numpy as np

from polehop_runtime.formats.routes import Flown
from polehop_runtime.formats.site import Site
from polehop_trainer.research.baselines import searches, starts
from polehop_trainer.research.baselines.moves import KINDS, NEIGHBOURS, Mover, move
from polehop_trainer.research.baselines.pads import placer_of, route_of
from polehop_trainer.research.baselines.searches import POPULATION, BaselineSearch
from polehop_trainer.research.classic.plane import Floats, Ints, Plane, measure, nearest_towers, plane_of

_MOVES_FROM_START = 3  # how the first population differs from a good tour


class Solved(NamedTuple):
    flown: Flown
    record: Floats  # the best fitness after each evaluation


def _random_tour(plane: Plane, clusters: list[Ints] | None, chance: np.random.Generator) -> Ints:
    clusters = clusters or np.array_split(chance.permutation(plane.tower_count), plane.uav_count)
    return starts.joined(plane, [chance.permutation(cluster) for cluster in clusters])


def _varied(mover: Mover, tour: Ints) -> Ints:
    tour = tour.copy()
    for kind in mover.chance.integers(KINDS, size=_MOVES_FROM_START):
        move(mover, tour, kind)
    return tour


def solve(site: Site, name: str, seed: int, evaluations: int = 10_000, random_start: bool = False) -> Solved:
    """`name` is one of `NAMES`. By default a search starts from the better of two constructed tours."""
    method, _, pads = name.rpartition("-")
    plane, chance = plane_of(site), np.random.default_rng(seed)
    placer = placer_of(plane, removal=pads == "rh")
    mover = Mover(chance, plane.tower_count, nearest_towers(plane, NEIGHBOURS + 1), clustered=method == "cga")
    best = np.empty(plane.tower_count + plane.uav_count - 1, np.int64)
    search = BaselineSearch(placer, mover, best, np.empty(evaluations), np.zeros(1, np.int64))

    clusters = starts.k_means(plane, chance)
    if random_start:
        population = [
            _random_tour(plane, clusters if mover.clustered else None, chance) for _ in range(POPULATION)
        ]
        searches.evaluate(search, population[0])
    else:
        for shares in (clusters, starts.sweep(plane)):
            searches.evaluate(search, starts.joined(plane, starts.nearest_first(plane, shares)))
        population = [_varied(mover, best) for _ in range(POPULATION)]

    if method in ("cga", "ga-ts"):
        parents = np.array(population)
        searches.genetic(
            search, parents, parents.copy(), evaluations if method == "cga" else evaluations // 2
        )
    if method in ("ts", "ga-ts"):
        searches.tabu(search)
    if method == "sa-vnd":
        searches.anneal(search)
    routes = tuple(route_of(placer, uav, towers) for uav, towers in enumerate(starts.split(plane, best)))
    return Solved(measure(site, routes), search.record)
