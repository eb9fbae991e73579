"""A flight as the replay's script reads it: thinned tracks, batteries and phases."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from polehop.report.map_data import shot_names
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.site import Site
from polehop_sim.audit import Verdict
from polehop_sim.audit.gaps import silences
from polehop_sim.audit.places import Places
from polehop_sim.audit.track import LoggedReadings, Track
from polehop_sim.audit.wires import Obstacles
from polehop_sim.logs.log import Reals

_TOLERANCE_M = 1.5
_MAX_POINTS = 160_000  # for the fleet: about 3 MB
_MAX_READINGS = 100_000
_STRETCH = 512  # positions thinned at a time, which keeps the work linear
_REBOUND_S = 10.0  # the voltage rises after landing even on a dead pad

Span = tuple[float, float]


def flight_data(site: Site, verdict: Verdict) -> list[dict[str, object]]:
    """For each UAV. Columns of numbers are in tenths, each as its difference from the one before."""
    data: list[dict[str, object]] = []
    wires = Obstacles(Places(site))
    paths = _thinned([_path(uav.track, wires) for uav in verdict.uavs])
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
                "path": [_packed(column) for column in (path - (verdict.start_s, 0, 0, 0, 0, 0)).T],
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


def _changes(readings: LoggedReadings, fleet_size: int) -> LoggedReadings:
    times, values = readings
    kept = np.flatnonzero(np.diff(values, prepend=np.nan) != 0)
    step = len(kept) * fleet_size // _MAX_READINGS + 1
    if step > 1:  # the turning points stay, and with them the lowest reading
        turns = np.r_[True, np.diff(np.sign(np.diff(values[kept]))) != 0, True]
        kept = kept[turns | (np.arange(len(kept)) % step == 0)]
    kept = np.r_[kept, len(times) - 1] if len(kept) else kept
    return LoggedReadings(times[kept], values[kept])


def _path(track: Track | None, wires: Obstacles) -> Reals:
    """Rows of time, x, y, altitude, the ground's altitude, and the height of what stands beneath, or 0."""
    if track is None:
        return np.zeros((0, 6))
    places, beneath_m = wires.places, np.full(len(track.time_s), np.nan)
    beneath_m[track.armed] = wires.near(track.xyz[track.armed]).beneath_m
    ground_m = places.ground_m(track.xyz[:, 0], track.xyz[:, 1])
    path: Reals = np.c_[track.time_s, track.xyz, ground_m, np.fmax(beneath_m - ground_m, 0)]
    return path


def _thinned(paths: list[Reals]) -> list[Reals]:
    """As few rows as keep each UAV in place at every moment."""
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


def photo_data(site: Site, verdict: Verdict) -> list[tuple[object, ...]]:
    """Each shot that counted, placed in metres from its tower's foot."""
    places, numbers = Places(site), {name: number for number, name in enumerate(shot_names(site))}
    rows: list[tuple[object, ...]] = []
    for photo in verdict.photos if site.knows_wires else ():
        tower, (x, y) = site.towers[photo.tower], places.frame.to_plane(photo.lat, photo.lon)
        place = x - tower.x, y - tower.y, photo.altitude_m - places.foot_m(tower)
        figures = photo.time_s - verdict.start_s, *place, photo.yaw, photo.pitch, photo.aim_error_deg
        rounded = (None if figure is None else round(figure, 1) for figure in figures)
        rows.append((photo.tower, numbers[photo.shot], photo.uav - 1, *rounded, photo.image_index))
    return rows
