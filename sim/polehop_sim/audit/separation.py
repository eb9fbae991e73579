"""How near UAVs came to each other."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations

import numpy as np

from polehop_sim.audit.modes import without_companion
from polehop_sim.audit.track import MAX_SILENCE_S, Track
from polehop_sim.audit.verdict import Finding
from polehop_sim.logs.log import Mask, Reals, runs

NEAR_MISS_M = 3.0
_STEP_S = 1.0  # UAVs move straight between steps, and the nearest moment between two steps is solved for
_MAX_STEPS = 20_000_000  # for all UAVs together, at one time


def closest_approach(tracks: Sequence[Track]) -> tuple[float | None, list[Finding]]:
    """The least distance between two UAVs while either was armed, and each pass under `NEAR_MISS_M`.

    A pass is a `separation`, or only a `near-miss` where an autopilot was flying home with a dead companion.
    """
    tracks = [track for track in tracks if len(track.time_s)]
    closest, misses = np.inf, []
    times = _busy_times(tracks) if len(tracks) > 1 else np.zeros(0)
    block = _MAX_STEPS // max(len(tracks), 1)
    for start in range(0, len(times) - 1, block):
        steps = times[start : start + block + 1]
        adjacent = np.diff(steps) < 1.5 * _STEP_S
        states = [(track, *_sampled(track, steps)) for track in tracks]
        for (one, here, armed), (other, there, other_armed) in combinations(states, 2):
            apart, share = _nearest(here - there)
            apart[~(adjacent & (armed | other_armed)[:-1]) | np.isnan(apart)] = np.inf
            closest = min(closest, apart.min())
            for first, after in runs(apart < 2 * NEAR_MISS_M):  # hovering about the limit is one pass
                at = first + int(np.argmin(apart[first:after]))
                if apart[at] < NEAR_MISS_M:
                    misses.append(_pass(one, other, apart[at], float(steps[at] + share[at] * _STEP_S)))
    return (float(closest) if np.isfinite(closest) else None), misses


def _pass(one: Track, other: Track, apart_m: float, time_s: float) -> Finding:
    message = f"UAV {one.uav} and UAV {other.uav} came within {apart_m:.1f} m of each other"
    for track in (one, other):
        if without_companion(track.autopilot, time_s):
            return Finding(
                "near-miss", f"{message}, while UAV {track.uav}'s companion was dead.", one.uav, time_s
            )
    return Finding("separation", f"{message}; they must keep {NEAR_MISS_M:g} m apart.", one.uav, time_s)


def _busy_times(tracks: Sequence[Track]) -> Reals:
    """Each step at which a UAV was armed and seen. Logs of several days have long nights between them."""
    seen = np.sort(np.concatenate([track.time_s[track.armed] for track in tracks]) // _STEP_S)
    if not len(seen):
        return np.zeros(0)
    breaks = np.flatnonzero(np.diff(seen) * _STEP_S > MAX_SILENCE_S)
    spans = zip(seen[np.r_[0, breaks + 1]], seen[np.r_[breaks, -1]], strict=True)
    return np.concatenate([np.arange(first, last + 2) * _STEP_S for first, last in spans])


def _sampled(track: Track, times: Reals) -> tuple[Reals, Mask]:
    """A column of x, y and z for each time, NaN where unknown. A parked UAV stays where it was last seen."""
    places = np.stack([np.interp(times, track.time_s, axis) for axis in track.xyz.T])
    latest = np.searchsorted(track.time_s, times, "right") - 1
    armed = track.armed[latest] & (latest >= 0)
    unseen = np.r_[np.diff(track.time_s), np.inf][latest] > MAX_SILENCE_S
    places[:, unseen] = track.xyz[latest[unseen]].T
    places[:, (latest < 0) | (unseen & armed)] = np.nan
    return places, armed


def _nearest(apart: Reals) -> tuple[Reals, Reals]:
    """The least length within each step, and the share of the step at which it occurs."""
    start, change = apart[:, :-1], np.diff(apart, axis=1)
    share = np.clip(-(start * change).sum(axis=0) / np.maximum((change**2).sum(axis=0), 1e-12), 0, 1)
    return np.sqrt(((start + share * change) ** 2).sum(axis=0)), share
