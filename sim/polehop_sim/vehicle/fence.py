"""The polygons and circles that an autopilot stores as its fence."""

import math
from collections.abc import Sequence

from polehop_runtime.formats.geo import Frame
from polehop_runtime.mavlink.codec import mav
from polehop_sim.vehicle.command import ReceivedCommand

_POLYGONS = (mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION, mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION)
_CIRCLES = (mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION, mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION)
FENCE_ITEMS = (*_POLYGONS, *_CIRCLES, mav.MAV_CMD_NAV_FENCE_RETURN_POINT)

Place = tuple[float, float]


class StoredFence:
    def __init__(self, items: Sequence[ReceivedCommand], frame: Frame) -> None:
        self._circles = [
            (item.id == _CIRCLES[0], frame.to_plane(item.p5, item.p6), item.p1)
            for item in items
            if item.id in _CIRCLES
        ]
        self._polygons: list[tuple[bool, list[Place]]] = []
        missing = 0.0
        for item in (item for item in items if item.id in _POLYGONS):
            if not missing > 0:
                missing = item.p1
                self._polygons.append((item.id == _POLYGONS[0], []))
            self._polygons[-1][1].append(frame.to_plane(item.p5, item.p6))
            missing -= 1

    def allows(self, x: float, y: float) -> bool:
        return all(
            (math.dist(middle, (x, y)) <= radius) == keep_in for keep_in, middle, radius in self._circles
        ) and all(_encloses(ring, x, y) == keep_in for keep_in, ring in self._polygons)


def _encloses(ring: list[Place], x: float, y: float) -> bool:
    crossings = sum(
        (y1 > y) != (y2 > y) and x < x1 + (x2 - x1) * (y - y1) / (y2 - y1)
        for (x1, y1), (x2, y2) in zip(ring, ring[1:] + ring[:1], strict=True)
    )
    return crossings % 2 == 1
