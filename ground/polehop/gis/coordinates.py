"""From a file's coordinates to latitude and longitude, and the mistakes that show on the way."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from polehop.gis import values, vocabulary
from polehop.gis.records import FOOT_M, WGS84, Feature, Layer, Place, Report, Source, Vertex
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown
from polehop_runtime.formats.geo import MAX_RADIUS_M, Frame

STRAY_M = 50_000.0  # no span is nearly this long
_BEYOND_AREA_DEGREES = 3.0  # grids are often used some way past their official area
_EARTH_RADIUS_M = 6_371_000.0
_GPS_RADIUS_M = 6_378_137.0


def _crs(name: str, origin: str) -> CRS:
    try:
        crs = CRS.from_user_input(name.strip())
    except ProjError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(
            f"{origin}: {shown(name)} is no known map CRS. Give an EPSG code, such as EPSG:25832."
        )
    return crs


def vertical_unit_m(crs: CRS) -> float | None:
    return next((axis.unit_conversion_factor for axis in crs.axis_info if axis.direction == "up"), None)


def warn_of_ellipsoid(crs: CRS, path: Path, report: Report) -> None:
    if any("ellipsoid" in axis.name.lower() for axis in crs.axis_info if axis.direction == "up"):
        report.warnings.append(
            f"{path}: by its CRS, its elevations are above the ellipsoid. They were taken as above sea "
            "level, which may be 100 m off. Convert them, above all if they mix with others."
        )


def in_metres(crs: CRS) -> bool:
    """Whether nothing in a CRS suggests that heights are in another unit."""
    return not crs.is_projected or abs(crs.axis_info[0].unit_conversion_factor - 1) < 0.01


def _in_area(crs: CRS, lon: float, lat: float, slack: float = _BEYOND_AREA_DEGREES) -> bool:
    area = crs.area_of_use
    if area is None or not math.isfinite(lon + lat):
        return math.isfinite(lon + lat)
    width = (area.east - area.west) % 360 or 360
    wide = 3 * slack  # countries stretch one UTM zone over their whole width
    return (
        area.south - slack <= lat <= area.north + slack and (lon - area.west + wide) % 360 <= width + 2 * wide
    )


def _axes(layer: Layer) -> np.ndarray:
    vertices = [vertex[:2] for feature in layer.features for part in feature.parts for vertex in part]
    return np.array(vertices, dtype=float).reshape(-1, 2).T


def crs_of(layer: Layer, source: Source, report: Report) -> CRS:
    """The layer's own CRS, or else the user's, or else plain degrees."""
    east, north = _axes(layer)
    like_degrees = not len(east) or np.median(np.maximum(abs(east), abs(north))) <= 360
    crs = _crs(source.crs, "--crs") if source.crs else None
    if layer.crs:
        own = _crs(layer.crs, str(source.path))
        if own.is_projected or like_degrees or crs is None:  # else it claims degrees, and plainly has none
            if crs and own.is_projected and own != crs:
                report.warnings.append(
                    f"{source.path} names its own CRS, {own.name}; --crs was not used for it."
                )
            crs = own
    elif crs and crs.is_projected and like_degrees:
        crs = None  # --crs is meant for another of the files
    if not like_degrees and not (crs and crs.is_projected):
        first = next(feature for feature in layer.features if feature.parts)
        raise InputError(
            f"{source.path}, {first.where}: {east[0]:.10g}, {north[0]:.10g} are not degrees, and the file "
            "names no projected CRS or unit. Give it with --crs, such as --crs EPSG:25832."
        )
    for heading in layer.headings:
        _check_heading(heading, crs, source)
    if layer.headings:
        _check_remarks(layer, crs, source)
    return crs or CRS(WGS84)


def _check_remarks(layer: Layer, crs: CRS | None, source: Source) -> None:
    """A table may name its datum in a title or a column, and its UTM zone in a column."""
    first = layer.features[0].attributes if layer.features else {}
    cells = [(name, vocabulary.bare(name)) for name in first]
    datums = [name for name, plain in cells if re.search("datum|crs|srs|syst|坐标系|測地系", plain)]
    said: set[str] = set()
    loose = {*layer.titles}  # in these, and under "system", Tokyo and Potsdam are towns
    for name in datums:
        texts = loose if vocabulary.bare(name) == "system" else said
        texts.update(str(feature.attributes.get(name, "")) for feature in layer.features)
    said |= {code for text in loose for code in re.findall(r"\b[A-ZА-Я]{2,4}[- ]?\d{2,4}\b", text)}
    for text in sorted(said) if crs is None else ():
        _check_heading(text, None, source)
    zones = [name for name, plain in cells if plain in ("zone", "zona", "huso", "fuso", "fuseau")]
    if not (zones and crs and (utm_zone := crs.utm_zone)):
        return
    for feature in layer.features:
        text = values.text_of(feature.attributes.get(zones[0], ""))
        zone = re.fullmatch(r"(\d\d?) ?([C-X])?", text)
        if zone and (zone[2] or "utm" in zones[0].lower()) and int(zone[1]) != int(utm_zone[:-1]):
            raise InputError(
                f"{source.path}, {feature.where}: {shown(zones[0])} is {shown(text)}, but the CRS is "
                f"{crs.name}. Give --crs for that zone or, for a table of several zones, export in WGS 84."
            )


def _check_heading(heading: str, crs: CRS | None, source: Source) -> None:
    """The heading of a coordinate may contradict the CRS that it would be read in."""
    if crs is None and vocabulary.names_another_datum(heading):
        raise InputError(
            f"{source.path}: {shown(heading)} names another datum than WGS 84, so every place could be "
            "hundreds of metres off. Export in WGS 84, or give the datum with --crs, such as EPSG:4267 for "
            "NAD27."
        )
    unit_m = vocabulary.unit_m(heading)
    if crs and crs.is_projected and unit_m in (1.0, FOOT_M) and (unit_m == 1.0) != in_metres(crs):
        raise InputError(
            f"{source.path}: {shown(heading)} is in {'metres' if unit_m == 1.0 else 'feet'}, and {crs.name} "
            "is not. Give --crs the code of this grid in that unit, or correct the heading."
        )


@lru_cache(maxsize=16)
def _transformer(crs: CRS) -> Transformer:
    return Transformer.from_crs(crs.to_2d(), WGS84, always_xy=True)


def to_wgs84(crs: CRS, east: float, north: float, path: Path, report: Report) -> Transformer:
    """The conversion to (longitude, latitude), if it is known to be good around a place."""
    try:
        transformer = used = _transformer(crs)
    except ProjError:
        raise InputError(f"{path}: {crs.name} cannot be converted. Export in WGS 84.") from None
    if crs.equals(WGS84, ignore_axis_order=True):
        return transformer
    transformer.transform(east, north)
    with suppress(ProjError):  # there is only one way
        used = transformer.get_last_used_operation()
    if "ballpark" in used.description.lower():
        # Datums on the ellipsoid of GPS were all measured by satellite, and lie within a few metres of it.
        if crs.ellipsoid is None or abs(crs.ellipsoid.semi_major_metre - _GPS_RADIUS_M) > 0.5:
            raise InputError(
                f"{path}: no datum shift from {crs.name} to WGS 84 is known here, so every place could be "
                "hundreds of metres off. Export in WGS 84 from a GIS that has the shift or, for a file that "
                "names no CRS, give --crs a PROJ string with +towgs84."
            )
        report.warnings.append(
            f"no datum shift from {crs.name} to WGS 84 is known, so they are taken to be the same. Check one "
            "tower's position on the ground."
        )
    elif used.accuracy > 3:
        report.warnings.append(
            f"the conversion from {crs.name} is only good to {used.accuracy:g} m. Export in WGS 84 from a "
            "GIS that has the national grid shift."
        )
    return transformer


def _north_first(layer: Layer, crs: CRS, x: float, y: float, source: Source, report: Report) -> bool:
    """Whether a table's X is the northing, as it is to surveyors in much of the world."""
    readings = [_transformer(crs).transform(x, y), _transformer(crs).transform(y, x)]
    fits = [_in_area(crs, *reading, slack=0.3) for reading in readings]
    open_to_doubt = [vocabulary.is_bare_axis(name) for name in layer.headings] == [True, True]
    if not open_to_doubt or "x" in source.columns or "y" in source.columns or not fits[1]:
        return False
    east, north = layer.headings
    defined = crs.axis_info[0].direction == "north" or crs.axis_info[0].abbrev == "Y"
    if defined and not fits[0]:
        report.warnings.append(
            f"took {shown(east)} in {source.path} as the northing, as {crs.name} defines it."
        )
        return True
    if (defined or not fits[0]) and math.dist(*readings) > 1e-6:
        first, second = (place_name(lat, lon) for lon, lat in readings)
        choose = f"{source.flag}column"
        raise InputError(
            f"{source.path}: in {crs.name}, {shown(east)} could be east or north. If east, the site is at "
            f"{first}: give {choose} x={east} {choose} y={north}. If north, it is at {second}: give {choose} "
            f"x={north} {choose} y={east}."
        )
    return False


def place_name(lat: float, lon: float) -> str:
    return f"{abs(lat):.4f}° {'NS'[lat < 0]}, {abs(lon):.4f}° {'EW'[lon < 0]}"


def in_degrees(layer: Layer, source: Source, report: Report) -> list[Feature]:
    """The layer's features with (longitude, latitude) vertices in WGS 84."""
    east, north = _axes(layer)
    if not len(east):
        return layer.features
    crs = crs_of(layer, source, report)
    projected = crs.is_projected
    middle = float(np.median(east)), float(np.median(north))
    to_degrees = to_wgs84(crs, *middle, source.path, Report())
    if projected and _north_first(layer, crs, *middle, source, report):
        east, north, middle = north, east, middle[::-1]
    to_wgs84(crs, *middle, source.path, report)
    if not crs.equals(WGS84, ignore_axis_order=True):
        report.notes.append(f"Converted {source.path} from {crs.name}.")
    converted = zip(*to_degrees.transform(east.tolist(), north.tolist()), strict=True)

    def convert(vertex: Vertex, where: str) -> Vertex:
        lon, lat = next(converted)
        x, y, z = vertex
        problem = None
        if (x, y) == (0, 0):
            problem = "the position is 0, 0, which stands for a missing one. Fill it in, or remove it"
        elif projected and not _in_area(crs, lon, lat):
            swapped = _in_area(crs, *to_degrees.transform(y, x))
            fix = "East and north look swapped: swap them" if swapped else "Correct it, or check the CRS"
            problem = f"{x:.10g}, {y:.10g} lies outside the area of {crs.name}. {fix}"
        elif not (abs(lat) <= 90 and -180 <= lon <= 360):
            swapped = abs(x) <= 90 and abs(y) <= 180
            fix = "Latitude and longitude look swapped: swap them" if swapped else "Correct it"
            problem = f"latitude {y:.10g}, longitude {x:.10g} is not on Earth. {fix}"
        if problem:
            raise InputError(f"{source.path}, {where}: {problem}.")
        return round(lon - 360 if lon > 180 else lon, 7), round(lat, 7), z

    features = [
        replace(
            feature, parts=[[convert(vertex, feature.where) for vertex in part] for part in feature.parts]
        )
        for feature in layer.features
    ]
    lon, lat = to_degrees.transform(*middle)
    if projected and not _in_area(crs, lon, lat, slack=0.5):
        report.warnings.append(
            f"{source.path} lies at {place_name(lat, lon)}, outside the area that {crs.name} is meant for. "
            "Check the CRS, and which column is east."
        )
    return features


def on_sphere(positions: Sequence[tuple[float, float]]) -> np.ndarray:
    lat, lon = np.radians(positions).T
    axes = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.column_stack([_EARTH_RADIUS_M * axis for axis in axes])


def frame_for(towers: Sequence[Place], pads: Sequence[Place]) -> Frame:
    """The frame around the places, once none of them is a stray."""
    from scipy.spatial import KDTree

    places = [*towers, *pads]
    points = on_sphere([(place.lat, place.lon) for place in places])
    from_middle = np.linalg.norm(points - np.median(points[: len(towers)], axis=0), axis=1)
    distinct = np.unique(points, axis=0)
    alone = KDTree(distinct).query(points, k=2)[0][:, 1] if len(distinct) > 1 else np.zeros(len(places))
    frame = Frame.around((place.lat, place.lon) for place in places)
    fits = all(frame.covers(place.lat, place.lon) for place in places)
    suspects = np.flatnonzero(alone > STRAY_M) if fits else np.arange(len(places))
    if not len(suspects):
        return frame
    worst = suspects[np.argmax(from_middle[suspects])]
    place = places[worst]
    mirrored = on_sphere([(place.lon, place.lat)])
    gap_if_swapped = np.linalg.norm(np.delete(points, worst, axis=0) - mirrored, axis=1).min()
    what = f"{place.where}: {shown(place.id)} at latitude {place.lat}, longitude {place.lon} is"
    if abs(place.lon) <= 90 and gap_if_swapped < STRAY_M:
        which = "it" if worst < len(towers) else "the pads or for the towers"
        raise InputError(
            f"{what} far from the rest. Latitude and longitude look swapped for {which}: swap them."
        )
    if alone[worst] > STRAY_M:
        raise InputError(
            f"{what} {alone[worst] / 1000:,.0f} km from any other tower or pad. Correct or remove it; or, if "
            "these are not degrees, give --crs."
        )
    fix = (
        "Correct it, or choose a part with --area" if worst < len(towers) else "Give the pads of this network"
    )
    raise InputError(
        f"{what} {from_middle[worst] / 1000:,.0f} km from the middle of the towers, and a site reaches "
        f"{MAX_RADIUS_M / 1000:.0f} km. {fix}."
    )
