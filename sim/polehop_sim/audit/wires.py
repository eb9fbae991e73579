"""How near a UAV came to wires, towers and the ground, and how high it flew."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from polehop_sim.audit.places import PAD_RADIUS_M, Places, within
from polehop_sim.audit.track import Track, events
from polehop_sim.audit.verdict import Finding
from polehop_sim.logs.log import Indices, Reals, runs

CEILING_TOLERANCE_M = 2.0  # the error of a corrected height over a grid of whole metres
OVER_LINE_M = 10.0  # to either side of a span
_COLUMN_M = 12.0  # as far as a gust moves a take-off or a landing
_HOP_M = 5.0  # the least height of a move sideways beside a dock
_FAR_M = 200.0  # wires further off than this are not measured
_PIECE_M = 30.0
_MAX_PIECES = 2_000_000
_BLOCK = 20_000  # places measured at a time


class Nearness(NamedTuple):
    """For each place."""

    distance_m: Reals  # to the nearest span or tower; infinite beyond the reach
    nearest: Indices  # which line that is
    above: Indices  # a span that hangs above it, within the limit in plan; -1 for none
    beneath_m: Reals  # the highest span or tower top within `OVER_LINE_M` in plan; NaN for none
    over_line: Reals  # 1 where a span is that near in plan


class Clearances(NamedTuple):
    highest_m: float | None
    closest_wire_m: float | None
    over_line_s: float
    violations: list[Finding]


class Obstacles:
    """Every span as a straight line between two tops, and every tower as a line from its top down."""

    def __init__(self, places: Places) -> None:
        self.places, self._span_count = places, len(places.spans)
        towers = np.arange(len(places.tops))
        self._ends = np.r_[places.spans, np.c_[towers, towers]]
        starts = places.tops[self._ends[:, 0]]
        moves = places.tops[self._ends[:, 1]] - starts
        lengths = np.hypot(moves[:, 0], moves[:, 1])
        self._piece_m = max(_PIECE_M, lengths.sum() / _MAX_PIECES)
        counts = np.maximum(np.ceil(lengths / self._piece_m), 1).astype(np.intp)
        self._lines = np.repeat(np.arange(len(counts)), counts)
        numbers = np.arange(len(self._lines)) - (np.cumsum(counts) - counts)[self._lines]
        self._moves = (moves / counts[:, None])[self._lines]
        self._starts = starts[self._lines] + numbers[:, None] * self._moves
        self._middles = (self._starts + self._moves / 2)[:, :2]

    def name(self, line: int) -> str:
        one, other = (self.places.site.standing[end].id for end in self._ends[line])
        return f"the span from {one} to {other}" if line < self._span_count else f"tower {one}"

    def near(self, xyz: Reals, reach_m: float = OVER_LINE_M) -> Nearness:
        count, radius_m = len(xyz), reach_m + self._piece_m / 2
        nowhere = np.full(count, -1, np.intp)
        found = Nearness(
            np.full(count, np.inf), nowhere, nowhere.copy(), np.full(count, np.nan), np.zeros(count)
        )
        for first in range(0, count, _BLOCK):
            block = xyz[first : first + _BLOCK]
            low, high = block[:, :2].min(axis=0) - radius_m, block[:, :2].max(axis=0) + radius_m
            around = np.flatnonzero(((self._middles >= low) & (self._middles <= high)).all(axis=1))
            if len(around):
                rows, pieces, _ = within(block, self._middles[around], radius_m)
                self._measure(block[rows], first + rows, around[pieces], found)
        found.distance_m[found.distance_m > reach_m] = np.inf
        return found

    def _measure(self, xyz: Reals, rows: Indices, pieces: Indices, found: Nearness) -> None:
        lines, moves, off = self._lines[pieces], self._moves[pieces], xyz - self._starts[pieces]
        is_span = lines < self._span_count
        in_plan = off - _share(off[:, :2], moves[:, :2]) * moves
        across, up = np.hypot(in_plan[:, 0], in_plan[:, 1]), in_plan[:, 2]
        straight = np.linalg.norm(off - _share(off, moves) * moves, axis=1)
        distances = np.where(~is_span & (up < 0), across, straight)
        np.minimum.at(found.distance_m, rows, distances)
        least = distances == found.distance_m[rows]
        found.nearest[rows[least]] = lines[least]
        under = is_span & (up < 0) & (across < self.places.limit_m)
        found.above[rows[under]] = lines[under]
        over = across <= OVER_LINE_M
        np.fmax.at(found.beneath_m, rows[over], (xyz[:, 2] - up)[over])
        found.over_line[rows[over & is_span]] = 1


def _share(off: Reals, moves: Reals) -> Reals:
    """How far along each piece its nearest point lies."""
    along = np.einsum("ij,ij->i", off, moves) / np.maximum(np.einsum("ij,ij->i", moves, moves), 1e-9)
    share: Reals = np.clip(along, 0, 1)[:, None]
    return share


def clearances(track: Track, wires: Obstacles) -> Clearances:
    places, (times, xyz, lasts_s) = wires.places, track.flown
    if not len(times):
        return Clearances(None, None, 0.0, [])
    heights = xyz[:, 2] - places.ground_m(xyz[:, 0], xyz[:, 1])
    near = wires.near(xyz, max(places.site.heights.clearance + 5, OVER_LINE_M))
    closest_m = float(near.distance_m.min())
    if np.isinf(closest_m):
        closest_m = float(wires.near(track.xyz[track.armed], _FAR_M).distance_m.min(initial=np.inf))
    violations = [*_too_high(track, heights, places), *_too_near(track, near, wires)]
    if places.site.terrain is None:  # which has no ground to measure from: `clearance` stands in
        violations += _too_low(track, heights, places)
    over_line_s = float((near.over_line * lasts_s)[heights > 1].sum())
    return Clearances(
        float(heights.max()), None if np.isinf(closest_m) else closest_m, over_line_s, violations
    )


def _too_high(track: Track, heights: Reals, places: Places) -> Iterator[Finding]:
    times, ceiling_m = track.flown.time_s, places.site.heights.ceiling
    for first, after in events(heights > ceiling_m + CEILING_TOLERANCE_M, times):
        worst = first + int(np.argmax(heights[first:after]))
        message = (
            f"UAV {track.uav} flew {'at least ' * (places.site.terrain is not None)}{heights[worst]:,.0f} m "
            f"above the ground; the ceiling is {ceiling_m:g} m."
        )
        yield Finding("ceiling", message, track.uav, float(times[worst]))


def _too_near(track: Track, near: Nearness, wires: Obstacles) -> Iterator[Finding]:
    """Conductors hang below the line between two tops, so no height under a span is safe."""
    times, limit_m = track.flown.time_s, wires.places.limit_m
    for first, after in events((near.distance_m < limit_m) | (near.above >= 0), times):
        worst = first + int(np.argmin(near.distance_m[first:after]))
        if near.distance_m[worst] < limit_m:
            what = f"came within {near.distance_m[worst]:.1f} m of {wires.name(near.nearest[worst])}"
        else:
            worst, what = first, f"flew under {wires.name(near.above[first])}"
        message = f"UAV {track.uav} {what}; it must keep {limit_m:.3g} m away."
        yield Finding("wire", message, track.uav, float(times[worst]))


def _too_low(track: Track, heights: Reals, places: Places) -> Iterator[Finding]:
    """Only straight up from the ground, or straight down to it or towards a pad, may a UAV be this low.

    A pad's own ground is cleared, so the hop between a landing spot and a dock may be lower than a leg.
    """
    times, xyz, lasts_s = track.flown
    ends = lasts_s == 0
    low = heights < places.limit_m
    docks = places.pad_xy[[pad.is_dock for pad in places.site.pads]]
    hopping = np.flatnonzero(low & (heights >= _HOP_M))
    if len(hopping) and len(docks):
        low[hopping[within(xyz[hopping], docks, PAD_RADIUS_M)[0]]] = False
    for first, after in runs(low):
        for start, end in _between(first, after, np.flatnonzero(ends[first:after]) + first + 1):
            moved_m = float(np.hypot(*np.ptp(xyz[start:end, :2], axis=0)))
            grounded = start == 0 or ends[start - 1] or ends[end - 1]
            over_pad = places.nearest_pad(*xyz[start, :2].tolist())[1] <= PAD_RADIUS_M
            if moved_m <= _COLUMN_M and (grounded or over_pad):
                continue
            rest = xyz[end - 1 if ends[end - 1] else start, :2]
            aside = np.hypot(*(xyz[start:end, :2] - rest).T) > min(_COLUMN_M, moved_m) / 2 - 1e-9
            worst = start + int(np.argmin(np.where(aside | (not grounded), heights[start:end], np.inf)))
            side = "above" if heights[worst] >= 0 else "below"
            message = (
                f"UAV {track.uav} flew {abs(heights[worst]):,.1f} m {side} the site's ground; "
                f"it must keep {places.limit_m:.3g} m above it, except straight up and down."
            )
            yield Finding("wire", message, track.uav, float(times[worst]))


def _between(first: int, after: int, cuts: Indices) -> list[tuple[int, int]]:
    marks = sorted({first, *cuts.tolist(), after})
    return list(pairwise(marks))
