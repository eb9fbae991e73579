"""Compares the polygons and circles that an autopilot has stored with the air that a mission may use.

A UAV chooses its legs in flight, so that air is the site's hull, inside its fence and outside its zones.
No outline may run through it, and every tower and pad must lie on the permitted side.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.site import Ring, Site
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.parameters.needs import hull_of
from polehop_runtime.parameters.outlines import Place, circle, depth_in

_POLYGONS = {
    mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_INCLUSION: True,
    mav.MAV_CMD_NAV_FENCE_POLYGON_VERTEX_EXCLUSION: False,
}
_CIRCLES = {mav.MAV_CMD_NAV_FENCE_CIRCLE_INCLUSION: True, mav.MAV_CMD_NAV_FENCE_CIRCLE_EXCLUSION: False}
_CIRCLE_SIDES = 180
_SAME_M = 2.0  # an outline this near the site's own is that outline
_STRAY_M = 3.0  # how far outside the hull a UAV may drift
_STEP_M = 4.0
_MOST_STEPS = 2000  # along one outline
_REMEDY = "move it, or give it to `polehop site --zones`"


class FenceItem(NamedTuple):
    command: int
    size: float  # a polygon's number of vertices, or a circle's radius
    lat: float
    lon: float


class _Shape(NamedTuple):
    name: str
    inclusion: bool
    ring: list[Place]


def fence_faults(site: Site, frame: Frame, items: Sequence[FenceItem]) -> list[str]:
    """One sentence for each shape that the mission may break."""
    shapes = list(_shapes(frame, items))
    air, faults = _Air(site, frame) if shapes else None, []
    for shape in shapes:
        if air is None or air.is_bounded_by(shape):
            continue
        barred = (
            node for node in site.nodes if (depth_in(shape.ring, (node.x, node.y)) > 0) != shape.inclusion
        )
        if node := next(barred, None):
            faults.append(f"{shape.name} bars {node.id[:20]}: {_REMEDY}")
        elif air.is_crossed_by(shape.ring):
            faults.append(f"a leg may cross {shape.name}: {_REMEDY}")
    return faults


def _shapes(frame: Frame, items: Sequence[FenceItem]) -> Iterator[_Shape]:
    at = polygons = circles = 0
    while at < len(items):
        item, count = items[at], 1
        size = item.size if math.isfinite(item.size) else 0.0
        if item.command in _POLYGONS:
            polygons, count = polygons + 1, max(int(size), 1)
            ring = [frame.to_plane(vertex.lat, vertex.lon) for vertex in items[at : at + count]]
            yield _Shape(f"fence polygon {polygons}", _POLYGONS[item.command], ring)
        elif item.command in _CIRCLES:
            circles += 1
            ring = circle(frame.to_plane(item.lat, item.lon), size, _CIRCLE_SIDES)
            yield _Shape(f"fence circle {circles}", _CIRCLES[item.command], ring)
        at += count


class _Air:
    def __init__(self, site: Site, frame: Frame) -> None:
        def on_plane(ring: Ring) -> list[Place]:
            return [frame.to_plane(*vertex) for vertex in ring]

        self._hull = hull_of(site)
        self._fences = [on_plane(site.airspace.fence)] if site.airspace.fence else []
        self._zones = [on_plane(zone) for zone in site.airspace.no_fly]

    def is_bounded_by(self, shape: _Shape) -> bool:
        """Whether the shape is a copy of one of the site's own, as an exported plan would store it."""
        return any(
            len(ring) == len(shape.ring) and max(map(math.dist, ring, shape.ring)) < _SAME_M
            for ring in (self._fences if shape.inclusion else self._zones)
        )

    def is_crossed_by(self, ring: list[Place]) -> bool:
        edges = list(zip(ring, ring[1:] + ring[:1], strict=True))
        least_step_m = max(_STEP_M, sum(math.dist(*edge) for edge in edges) / _MOST_STEPS)
        for (x1, y1), (x2, y2) in edges:
            length, along = math.hypot(x2 - x1, y2 - y1), 0.0
            while along < length:
                gap_m = self._gap_m((x1 + (x2 - x1) * along / length, y1 + (y2 - y1) * along / length))
                if gap_m <= 0:
                    return True
                along += max(gap_m, least_step_m)
        return False

    def _gap_m(self, place: Place) -> float:
        """At least how far a place is from the air that is used; not positive within it."""
        return max(
            [
                -depth_in(self._hull, place) - _STRAY_M,
                *(_SAME_M - depth_in(fence, place) for fence in self._fences),
                *(_SAME_M + depth_in(zone, place) for zone in self._zones),
            ]
        )
