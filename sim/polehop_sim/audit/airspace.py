"""Clearance over ground and towers, no-fly zones and the fence."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from polehop_runtime.formats.site import Ring
from polehop_sim.audit.landings import PAD_RADIUS_M
from polehop_sim.audit.places import Places, within
from polehop_sim.audit.track import MAX_SILENCE_S, Track
from polehop_sim.audit.verdict import Finding
from polehop_sim.logs.tlog import Mask, Reals, runs

HEIGHT_TOLERANCE_M = 3.0  # as much as a hold may be off its point
_STRAY_M = 6.0  # off a leg or a column, in a gust
_ZONE_STEP_M = 1.0
_ONE_EVENT_S = 10.0


def clearance(track: Track, places: Places) -> Iterator[Finding]:
    """Legs keep the clearance over all below them. Only over a tower or a pad may a UAV go lower."""
    required_m = places.site.heights.clearance
    enough_m = max(required_m - HEIGHT_TOLERANCE_M, required_m / 2)
    x, y, z = track.xyz.T
    z = z - places.offset_m(track)
    suspect = np.flatnonzero(track.armed & (z - places.obstacles_m(x, y) < enough_m))
    x, y, xyz = x[suspect], y[suspect], track.xyz[suspect]
    strays = [(dx, dy) for dx in (-_STRAY_M, _STRAY_M) for dy in (-_STRAY_M, _STRAY_M)]
    below = np.min([places.obstacles_m(x + dx, y + dy) for dx, dy in strays], axis=0)
    rows, towers, distances = within(xyz, places.tower_xy, _STRAY_M)
    nearest_last = np.argsort(-distances)
    below[rows[nearest_last]] = places.tower_tops_m[towers[nearest_last]]
    below[within(xyz, places.pad_xy, PAD_RADIUS_M + _STRAY_M)[0]] = -np.inf
    margins = np.full(len(z), np.inf)
    margins[suspect] = z[suspect] - below

    for first, after in _events(margins < enough_m, track.time_s):
        touches_ground = not track.armed[max(first - 1, 0) : after + 1].all()
        if touches_ground and np.ptp(track.xyz[first:after, :2], axis=0).max() < 2 * _STRAY_M:
            continue  # straight down or up, away from a pad: that is a fault of the landing
        worst = first + int(np.argmin(margins[first:after]))
        side = "above" if margins[worst] >= 0 else "below"
        yield Finding(
            "clearance",
            f"UAV {track.uav} flew {abs(margins[worst]):.0f} m {side} the highest ground or tower around it; "
            f"it must keep {required_m:g} m above.",
            track.uav,
            float(track.time_s[worst]),
        )


def zones(track: Track, places: Places) -> Iterator[Finding]:
    airspace = places.site.airspace
    rings = [(ring, True, f"entered no-fly zone {number}") for number, ring in enumerate(airspace.no_fly, 1)]
    rings += [(airspace.fence, False, "left the fence")] if airspace.fence else []
    if not rings or not track.armed.any():
        return
    times, x, y = _finely(track)
    order = np.argsort(y)
    x, y = x[order], y[order]
    for ring, forbidden_inside, what in rings:
        wrong = np.empty(len(order), bool)
        wrong[order] = _inside(x, y, ring, places) == forbidden_inside
        for first, after in _events(wrong, times):
            message = f"UAV {track.uav} {what}, for {max(times[after - 1] - times[first], 1):,.0f} s."
            yield Finding("zone", message, track.uav, float(times[first]))


def _finely(track: Track) -> tuple[Reals, Reals, Reals]:
    """Times and places in flight, close enough together that no narrow zone lies between two."""
    flying = np.flatnonzero(track.armed)
    moves = np.diff(np.c_[track.time_s, track.xyz[:, :2]], axis=0, append=np.nan)[flying]
    moves[~(moves[:, 0] <= MAX_SILENCE_S)] = 0
    counts = np.clip(np.ceil(np.hypot(moves[:, 1], moves[:, 2]) / _ZONE_STEP_M), 1, 200).astype(np.intp)
    owner = np.repeat(np.arange(len(flying)), counts)
    share = (np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]) / counts[owner]
    times, x, y = (
        column[flying][owner] + share * move[owner]
        for column, move in zip((track.time_s, *track.xyz.T[:2]), moves.T, strict=True)
    )
    return times, x, y


def _inside(x: Reals, y: Reals, ring: Ring, places: Places) -> Mask:
    """By counting crossings. The places are sorted by y, so each edge looks only at those beside it."""
    corners = [places.frame.to_plane(lat, lon) for lat, lon in ring]
    inside = np.zeros(len(x), bool)
    for (ax, ay), (bx, by) in zip(corners, corners[1:] + corners[:1], strict=True):
        first, after = np.searchsorted(y, sorted((ay, by)))
        if after > first:
            inside[first:after] ^= x[first:after] < ax + (y[first:after] - ay) * (bx - ax) / (by - ay)
    return inside


def _events(wrong: Mask, times: Reals) -> list[tuple[int, int]]:
    events: list[tuple[int, int]] = []
    for first, after in runs(wrong):
        if events and times[first] - times[events[-1][1] - 1] < _ONE_EVENT_S:
            first = events.pop()[0]
        events.append((first, after))
    return events
