"""One search in progress: it owns the kernels' memory, and turns routes into drafts and back."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polehop_runtime.decision.build_tables import model_of
from polehop_runtime.formats.mission import ChargeTo, Routes
from polehop_runtime.formats.routes import Flown
from polehop_runtime.formats.site import Site
from polehop_runtime.model.bays import Line
from polehop_runtime.model.charging import swaps
from polehop_trainer.planner import anneal, pads, stops
from polehop_trainer.planner.anneal import AnnealRoom, Stage
from polehop_trainer.planner.charges import SortieNeed, best_charges
from polehop_trainer.planner.cost import Best, Queues
from polehop_trainer.planner.recreate import Basket
from polehop_trainer.planner.ruin import MAX_REMOVED
from polehop_trainer.planner.steps import NEAR_TOWERS, RoutingProblem
from polehop_trainer.planner.stops import NONE, Draft
from polehop_trainer.planner.tables import flat, in_calm


class PlanSearch:
    def __init__(self, site: Site, problem: RoutingProblem) -> None:
        self._site, self._problem = site, problem
        towers, uavs = problem.towers, problem.uavs
        self._pool = towers + 32 * uavs + 2 * problem.pads
        self._room = AnnealRoom(
            pads.PadProgramme(
                np.zeros(towers + 1, pads.GAP),
                np.zeros((pads.LABELS_FOR_A_GAP + 1) * towers + pads.SPARE_LABELS, pads.LABEL),
                np.zeros(pads.MAX_LIVE, pads.LIVE),
                np.zeros(pads.MAX_OPTIONS, pads.OPTION),
            ),
            Basket(
                _ints(MAX_REMOVED + 1),
                _floats(MAX_REMOVED),
                _ints(2 * NEAR_TOWERS + 5 * uavs),
                _ints(problem.pads * uavs),
            ),
            Queues(
                Line(uavs, _ints(uavs), _floats(uavs), _ints(uavs)),
                any(0 < bays < uavs for bays in problem.tables.bays[towers:]),
                _ints(uavs),
                _floats(uavs),
            ),
            Best(flat([math.inf]), _ints(0)),
        )
        self._draft = self._empty_draft()

    @property
    def best_cost(self) -> float:
        return float(self._room.best.cost[0])

    @property
    def best_routes(self) -> Routes:
        runs = groupby(map(int, self._room.best.nodes), lambda node: node != NONE)
        return tuple(tuple(route) for is_route, route in runs if is_route)[: self._problem.uavs]

    @property
    def finishes(self) -> NDArray[Any]:
        """Of the current draft."""
        routes = self._draft.routes[: self._problem.uavs]
        return np.asarray(routes["finish"] + routes["wait"])

    def restart(self, routes: Sequence[Sequence[int]], power: int) -> None:
        """Go on from these orders of towers, with their pads placed afresh."""
        self._load(self._problem, routes)
        try:
            if not anneal.advance(self._problem, self._draft, self._room, Stage(0, 0, 0.0, power)):
                raise RuntimeError("no pads were found for towers that are within reach")
        except OverflowError:
            self._pool *= 2
            self.restart(routes, power)

    def resume(self, routes: Routes, power: int) -> None:
        """Go on from whole routes: as they are if they can be flown, since their pads may dodge queues."""
        cost = self._load(self._problem, routes)
        problem, best, heads = self._problem, self._room.best, self._heads()
        if not np.all(heads["load"] <= np.asarray(problem.batteries)[heads["uav"]]):
            self.restart(routes, power)
            return
        self._draft.stops["stale"] = 0
        visits = np.reshape(self._room.basket.visits, (problem.pads, problem.uavs))
        visits[heads["node"] - problem.towers, heads["uav"]] = heads["index"]
        if cost < self.best_cost:
            nodes = _in_a_row(routes)
            best.cost[0], best.nodes[: len(nodes)] = cost, nodes

    def advance(self, stage: Stage) -> None:
        try:
            anneal.advance(self._problem, self._draft, self._room, stage)
        except OverflowError:
            self._pool *= 2
            self.resume(self.best_routes, stage.power)

    def charges(self, routes: Routes) -> ChargeTo:
        """The quickest charges for routes, rounded up to thousandths of a battery. It ends the search."""
        self._load(self._problem, routes)
        chargers, heads, shares = self._problem.tables.chargers, self._heads(), []
        for uav in range(len(routes)):
            model, margin = model_of(self._site, uav), float(self._problem.packs[uav]["margin"])
            sorties = [
                SortieNeed(i == 0 or swaps(chargers, node), load + margin, total)
                for i, (node, load, total) in enumerate(
                    heads[heads["uav"] == uav][["node", "load", "total"]].tolist()[:-1]
                )
            ]
            levels = best_charges(chargers, model, sorties)
            shares.append(tuple(math.ceil(1000 * level / model.capacity - 1e-6) / 1000 for level in levels))
        return tuple(shares)

    def fly(self, routes: Routes, charge_to: ChargeTo | None) -> Flown:
        """The figures of routes in calm air. It ends the search."""
        self._load(in_calm(self._problem), routes, charge_to)
        tally, heads, towers = self._draft.tally[0], self._heads(), self._problem.towers
        capacities = self._problem.packs["capacity"][heads["uav"]]
        levels = heads["level"] if self._problem.timed else capacities
        return Flown(
            routes,
            float(tally["length"]),
            int(tally["charges"]),
            float(self.finishes.max()),
            unfinished=towers - sum(node < towers for route in routes for node in route),
            energy=float(heads["total"].sum() + self._draft.routes["hopped"][: len(routes)].sum()),
            lowest_battery=float(((levels - heads["total"]) / capacities).min()),
            charge_to=charge_to,
        )

    def _heads(self) -> NDArray[Any]:
        """The starts and the pad stops; just after loading, in the order of the routes."""
        listed = self._draft.stops[self._problem.towers :]
        return np.asarray(listed[listed["uav"] != NONE])

    def _load(
        self, problem: RoutingProblem, routes: Sequence[Sequence[int]], charge_to: ChargeTo | None = None
    ) -> float:
        self._pool = max(
            self._pool, sum(node >= problem.towers for route in routes for node in route) + len(routes)
        )
        self._draft = self._empty_draft()
        nodes = _in_a_row(routes)
        asked = _floats(len(nodes))
        if charge_to is not None:
            capacities = problem.packs["capacity"]
            asked[nodes >= problem.towers] = [
                share * capacities[uav] for uav, shares in enumerate(charge_to) for share in (*shares, 0.0)
            ]
        return anneal.load(problem, self._draft, self._room.queues, nodes, asked)

    def _empty_draft(self) -> Draft:
        towers, uavs = self._problem.towers, self._problem.uavs
        fixed = towers + uavs
        size = fixed + self._pool
        listed = np.zeros(size, stops.STOP)
        listed["index"] = listed["node"] = np.arange(size)
        listed["uav"] = listed["next"] = listed["previous"] = NONE
        listed["node"][towers:fixed] = self._problem.starts
        listed["uav"][towers:fixed] = np.arange(uavs)
        listed["next"][fixed:-1] = np.arange(fixed + 1, size)
        tally = np.zeros(2, stops.TALLY)
        tally["iteration"], tally["free"] = 1, fixed
        best = self._room.best
        nodes = np.concatenate([best.nodes, np.full(size + uavs - len(best.nodes), NONE)])
        self._room = self._room._replace(best=Best(best.cost, flat(nodes)))
        routes = np.zeros(2 * uavs, stops.ROUTE)
        routes["finish"][:uavs] = self._problem.ready
        return Draft(listed, np.zeros(size, stops.STOP), routes, tally)


def _in_a_row(routes: Sequence[Sequence[int]]) -> Any:
    return np.array([node for route in routes for node in (*route, NONE)], np.int64)


def _ints(count: int) -> Any:
    return np.zeros(count, np.int64)


def _floats(count: int) -> Any:
    return np.zeros(count)
