"""Which towers are done, and when the rest should be."""

import numpy as np

from polehop_runtime.formats.site import Site
from polehop_runtime.peers import rounds
from polehop_runtime.peers.gossip import CHUNK_BYTES, Gossip
from polehop_sim.audit.inspections import marks_of
from polehop_sim.audit.places import Places

_AT_SHOT_M = 6.0  # a position may be a second old
_PLAN_WEIGHT = 0.5  # the planned pace counts as much as watching this share of the towers
_LEAST_TOWERS = 3  # with no planned pace, before there is any estimate


class Work:
    """The UAVs' own account. Their gossip tells it or, on a link that carries none, their cameras."""

    def __init__(self, site: Site, planned_s: float | None) -> None:
        """`planned_s` is how long the whole fleet takes in calm air."""
        self._fleet_size, self._planned_s = len(site.uavs), planned_s
        places = Places(site)
        marks = [(mark.tower, mark.east, mark.north) for mark in marks_of(places)]
        rows = np.array(marks or [(tower, 0, 0) for tower in range(len(site.towers))], float)
        self._shot_towers = rows[:, 0].astype(np.intp)
        self._shot_places = places.tower_xy[self._shot_towers] + rows[:, 1:]
        self._taken = np.zeros(len(rows), bool)
        self.done = np.zeros(len(site.towers), bool)
        self._round = rounds.FIRST
        self._chunks_heard: set[int] = set()
        self._watched_towers = 0  # since the watch began
        self._watched_s = 0.0  # of all UAVs together

    def hear_gossip(self, gossip: Gossip, others_at_work: bool) -> None:
        # A UAV that has merely been powered up again does not end a round that is being flown.
        if rounds.is_later(gossip.round, self._round) and not (gossip.presence.unstarted and others_at_work):
            self._round, self._watched_towers, self._watched_s = gossip.round, 0, 0.0
            self.done[:] = self._taken[:] = False
        if gossip.round not in (self._round, rounds.UNNUMBERED):
            return
        bits = np.unpackbits(np.frombuffer(gossip.done, np.uint8), bitorder="little")
        towers = {*(np.flatnonzero(bits) + 8 * CHUNK_BYTES * gossip.chunk).tolist(), *gossip.recent}
        for tower in towers:
            self._mark_done(tower, watched=tower // (8 * CHUNK_BYTES) in self._chunks_heard)
        self._chunks_heard.add(gossip.chunk)

    def hear_shot(self, place: tuple[float, float]) -> None:
        distances = np.hypot(*(self._shot_places - place).T)
        shot = int(distances.argmin())
        if distances[shot] <= _AT_SHOT_M and not self._chunks_heard:
            self._taken[shot], tower = True, int(self._shot_towers[shot])
            if self._taken[self._shot_towers == tower].all():
                self._mark_done(tower, watched=True)

    def spend(self, uav_seconds: float) -> None:
        self._watched_s += uav_seconds

    def left_s(self, working: int, first_free_s: float) -> float | None:
        """At the pace seen so far, steadied by the planned one. None while that cannot be told."""
        towers, seconds = float(self._watched_towers), self._watched_s
        if self._planned_s:
            towers += _PLAN_WEIGHT * len(self.done)
            seconds += _PLAN_WEIGHT * self._planned_s * self._fleet_size
        elif towers < _LEAST_TOWERS:
            return None
        if not working:
            return None
        each_s = seconds / towers
        return max(int(np.count_nonzero(~self.done)) * each_s / working, first_free_s + each_s)

    def _mark_done(self, tower: int, watched: bool) -> None:
        if tower < len(self.done) and not self.done[tower]:
            self.done[tower] = True
            self._watched_towers += watched
