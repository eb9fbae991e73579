"""Staying clear of peers.

Each UAV cruises at its own height, so two can meet only where one climbs or descends through the other's.
Before each move a UAV compares it with the tracks that its peers have announced, and waits if they meet.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.model.leg import SETTLE_S
from polehop_runtime.peers.gossip import Place, Presence

MAX_AGE_S = 30.0  # an older track says nothing of where its UAV is
CLEAR_M = 7.0  # sideways; half of it counts as clear above or below, which is less than any two levels
_MARGIN_S = 7.0
_MARGIN_SHARE = 0.2  # of the time until the meeting: wind changes speeds
_HORIZON_S = 90.0  # for a meeting after that, the other's own check is the better one


class Move(NamedTuple):
    start: Place
    end: Place
    start_s: float
    end_s: float


def move_between(start: Place, end: Place, start_s: float, rated: UavType) -> Move:
    rise_m = end[2] - start[2]
    vertical_s = rise_m / rated.climb_speed if rise_m > 0 else -rise_m / rated.descent_speed
    return Move(
        start, end, start_s, start_s + max(vertical_s, math.dist(start[:2], end[:2]) / rated.cruise_speed)
    )


def _moves(peer: Presence, age_s: float, rated: UavType) -> Iterator[Move]:
    """Times count from now. A UAV is taken to stay at the end of its track."""
    time_s = peer.delay_s - age_s
    yield Move(peer.track[0], peer.track[0], -age_s, time_s)
    for start, end in pairwise(peer.track):
        if start != end:
            move = move_between(start, end, time_s, rated)
            yield move
            time_s = move.end_s + SETTLE_S
    yield Move(peer.track[-1], peer.track[-1], time_s, math.inf)


def _nearest(ours: Move, theirs: Move) -> tuple[float, float, float]:
    """How near two moves come, with heights doubled, and at what share of each."""

    def between(a: Place, b: Place) -> Place:
        return b[0] - a[0], b[1] - a[1], 2 * (b[2] - a[2])

    def dot(a: Place, b: Place) -> float:
        return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]

    def share(along: float, length_squared: float) -> float:
        return min(max(along / length_squared, 0.0), 1.0) if length_squared > 1e-6 else 0.0

    u, v, w = between(*ours[:2]), between(*theirs[:2]), between(theirs.start, ours.start)
    uu, uv, vv, uw, vw = dot(u, u), dot(u, v), dot(v, v), dot(u, w), dot(v, w)
    s = share(uv * vw - vv * uw, uu * vv - uv * uv)
    t = share(uv * s + vw, vv)
    s = share(uv * t - uw, uu)
    return math.hypot(*(w[i] + s * u[i] - t * v[i] for i in range(3))), s, t


def _meet(ours: Move, theirs: Move) -> bool:
    gap_m, our_share, their_share = _nearest(ours, theirs)
    if not gap_m < CLEAR_M or our_share == 0:  # waiting does not help where they are nearest already
        return False
    our_s = ours.start_s + our_share * (ours.end_s - ours.start_s)
    first_s, last_s = theirs.start_s, theirs.end_s
    if theirs.start != theirs.end:
        first_s = last_s = first_s + their_share * (last_s - first_s)
    margin_s = _MARGIN_S + _MARGIN_SHARE * our_s
    return our_s <= _HORIZON_S and first_s - margin_s <= our_s <= last_s + margin_s


def is_in_the_way(ours: Move, peer: Presence, age_s: float, rated: UavType, has_priority: bool) -> bool:
    """Whether to wait for a peer. If both are waiting, the peer goes first only if it `has_priority`."""
    if not peer.in_flight:
        return False
    if peer.giving_way:
        theirs = move_between(peer.track[0], peer.track[1], 0.0, rated)
        blocked_by_us = _nearest(theirs, Move(ours.start, ours.start, 0.0, 0.0))[0] < CLEAR_M
        if blocked_by_us or not has_priority:
            return _meet(ours, Move(peer.track[0], peer.track[0], 0.0, math.inf))
        age_s = 0.0
    return any(_meet(ours, theirs) for theirs in _moves(peer, age_s, rated))
