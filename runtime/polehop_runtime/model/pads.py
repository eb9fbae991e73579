"""A pad's radii, and each UAV's own spot on it."""

from __future__ import annotations

import math

SPOT_SPACING_M = 12.0
PAD_RADIUS_M = 25.0  # the clear ground that an operator provides
MAX_SPOT_RADIUS_M = PAD_RADIUS_M - 3.0  # a landing may miss its spot
ON_PAD_M = PAD_RADIUS_M + 5.0  # as far out as a UAV on the pad may believe itself to be


def landing_spot(uav: int, fleet_size: int) -> tuple[float, float]:
    """A UAV's own place at every pad, in metres from its middle: on a ring, or a spiral for a large fleet."""
    if fleet_size == 1:
        return 0.0, 0.0
    if fleet_size <= 16:
        radius = min(SPOT_SPACING_M / 2 / math.sin(math.pi / fleet_size), MAX_SPOT_RADIUS_M)
        angle = math.tau * uav / fleet_size
    else:
        radius = MAX_SPOT_RADIUS_M * math.sqrt((uav + 0.5) / fleet_size)
        angle = uav * math.pi * (3 - math.sqrt(5))
    return round(radius * math.sin(angle) * 64) / 64, round(radius * math.cos(angle) * 64) / 64
