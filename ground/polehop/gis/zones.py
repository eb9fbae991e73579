"""No-fly zones and the fence, from a file of polygons."""

import math
from collections.abc import Sequence
from typing import Any

import shapely
from pyproj import Geod

from polehop.gis import values, vocabulary
from polehop.gis.coordinates import in_degrees
from polehop.gis.formats import read_layers
from polehop.gis.records import Feature, Place, Report, Shape, Source, Vertex, counted
from polehop_runtime.errors import InputError
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.site import MAX_WALLS, Airspace, Ring

SURROUND_DEGREES = 0.2  # of latitude around the site: zones beyond it are cut off, and no leg goes there
_LONGEST_EDGE_DEGREES = 0.02  # so short an edge is as straight on the site's plane as on the map
_CIRCLE_SIDES = 24
_FENCE = {"fence", "geofence", "inclusion", "keepin", "flightarea", "operatingarea", "allowed", "geozaun"}
_NO_FLY = {"no", "not", "nofly", "nfz", "exclusion", "keepout", "forbidden", "prohibited", "restricted"}


def _circle(lon: float, lat: float, radius_m: float, fence: bool) -> list[Vertex]:
    """A polygon that lies inside a fence's circle, or outside a no-fly circle."""
    reach = radius_m if fence else radius_m / math.cos(math.pi / _CIRCLE_SIDES)
    ends = (Geod(ellps="WGS84").fwd(lon, lat, 360 * i / _CIRCLE_SIDES, reach) for i in range(_CIRCLE_SIDES))
    return [(x, y, None) for x, y, _ in ends]


def polygons(geometry: Any) -> list[Any]:
    if hasattr(geometry, "geoms"):
        return [polygon for part in geometry.geoms for polygon in polygons(part)]
    return [geometry] if geometry.geom_type == "Polygon" and geometry.area > 0 else []


def _is_fence(feature: Feature, layer: str) -> bool:
    """What its type says, or else its name, or else its layer's name. Anything else is a no-fly zone."""
    columns = [name for role in ("kind", "id") for name in vocabulary.columns_for(role, feature.attributes)]
    for label in [*(values.text_of(feature.attributes[column]) for column in columns), layer]:
        said = [word for word in vocabulary.words(label) if not word.isdigit()]
        if not _NO_FLY.isdisjoint([*said, "".join(said)]):
            return False
        if "geofence" in said or "".join(said).removesuffix("s").removesuffix("zone") in _FENCE:
            return True
    return False


def _outline(feature: Feature, fence: bool, frame: Frame, source: Source) -> Any:
    """The feature's area in degrees, with longitudes from the site's meridian; None for a mere label."""
    where, parts = f"{source.path}, {feature.where}", feature.parts
    if feature.shape is Shape.POINT:
        radii = [name for name in feature.attributes if vocabulary.bare(name) == "radius"]
        if not radii:
            return None
        try:
            radius_m = values.metres(feature.attributes[radii[0]], ".", vocabulary.in_feet(radii[0]))
        except ValueError as error:
            raise InputError(f"{where}: its radius {error}.") from None
        parts = [_circle(*parts[0][0][:2], radius_m, fence)]
    elif feature.shape is Shape.NONE or (feature.shape is Shape.LINE and parts[0][:1] != parts[0][-1:]):
        raise InputError(f"{where}: it encloses no area. Draw it as a polygon, or remove it.")
    rings = []
    for part in parts:
        lons = [(part[0][0] - frame.lon + 180) % 360 - 180] if part else []
        for lon, _, _ in part[1:]:
            lons.append(lons[-1] + (lon - frame.lon - lons[-1] + 180) % 360 - 180)
        rings.append([(lon, lat) for lon, (_, lat, _) in zip(lons, part, strict=True)])
    areas = [_enclosed(ring) for ring in rings]
    if areas[0].is_empty:
        raise InputError(f"{where}: it encloses no area. Give it three corners or more, or remove it.")
    return areas[0].difference(shapely.union_all(areas[1:])) if areas[1:] else areas[0]


def _enclosed(ring: list[tuple[float, float]]) -> Any:
    """All that a ring goes around, even if it crosses itself."""
    if len(set(ring)) < 3:
        return shapely.Polygon()
    if (polygon := shapely.Polygon(ring)).is_valid:
        return polygon
    return shapely.union_all(polygons(shapely.polygonize([shapely.node(polygon.exterior)])))


def _without_holes(polygon: Any) -> list[Any]:
    """A site stores plain rings, so a polygon is cut in two through each hole."""
    if not polygon.interiors:
        return [polygon]
    west, south, east, north = polygon.bounds
    cut = shapely.Polygon(polygon.interiors[0]).representative_point().x
    halves = (
        shapely.box(west - 1, south - 1, cut, north + 1),
        shapely.box(cut, south - 1, east + 1, north + 1),
    )
    return [piece for half in halves for part in polygons(polygon & half) for piece in _without_holes(part)]


def read_zones(source: Source, frame: Frame, places: Sequence[Place], report: Report) -> Airspace:
    """The zones near the places, as drawn. `airspace.with_ways` adds the ways around them."""
    no_fly: list[Any] = []
    fences: list[Any] = []
    labels = 0
    layers = read_layers(source, report)
    for layer in [layer for layer in layers if layer.name == "geofence" and layer.secondary] or layers:
        for feature in in_degrees(layer, source, report):
            fence = _is_fence(feature, layer.name if len(layers) > 1 else "")
            if (outline := _outline(feature, fence, frame, source)) is None:
                labels += 1
            else:
                (fences if fence else no_fly).append(outline)
    if not no_fly and not fences:
        raise InputError(f"{source.path}: it has no polygons. Draw each no-fly zone and the fence as one.")
    if labels:
        report.warnings.append(f"{source.path}: left out {counted(labels, 'point')} without a radius.")
    report.notes.append(
        f"Read {counted(len(no_fly), 'no-fly zone')} and {counted(len(fences), 'fence')} from {source.path}."
    )

    points = shapely.multipoints([((place.lon - frame.lon + 180) % 360 - 180, place.lat) for place in places])
    west, south, east, north = points.bounds
    across = min(SURROUND_DEGREES / math.cos(math.radians(frame.lat)), 30)
    surround = shapely.box(west - across, south - SURROUND_DEGREES, east + across, north + SURROUND_DEGREES)
    allowed = _allowed(fences, surround, points, source, report) if fences else None
    near = [part for zone in no_fly for part in polygons(zone & surround)]
    if no_fly and not near:
        report.warnings.append(
            f"{source.path}: no zone is within 20 km of the site. Is it the right file, with longitude first?"
        )
    if allowed is None and any(zone.intersects(surround.exterior) for zone in no_fly):
        allowed = surround  # so that no leg goes round the cut end of a zone
    near += [shapely.Polygon(hole) for hole in allowed.interiors] if allowed else []

    def ring(polygon: Any) -> Ring:
        vertices = shapely.segmentize(polygon.exterior, _LONGEST_EDGE_DEGREES).coords[:-1]
        return tuple((round(lat, 7), round((lon + frame.lon + 180) % 360 - 180, 7)) for lon, lat in vertices)

    if shapely.get_num_coordinates([*near, allowed]).sum() > MAX_WALLS:
        raise InputError(
            f"{source.path}: the zones near the site have over {MAX_WALLS:,} vertices. Simplify them."
        )
    pieces = tuple(ring(piece) for zone in near for piece in _without_holes(zone))
    return Airspace(pieces, ring(allowed) if allowed else None)


def _allowed(fences: list[Any], surround: Any, points: Any, source: Source, report: Report) -> Any:
    """Fences that overlap count as one. No UAV can get from one to a separate one."""
    parts = polygons(shapely.union_all(fences) & surround)
    best = max(parts, key=lambda part: shapely.get_num_coordinates(part & points), default=None)
    if best is None or not best.intersects(points):
        raise InputError(
            f"{source.path}: no tower is inside the fence. Check it, and that longitude comes first."
        )
    if len(parts) > 1:
        report.warnings.append(
            f"{source.path} has {len(parts)} separate fences; kept the one with the most towers."
        )
    return best
