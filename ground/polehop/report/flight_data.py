"""A flight as the replay's script reads it: thinned tracks, batteries and phases."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.site import Site
from polehop_sim.audit import Verdict
from polehop_sim.audit.gaps import silences
from polehop_sim.audit.track import Readings, Track
from polehop_sim.logs.log import Reals

_TOLERANCE_M = 1.5
_MAX_POINTS = 160_000  # for the fleet: about 2.5 MB
_MAX_READINGS = 100_000
_STRETCH = 512  # positions thinned at a time, which keeps the work linear
_REBOUND_S = 10.0  # the voltage rises after landing even on a dead pad

Span = tuple[float, float]


def flight_data(site: Site, verdict: Verdict) -> list[dict[str, object]]:
    """For each UAV. Columns of numbers are in tenths, each as its difference from the one before."""
    data: list[dict[str, object]] = []
    paths = _thinned([uav.track for uav in verdict.uavs])
    for uav, path in zip(verdict.uavs, paths, strict=True):
        rated, track = site.rated(uav.uav - 1), uav.track
        times, values = _changes(track.batteries[0], len(paths)) if track else (np.zeros(0), np.zeros(0))
        phases = _phases(track, rated) if track else {}
        phases["inspecting"] = [
            (done.start_s, done.end_s) for done in verdict.inspections if done.uav == uav.uav
        ]
        data.append(
            {
                "reserve": 100 * rated.reserve,
                "path": [_packed(column) for column in (path - (verdict.start_s, 0, 0, 0)).T],
                "battery": [_packed(times - verdict.start_s), _packed(100 * values)],
                "phases": {
                    name: _packed(np.ravel(spans) - verdict.start_s) for name, spans in phases.items()
                },
            }
        )
    return data


def _packed(column: Reals) -> list[int]:
    differences: list[int] = np.diff(np.rint(10 * column).astype(np.int64), prepend=0).tolist()
    return differences


def _changes(readings: Readings, fleet_size: int) -> Readings:
    times, values = readings
    kept = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    step = len(kept) * fleet_size // _MAX_READINGS + 1
    if step > 1:  # the turning points stay, and with them the lowest reading
        turns = np.r_[True, np.diff(np.sign(np.diff(values[kept]))) != 0, True]
        kept = kept[turns | (np.arange(len(kept)) % step == 0)]
    kept = np.r_[kept, len(times) - 1] if len(kept) else kept
    return Readings(times[kept], values[kept])


def _thinned(tracks: list[Track | None]) -> list[Reals]:
    """Rows of time, x, y and height over the start: as few as keep each UAV in place at every moment."""
    paths = [
        np.c_[track.time_s, track.xyz - (0, 0, track.start_altitude_m or 0)] if track else np.zeros((0, 4))
        for track in tracks
    ]
    errors = [_errors(path) for path in paths]
    ranked = np.sort(np.concatenate(errors))
    limit = ranked[-_MAX_POINTS] if len(ranked) > _MAX_POINTS else 0.0
    return [path[(error > limit) | np.isinf(error)] for path, error in zip(paths, errors, strict=True)]


def _errors(path: Reals) -> Reals:
    """Douglas and Peucker's method in time: how far off the path would be without each point, or 0."""
    errors = np.zeros(len(path))
    ends = [*range(0, len(path), _STRETCH), len(path) - 1] if len(path) else []
    errors[ends] = np.inf
    pending = list(pairwise(ends))
    while pending:
        first, last = pending.pop()
        if last - first < 2:
            continue
        inner, whole = path[first + 1 : last] - path[first], path[last] - path[first]
        off = inner[:, 1:] - inner[:, :1] * (whole[1:] / max(whole[0], 1e-6))
        squares = np.einsum("ij,ij->i", off, off)
        worst = int(squares.argmax())
        if squares[worst] > _TOLERANCE_M**2:
            split = first + 1 + worst
            errors[split] = min(squares[worst] ** 0.5, errors[first], errors[last])
            pending += [(first, split), (split, last)]
    return errors


def _phases(track: Track, rated: UavType) -> dict[str, list[Span]]:
    beats = track.autopilot.heartbeats["time_s"]
    return {
        "waiting": [(beats[0], beats[-1])],
        "charging": list(_charges(track, rated)),
        "flying": track.sorties,
        "unseen": list(silences(track.time_s, track)),
    }


def _charges(track: Track, rated: UavType) -> Iterator[Span]:
    """While the voltage rose on the ground. ArduCopter's percentage only jumps when the charge has ended."""
    span_v = rated.full_voltage - rated.empty_voltage
    times, levels = track.voltage
    times, levels = (times, levels / span_v) if len(times) else track.batteries[0]
    moments = [-np.inf, *(moment for sortie in track.sorties for moment in sortie), np.inf]
    for landed_s, leaves_s in zip(moments[::2], moments[1::2], strict=True):
        first, after = np.searchsorted(times, [landed_s + _REBOUND_S, leaves_s])
        level = levels[first:after]
        if len(level) and level.max() - level[0] > 0.03:
            full = int(np.argmax(level >= level.max() - 0.005))
            begins = np.flatnonzero(level[:full] <= level[0] + 0.005)[-1]
            yield float(times[first + begins]), float(times[first + full])
