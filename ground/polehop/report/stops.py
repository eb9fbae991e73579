"""Each stay on a pad between two flights."""

import math
from typing import NamedTuple

import numpy as np

from polehop_runtime.formats.site import Pad, Site
from polehop_sim.audit import Verdict
from polehop_sim.audit.docks import DOCK_RADIUS_M
from polehop_sim.audit.places import PAD_RADIUS_M, Places

_LEAST_GAIN, _FULL = 0.02, 0.97  # of a battery


class ChargingStop(NamedTuple):
    uav: int
    pad: Pad
    beside: bool  # on its own spot at a dock, which gives no charge
    elapsed_s: float
    lasted_s: float
    landed_with: float | None
    left_with: float | None

    @property
    def outcome(self) -> str:
        if self.beside:
            return "waited beside the dock"
        if self.landed_with is None or self.left_with is None:
            return "unknown"
        if self.left_with - self.landed_with < _LEAST_GAIN:
            return "no charge"
        if self.pad.service in ("swap", "crew"):
            return "pack changed"
        return "full charge" if self.left_with >= _FULL else "partial charge"


def stops(site: Site, verdict: Verdict) -> list[ChargingStop]:
    places, found = Places(site), []
    for track in (uav.track for uav in verdict.uavs if uav.track and len(uav.track.time_s)):
        times, values = track.batteries[0]
        for (_, landed_s), (left_s, _) in zip(track.sorties, track.sorties[1:], strict=False):
            x, y, _ = track.xyz[track.index_at(landed_s)].tolist()
            pad, distance_m = places.nearest_pad(x, y)
            if distance_m > PAD_RADIUS_M:
                continue
            around = np.searchsorted(times, [landed_s, left_s]) - (1, 0)
            before, after = (float(values[at]) if 0 <= at < len(values) else None for at in around)
            beside = pad.is_dock and math.hypot(pad.x - x, pad.y - y) > DOCK_RADIUS_M
            found.append(
                ChargingStop(
                    track.uav, pad, beside, landed_s - verdict.start_s, left_s - landed_s, before, after
                )
            )
    return sorted(found, key=lambda stop: stop.elapsed_s)
