"""Staying clear of peers.

Each UAV cruises in its own band, but climbs, descents, slopes and shots take it through the others'. So it
keeps comparing the way ahead with the tracks that its peers announce, and stops short of where they meet.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.model.leg import SETTLE_S
from polehop_runtime.peers.gossip import Place, Presence

MAX_AGE_S = 30.0  # an older track says nothing of where its UAV is
CLEAR_M = 7.0  # sideways
CLEAR_ABOVE_M = 4.6  # or above and below: just less than lies between two bands
_STRETCH = CLEAR_M / CLEAR_ABOVE_M
_MARGIN_S = 7.0
_MARGIN_SHARE = 0.3  # of the time since the track was told: wind changes speeds
_SAMPLE_M = 1.5
_UPSTREAM_M = 5.0
_AHEAD_S = 30.0  # a meeting after this is seen in good time later

Room = tuple[tuple[float, float], ...]  # the least and the greatest x, y and z


class Move(NamedTuple):
    start: Place
    end: Place
    start_s: float
    end_s: float


class Meeting(NamedTuple):
    metres: float  # along our own way, to where it is no longer clear
    standing: bool  # whether the peer is not going to move from there


def moves_through(places: Sequence[Place], start_s: float, rated: UavType) -> list[Move]:
    moves = []
    for start, end in pairwise(places):
        if start != end:
            rise_m = end[2] - start[2]
            vertical_s = rise_m / rated.climb_speed if rise_m > 0 else -rise_m / rated.descent_speed
            end_s = start_s + max(vertical_s, math.dist(start[:2], end[:2]) / rated.cruise_speed)
            moves.append(Move(start, end, start_s, end_s))
            start_s = end_s + SETTLE_S
    return moves


def _standing(place: Place, from_s: float) -> Move:
    return Move(place, place, from_s, math.inf)


def _their_moves(peer: Presence, age_s: float, rated: UavType) -> list[Move]:
    """Times count from now. A UAV is taken to stay at the end of its track."""
    start, start_s = peer.track[0], peer.delay_s - age_s
    moves = moves_through(peer.track, start_s, rated)
    last = _standing(peer.track[-1], moves[-1].end_s if moves else -age_s)
    return [Move(start, start, -age_s, start_s), *moves, last]


def _gap(place: Place, move: Move) -> tuple[float, float]:
    """How near a move comes to a place, with heights stretched to count like `CLEAR_M`, and at what share."""
    (ax, ay, az), (bx, by, bz) = move.start, move.end
    ux, uy, uz = bx - ax, by - ay, _STRETCH * (bz - az)
    wx, wy, wz = place[0] - ax, place[1] - ay, _STRETCH * (place[2] - az)
    squared = ux * ux + uy * uy + uz * uz
    share = min(max((ux * wx + uy * wy + uz * wz) / squared, 0.0), 1.0) if squared > 1e-6 else 0.0
    return math.hypot(wx - share * ux, wy - share * uy, wz - share * uz), share


def _first_meeting(ours: Sequence[Move], theirs: Move, age_s: float, reach_m: float) -> float:
    """In metres along our moves; infinite if there is none within reach."""
    # A UAV that is already too near may still move away, but not up the track towards the peer.
    near_m, near_share = _gap(ours[0].start, theirs)
    track_m, before_m = math.dist(theirs.start, theirs.end), 0.0
    for start, end, start_s, end_s in ours:
        length_m, metres, (x, y, z) = math.dist(start, end), 0.0, start
        east, north, up = end[0] - x, end[1] - y, end[2] - z
        while metres <= length_m and before_m + metres <= reach_m:
            share = metres / length_m
            gap_m, their_share = _gap((x + share * east, y + share * north, z + share * up), theirs)
            upstream = (near_share - their_share) * track_m > _UPSTREAM_M
            limit_m = CLEAR_M if upstream else min(CLEAR_M, near_m - 0.5)
            if gap_m < limit_m:
                our_s, first_s, last_s = start_s + share * (end_s - start_s), theirs.start_s, theirs.end_s
                if theirs.start != theirs.end:
                    first_s = last_s = first_s + their_share * (last_s - first_s)
                margin_s = _MARGIN_S + _MARGIN_SHARE * (our_s + age_s)
                if first_s - margin_s <= our_s <= last_s + margin_s:
                    return before_m + metres
            metres += max((gap_m - CLEAR_M) / 2, _SAMPLE_M)
        before_m += length_m
    return math.inf


def _expected(here: Place, peer: Presence, age_s: float, rated: UavType, first: bool) -> Iterator[Move]:
    """A peer that is waiting too goes `first` if it has priority, unless it is waiting for us to move."""
    if not peer.giving_way:
        yield from _their_moves(peer, age_s, rated)
        return
    yield _standing(peer.track[0], -age_s)
    onward = moves_through(peer.track, 0.0, rated)
    if first and not any(_gap(here, move)[0] < CLEAR_M for move in onward):
        yield from onward


def room_for(places: Sequence[Place], reach_m: float) -> Room:
    """It holds all that is not clear of the first `reach_m` of a way through some places."""
    reached = [places[0]]
    for start, end in pairwise(places):
        if (length_m := math.dist(start, end)) > reach_m:
            (x, y, z), share = start, reach_m / length_m
            reached.append((x + share * (end[0] - x), y + share * (end[1] - y), z + share * (end[2] - z)))
            break
        reached.append(end)
        reach_m -= length_m
    xs, ys, zs = zip(*reached, strict=True)
    return (
        (min(xs) - CLEAR_M, max(xs) + CLEAR_M),
        (min(ys) - CLEAR_M, max(ys) + CLEAR_M),
        (min(zs) - CLEAR_ABOVE_M, max(zs) + CLEAR_ABOVE_M),
    )


def may_enter(room: Room, peer: Presence) -> bool:
    """False if each of its moves lies wholly to one side of the room."""
    first_is_out = second_is_out = False
    for (low, high), a, b, c in zip(room, *peer.track, strict=True):
        if b < low:
            first_is_out, second_is_out = first_is_out or a < low, second_is_out or c < low
        elif b > high:
            first_is_out, second_is_out = first_is_out or a > high, second_is_out or c > high
    return not (first_is_out and second_is_out)


def may_meet(here: Place, reach_m: float, peer: Presence, age_s: float, rated: UavType) -> bool:
    """A quick test that rules out most peers."""
    if not peer.in_flight or age_s > MAX_AGE_S:
        return False
    peer_m = (age_s + _AHEAD_S) * rated.cruise_speed
    return math.dist(here[:2], peer.track[0][:2]) <= reach_m + CLEAR_M + peer_m


def meeting(
    ours: Sequence[Move], reach_m: float, peer: Presence, age_s: float, rated: UavType, has_priority: bool
) -> Meeting | None:
    """Where our moves first come too near a peer, if they do within `reach_m`."""
    if not ours:
        return None
    meetings = (
        Meeting(_first_meeting(ours, move, age_s, reach_m), move == _standing(peer.track[0], move.start_s))
        for move in _expected(ours[0].start, peer, age_s, rated, has_priority)
    )
    found = min(meetings, key=lambda one: (one.metres, not one.standing))
    return found if found.metres < math.inf else None
