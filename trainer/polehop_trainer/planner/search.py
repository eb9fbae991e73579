"""One search in progress: it owns the kernels' memory, and turns routes into drafts and back."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from numpy.typing import NDArray

from polehop_runtime.mission import Routes
from polehop_runtime.site import Site
from polehop_trainer.planner import anneal, pads, stops
from polehop_trainer.planner.anneal import Best, Room, Stage
from polehop_trainer.planner.cost import Queues
from polehop_trainer.planner.recreate import Basket
from polehop_trainer.planner.ruin import MAX_REMOVED
from polehop_trainer.planner.steps import NEAR_TOWERS, Problem
from polehop_trainer.planner.stops import NONE, Draft
from polehop_trainer.planner.tables import in_calm
from polehop_trainer.routes import Flown

LABELS_FOR_A_TOWER = 8


class Search:
    def __init__(self, site: Site, problem: Problem) -> None:
        self._site, self._problem = site, problem
        towers, uavs = problem.towers, problem.uavs
        self._pool = towers + 32 * uavs + 2 * problem.pads
        limits = [pad.bays if pad.bays and pad.bays < uavs else 0 for pad in site.pads]
        self._room = Room(
            pads.Table(
                np.zeros(towers + 1, pads.GAP),
                np.zeros(LABELS_FOR_A_TOWER * towers + 64 * pads.MAX_OPTIONS, pads.LABEL),
                np.zeros(pads.MAX_LIVE, pads.LIVE),
                np.zeros(pads.MAX_OPTIONS, pads.OPTION),
            ),
            Basket(
                np.zeros(MAX_REMOVED + 1, np.int64),
                np.zeros(MAX_REMOVED),
                np.zeros(2 * NEAR_TOWERS + 5 * uavs, np.int64),
                np.zeros(problem.pads * uavs, np.int64),
            ),
            Queues(np.cumsum([0, *limits]), np.zeros(sum(limits)), np.zeros(uavs, np.int64), np.zeros(uavs)),
            Best(np.array([math.inf]), np.zeros(0, np.int64)),
        )
        self._draft = self._empty_draft()

    @property
    def best_cost(self) -> float:
        return float(self._room.best.cost[0])

    @property
    def best_routes(self) -> Routes:
        runs = groupby(self._room.best.nodes.tolist(), lambda node: node != NONE)
        return tuple(tuple(route) for is_route, route in runs if is_route)[: self._problem.uavs]

    @property
    def finishes(self) -> NDArray[Any]:
        """Of the current draft."""
        routes = self._draft.routes[: self._problem.uavs]
        return np.asarray(routes["finish"] + routes["wait"])

    def restart(self, routes: Sequence[Sequence[int]], power: int) -> None:
        """Go on from these orders of towers, with their pads placed afresh."""
        while True:
            try:
                self._load(self._problem, routes)
                if not anneal.advance(self._problem, self._draft, self._room, Stage(0, 0, 0.0, power)):
                    raise RuntimeError("no pads were found for towers that are within reach")
                return
            except OverflowError:
                self._pool *= 2

    def advance(self, stage: Stage) -> None:
        try:
            anneal.advance(self._problem, self._draft, self._room, stage)
        except OverflowError:
            self._pool *= 2
            self.restart(self.best_routes, stage.power)

    def fly(self, routes: Routes) -> Flown:
        """The figures of routes in calm air. It ends the search."""
        self._load(in_calm(self._problem), routes)
        tally, towers = self._draft.tally[0], self._problem.towers
        left = towers - sum(node < towers for route in routes for node in route)
        return Flown(routes, float(tally["length"]), int(tally["charges"]), float(self.finishes.max()), left)

    def _load(self, problem: Problem, routes: Sequence[Sequence[int]]) -> float:
        self._draft = self._empty_draft()
        nodes = np.array([node for route in routes for node in (*route, NONE)], np.int64)
        return anneal.load(problem, self._draft, self._room.queues, nodes)

    def _empty_draft(self) -> Draft:
        towers, uavs = self._problem.towers, self._problem.uavs
        fixed = towers + uavs
        size = fixed + self._pool
        listed = np.zeros(size, stops.STOP)
        listed["index"] = listed["node"] = np.arange(size)
        listed["uav"] = listed["next"] = listed["previous"] = NONE
        listed["node"][towers:fixed] = [self._site.start_node(uav) for uav in range(uavs)]
        listed["uav"][towers:fixed] = np.arange(uavs)
        listed["next"][fixed:-1] = np.arange(fixed + 1, size)
        tally = np.zeros(2, stops.TALLY)
        tally["iteration"], tally["free"] = 1, fixed
        best = self._room.best
        nodes = np.concatenate([best.nodes, np.full(size + uavs - len(best.nodes), NONE)])
        self._room = self._room._replace(best=Best(best.cost, nodes))
        return Draft(listed, np.zeros(size, stops.STOP), np.zeros(2 * uavs, stops.ROUTE), tally)
