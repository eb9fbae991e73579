"""The fence and the rally points of a .plan file, cut down to what the autopilot stores."""

import math
from itertools import pairwise
from typing import Any, NamedTuple

from polehop_export.fixed.items import place
from polehop_export.fixed.sorties import Flights, Sortie
from polehop_export.fixed.storage import Storage
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.site import Ring
from polehop_runtime.model.site_tables import NEAR_PADS
from polehop_runtime.parameters.outlines import Place, depth_in

_ROUND_VERTICES, _ROUND = 12, 0.95  # a polygon stands for a circle if it fills this share of its radius
_LOOKS = 200  # along a sortie, for how near a zone is


class Fence(NamedTuple):
    document: dict[str, Any]
    left_out_m: list[float]  # how near the sortie comes to each outline that found no room


class Rally(NamedTuple):
    place: tuple[float, float, float]
    above_pad_m: float


class _Outline(NamedTuple):
    kind: str  # "polygons" or "circles"
    entry: dict[str, Any]
    size: int
    ring: list[Place]


class Fencer:
    def __init__(self, flights: Flights, storage: Storage) -> None:
        airspace, self._room = flights.site.airspace, storage.fence_room
        rings = [(airspace.fence, True)] if airspace.fence else []
        rings += [(zone, False) for zone in airspace.no_fly]
        self._outlines = [_outline(flights.frame, storage, ring, inclusion) for ring, inclusion in rings]

    def fence(self, sortie: Sortie) -> Fence:
        """If not all outlines fit, the nearest come first."""
        document: dict[str, Any] = {"version": 2, "circles": [], "polygons": []}
        room, left_out = self._room, []
        track = _track(sortie) if sum(outline.size for outline in self._outlines) > room else []
        gaps = [min((abs(depth_in(each.ring, at)) for at in track), default=0.0) for each in self._outlines]
        for gap_m, outline in sorted(zip(gaps, self._outlines, strict=True), key=lambda pair: pair[0]):
            if outline.size <= room:
                room -= outline.size
                document[outline.kind].append(outline.entry)
            else:
                left_out.append(gap_m)
        return Fence(document, left_out)


def _outline(frame: Frame, storage: Storage, ring: Ring, inclusion: bool) -> _Outline:
    """A circle lies inside a zone and around a fence, so that it never bars air that the legs use."""
    points = [frame.to_plane(*vertex) for vertex in ring]
    centre = sum(x for x, _ in points) / len(points), sum(y for _, y in points) / len(points)
    inner_m, outer_m = depth_in(points, centre), max(math.dist(centre, point) for point in points)
    if len(ring) >= _ROUND_VERTICES and inner_m >= _ROUND * outer_m:
        middle = [round(degrees, 7) for degrees in frame.to_geo(*centre)]
        circle = {"center": middle, "radius": round(outer_m if inclusion else inner_m, 1)}
        entry = {"version": 1, "inclusion": inclusion, "circle": circle}
        return _Outline("circles", entry, storage.circle_size, points)
    size = storage.polygon_size + storage.vertex_size * len(ring)
    return _Outline("polygons", {"version": 1, "inclusion": inclusion, "polygon": ring}, size, points)


def _track(sortie: Sortie) -> list[Place]:
    step_m, track = max(sortie.length_m / _LOOKS, 1.0), list[Place]()
    for a, b in pairwise(sortie.points):
        steps = math.ceil(math.dist(a[:2], b[:2]) / step_m)
        track += [(a.x + (b.x - a.x) * i / steps, a.y + (b.y - a.y) * i / steps) for i in range(steps)]
    return track


def rally_points(flights: Flights, sortie: Sortie, most: int) -> list[Rally]:
    """The UAV's own spot on the nearest pads, high enough to get there from the stops around it."""
    navigator, nodes = flights.navigator(sortie.uav), flights.site.nodes

    def gap(pad: int) -> float:
        return min(math.hypot(nodes[pad].x - nodes[at].x, nodes[pad].y - nodes[at].y) for at in sortie.nodes)

    pads = sorted(sorted(range(len(flights.site.towers), len(nodes)), key=gap)[:most])
    highest, points = max(point.z for point in sortie.points), []
    for pad in pads:
        starts = [
            pad,
            *(node for node in sortie.nodes if navigator.tables.near_pads[NEAR_PADS * node] == pad),
        ]
        summit = max(
            [highest, *(at.z for node in starts for at in navigator.path(navigator.point(node), pad))]
        )
        spot = navigator.point(pad)
        points.append(Rally(place(flights.frame, spot._replace(z=summit), sortie.start.z), summit - spot.z))
    return points
