"""Spends the budget: a first plan, then rounds of annealing from hot to cold."""

import random
import time
from collections.abc import Callable

import numpy as np

from polehop_runtime.mission import Routes
from polehop_runtime.model.world import NONE
from polehop_runtime.site import Site
from polehop_trainer.planner.anneal import Stage
from polehop_trainer.planner.first import Shares
from polehop_trainer.planner.search import Search
from polehop_trainer.planner.steps import Problem
from polehop_trainer.planner.tables import build_problem
from polehop_trainer.routes import Flown

HOT, COLD = 0.5, 0.01  # temperatures, as shares of the cost of one tower
FIRST_POWER, LAST_POWER = 8, 128
STAGE = 500  # iterations
ROUND = 10000


def default_iterations(towers: int) -> int:
    return min(20_000 + 1500 * towers, 600_000 + 100 * towers)


def plan(
    site: Site,
    *,
    seed: int = 0,
    seconds: float | None = None,
    effort: float = 1.0,
    drain: float = 1.0,
    start: Routes | None = None,
    progress: Callable[[float], None] | None = None,
) -> Flown:
    """The cheapest routes found, and the figures of flying them in calm air.

    The budget is `seconds` of search or else a count of iterations, which `effort` scales and which gives the
    same plan every time. `drain` plans as if every leg used that multiple of its calm energy. `start` is an
    earlier plan to go on from. Towers that no UAV can reach are left out.
    """
    problem = build_problem(site, drain)
    search = Search(site, problem)
    able = np.reshape(problem.homes, (-1, problem.towers)) != NONE
    towers = int(able.any(axis=0).sum())
    if towers == 0:
        return search.fly(tuple((site.start_node(uav),) for uav in range(problem.uavs)))
    if start is None:
        _first_plan(site, problem, search)
    else:
        search.restart(start, LAST_POWER)
    chance = random.Random(seed)
    iterations = max(1, round(effort * default_iterations(towers)))
    began, done, spent = time.monotonic(), 0, 0.0
    while spent < 1:
        search.restart(search.best_routes, FIRST_POWER)
        scale = search.best_cost / towers
        opened, first, cooled = spent, done, 0.0
        while cooled < 1:
            temperature = scale * HOT * (COLD / HOT) ** cooled
            power = round(FIRST_POWER * (LAST_POWER / FIRST_POWER) ** cooled)
            search.advance(Stage(chance.getrandbits(31), STAGE, temperature, power))
            done += STAGE
            spent = done / iterations if seconds is None else (time.monotonic() - began) / seconds
            cooled = max((spent - opened) / (1 - opened), (done - first) / (ROUND * towers))
            if progress is not None:
                progress(min(spent, 1.0))
    return search.fly(search.best_routes)


def _first_plan(site: Site, problem: Problem, search: Search) -> None:
    shares = Shares(site, problem)
    for _ in range(6):
        search.restart(shares.routes(), FIRST_POWER)
        shares.correct(search.finishes)
