"""Spends the budget: a first plan, short rounds of annealing from it, then long ones from the best of them.

Which UAV goes where is settled early in a round and seldom changes after, so several short rounds try that.
"""

import random
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray

from polehop_runtime.formats.mission import Routes
from polehop_runtime.formats.routes import Flown
from polehop_runtime.formats.site import Site
from polehop_runtime.model.site_tables import NONE
from polehop_trainer.planner.anneal import Stage
from polehop_trainer.planner.first import FirstShares
from polehop_trainer.planner.search import PlanSearch
from polehop_trainer.planner.steps import RoutingProblem
from polehop_trainer.planner.tables import build_problem

HOT, COLD = 0.6, 0.02  # temperatures, as shares of the cost of one tower
FIRST_POWER, LAST_POWER = 5, 100  # of the norm that stands in for the latest finish
SHORT_ROUND, LONG_ROUND = 60, 1000  # iterations for each tower
VARIANTS = 10  # of the first plan, on a site too large for short rounds
LUKEWARM = 0.25  # how far cooled a round starts that goes on from an earlier plan
SMALL = 50  # towers: a smaller site gets short rounds as long as this one
SCOUTING = 0.4  # the share of the budget for short rounds
STAGE = 250  # iterations at one temperature
LONG_SORTIE = 40  # towers. An iteration's work grows with its sorties, so longer ones get fewer iterations.
BALANCING_ROUNDS = 3


def default_iterations(towers: int) -> int:
    return min(3000 * towers, 30_000 + 600 * towers, 300_000 + 40 * towers)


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
    def __init__(self, search: PlanSearch, budget: _Budget, seed: int, towers: int, pace: float) -> None:
        self._search, self._budget, self._chance = search, budget, random.Random(seed)
        self._towers, self._stage = towers, max(1, round(pace * STAGE))

    def scout(self, first_plan: Callable[[int], None]) -> None:
        """Try variants of the first plan: each in a short round if the budget allows, or else as they are."""
        budget, short = self._budget, SHORT_ROUND * max(self._towers, SMALL)
        self._round(self._stage, 1.0)  # tells how fast the budget goes
        if SCOUTING * budget.left() >= 2 * short:
            while budget.spent < SCOUTING:
                first_plan(self._chance.getrandbits(31))
                self._round(short, self._chance.uniform(-0.3, 0.1))
            return
        for _ in range(min(VARIANTS, int(budget.left() / max(self._towers, 4 * self._stage)))):
            first_plan(self._chance.getrandbits(31))
            budget.spend(0)
            if budget.spent > SCOUTING / 2:
                break

    def improve(self, cooled: float) -> None:
        budget = self._budget
        while budget.spent < 1:
            self._search.resume(self._search.best_routes, FIRST_POWER)
            self._round(LONG_ROUND * self._towers, cooled)

    def _round(self, iterations: float, cooled: float) -> None:
        """Cool from `cooled` (0 is hot, 1 cold), in so many iterations or by the end of the budget."""
        search, budget = self._search, self._budget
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
    partial_charges: bool = False,
    progress: Callable[[float], None] | None = None,
) -> Flown:
    """The cheapest routes found, and the figures of flying them in calm air.

    The budget is `seconds` of search or else a count of iterations, which `effort` scales and which gives the
    same plan every time. `drain` plans as if every leg used that multiple of its calm energy. `start` is an
    earlier plan for the site to go on from. Towers that no UAV can reach are left out. With `partial_charges`
    it also chooses each stop's charge; a planar site has none to choose.
    """
    if not drain >= 1 or not (seconds is None or seconds > 0):
        raise ValueError("drain must be at least 1, and seconds more than 0")
    problem = build_problem(site, drain, partial_charges)
    return solve(site, problem, seed, seconds, effort, start, partial_charges, progress)


def solve(
    site: Site,
    problem: RoutingProblem,
    seed: int,
    seconds: float | None,
    effort: float,
    start: Routes | None,
    partial_charges: bool,
    progress: Callable[[float], None] | None = None,
) -> Flown:
    """`plan`, for a problem that is built already."""
    search = PlanSearch(site, problem)

    def flown(routes: Routes) -> Flown:
        if partial_charges and not site.planar:
            return _with_charges(site, problem, routes)
        return search.fly(routes, None)

    able = np.reshape(problem.homes, (-1, problem.towers))[problem.kinds] != NONE
    towers = int(able.any(axis=0).sum())
    if towers == 0:
        return flown(tuple((int(pad),) for pad in problem.starts))
    if start is None:
        _first_plan(site, problem, search, 0)
    elif _fits(start, site, able):
        search.restart(start, LAST_POWER)
        search.resume(start, LAST_POWER)
    else:
        raise ValueError("start is not a plan for every tower of this site that a UAV can reach")

    sorties = sum(node >= problem.towers for route in search.best_routes for node in route[1:])
    pace = min(1.0, LONG_SORTIE * sorties / towers)
    budget = _Budget(effort * pace * default_iterations(towers), seconds, progress)
    annealer = _Annealer(search, budget, seed, towers, pace)
    if start is None:
        annealer.scout(partial(_first_plan, site, problem, search))
    annealer.improve(0.0 if start is None else LUKEWARM)
    return flown(search.best_routes)


def with_partial_charges(site: Site, routes: Routes, drain: float = 1.0) -> Flown:
    """The towers of a plan for full charges in the same order, with the landings and charges that suit."""
    return _with_charges(site, build_problem(site, drain), routes)


def _with_charges(site: Site, problem: RoutingProblem, routes: Routes) -> Flown:
    """Landings that were placed for full charges are moved only if that is both cheaper and quicker."""
    search = PlanSearch(site, problem._replace(partial=True))
    kept = search.fly(routes, search.charges(routes))
    if problem.partial or max(map(len, routes)) == 1:
        return kept
    search.restart(routes, LAST_POWER)
    moved = search.fly(search.best_routes, search.charges(search.best_routes))
    return moved if moved.cost(site) < kept.cost(site) and moved.time < kept.time else kept


def _first_plan(site: Site, problem: RoutingProblem, search: PlanSearch, variant: int) -> None:
    """Restart the search from ever better balanced shares of the towers."""
    shares = FirstShares(site, problem, variant)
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
