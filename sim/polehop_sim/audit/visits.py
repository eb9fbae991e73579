"""Stays at the place of a shot, and which trigger serves which."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from polehop_sim.audit.places import within
from polehop_sim.audit.track import MAX_SILENCE_S, Track
from polehop_sim.logs.log import Reals

RADIUS_M = 3.0
_REPORT_DELAY_S = 1.0  # from a trigger to its message
_SAME_VISIT_S = 30.0  # blown off the point and back again

_Shot = tuple[float, int]  # a trigger's time and its UAV


class Target(NamedTuple):
    """What counts as holding at each mark: within `RADIUS_M` of the line between two altitudes."""

    xy: Reals
    low_m: Reals
    high_m: Reals
    hold_s: Reals


@dataclass
class StayAtMark:
    """A UAV's stay at one mark."""

    mark: int
    uav: int
    start_s: float
    end_s: float
    held_s: float  # its longest unbroken hold
    needed_s: float
    shots: dict[float, float]  # the time of each trigger there, and how far it was off in place and aim
    flaw: str | None = None  # why a trigger there did not count


def visits(
    track: Track, heights: Sequence[Reals], shot_times: Sequence[float], target: Target
) -> list[StayAtMark]:
    """A hold counts by any of the `heights`."""
    samples, marks, across = within(track.xyz, target.xy, RADIUS_M)
    z = np.array([height[samples] for height in heights])
    off = np.hypot(across, np.abs(z - np.clip(z, target.low_m[marks], target.high_m[marks])).min(axis=0))
    inside = np.flatnonzero((off <= RADIUS_M) & track.armed[samples])
    inside = inside[np.lexsort((samples[inside], marks[inside]))]
    samples, marks, off, times = samples[inside], marks[inside], off[inside], track.time_s[samples[inside]]
    broken = (np.diff(marks) != 0) | (np.diff(samples) != 1) | (np.diff(times) > MAX_SILENCE_S)
    starts = np.r_[0, np.flatnonzero(broken) + 1, len(samples)].tolist() if len(samples) else []

    found: list[StayAtMark] = []
    for first, after in pairwise(starts):
        mark, start_s, end_s = int(marks[first]), float(times[first]), float(times[after - 1])
        if not (found and found[-1].mark == mark and start_s - found[-1].end_s < _SAME_VISIT_S):
            found.append(StayAtMark(mark, track.uav, start_s, end_s, 0.0, float(target.hold_s[mark]), {}))
        visit = found[-1]
        visit.end_s, visit.held_s = end_s, max(visit.held_s, end_s - start_s)
        for time_s in shot_times[
            bisect_left(shot_times, start_s) : bisect_right(shot_times, end_s + _REPORT_DELAY_S)
        ]:
            visit.shots[time_s] = float(np.interp(time_s, times[first:after], off[first:after]))
    return found


def served(found: Iterable[StayAtMark]) -> list[tuple[float, StayAtMark]]:
    """Share the triggers out. Marks can stand so close that one hold serves two, but one trigger may not."""
    held = [visit for visit in found if visit.held_s >= visit.needed_s - 1e-6]
    options: dict[_Shot, list[StayAtMark]] = {}
    for visit in held:
        for time_s in visit.shots:
            options.setdefault((time_s, visit.uav), []).append(visit)
    for (time_s, _), choices in options.items():
        choices.sort(key=lambda visit: visit.shots[time_s])

    taken: dict[int, tuple[_Shot, StayAtMark]] = {}
    spare = [shot for shot in sorted(options) if not _match(shot, options, taken)]
    done = list(taken.values())
    used = {id(visit) for _, visit in done}
    for shot in spare:  # a second picture in one hold is not a second shot
        if not any(id(visit) in used for visit in options[shot]):
            done.append((shot, options[shot][0]))
            used.add(id(options[shot][0]))

    return [(time_s, visit) for (time_s, _), visit in sorted(done, key=lambda pair: pair[0])]


def _match(
    shot: _Shot,
    options: dict[_Shot, list[StayAtMark]],
    taken: dict[int, tuple[_Shot, StayAtMark]],
) -> bool:
    """Give a trigger to a mark that has none, moving others' triggers along if that frees one."""
    came_by: dict[int, tuple[_Shot, StayAtMark, int | None]] = {}
    queue: deque[tuple[_Shot, int | None]] = deque([(shot, None)])
    while queue:
        moving, leaves = queue.popleft()
        for visit in options[moving]:
            if visit.mark in came_by:
                continue
            came_by[visit.mark] = moving, visit, leaves
            if visit.mark in taken:
                queue.append((taken[visit.mark][0], visit.mark))
                continue
            mark: int | None = visit.mark
            while mark is not None:
                moving, visit, mark = came_by[mark]
                taken[visit.mark] = moving, visit
            return True
    return False


def why_missed(found: Sequence[StayAtMark]) -> str:
    """Why the visits to a mark made no shot."""
    longest = max(found, key=lambda visit: visit.held_s - visit.needed_s, default=None)
    if longest is None:
        return "never reached"
    if longest.held_s < longest.needed_s - 1e-6:
        return f"held {longest.held_s:.0f} s of {longest.needed_s:.0f} s"
    if longest.shots:
        return "no trigger of its own"
    return next((visit.flaw for visit in found if visit.flaw), "no camera trigger")
