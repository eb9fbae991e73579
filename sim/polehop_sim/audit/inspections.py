"""Which towers were inspected: a long enough hold at the point above each, with a trigger of its own."""

from __future__ import annotations

from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from polehop_sim.audit.camera import Trigger
from polehop_sim.audit.places import Places, within
from polehop_sim.audit.track import MAX_SILENCE_S, Track
from polehop_sim.audit.verdict import Inspection
from polehop_sim.logs.tlog import Reals

RADIUS_M = 3.0
HOLD_SHARE = 0.25  # of `inspect_time`
_REPORT_DELAY_S = 1.0  # from a trigger to its message
_SAME_VISIT_S = 30.0  # blown off the point and back again

_Shot = tuple[float, int]  # a trigger's time and its UAV


class Target(NamedTuple):
    """What counts as holding over each tower: within `RADIUS_M` of the line between two altitudes."""

    low_m: Reals
    high_m: Reals
    hold_s: float


@dataclass
class Visit:
    """A UAV's stay at one tower."""

    tower: int
    uav: int
    start_s: float
    end_s: float
    held_s: float  # its longest unbroken hold
    needed_s: float
    shots: dict[float, float]  # the time of each trigger there, and how far it was from the point


def visits(track: Track, shots: Sequence[Trigger], places: Places, target: Target) -> list[Visit]:
    samples, towers, across = within(track.xyz, places.tower_xy, RADIUS_M)
    z = track.xyz[samples, 2]
    off = np.hypot(across, z - np.clip(z, target.low_m[towers], target.high_m[towers]))
    inside = np.flatnonzero((off <= RADIUS_M) & track.armed[samples])
    inside = inside[np.lexsort((samples[inside], towers[inside]))]
    samples, towers, off, times = samples[inside], towers[inside], off[inside], track.time_s[samples[inside]]
    broken = (np.diff(towers) != 0) | (np.diff(samples) != 1) | (np.diff(times) > MAX_SILENCE_S)
    starts = np.r_[0, np.flatnonzero(broken) + 1, len(samples)].tolist() if len(samples) else []

    shot_times = [shot.time_s for shot in shots]
    found: list[Visit] = []
    for first, after in pairwise(starts):
        tower, start_s, end_s = int(towers[first]), float(times[first]), float(times[after - 1])
        if not (found and found[-1].tower == tower and start_s - found[-1].end_s < _SAME_VISIT_S):
            found.append(Visit(tower, track.uav, start_s, end_s, 0.0, target.hold_s, {}))
        visit = found[-1]
        visit.end_s, visit.held_s = end_s, max(visit.held_s, end_s - start_s)
        for time_s in shot_times[
            bisect_left(shot_times, start_s) : bisect_right(shot_times, end_s + _REPORT_DELAY_S)
        ]:
            visit.shots[time_s] = float(np.interp(time_s, times[first:after], off[first:after]))
    return found


def inspections(found: Iterable[Visit]) -> list[Inspection]:
    """Share the triggers out. Towers can stand so close that one hold serves two, but one trigger may not."""
    held = [visit for visit in found if visit.held_s >= visit.needed_s - 1e-6]
    options: dict[_Shot, list[Visit]] = {}
    for visit in held:
        for time_s in visit.shots:
            options.setdefault((time_s, visit.uav), []).append(visit)
    for (time_s, _), choices in options.items():
        choices.sort(key=lambda visit: visit.shots[time_s])

    taken: dict[int, tuple[_Shot, Visit]] = {}
    spare = [shot for shot in sorted(options) if not _match(shot, options, taken)]
    done = list(taken.values())
    used = {id(visit) for _, visit in done}
    for shot in spare:  # a second picture in one hold is not a second inspection
        if not any(id(visit) in used for visit in options[shot]):
            done.append((shot, options[shot][0]))
            used.add(id(options[shot][0]))

    result, seen = [], set()
    for (time_s, uav), visit in sorted(done, key=lambda pair: pair[0]):
        result.append(Inspection(visit.tower, uav, time_s, visit.start_s, visit.end_s, visit.tower in seen))
        seen.add(visit.tower)
    return result


def _match(
    shot: _Shot,
    options: dict[_Shot, list[Visit]],
    taken: dict[int, tuple[_Shot, Visit]],
) -> bool:
    """Give a trigger to a tower that has none, moving others' triggers along if that frees one."""
    came_by: dict[int, tuple[_Shot, Visit, int | None]] = {}
    queue: deque[tuple[_Shot, int | None]] = deque([(shot, None)])
    while queue:
        moving, leaves = queue.popleft()
        for visit in options[moving]:
            if visit.tower in came_by:
                continue
            came_by[visit.tower] = moving, visit, leaves
            if visit.tower in taken:
                queue.append((taken[visit.tower][0], visit.tower))
                continue
            tower: int | None = visit.tower
            while tower is not None:
                moving, visit, tower = came_by[tower]
                taken[visit.tower] = moving, visit
            return True
    return False


def why_missed(found: Sequence[Visit]) -> str:
    """Why the visits to a tower made no inspection."""
    longest = max(found, key=lambda visit: visit.held_s - visit.needed_s, default=None)
    if longest is None:
        return "never reached"
    if longest.held_s < longest.needed_s - 1e-6:
        return f"held {longest.held_s:.0f} s of {longest.needed_s:.0f} s"
    return "no trigger of its own" if longest.shots else "no camera trigger"
