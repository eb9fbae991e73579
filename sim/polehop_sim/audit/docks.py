"""Never two aircraft on or over one dock."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

import numpy as np

from polehop_runtime.formats.site import Pad
from polehop_sim.audit.places import Places
from polehop_sim.audit.track import Track
from polehop_sim.audit.verdict import Finding
from polehop_sim.logs.log import runs

DOCK_RADIUS_M = 3.0  # half the least distance to a UAV's own spot
_PASSING_S = 5.0  # a leg that crosses above a dock is gone again within this


def shared_docks(tracks: Sequence[Track], places: Places) -> Iterator[Finding]:
    for pad in (pad for pad in places.site.pads if pad.is_dock):
        stays = sorted((*stay, track.uav) for track in tracks for stay in _stays(track, pad, places))
        for (_, left_s, first), (came_s, _, second) in combinations(stays, 2):
            if came_s < left_s and first != second:
                message = f"UAV {second} was on or over dock {pad.id} while UAV {first} was there."
                yield Finding("dock", message, second, came_s)


def _stays(track: Track, pad: Pad, places: Places) -> Iterator[tuple[float, float]]:
    """A dock may switch an aircraft off: it stays there until its log shows it elsewhere."""
    parked = ~track.armed
    times, xyz = np.r_[track.flown.time_s, track.time_s[parked]], np.r_[track.flown.xyz, track.xyz[parked]]
    order = np.argsort(times, kind="stable")
    times, xyz = np.r_[times[order], np.inf], xyz[order]
    for first, after in runs(np.hypot(xyz[:, 0] - pad.x, xyz[:, 1] - pad.y) <= DOCK_RADIUS_M):
        low = xyz[first:after, 2].min() - places.foot_m(pad) < places.limit_m
        if low or times[after - 1] - times[first] > _PASSING_S:
            resting = not track.armed[track.index_at(times[after - 1])]
            yield float(times[first]), float(times[after if resting else after - 1])
