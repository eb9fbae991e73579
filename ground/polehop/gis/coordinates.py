"""From a file's coordinates to latitude and longitude, and the mistakes that show on the way."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from polehop.gis.records import Feature, Layer, Place, Report, Source, Vertex
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown
from polehop_runtime.formats.geo import MAX_RADIUS_M, Frame

STRAY_M = 50_000.0  # no span is nearly this long
_BEYOND_AREA_DEGREES = 3.0  # grids are often used some way past their official area
_EARTH_RADIUS_M = 6_371_000.0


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


def _in_area(crs: CRS, lon: float, lat: float) -> bool:
    area, slack = crs.area_of_use, _BEYOND_AREA_DEGREES
    if area is None or not math.isfinite(lon + lat):
        return math.isfinite(lon + lat)
    width = (area.east - area.west) % 360 or 360
    wide = 3 * slack  # countries stretch one UTM zone over their whole width
    return (
        area.south - slack <= lat <= area.north + slack and (lon - area.west + wide) % 360 <= width + 2 * wide
    )


def in_degrees(layer: Layer, source: Source, report: Report) -> list[Feature]:
    """The layer's features with (longitude, latitude) vertices in WGS 84."""
    vertices = [vertex for feature in layer.features for part in feature.parts for vertex in part]
    if not vertices:
        return layer.features
    east, north = np.array([vertex[:2] for vertex in vertices], dtype=float).T
    like_degrees = np.median(np.maximum(abs(east), abs(north))) <= 360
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
    lons, lats, to_degrees = east, north, None
    if crs and not crs.equals("EPSG:4326", ignore_axis_order=True):
        try:
            to_degrees = Transformer.from_crs(crs.to_2d(), "EPSG:4326", always_xy=True)
        except ProjError:
            raise InputError(f"{source.path}: {crs.name} cannot be converted. Export in WGS 84.") from None
        lons, lats = (np.array(axis) for axis in to_degrees.transform(east.tolist(), north.tolist()))
        _note_conversion(crs, to_degrees, source, report)
    converted = zip(lons.tolist(), lats.tolist(), strict=True)

    def convert(vertex: Vertex, where: str) -> Vertex:
        lon, lat = next(converted)
        x, y, z = vertex
        problem = None
        if (x, y) == (0, 0):
            problem = "the position is 0, 0, which stands for a missing one. Fill it in, or remove it"
        elif crs and to_degrees and crs.is_projected and not _in_area(crs, lon, lat):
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

    return [
        replace(
            feature, parts=[[convert(vertex, feature.where) for vertex in part] for part in feature.parts]
        )
        for feature in layer.features
    ]


def _note_conversion(crs: CRS, transformer: Transformer, source: Source, report: Report) -> None:
    note = f"Converted {source.path} from {crs.name}."
    if note in report.notes:
        return
    report.notes.append(note)
    try:
        accuracy_m = transformer.get_last_used_operation().accuracy
    except ProjError:
        accuracy_m = transformer.accuracy
    if accuracy_m > 3:
        report.warnings.append(
            f"the conversion from {crs.name} is only good to {accuracy_m:g} m. Export in WGS 84 from a GIS "
            "that has the national grid shift."
        )


def _on_sphere(positions: Sequence[tuple[float, float]]) -> np.ndarray:
    lat, lon = np.radians(positions).T
    axes = [np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]
    return np.column_stack([_EARTH_RADIUS_M * axis for axis in axes])


def frame_for(towers: Sequence[Place], pads: Sequence[Place]) -> Frame:
    """The frame around the places, once none of them is a stray."""
    from scipy.spatial import KDTree

    places = [*towers, *pads]
    points = _on_sphere([(place.lat, place.lon) for place in places])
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
    mirrored = _on_sphere([(place.lon, place.lat)])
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
