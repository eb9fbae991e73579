"""Spends the budget: a first plan, short rounds of annealing from it, then long ones from the best of them.

Which UAV goes where is settled early in a round and seldom changes after, so several short rounds try that.
"""

import random
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from polehop_runtime.mission import Routes
from polehop_runtime.model.world import NONE
from polehop_runtime.site import Site
from polehop_trainer.planner.anneal import Stage
from polehop_trainer.planner.first import Shares
from polehop_trainer.planner.search import Search
from polehop_trainer.planner.steps import Problem
from polehop_trainer.planner.tables import build_problem
from polehop_trainer.routes import Flown

HOT, COLD = 0.6, 0.02  # temperatures, as shares of the cost of one tower
FIRST_POWER, LAST_POWER = 5, 100  # of the norm that stands in for the latest finish
SHORT_ROUND, LONG_ROUND = 60, 1000  # iterations for each tower
WARM_ROUND = 200  # iterations for each tower that a round needs to start hot
SCOUTING = 0.4  # the share of the budget for short rounds
STAGE = 250  # iterations at one temperature
LONG_SORTIE = 40  # towers. An iteration's work grows with its sorties, so longer ones get fewer iterations.
BALANCING_ROUNDS = 6


def default_iterations(towers: int) -> int:
    return min(3000 * towers, 30_000 + 600 * towers, 300_000 + 60 * towers)


class _Budget:
    """Counts iterations, or reads the clock if given `seconds`."""

    def __init__(self, iterations: float, seconds: float | None, progress: Callable[[float], None] | None):
        self._iterations, self._seconds, self._progress = max(iterations, 1), seconds, progress
        self._began = time.monotonic()
        self.done, self.spent = 0, 0.0

    def spend(self, iterations: int) -> None:
        self.done += iterations
        if self._seconds is None:
            self.spent = min(self.done / self._iterations, 1.0)
        else:
            self.spent = min((time.monotonic() - self._began) / self._seconds, 1.0)
        if self._progress is not None:
            self._progress(self.spent)

    def left(self) -> float:
        """How many more iterations it is likely to allow, once some have been spent."""
        return self.done * (1 - self.spent) / max(self.spent, 1e-12)


class _Annealer:
    def __init__(self, search: Search, budget: _Budget, seed: int, towers: int, stage: int) -> None:
        self._search, self._budget, self._towers, self._stage = search, budget, towers, stage
        self._chance = random.Random(seed)

    def run(self, scout: bool) -> None:
        budget, first, short = self._budget, self._search.best_routes, SHORT_ROUND * self._towers
        self._round(first, self._stage, 1.0)  # tells how fast the budget goes
        if scout and SCOUTING * budget.left() >= 2 * short:
            while budget.spent < SCOUTING:
                self._round(first, short, self._chance.uniform(-0.3, 0.1))
        while budget.spent < 1:
            each = budget.left() / self._towers
            rounds = max(1, round(each / LONG_ROUND))
            # A round too short to mend what a high temperature breaks starts further down.
            cooled = min(max(np.log10(WARM_ROUND / max(each, 1e-9)) / 3, 0.0 if scout else 0.25), 0.8)
            self._round(self._search.best_routes, budget.left() / rounds if rounds > 1 else np.inf, cooled)

    def _round(self, routes: Routes, iterations: float, cooled: float) -> None:
        """Cool from `cooled` (0 is hot, 1 cold), in so many iterations or by the end of the budget."""
        search, budget = self._search, self._budget
        search.resume(routes, FIRST_POWER)
        done, spent, share = budget.done, budget.spent, 0.0
        while share < 1:
            now = cooled + (1 - cooled) * share
            temperature = search.best_cost / self._towers * HOT * (COLD / HOT) ** now
            power = round(FIRST_POWER * (LAST_POWER / FIRST_POWER) ** max(now, 0.0))
            search.advance(Stage(self._chance.getrandbits(31), self._stage, float(temperature), power))
            budget.spend(self._stage)
            share = max((budget.done - done) / iterations, (budget.spent - spent) / (1 - spent))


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
    earlier plan for the site to go on from. Towers that no UAV can reach are left out.
    """
    if not drain >= 1 or not (seconds is None or seconds > 0):
        raise ValueError("drain must be at least 1, and seconds more than 0")
    problem = build_problem(site, drain)
    search = Search(site, problem)
    able = np.reshape(problem.homes, (-1, problem.towers))[problem.kinds] != NONE
    towers = int(able.any(axis=0).sum())
    if towers == 0:
        return search.fly(tuple((site.start_node(uav),) for uav in range(problem.uavs)))
    if start is None:
        _first_plan(site, problem, search)
    elif _fits(start, site, able):
        search.restart(start, LAST_POWER)
        search.resume(start, LAST_POWER)
    else:
        raise ValueError("start is not a plan for every tower of this site that a UAV can reach")

    sorties = sum(node >= problem.towers for route in search.best_routes for node in route[1:])
    pace = min(1.0, LONG_SORTIE * sorties / towers)
    budget = _Budget(effort * pace * default_iterations(towers), seconds, progress)
    _Annealer(search, budget, seed, towers, max(1, round(pace * STAGE))).run(scout=start is None)
    return search.fly(search.best_routes)


def _first_plan(site: Site, problem: Problem, search: Search) -> None:
    shares = Shares(site, problem)
    for _ in range(BALANCING_ROUNDS):
        search.restart(shares.routes(), FIRST_POWER)
        shares.correct(search.finishes)


def _fits(routes: Routes, site: Site, able: NDArray[np.bool_]) -> bool:
    towers = len(site.towers)
    if [route[:1] for route in routes] != [(site.start_node(uav),) for uav in range(len(site.uavs))]:
        return False
    if not all(route[-1] >= towers and min(route) >= 0 and max(route) < len(site.nodes) for route in routes):
        return False
    visits = [(node, uav) for uav, route in enumerate(routes) for node in route if node < towers]
    wanted = np.flatnonzero(able.any(axis=0)).tolist()
    return bool(sorted(node for node, _ in visits) == wanted) and all(able[uav, node] for node, uav in visits)
