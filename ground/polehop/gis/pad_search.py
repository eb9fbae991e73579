"""Chooses few pads that serve every tower and connect to each other, from among candidates.

Distances say what might work. Only the guard says what does, and it is asked only about what is chosen.
"""

import math
from collections.abc import Callable, Collection, Sequence
from functools import cache
from itertools import pairwise

import numpy as np
from scipy.cluster.hierarchy import DisjointSet
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from polehop.gis.terrain import positions
from polehop_runtime.decision.arrays import floats, ints
from polehop_runtime.decision.build_ground import build_ground, flat_ground_m
from polehop_runtime.decision.build_tables import model_of, room_to_keep, worst_air
from polehop_runtime.formats.site import Pad, Site, Tower
from polehop_runtime.model import guard
from polehop_runtime.model.reach import can_hop, trip_slack
from polehop_runtime.model.site_tables import SiteTables

_SPARE = 0.01  # of a battery: the other UAVs of a type have other landing spots


def _farthest_m(allowed: Callable[[float], bool]) -> float:
    near, far = 0.0, 1e6
    while far - near > 1:
        middle = (near + far) / 2
        near, far = (middle, far) if allowed(middle) else (near, middle)
    return near


class PadCover:
    """For one UAV. The site's pads are the candidates, counted from 0."""

    def __init__(self, site: Site, tables: SiteTables, uav: int) -> None:
        model = model_of(site, uav)
        self._model = model._replace(full=model.full - _SPARE * model.capacity)
        self._air = worst_air(site, uav)
        self._tables, self._first_pad = tables, tables.tower_count
        self._towers, self._pads = positions(site.towers), positions(site.pads)
        self.serves, self._hops = cache(self._serves), cache(self._can_hop)

        # Over open, level ground and to a tower of no height: nothing on the site is easier.
        plain = build_ground(Site("", (Tower("", 0, 0, height_m=0),), (Pad("", 0, 0),), site.fleet[:1]))
        cruise_m = model.clearance if site.hilly else model.level - flat_ground_m(site)
        low = self._model._replace(number=0.0, level=cruise_m)

        def apart(length: float) -> SiteTables:
            """A tower with a pad at its foot, and another pad."""
            return tables._replace(
                tower_count=1,
                pad_count=2,
                uav_count=1,
                ground=plain,
                x=floats([0, 0, length]),
                y=floats([0, 0, 0]),
                z=floats([cruise_m, 0, 0]),
                spots=floats([0, 0, length, 0]),
                tour_start=ints([0, 0]),
                shots=ints([0]),
                kept_count=1,
                kept=room_to_keep(1),
            )

        self.trip_m = _farthest_m(lambda m: guard.allows(trip_slack(apart(m), low, self._air, 2, 0)))
        self.hop_m = _farthest_m(lambda m: can_hop(apart(m), low, self._air, 1, 2))
        self._links = KDTree(self._pads).query_pairs(self.hop_m, output_type="ndarray")
        self._lengths = np.linalg.norm(self._pads[self._links[:, 0]] - self._pads[self._links[:, 1]], axis=1)
        self._open = np.ones(len(self._links), dtype=bool)  # not yet refused by the guard

    def _serves(self, pad: int, tower: int) -> bool:
        if math.dist(self._pads[pad], self._towers[tower]) > self.trip_m:
            return False
        return guard.allows(trip_slack(self._tables, self._model, self._air, self._first_pad + pad, tower))

    def _can_hop(self, a: int, b: int) -> bool:
        return math.dist(self._pads[a], self._pads[b]) <= self.hop_m and can_hop(
            self._tables, self._model, self._air, self._first_pad + a, self._first_pad + b
        )

    def groups(self) -> list[list[int]]:
        """The sets of candidates within which the UAV can get from any one to any other."""
        joined = DisjointSet(range(len(self._pads)))
        order = np.argsort(self._lengths, kind="stable")
        for link, (a, b) in zip(order.tolist(), self._links[order].tolist(), strict=True):
            if joined.n_subsets == 1:
                break
            if not joined.connected(a, b):
                self._open[link] = self._hops(a, b) and joined.merge(a, b)
        return sorted(sorted(group) for group in joined.subsets())

    def nearby(self, pads: Sequence[int]) -> list[int]:
        """The towers that these pads might serve."""
        return np.flatnonzero(KDTree(self._pads[list(pads)]).query(self._towers)[0] <= self.trip_m).tolist()

    def served(self, pads: Sequence[int], towers: Sequence[int]) -> set[int]:
        if not pads or not towers:
            return set()
        _, nearest = KDTree(self._pads[list(pads)]).query(
            self._towers[list(towers)], k=[1, 2, 3], distance_upper_bound=self.trip_m
        )
        return {
            tower
            for tower, near in zip(towers, nearest.tolist(), strict=True)
            if any(i < len(pads) and self.serves(pads[i], tower) for i in near)
        }

    def cover(self, group: Sequence[int], towers: Sequence[int], room_m: float) -> list[int]:
        """Pads of a group for all the towers that it can serve with `room_m` of range to spare.

        The tower with the fewest options goes first, and takes the option that serves most others. Along a
        line that works inwards from the end, which is the best there is.
        """
        might = np.zeros((len(group), len(towers)), dtype=bool)
        near = KDTree(self._towers[list(towers)]).query_ball_point(
            self._pads[list(group)], max(self.trip_m - room_m, 0)
        )
        for row, columns in enumerate(near):
            might[row, columns] = True
        middle = self._towers[list(towers)].mean(axis=0)
        outermost = np.linalg.norm(self._towers[list(towers)] - middle, axis=1).argsort().argsort() / len(
            towers
        )
        left, chosen = np.asarray(might.any(axis=0)), []
        scarcity = might.sum(axis=0) - outermost
        while left.any():
            waiting = np.flatnonzero(left)
            hardest = waiting[scarcity[waiting].argmin()]
            while len(options := np.flatnonzero(might[:, hardest])):
                best = options[might[np.ix_(options, waiting)].sum(axis=1).argmax()]
                if not self.serves(group[best], towers[hardest]):
                    might[best, hardest] = False
                    continue
                hoped = np.flatnonzero(might[best] & left).tolist()
                might[best, hoped] = [self.serves(group[best], towers[column]) for column in hoped]
                if might[best, hoped].all():
                    chosen.append(group[best])
                    left &= ~might[best]
                    break
            left[hardest] = False
        return chosen

    def connect(self, pads: Sequence[int]) -> list[int]:
        """The pads, which are of one group, and those it takes to get from each to every other."""
        joined, size = [pads[0]], len(self._pads)
        while waiting := [pad for pad in pads if pad not in joined]:
            price = np.ones(size)
            price[list(pads)] = 0
            links, strain = (
                self._links[self._open],
                (self._lengths[self._open] / self.hop_m) ** 2 / 100 + 1e-9,
            )
            starts, ends = np.concatenate([links, links[:, ::-1]]).T
            graph = coo_array((price[ends] + np.tile(strain, 2), (starts, ends)), shape=(size, size))
            cost, before, _ = dijkstra(graph, indices=joined, min_only=True, return_predecessors=True)
            way = [min(waiting, key=cost.__getitem__)]
            while before[way[-1]] >= 0:
                way.append(int(before[way[-1]]))
            refused = [sorted(hop) for hop in pairwise(way) if not self._hops(*sorted(hop))]
            for hop in refused:
                self._open &= (self._links != hop).any(axis=1)
            if not refused:
                joined += way[:-1] or way
        return joined

    def prune(self, pads: Sequence[int], towers: Sequence[int], keep: Collection[int]) -> list[int]:
        """The pads without those that neither a tower nor a connection depends on."""
        kept = list(pads)
        for pad in reversed(pads):
            rest = [other for other in kept if other != pad]
            if rest and pad not in keep:
                near = sorted(set(self.nearby([pad])).intersection(towers))
                if self.served(kept, near) <= self.served(rest, near) and self._connected(rest):
                    kept = rest
        return kept

    def _connected(self, pads: Sequence[int]) -> bool:
        joined = DisjointSet(pads)
        for i, j in KDTree(self._pads[list(pads)]).query_pairs(self.hop_m):
            if not joined.connected(pads[i], pads[j]) and self._hops(*sorted((pads[i], pads[j]))):
                joined.merge(pads[i], pads[j])
        return bool(joined.n_subsets == 1)
