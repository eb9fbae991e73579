"""A layer's attributes as ids, elevations, heights and bays."""

from collections import Counter
from collections.abc import Sequence

import shapely

from polehop.gis import values, vocabulary
from polehop.gis.formats.tables import column_for
from polehop.gis.records import Feature, Layer, Place, Report, Shape, Source, listed
from polehop.gis.selection import attribute_names
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import MAX_TEXT, shown

_BOUNDS = {"ground": (-500, 9000), "height": (0, 500), "bays": (1, 1000)}
_MEANINGS = {"ground": "the ground's elevation", "height": "the tower's height", "bays": "charging bays"}
_TALL_M = 120  # few towers are taller


def described(
    layer: Layer, source: Source, report: Report, roles: Sequence[str], names_may_repeat: bool
) -> list[Place]:
    """A place for each feature of a layer in degrees. One that the file gives no id has an empty one."""
    names = attribute_names(layer.features)
    for role in ("id", "kind", *_BOUNDS):
        if source.columns.get(role) and not column_for(role, names, source):
            raise InputError(
                f"{source.path}: no column {shown(source.columns[role])} has values. Use one of: "
                f"{listed(names, 20)}."
            )
    ids = _distinguished(_ids(layer.features, names, source, report), layer.features, names_may_repeat)
    grounds, heights, bays = (
        _numbers(role, layer, names if role in roles else [], source, report) for role in _BOUNDS
    )
    if "ground" not in source.columns and all(ground is None for ground in grounds):
        grounds = _third_coordinates(layer, source, report)
    places = []
    for feature, name, ground, height, count in zip(layer.features, ids, grounds, heights, bays, strict=True):
        where = f"{source.path}, {feature.where}"
        if len(name) > MAX_TEXT - 10 or not name.isprintable():
            raise InputError(f"{where}: the id {shown(name)} is too long or not plain text. Shorten it.")
        places.append(
            Place(name, *_middle(feature), where, ground, height, None if count is None else int(count))
        )
    return places


def _middle(feature: Feature) -> tuple[float, float]:
    outline = feature.parts[0]
    lon, lat, _ = outline[0]
    if feature.shape is Shape.POLYGON and len(outline) >= 3:
        offsets = [((x - lon + 180) % 360 - 180, y - lat) for x, y, _ in outline]
        middle = shapely.Polygon(offsets).centroid
        lon, lat = (lon + middle.x + 180) % 360 - 180, lat + middle.y
    return round(lat, 7), round(lon, 7)


def _ids(features: list[Feature], names: list[str], source: Source, report: Report) -> list[str]:
    """From the likeliest column that is mostly filled. Names may repeat if another column has true ids."""
    options = {
        column: [" ".join(values.text_of(feature.attributes.get(column, "")).split()) for feature in features]
        for column in column_for("id", names, source)
    }
    filled = [column for column, ids in options.items() if 2 * sum(map(bool, ids)) > len(ids)]
    if not filled:
        return [""] * len(features)
    distinct = [column for column in filled if len({*options[column]} - {""}) == len(features)]
    best = filled[0]
    if distinct and distinct[0] != best and not vocabulary.bare(best).endswith("id"):
        report.warnings.append(
            f"{source.path} has repeats or gaps under {shown(best)}, so the ids are from "
            f"{shown(distinct[0])}."
        )
        best = distinct[0]
    return options[best]


def _distinguished(ids: list[str], features: list[Feature], may_repeat: bool) -> list[str]:
    """The parts of one multi-point share its id, so each gets a number too. Other repeats are a fault."""
    uses = Counter(ids)
    parts = Counter(id(feature.attributes) for feature in features)
    seen: Counter[str] = Counter()
    for index, (name, feature) in enumerate(zip(ids, features, strict=True)):
        if name and uses[name] > 1 and (may_repeat or parts[id(feature.attributes)] == uses[name]):
            seen[name] += 1
            ids[index] = f"{name}-{seen[name]}"
    return ids


def _numbers(role: str, layer: Layer, names: list[str], source: Source, report: Report) -> list[float | None]:
    columns = column_for(role, names, source)
    if not columns:
        return [None] * len(layer.features)
    column, (low, high) = columns[0], _BOUNDS[role]
    feet = vocabulary.in_feet(column)
    unclear = role not in source.columns and vocabulary.bare(column) in vocabulary.HEIGHT_OR_GROUND
    choose = f"{source.flag}column"
    numbers: list[float | None] = []
    for feature in layer.features:
        cell = feature.attributes.get(column, "")
        try:
            number = (
                None if values.is_blank(cell) else round(values.metres(cell, layer.decimal_mark, feet), 2)
            )
            if number is not None and unclear and number > _TALL_M:
                raise ValueError(
                    f"could be the ground's elevation or the tower's height. Say which: {choose} "
                    f"ground={column} or {choose} height={column}"
                )
            if number is not None and (not low <= number <= high or (role == "bays" and number % 1)):
                raise ValueError(
                    f"cannot be {_MEANINGS[role]}, which is from {low} to {high}. Correct it, or ignore the "
                    f"column with {choose} {role}="
                )
        except ValueError as error:
            raise InputError(
                f"{source.path}, {feature.where}: {shown(cell)} under {shown(column)} {error}."
            ) from None
        numbers.append(number)
    if role == "ground" and role not in source.columns and not any(numbers):
        return [None] * len(numbers)  # exports fill an unknown elevation with zeros
    if role == "height":
        numbers = [number or None for number in numbers]  # no tower is 0 m tall: it was not measured
    if any(number is not None for number in numbers):
        unit = ", in feet" if feet else ""
        doubtful = unclear and not column_for("ground", names, source)
        lines = report.warnings if doubtful else report.notes
        lines.append(f"Took {shown(column)} in {source.path} as {_MEANINGS[role]}{unit}.")
    return numbers


def _third_coordinates(layer: Layer, source: Source, report: Report) -> list[float | None]:
    low, high = _BOUNDS["ground"]
    levels = [feature.parts[0][0][2] for feature in layer.features]
    levels = [level if level is not None and low <= level <= high else None for level in levels]
    if not any(levels):
        return [None] * len(levels)
    report.notes.append(f"Took the third coordinate in {source.path} as {_MEANINGS['ground']}, in metres.")
    return levels
