"""The features of a file that the user asked for: by layer, by attribute and by area."""

import operator
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

import shapely

from polehop.gis import values, vocabulary
from polehop.gis.coordinates import in_degrees
from polehop.gis.formats import read_layers
from polehop.gis.records import Feature, Layer, Report, Shape, Source, counted, listed
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown

_ORDERINGS = {">=": operator.ge, "<=": operator.le, ">": operator.gt, "<": operator.lt}


def chosen_layers(source: Source, report: Report) -> list[Layer]:
    """The layers to read."""
    inside = None if source.area is None else lambda sample: share_inside([sample], source)
    layers = read_layers(replace(source, share_inside=inside), report)
    if source.layer is not None:
        wanted = source.layer.casefold()
        chosen = [layer for layer in layers if wanted in map(str.casefold, (layer.name, *layer.folders))]
        if not chosen:
            names = listed(list(dict.fromkeys(layer.name for layer in layers)), 20)
            raise InputError(f"{source.path}: it has no layer {shown(source.layer)}. Choose one of: {names}.")
    else:
        layers = [layer for layer in layers if layer.features]
        chosen = [layer for layer in layers if not layer.secondary] or layers[:1]
        report.notes += [
            f"Left out layer {layer.name} of {source.path} ({counted(len(layer.features), 'feature')})."
            for layer in layers
            if layer.secondary and layer is not chosen[0]
        ]
    return chosen


def meeting_conditions(chosen: list[Layer], source: Source, report: Report) -> list[Layer]:
    """The layers with only the features that meet every condition."""
    for condition in source.where:
        meets, before = _condition(condition, chosen, source), sum(len(layer.features) for layer in chosen)
        chosen = [replace(layer, features=list(filter(meets, layer.features))) for layer in chosen]
        after = sum(len(layer.features) for layer in chosen)
        if not after:
            raise InputError(f"{source.path}: nothing meets {shown(condition)}. Check {source.flag}where.")
        report.notes.append(
            f"Left out of {source.path}: {counted(before - after, 'feature')} without {condition}."
        )
    return chosen


def attribute_names(features: Sequence[Feature]) -> list[str]:
    return list(dict.fromkeys(name for feature in features for name in feature.attributes))


def _condition(text: str, layers: Sequence[Layer], source: Source) -> Callable[[Feature], bool]:
    parsed = re.fullmatch(r"([^<>=!]+)(>=|<=|!=|==?|>|<)(.*)", text)
    if not parsed:
        raise InputError(
            f"{source.flag}where: {shown(text)} is no condition. Write power=tower or voltage>=110000."
        )
    key, sign, wanted = (part.strip() for part in parsed.groups())
    names = attribute_names([feature for layer in layers for feature in layer.features])
    columns = [name for name in names if vocabulary.words(name) == vocabulary.words(key)]
    if not columns:
        raise InputError(f"{source.path}: it has no attribute {shown(key)}. Use one of: {listed(names, 20)}.")
    options = {option.strip().casefold() for option in wanted.split(",")}
    try:
        bound = values.number(wanted) if sign in _ORDERINGS else 0.0
    except ValueError:
        raise InputError(f"{source.flag}where: {shown(text)} compares with no number. Give one.") from None

    def holds(item: str) -> bool:
        if sign not in _ORDERINGS:
            return item.strip().casefold() in options
        try:
            return bool(_ORDERINGS[sign](values.number(item), bound))
        except ValueError:
            return False

    def meets(feature: Feature) -> bool:
        cells = [values.text_of(feature.attributes.get(column, "")) for column in columns]
        items = [item for cell in cells for item in (cell, *cell.split(";"))]  # OSM: "110000;20000"
        return any(map(holds, items)) != (sign == "!=")

    return meets


def share_inside(sample: Sequence[Layer], source: Source) -> float:
    """Of some points, which is known long before every tower is read."""
    if source.area is None:
        return 1.0
    inside = area_test(source.area, source.crs, Report())
    features = [feature for layer in sample for feature in in_degrees(layer, source, Report())]
    return sum(inside(f.parts[0][0][1], f.parts[0][0][0]) for f in features) / max(len(features), 1)


def area_test(area: str, crs: str | None, report: Report) -> Callable[[float, float], bool]:
    """Whether a (lat, lon) lies in "west,south,east,north", or in the polygons of a file."""
    if re.fullmatch(r"[-+\d., ]+", area):
        try:
            west, south, east, north = map(float, area.split(","))
        except ValueError:
            raise InputError(
                f"--area: {shown(area)} is not four numbers. Give west,south,east,north."
            ) from None
        width = east - west if west <= east else east - west + 360  # across the date line
        return lambda lat, lon: south <= lat <= north and (lon - west) % 360 <= width
    source = Source(Path(area), crs)
    features = [
        feature for layer in read_layers(source, report) for feature in in_degrees(layer, source, report)
    ]
    outlines = [f.parts for f in features if f.shape is Shape.POLYGON and min(map(len, f.parts)) >= 3]
    if not outlines:
        raise InputError(f"{area}: it has no polygon. Give --area polygons, or west,south,east,north.")
    meridian = outlines[0][0][0][0]

    def unwrapped(lon: float) -> float:
        return (lon - meridian + 180) % 360

    rings = [[[(unwrapped(lon), lat) for lon, lat, _ in part] for part in parts] for parts in outlines]
    region = shapely.union_all([shapely.make_valid(shapely.Polygon(shell, holes)) for shell, *holes in rings])
    shapely.prepare(region)
    return lambda lat, lon: bool(shapely.intersects_xy(region, unwrapped(lon), lat))
