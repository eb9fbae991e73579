"""A first order of towers for each UAV: one walk over the whole site, cut into shares."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_matrix, csgraph
from scipy.spatial import Delaunay, KDTree

from polehop_runtime.decision.build_tables import model_of
from polehop_runtime.formats.site import Site
from polehop_runtime.model.site_tables import NONE
from polehop_trainer.planner.steps import RoutingProblem

BLUR = 0.3  # the standard deviation of the logarithm of a misjudged length


def walk(places: NDArray[Any], start: NDArray[Any], variant: int) -> list[int]:
    """The places in depth-first order along their shortest spanning tree, short branches first.

    On a power network that tree is the network itself, give or take, and no walk along it is shorter.
    Variants other than 0 misjudge lengths at random, so they open loops and take branches differently.
    """
    count, chance = len(places), np.random.default_rng(variant)
    blur = BLUR if variant else 0.0
    if count < 4:
        ends = np.array(np.triu_indices(count, 1))
    else:
        scaled = (places - places.mean(axis=0)) / max(np.ptp(places), 1e-30)
        corners = Delaunay(scaled + chance.normal(0, 1e-7, scaled.shape), qhull_options="QJ")
        ends = np.unique(np.sort(corners.simplices[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2)), axis=0).T
    lengths = (
        np.hypot(*(places[ends[0]] - places[ends[1]]).T) * chance.lognormal(0, blur, len(ends[0])) + 1e-9
    )
    tree = csgraph.minimum_spanning_tree(coo_matrix((lengths, tuple(ends)), shape=(count, count)))
    root = int(np.argmin(np.hypot(*(places - start).T)))
    downwards, parents = csgraph.breadth_first_order(tree, root, directed=False)
    drops = np.hypot(*(places - places[np.maximum(parents, 0)]).T)
    depths = [0.0] * count
    children: list[list[int]] = [[] for _ in range(count)]
    for place in downwards[:0:-1].tolist():
        parent = parents[place]
        depths[place] += drops[place]
        depths[parent] = max(depths[parent], depths[place])
        children[parent].append(place)
    depths = (depths * chance.lognormal(0, 2 * blur, count)).tolist()
    order, pending = [], [root]
    while pending:
        order.append(pending.pop())
        pending += sorted(children[order[-1]], key=depths.__getitem__, reverse=True)
    return order


class FirstShares:
    """Cuts the walk so that all UAVs finish together, by a rough guess that flown times then correct."""

    def __init__(self, site: Site, problem: RoutingProblem, variant: int) -> None:
        places = np.column_stack([problem.tables.x, problem.tables.y])
        self._starts = [int(pad) for pad in problem.starts]
        self._ready = np.asarray(problem.ready)
        able = np.reshape(problem.homes, (-1, problem.towers))[problem.kinds] != NONE
        towers = np.flatnonzero(able.any(axis=0))
        self._order = towers[walk(places[towers], places[self._starts[0]], variant)]
        self._able = able[:, self._order]
        self._places = places[self._order]
        self._bases = places[self._starts]
        self._gaps = np.hypot(*np.diff(self._places, axis=0, prepend=self._places[:1]).T)
        self._models = [model_of(site, uav) for uav in range(problem.uavs)]
        entries = KDTree(self._places).query(self._bases)[1]
        reach = np.round(np.log2(1 + self._able.sum(axis=1)))  # those with little choice choose first
        self._turns = np.lexsort((entries, reach)).tolist()
        self._pace = np.ones(problem.uavs)  # flown time over guessed time
        self._guesses = np.zeros(problem.uavs)

    def routes(self) -> list[list[int]]:
        """Each UAV's start and towers."""
        low, high = 0.0, 1e-6
        while self._cut(high) is None:
            low, high = high, high * 8
        for _ in range(12):
            middle = (low + high) / 2
            low, high = (middle, high) if self._cut(middle) is None else (low, middle)
        shares = self._cut(high) or {}
        return [[start, *self._order[shares[uav]].tolist()] for uav, start in enumerate(self._starts)]

    def correct(self, finishes: NDArray[Any]) -> None:
        """Learn from how long the last routes took."""
        finishes = finishes - self._ready
        flown = (self._guesses > 0) & (finishes > 0)
        if flown.any():
            self._pace[flown] = finishes[flown] / self._guesses[flown]
            self._pace[~flown] = self._pace[flown].mean()

    def _cut(self, limit: float) -> dict[int, NDArray[Any]] | None:
        """Each UAV in turn takes what it can of the walk within the limit. None if towers are left."""
        left, shares = np.ones(len(self._order), bool), {}
        for uav in self._turns:
            model, offered = self._models[uav], np.flatnonzero(left & self._able[uav])
            gaps = self._gaps[offered]
            gaps[:1] = np.hypot(*(self._places[offered[:1]] - self._bases[uav]).T)
            guesses = np.cumsum(gaps / model.speed + model.inspect_time)
            allowed = (limit - self._ready[uav]) / self._pace[uav]
            shares[uav] = offered[: np.searchsorted(guesses, allowed, "right")]
            self._guesses[uav] = guesses[len(shares[uav]) - 1] if len(shares[uav]) else 0.0
            left[shares[uav]] = False
        return None if left.any() else shares
