"""The walls, corners and shortest ways that keep legs out of the zones: see `site.Airspace`.

Everything is worked out on the *free* air, which is the inside of the fence less the zones. Shrinking it
makes the margin, and merges zones that overlap or nearly touch.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import shapely
from scipy.sparse.csgraph import shortest_path

from polehop.gis.zones import polygons
from polehop_runtime.errors import InputError
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.site import MAX_CORNERS, MAX_WALLS, Airspace, Ring

MARGIN_M = 10.0
NARROW_MARGINS_M = (3.0, 0.4)  # right beside a tower or a landing spot that lies in the wider margin
_ROOM_M = 0.6  # between such a place and the margin
_CORNER_OFFSET_M = 0.5
_FAR_M = 1e6
_FEW_CORNERS = 100  # every leg looks at every wall, so curves are straightened to about this many
_TOLERANCES_M = (0.0, 1.0, 2.0, 4.0, 8.0)
_LAST_RESORT_M = (16.0, 32.0, 64.0)

XY = tuple[float, float]


def _shrunk(area: Any, by_m: float, tolerance_m: float = 0.0) -> Any:
    """The area less a margin of at least `by_m`; up to twice the tolerance more, to save vertices."""
    inner = area.buffer(-by_m - tolerance_m, join_style="mitre", mitre_limit=1.5)
    return inner.simplify(max(tolerance_m, 0.05))


class FreeAir:
    def __init__(self, drawn: Airspace, frame: Frame, margin_m: float | None = None) -> None:
        """A margin that the user sets holds everywhere. The default one narrows where a UAV has to go."""

        def area(ring: Ring) -> Any:
            polygon = shapely.make_valid(shapely.Polygon([frame.to_plane(*vertex) for vertex in ring]))
            return shapely.union_all(polygons(polygon))

        self._frame = frame
        self.drawn, self.margin_m = drawn, MARGIN_M if margin_m is None else margin_m
        self._narrow_m = NARROW_MARGINS_M if margin_m is None else (margin_m, margin_m)
        self._fenced = area(drawn.fence) if drawn.fence else shapely.box(-_FAR_M, -_FAR_M, _FAR_M, _FAR_M)
        self.area = self._fenced.difference(shapely.union_all([area(zone) for zone in drawn.no_fly]))
        self._narrow = [_shrunk(self.area, margin_m) for margin_m in self._narrow_m]
        self._for_landing, self._for_holding = (area.buffer(-_ROOM_M) for area in self._narrow)
        self._roomy = self.area.buffer(-self.margin_m)
        shapely.prepare([self._fenced, self.area, self._for_landing, self._for_holding, self._roomy])

    def has_room(self, x: float, y: float) -> bool:
        """Whether a place has the whole margin around it."""
        return bool(shapely.contains_xy(self._roomy, x, y))

    def has_way(self, x: float, y: float, to_x: float, to_y: float) -> bool:
        """Whether a straight line keeps the whole margin."""
        return bool(self._roomy.covers(shapely.LineString([(x, y), (to_x, to_y)])))

    def is_roomy(self, places: np.ndarray) -> np.ndarray:
        """Whether each (x, y) has the whole margin around it."""
        return np.asarray(shapely.contains_xy(self._roomy, places[..., 0], places[..., 1]))

    def objection(self, x: float, y: float, landing: bool = False) -> str | None:
        """Why no UAV may hold, or land, at a place, if so."""
        if shapely.contains_xy(self._for_landing if landing else self._for_holding, x, y):
            return None
        if not shapely.contains_xy(self._fenced, x, y):
            return "outside the fence"
        if not shapely.contains_xy(self.area, x, y):
            return "in a no-fly zone"
        if self._narrow_m != NARROW_MARGINS_M:
            return f"within the margin of {self.margin_m:g} m from a no-fly zone or the fence"
        return "on the edge of a no-fly zone or the fence"

    def with_ways(self, places: Sequence[XY], origin: str, barriers: Sequence[Any] = ()) -> Airspace:
        """The airspace for legs between the places, none of which has an objection or lies in a barrier."""
        if not (self.drawn.no_fly or self.drawn.fence or barriers):
            return self.drawn
        points = shapely.points(places)
        for tolerance_m in _TOLERANCES_M + _LAST_RESORT_M:
            allowed = self._allowed(points, tolerance_m).difference(shapely.union_all(barriers))
            shapely.prepare(allowed)
            corners = _corners(allowed, shapely.multipoints(points).convex_hull)
            if len(corners) <= (_FEW_CORNERS if tolerance_m < _TOLERANCES_M[-1] else MAX_CORNERS):
                break
        else:
            raise InputError(
                f"{origin}: the zones among the towers have over {MAX_CORNERS} corners. Merge or simplify "
                "them, or choose a part of the site with --area."
            )
        plain = shapely.get_num_coordinates(self.area) <= 2 * _FEW_CORNERS
        outline = self.area if plain else _shrunk(self.area, 0.0, 1.0).union(allowed)
        walls = tuple(
            (*start, *end)
            for ring in _rings(allowed) + _rings(outline)
            for start, end in zip(ring.tolist(), np.roll(ring, -1, axis=0).tolist(), strict=True)
        )
        if len(walls) > MAX_WALLS:
            raise InputError(
                f"{origin}: the zones have over {MAX_WALLS:,} edges with their margins. Simplify them."
            )
        hops = _hops(allowed, corners[:, :2])
        rings = tuple(tuple(self._on_earth(*at) for at in one.exterior.coords[:-1]) for one in barriers)
        turns = tuple(map(tuple, corners.tolist()))
        return replace(self.drawn, walls=walls, corners=turns, hops=hops, barriers=rings)

    def _on_earth(self, x: float, y: float) -> XY:
        lat, lon = self._frame.to_geo(x, y)
        return round(lat, 7), round(lon, 7)

    def _allowed(self, points: Any, tolerance_m: float) -> Any:
        """The free air less the margin, which has a notch wherever a UAV has to go into it."""
        allowed = _shrunk(self.area, self.margin_m, tolerance_m)
        wider_m = self.margin_m + 2 * tolerance_m
        for narrow, margin_m in zip(self._narrow, self._narrow_m, strict=True):
            clear = allowed.buffer(-_ROOM_M)
            shapely.prepare(clear)
            points = points[~shapely.contains(clear, points)]
            if not len(points):
                break
            notches = shapely.buffer(points, 1.5 * wider_m, cap_style="square")  # mitres reach that far
            allowed, wider_m = allowed.union(shapely.union_all(notches) & narrow).simplify(0.05), margin_m
        return allowed


def _snapped(coordinates: np.ndarray) -> np.ndarray:
    return np.asarray(np.round(coordinates * 64) / 64)  # as `Frame.to_plane` does


def _rings(area: Any) -> list[np.ndarray]:
    """The outlines of an area, with the area on their right."""
    rings = []
    for polygon in polygons(area):
        polygon = shapely.geometry.polygon.orient(polygon, -1)
        for outline in (polygon.exterior, *polygon.interiors):
            ring = _snapped(np.array(outline.coords))
            ring = ring[1:][(ring[1:] != ring[:-1]).any(axis=1)]
            if len(ring) >= 3 and abs(ring).max() < _FAR_M / 2:
                rings.append(ring)
    return rings


def _ring_corners(ring: np.ndarray) -> np.ndarray:
    before, after = np.roll(ring, 1, axis=0), np.roll(ring, -1, axis=0)
    arriving, leaving = (
        step / np.linalg.norm(step, axis=1, keepdims=True) for step in (ring - before, after - ring)
    )
    turns_left = arriving[:, 0] * leaving[:, 1] > arriving[:, 1] * leaving[:, 0]
    outwards = (arriving - leaving)[turns_left]
    places = ring[turns_left] + _CORNER_OFFSET_M * outwards / np.linalg.norm(outwards, axis=1, keepdims=True)
    return np.hstack([_snapped(places), before[turns_left], after[turns_left]])


def _corners(allowed: Any, hull: Any) -> np.ndarray:
    """The corners that a leg might use: of the outlines that reach into the hull, which grows with them."""
    kept, waiting = [np.empty((0, 6))], [(shapely.LinearRing(ring), ring) for ring in _rings(allowed)]
    while True:
        near = [outline.dwithin(hull, 10 * MARGIN_M) for outline, _ in waiting]
        if not any(near):
            corners = np.vstack(kept)
            return corners.compress(shapely.contains_xy(allowed, corners[:, 0], corners[:, 1]), axis=0)
        kept += [_ring_corners(ring) for (_, ring), taken in zip(waiting, near, strict=True) if taken]
        waiting = [entry for entry, taken in zip(waiting, near, strict=True) if not taken]
        hull = shapely.multipoints(
            np.vstack([shapely.get_coordinates(hull), np.vstack(kept)[:, :2]])
        ).convex_hull


def _hops(allowed: Any, places: np.ndarray) -> tuple[int, ...]:
    count = len(places)
    if not count:
        return ()
    first, second = np.triu_indices(count, 1)
    sightlines = shapely.linestrings(np.stack([places[first], places[second]], axis=1))
    lengths = np.zeros((count, count))  # 0 is no edge
    lengths[first, second] = np.where(
        shapely.contains_properly(allowed, sightlines), shapely.length(sightlines), 0
    )
    _, before = shortest_path(lengths, method="D", directed=False, return_predecessors=True)
    hops = np.maximum(
        before.T, -1
    )  # the corner before i on the way from j is the one after i on the way to j
    np.fill_diagonal(hops, np.arange(count))
    return tuple(hops.ravel().tolist())
