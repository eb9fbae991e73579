"""No-fly zones and the fence, from any number of files."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import shapely
from pyproj import Geod

from polehop.gis import values, vocabulary
from polehop.gis.coordinates import in_degrees
from polehop.gis.formats import read_layers
from polehop.gis.records import (
    MAX_RECORDS,
    MAX_ZONES,
    Feature,
    Layer,
    Place,
    Report,
    Shape,
    Source,
    Vertex,
    ZoneFiles,
    counted,
    in_bulk,
    listed,
    too_many_zones,
)
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.site import MAX_WALLS, Airspace, Ring

SURROUND_DEGREES = 0.2  # of latitude around the site: zones beyond it are cut off, and no leg goes there
_LONGEST_EDGE_DEGREES = 0.02  # so short an edge is as straight on the site's plane as on the map
_FEWEST_SIDES, _CIRCLE_ERROR_M = 24, 5.0  # of the polygon that stands for a circle
MAX_CORNERS, MAX_CROSSINGS = 200_000, 10_000  # of one outline
_LARGEST_RADIUS_M = 1e6
_SMALLEST_PLAIN_RADIUS_M = 5.0  # a smaller number is more likely to be of kilometres or miles
_RADIUS = {"radius", "rayon", "radio", "raggio", "raio", "promien", "радиус", "半径"}
_UNIT = {"unit", "units", "uom", "einheit", "unite", "unidad", "unidade", "unita"}
_TIMETABLE = (
    "schedule",
    "timetable",
    "hours",
    "applicab",
    "valid",
    "activ",
    "notam",
    "zeit",
    "horai",
    "horari",
)
# How far below its figure a limit may lie, over the sea: air pressure and the geoid both vary.
_BELOW_ITS_FIGURE_M = {"AMSL": 0.0, "WGS84": 110.0, "STD": 500.0}
_FENCE = {"fence", "geofence", "inclusion", "keepin", "flightarea", "operatingarea", "allowed", "geozaun"}
_NO_FLY = {
    "nofly", "noflyzone", "nfz", "exclusion", "exclude", "excluded", "keepout", "avoid", "forbidden",
    "prohibited", "restricted", "sperrgebiet", "sperrzone", "flugverbot", "interdite", "prohibida", "vietata",
}  # fmt: skip
_NEGATIONS = {"no", "not"}
_INCLUSION = {"inclusion", "isinclusion", "inclusive", "keepin"}


class _Zone(NamedTuple):
    name: str
    outline: Any  # in degrees, with longitudes from the site's meridian
    feature: Feature


def _circle(lon: float, lat: float, radius_m: float, fence: bool) -> list[Vertex]:
    """A polygon that lies inside a fence's circle, or outside a no-fly circle."""
    sides = max(_FEWEST_SIDES, math.ceil(math.pi * math.sqrt(radius_m / (2 * _CIRCLE_ERROR_M))))
    reach = radius_m if fence else radius_m / math.cos(math.pi / sides)
    bearings = [360 * side / sides for side in range(sides)]
    lons, lats, _ = Geod(ellps="WGS84").fwd([lon] * sides, [lat] * sides, bearings, [reach] * sides)
    return [(x, y, None) for x, y in zip(lons, lats, strict=True)]


def polygons(geometry: Any) -> list[Any]:
    if hasattr(geometry, "geoms"):
        return [polygon for part in geometry.geoms for polygon in polygons(part)]
    return [geometry] if geometry.geom_type == "Polygon" and geometry.area > 0 else []


def _is_fence(feature: Feature, layer: str) -> bool:
    """What its type says, or else its name, or else its layer's name. Anything else is a no-fly zone."""
    if "@rule" in feature.attributes:
        return feature.attributes["@rule"] in ("fence", "keep-in")
    if any(_says_no_fly(name, values.text_of(value)) for name, value in feature.attributes.items()):
        return False
    columns = [name for role in ("kind", "id") for name in vocabulary.columns_for(role, feature.attributes)]
    for label in [*(values.text_of(feature.attributes[column]) for column in columns), layer]:
        said = [word for word in vocabulary.words(label) if not word.isdigit()]
        if not (_NO_FLY | _NEGATIONS).isdisjoint([*said, "".join(said)]):
            return False
        if "geofence" in said or "".join(said).removesuffix("s").removesuffix("zone") in _FENCE:
            return True
    return False


def _says_no_fly(attribute: str, text: str) -> bool:
    """Some programs call every shape a geofence, and say in another attribute which side to stay on."""
    name, said = "".join(vocabulary.words(attribute)), "".join(vocabulary.words(text[:40]))
    if name in _INCLUSION:
        return said in ("false", "no", "0")
    return said.removesuffix("zone") in _NO_FLY or (name in _NO_FLY and said in ("true", "yes", "1"))


def _check_fences(fences: Sequence[_Zone], source: Source, report: Report) -> None:
    """A file's fences are joined, so one that was meant as a no-fly zone would vanish in another."""
    drawn = [fence for fence in fences if "@rule" not in fence.feature.attributes]
    tree, joined = shapely.STRtree([fence.outline for fence in drawn]), []
    for fence in drawn:
        for index in tree.query(fence.outline, "contains"):
            if not (inner := drawn[index]).outline.equals(fence.outline):
                raise InputError(
                    f"{source.path}, {inner.feature.where}: this fence lies within another. If UAVs must "
                    "stay out of it, give it the attribute kind=no-fly or begin its name with No-fly. If "
                    "they must stay in it, remove the outer one."
                )
        if len(tree.query(fence.outline, "overlaps")):
            joined.append(fence.name)
    if joined:
        report.warnings.append(
            f"{source.path}: the fences {listed(joined)} overlap, and UAVs may fly in any of them. If they "
            "must stay out of one, give it the attribute kind=no-fly."
        )


def _is_fence_by_a_word(feature: Feature, layer: str) -> bool:
    """To some makers a geofence is a zone to stay out of, so a "Prison geofence" may be either."""
    kinds = (
        values.text_of(feature.attributes[c]) for c in vocabulary.columns_for("kind", feature.attributes)
    )
    stated = "@rule" in feature.attributes or any("".join(vocabulary.words(kind)) in _FENCE for kind in kinds)
    names = map(vocabulary.words, [*_names(feature), layer])
    return not stated and any("geofence" in said and sum(map(str.isalpha, said)) > 1 for said in names)


def _unit_beside_radius(feature: Feature, titles: Sequence[str]) -> float | None:
    """From an attribute such as radius_unit. One that is only called unit may be meant for the heights."""
    units = {name: values.text_of(value) for name, value in feature.attributes.items()}
    for name, text in units.items():
        unit_of_radius = vocabulary.bare(name) in {radius + unit for radius in _RADIUS for unit in _UNIT}
        if unit_of_radius and text and not vocabulary.is_unit(text):
            raise ValueError(f"is in {shown(text)}, which is no known unit. Write m, km, ft or NM")
    units = {name: text for name, text in units.items() if vocabulary.is_unit(text)}
    for name, text in units.items():
        if vocabulary.bare(name).startswith(tuple(_RADIUS)):
            return vocabulary.unit_m(text)
    for name, text in units.items():
        if vocabulary.bare(name) in _UNIT and vocabulary.unit_m(text) != 1:
            raise ValueError(f"names no unit, and {shown(name)} says {shown(text)}. Write its unit after it")
    for title in titles:
        if vocabulary.unit_m(title) not in (None, 1):
            raise ValueError(f"names no unit, and the file says {shown(title)}. Write its unit after it")
    return None


def _outline(feature: Feature, fence: bool, frame: Frame, source: Source, layer: Layer) -> Any:
    """The feature's area in degrees, with longitudes from the site's meridian; None for a mere point."""
    where, parts = f"{source.path}, {feature.where}", feature.parts
    if feature.shape is Shape.POINT:
        radii = [name for name in feature.attributes if vocabulary.bare(name) in _RADIUS]
        if not radii:
            return None
        try:
            amount, own_unit_m = values.without_unit(feature.attributes[radii[0]])
            unit_m = own_unit_m or vocabulary.unit_m(radii[0]) or _unit_beside_radius(feature, layer.titles)
            radius_m = values.number(amount, layer.decimal_mark) * (unit_m or 1.0)
            if 0 < radius_m < _SMALLEST_PLAIN_RADIUS_M and not unit_m and "@rule" not in feature.attributes:
                raise ValueError(f"of {radius_m:g} names no unit. Write it with m, km or NM")
            if not 0 < radius_m <= _LARGEST_RADIUS_M:
                raise ValueError(f"is not from 0 to {_LARGEST_RADIUS_M / 1000:,.0f} km. Correct it")
        except ValueError as error:
            raise InputError(f"{where}: its radius {error}.") from None
        parts = [_circle(*parts[0][0][:2], radius_m, fence)]
    elif feature.shape is Shape.NONE or (feature.shape is Shape.LINE and parts[0][:1] != parts[0][-1:]):
        raise InputError(f"{where}: it encloses no area. Draw it as a polygon, or remove it.")
    elif "@cut" in feature.attributes:
        raise InputError(f"{where}: some of its corners are not in the file. Export it with all its nodes.")
    rings = []
    for part in parts:
        lons = [(part[0][0] - frame.lon + 180) % 360 - 180] if part else []
        for lon, _, _ in part[1:]:
            lons.append(lons[-1] + (lon - frame.lon - lons[-1] + 180) % 360 - 180)
        rings.append([(lon, lat) for lon, (_, lat, _) in zip(lons, part, strict=True)])
    areas = [_enclosed(ring, where) for ring in rings]
    if areas[0].is_empty:
        raise InputError(f"{where}: it encloses no area. Give it three corners or more, or remove it.")
    if any(2 * (hole & areas[0]).area < hole.area for hole in areas[1:]):
        raise InputError(
            f"{where}: a ring after its first is a hole, but lies outside it. Put the outer ring first, or "
            "make each area a polygon of its own."
        )
    return areas[0].difference(shapely.union_all(areas[1:])) if areas[1:] else areas[0]


def _enclosed(ring: list[tuple[float, float]], where: str) -> Any:
    """All that a ring goes around, even if it crosses itself."""
    if len(set(ring)) < 3:
        return shapely.Polygon()
    if (polygon := shapely.Polygon(ring)).is_valid:
        return polygon
    edges = shapely.linestrings(list(zip(ring, [*ring[1:], ring[0]], strict=True)))
    tree, crossings = shapely.STRtree(edges), 0
    for start in range(0, len(edges), 16):  # a few at a time, since each may cross all the others
        crossings += tree.query(edges[start : start + 16], "crosses").shape[1]
        if crossings > 2 * MAX_CROSSINGS:
            raise InputError(
                f"{where}: it crosses itself over {MAX_CROSSINGS:,} times. Put its corners in order."
            )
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


def _names(feature: Feature) -> list[str]:
    columns = vocabulary.columns_for("id", feature.attributes)
    return [name for column in columns if (name := values.text_of(feature.attributes[column]))]


def _check_size(features: Sequence[Feature], source: Source) -> None:
    if len(features) > MAX_ZONES:
        raise too_many_zones(source.path)
    for feature in features:
        if sum(map(len, feature.parts)) > MAX_CORNERS:
            raise InputError(
                f"{source.path}, {feature.where}: it has over {MAX_CORNERS:,} corners. Simplify it."
            )


def _read_file(source: Source, frame: Frame, report: Report) -> tuple[list[_Zone], list[_Zone]]:
    """Its no-fly zones and its fences."""
    no_fly: list[_Zone] = []
    fences: list[_Zone] = []
    points: list[tuple[Feature, bool]] = []
    layers = read_layers(source, report)
    drawn = [layer for layer in layers if layer.name == "geofence" and layer.secondary] or layers
    _check_size([feature for layer in drawn for feature in layer.features], source)
    guessed: list[str] = []
    vertices = 0  # with those of circles
    for layer in drawn:
        folder = layer.name if len(layers) > 1 else ""
        for feature in in_degrees(layer, source, report):
            fence = _is_fence(feature, folder)
            if (outline := _outline(feature, fence, frame, source, layer)) is None:
                points.append((feature, fence))
            else:
                name = next(iter(_names(feature)), f"{source.path.name}, {feature.where}")
                (fences if fence else no_fly).append(_Zone(name, outline, feature))
                if fence and _is_fence_by_a_word(feature, folder):
                    guessed.append(name)
                if (vertices := vertices + shapely.get_num_coordinates(outline)) > MAX_RECORDS:
                    raise too_many_zones(source.path)
    if not no_fly and not fences:
        raise InputError(f"{source.path}: it has no polygons. Draw each no-fly zone and the fence as one.")
    trees = [shapely.STRtree([zone.outline for zone in zones]) for zones in (no_fly, fences)]
    for feature, fence in points:  # maps put a label within each shape
        lon, lat, _ = feature.parts[0][0]
        if not len(trees[fence].query(shapely.Point((lon - frame.lon + 180) % 360 - 180, lat), "intersects")):
            raise InputError(
                f"{source.path}, {feature.where}: this point is in no zone, and has no radius to be one. "
                "Give it the attribute radius, or remove it."
            )
    _check_fences(fences, source, report)
    if guessed:
        report.warnings.append(
            f"{source.path}: took {listed(guessed)} for a fence that UAVs stay inside, by its name. If they "
            "must stay out of it, give it the attribute kind=no-fly."
        )
    if points:
        report.warnings.append(f"{source.path}: left out {counted(len(points), 'point')} without a radius.")
    report.notes.append(
        f"Read {counted(len(no_fly), 'no-fly zone')} and {counted(len(fences), 'fence')} from {source.path}."
    )
    return no_fly, fences


def _is_overhead(feature: Feature, ceiling_m: float, highest_ground_m: float | None) -> bool:
    """Whether a zone surely begins above every flight."""
    lower_m = float(feature.attributes.get("@lower_m", 0.0))
    reference = str(feature.attributes.get("@lower_reference"))
    upper_m = float(feature.attributes.get("@upper_m", math.inf))
    if upper_m < lower_m and feature.attributes.get("@upper_reference") == reference:
        return False  # its limits are swapped
    if reference == "AGL":
        return lower_m >= ceiling_m
    if reference not in _BELOW_ITS_FIGURE_M or highest_ground_m is None:
        return False
    return lower_m - _BELOW_ITS_FIGURE_M[reference] >= highest_ground_m + ceiling_m


def _has_buffer(feature: Feature) -> bool:
    given = (name for name, value in feature.attributes.items() if re.search("[1-9]", str(value)))
    return any(vocabulary.bare(name) in ("buffer", "margin", "puffer") for name in given)


def _has_timetable(feature: Feature) -> bool:
    given = ("".join(vocabulary.words(name)) for name, value in feature.attributes.items() if value)
    return any(word in name for name in given for word in _TIMETABLE)


def _binding(
    zones: list[_Zone], files: ZoneFiles, ceiling_m: float, highest_ground_m: float | None, report: Report
) -> list[_Zone]:
    """The zones that UAVs must keep out of, with a word on each that is left out or made stricter."""
    allowed = {name.casefold() for name in files.allowed}

    def named(test: Callable[[Feature], object]) -> str:
        return listed(list(dict.fromkeys(zone.name for zone in zones if test(zone.feature))))

    reasons: dict[str, Callable[[Feature], bool]] = {
        "free of restrictions": lambda f: f.attributes.get("@rule") == "free",
        f"above the ceiling of {ceiling_m:g} m": lambda f: _is_overhead(f, ceiling_m, highest_ground_m),
        "allowed by --allow-zone": lambda f: not allowed.isdisjoint(map(str.casefold, _names(f))),
    }
    for reason, test in reasons.items():
        if names := named(test):
            report.notes.append(f"Left out zones that are {reason}: {names}.")
            zones = [zone for zone in zones if not test(zone.feature)]
    if names := named(_has_buffer):
        report.warnings.append(f"did not use the buffer of {names}. To keep it clear, give --zone-margin.")
    if names := named(_has_timetable):
        report.warnings.append(f"zones with a timetable count as always active: {names}.")
    if names := named(lambda f: f.attributes.get("@lower_m")):
        hint = " With --terrain, a limit above sea level can be judged." if highest_ground_m is None else ""
        report.warnings.append(
            f"zones that begin above the ground are avoided at every height: {names}.{hint}"
        )
    return zones


@in_bulk()
def read_zones(
    files: ZoneFiles,
    frame: Frame,
    places: Sequence[Place],
    report: Report,
    ceiling_m: float,
    highest_ground_m: float | None,
) -> Airspace:
    """The zones near the places, as drawn. `airspace.with_ways` adds the ways around them."""
    points = shapely.multipoints([((place.lon - frame.lon + 180) % 360 - 180, place.lat) for place in places])
    west, south, east, north = points.bounds
    across = min(SURROUND_DEGREES / math.cos(math.radians(frame.lat)), 30)
    surround = shapely.box(west - across, south - SURROUND_DEGREES, east + across, north + SURROUND_DEGREES)
    zones: list[_Zone] = []
    limits: list[Any] = []  # a UAV stays within all of these
    unknown = {name.casefold(): name for name in files.allowed}
    for path in dict.fromkeys(files.paths):
        found, fences = _read_file(Source(path, files.crs), frame, report)
        for name in (name for zone in found for name in _names(zone.feature)):
            unknown.pop(name.casefold(), None)
        zones += (nearby := [zone for zone in found if zone.outline.intersects(surround)])
        if found and not nearby:
            report.warnings.append(
                f"{path}: no zone is within 20 km of the site. Is it the right file, with longitude first?"
            )
        rules, outlines = {f.feature.attributes.get("@rule") for f in fences}, [f.outline for f in fences]
        if "keep-in" in rules or ("fence" in rules and shapely.intersection_all(outlines).area):
            limits += outlines  # as ArduPilot reads several
        elif fences:
            limits.append(shapely.union_all(outlines))
    for name in unknown.values():
        raise InputError(
            f"--allow-zone: no zone in {files} is called {shown(name)}. Give its id or its name."
        )
    no_fly = [zone.outline for zone in _binding(zones, files, ceiling_m, highest_ground_m, report)]
    allowed = _allowed(limits, surround, points, files, report) if limits else None
    near = [part for zone in no_fly for part in polygons(zone & surround)]
    if allowed is None and any(zone.intersects(surround.exterior) for zone in no_fly):
        allowed = surround  # so that no leg goes round the cut end of a zone
    near += [shapely.Polygon(hole) for hole in allowed.interiors] if allowed else []

    def ring(polygon: Any) -> Ring:
        vertices = shapely.segmentize(polygon.exterior, _LONGEST_EDGE_DEGREES).coords[:-1]
        return tuple((round(lat, 7), round((lon + frame.lon + 180) % 360 - 180, 7)) for lon, lat in vertices)

    if shapely.get_num_coordinates([*near, allowed]).sum() > MAX_WALLS:
        raise InputError(f"{files}: the zones near the site have over {MAX_WALLS:,} vertices. Simplify them.")
    pieces = tuple(ring(piece) for zone in near for piece in _without_holes(zone))
    return Airspace(pieces, ring(allowed) if allowed else None)


def _allowed(limits: list[Any], surround: Any, points: Any, files: ZoneFiles, report: Report) -> Any:
    """What lies within every limit. No UAV can get from one part of that to a separate one."""
    parts = polygons(shapely.intersection_all([*limits, surround]))
    best = max(parts, key=lambda part: shapely.get_num_coordinates(part & points), default=None)
    if best is None or not best.intersects(points):
        raise InputError(f"{files}: no tower is inside the fence. Check it, and that longitude comes first.")
    if len(parts) > 1:
        report.warnings.append(
            f"{files} has {len(parts)} separate fences; kept the one with the most towers."
        )
    return best
