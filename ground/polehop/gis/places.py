"""Which features of a file are towers, or pads, and what it says about each."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from polehop.gis import values, vocabulary
from polehop.gis.attributes import described
from polehop.gis.coordinates import in_degrees
from polehop.gis.formats.tables import column_for
from polehop.gis.records import Feature, Layer, Place, Report, Shape, Source, counted, listed
from polehop.gis.selection import area_test, attribute_names, chosen_layers
from polehop.gis.vocabulary import Kind
from polehop_runtime.document import shown
from polehop_runtime.errors import InputError
from polehop_runtime.site import MAX_TOWERS

_BURIED = {"underground", "underwater", "submarine"}


class _Entry(NamedTuple):
    feature: Feature
    layer: int
    kind: Kind | None
    label: str  # the file's own word for it


def read_towers(source: Source, report: Report) -> list[Place]:
    """Points; and the vertices of lines whose towers are not given as points."""
    layers = chosen_layers(source, report)
    entries = _classified(layers, source)
    wanted = [entry for entry in entries if entry.kind not in (Kind.PAD, Kind.OTHER)]
    _require_geometry([entry for entry in wanted if entry.kind is Kind.TOWER], source)
    points = [entry for entry in wanted if entry.feature.shape is Shape.POINT]
    named_layers = {entry.layer for entry in points if entry.kind is Kind.TOWER}
    if named_layers:  # a tower may also be drawn as its footprint
        points = [
            entry
            for entry in wanted
            if entry.layer in named_layers
            if entry.feature.shape is Shape.POINT
            or (entry.feature.shape, entry.kind) == (Shape.POLYGON, Kind.TOWER)
        ]
    towers = _places(points, layers, source, report)

    lines = [] if named_layers else [entry for entry in wanted if entry.feature.shape is Shape.LINE]
    if any(entry.kind is Kind.LINE for entry in lines):  # then the others are roads, borders and the like
        lines = [entry for entry in lines if entry.kind is not None or not entry.label]
    marked = {(tower.lon, tower.lat) for tower in towers}
    vertices: dict[tuple[float, float], _Entry] = {}
    used_lines = []
    for entry in lines:
        (part,) = entry.feature.parts
        used_lines.append(entry)
        for vertex in part:
            point = Feature(entry.feature.where, Shape.POINT, [[vertex]], {})
            vertices.setdefault(vertex[:2], entry._replace(feature=point))
    bare = replace(source, columns={key: name for key, name in source.columns.items() if not name})
    corners = {(p.lon, p.lat): p for p in _places(list(vertices.values()), layers, bare, report)}
    if len(marked & corners.keys()) * 2 > len(corners):  # the lines only join the points
        corners, used_lines = {}, []
    towers += [place for position, place in corners.items() if position not in marked]

    origin = f" ({counted(len(used_lines), 'line')} gave their vertices)" if used_lines else ""
    return _finished(towers, "tower", origin, _left_out(entries, points + used_lines), source, report)


def read_pads(source: Source, report: Report, candidates: bool = False) -> list[Place]:
    """Points, and the middles of polygons. Where the file calls some of them pads, only those."""
    layers = chosen_layers(source, report)
    entries = _classified(layers, source)
    usable = [entry for entry in entries if entry.feature.shape in (Shape.POINT, Shape.POLYGON)]
    _require_geometry([entry for entry in entries if entry.kind is Kind.PAD], source)
    if not source.where:
        if any(entry.kind is Kind.PAD for entry in usable):
            mixed = any(entry.kind is Kind.TOWER for entry in usable) or len(layers) > 1
            usable = [entry for entry in usable if entry.kind is Kind.PAD or not (mixed or entry.kind)]
        else:
            usable = [entry for entry in usable if entry.kind is not Kind.TOWER] or usable
            usable = [entry for entry in usable if "station" in entry.label or entry.kind is None] or usable
    pads = _places(usable, layers, source, report, names_may_repeat=candidates)
    return _finished(
        pads, "candidate" if candidates else "pad", "", _left_out(entries, usable), source, report
    )


def _classified(layers: Sequence[Layer], source: Source) -> list[_Entry]:
    entries = []
    for index, layer in enumerate(layers):
        columns = column_for("kind", attribute_names(layer.features), source)
        # A layer that the user named, or the only one, is wanted whatever it is called.
        by_layer = vocabulary.kind_named(layer.name) if len(layers) > 1 and source.layer is None else None
        for feature in layer.features:
            entries.append(_Entry(feature, index, *_kind(feature, columns, by_layer, layer.name)))
    return entries


def _kind(feature: Feature, columns: list[str], by_layer: Kind | None, layer: str) -> tuple[Kind | None, str]:
    attributes = feature.attributes
    if feature.shape is Shape.LINE and str(attributes.get("location")).lower() in _BURIED:
        return Kind.OTHER, "cable"
    labels = [(column, values.text_of(attributes[column])) for column in columns if attributes.get(column)]
    for column, label in labels:
        if kind := vocabulary.kind_named(label):
            return kind, label
        if column == "power" and label.replace("_", "").isalpha():  # OSM's key: any other value is equipment
            return Kind.OTHER, label
    return by_layer, layer if by_layer else ""


def _require_geometry(entries: Sequence[_Entry], source: Source) -> None:
    for entry in entries:
        if entry.feature.shape is Shape.NONE:
            raise InputError(
                f"{source.path}, {entry.feature.where}: it has no position. Give one, or remove it."
            )


def _places(
    entries: Sequence[_Entry],
    layers: Sequence[Layer],
    source: Source,
    report: Report,
    names_may_repeat: bool = False,
) -> list[Place]:
    by_layer: dict[int, list[Feature]] = {}
    for entry in entries:
        by_layer.setdefault(entry.layer, []).append(entry.feature)
    places = []
    for index, features in by_layer.items():
        layer = replace(layers[index], features=features)
        layer = replace(layer, features=in_degrees(layer, source, report))
        places += described(layer, source, report, names_may_repeat)
    return places


def _left_out(entries: Sequence[_Entry], used: Sequence[_Entry]) -> str:
    taken = {id(entry.feature) for entry in used}
    counts = Counter(
        entry.label or entry.feature.shape.value for entry in entries if id(entry.feature) not in taken
    )
    return listed([f"{count:,} × {label}" for label, count in counts.most_common()], 12)


def _finished(
    places: list[Place], noun: str, origin: str, left_out: str, source: Source, report: Report
) -> list[Place]:
    if not places:
        found = f"only {left_out}" if left_out else "nothing"
        needed = "points or overhead lines" if noun == "tower" else "points"
        raise InputError(
            f"{source.path}: no {noun}s: it holds {found}. Give a file with the {noun}s as {needed}."
        )
    places = _numbered(_distinct(places, source, report), "t" if noun == "tower" else "pad")
    outside = 0
    if source.area is not None:
        inside, before = area_test(source.area, source.crs, report), len(places)
        places = [place for place in places if inside(place.lat, place.lon)]
        outside = before - len(places)
        if not places:
            raise InputError(
                f"{source.path}: no {noun} lies in --area. Give west,south,east,north in degrees."
            )
    if len(places) > MAX_TOWERS:
        raise InputError(
            f"{source.path}: it has {len(places):,} {noun}s; the limit is {MAX_TOWERS:,}. Choose a part with "
            "--area or --where."
        )
    report.notes.append(f"Read {counted(len(places), noun)} from {source.path}{origin}.")
    if left_out:
        report.notes.append(f"Left out, as not {noun}s: {left_out}.")
    if outside:
        report.notes.append(f"Left out {counted(outside, noun)} outside the area.")
    return places


def _distinct(places: Sequence[Place], source: Source, report: Report) -> list[Place]:
    first: dict[str, Place] = {}
    kept, repeats = [], []
    for place in places:
        earlier = first.setdefault(place.id, place) if place.id else place
        if earlier is place:
            kept.append(place)
        elif replace(earlier, where=place.where) == place:
            repeats.append(place.id)
        else:
            raise InputError(
                f"{place.where}: the id {shown(place.id)} is repeated from "
                f"{earlier.where.removeprefix(f'{source.path}, ')}. Give each its own, choose another column "
                f"({source.flag}column id=NAME), or have them numbered ({source.flag}column id=)."
            )
    if repeats:
        report.warnings.append(f"{source.path} has repeated entries, each read once: {listed(repeats)}.")
    return kept


def _numbered(places: list[Place], prefix: str) -> list[Place]:
    """Those without an id get their number in the file."""
    taken = {place.id for place in places}
    while any(f"{prefix}{i}" in taken for i, place in enumerate(places, 1) if not place.id):
        prefix += "_"
    return [place if place.id else replace(place, id=f"{prefix}{i}") for i, place in enumerate(places, 1)]
