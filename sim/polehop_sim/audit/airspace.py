"""No-fly zones, the fence and, on a site of version 1, the clearance over its highest obstacles."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from polehop_runtime.formats.site import Ring
from polehop_sim.audit.places import PAD_RADIUS_M, Places, within
from polehop_sim.audit.track import Track, events
from polehop_sim.audit.verdict import Finding
from polehop_sim.logs.log import Mask, Reals

HEIGHT_TOLERANCE_M = 3.0  # as much as a hold may be off its point
_STRAY_M = 6.0  # off a leg or a column, in a gust


def clearance(track: Track, places: Places) -> Iterator[Finding]:
    """Legs keep the clearance over all below them. Only over a tower or a pad may a UAV go lower."""
    if places.site.knows_wires:
        return
    required_m = places.site.heights.clearance
    enough_m = max(required_m - HEIGHT_TOLERANCE_M, required_m / 2)
    x, y, z = track.xyz.T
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

    for first, after in events(margins < enough_m, track.time_s):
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
    times, (x, y, _) = track.flown.time_s, track.flown.xyz.T
    order = np.argsort(y)
    x, y = x[order], y[order]
    for ring, forbidden_inside, what in rings:
        wrong = np.empty(len(order), bool)
        wrong[order] = _inside(x, y, ring, places) == forbidden_inside
        for first, after in events(wrong, times):
            message = f"UAV {track.uav} {what}, for {max(times[after - 1] - times[first], 1):,.0f} s."
            yield Finding("zone", message, track.uav, float(times[first]))


def _inside(x: Reals, y: Reals, ring: Ring, places: Places) -> Mask:
    """By counting crossings. The places are sorted by y, so each edge looks only at those beside it."""
    corners = [places.frame.to_plane(lat, lon) for lat, lon in ring]
    inside = np.zeros(len(x), bool)
    for (ax, ay), (bx, by) in zip(corners, corners[1:] + corners[:1], strict=True):
        first, after = np.searchsorted(y, sorted((ay, by)))
        if after > first:
            inside[first:after] ^= x[first:after] < ax + (y[first:after] - ay) * (bx - ax) / (by - ay)
    return inside
