"""Which features of a file are towers, or pads, and what it says about each."""

import random
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from polehop.gis import values, vocabulary
from polehop.gis.attributes import described, vertices_of
from polehop.gis.formats.tables import column_for, too_many
from polehop.gis.lines import Line, Network, joined, position, wired
from polehop.gis.records import SAMPLE, Feature, Layer, Place, Report, Shape, Source, counted, in_bulk, listed
from polehop.gis.selection import area_test, attribute_names, chosen_layers, meeting_conditions, share_inside
from polehop.gis.vocabulary import FeatureKind
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import MAX_TEXT, shown
from polehop_runtime.formats.site import MAX_TOWERS

_TOWER_ROLES, _PAD_ROLES = ("ground", "height", "line"), ("ground", "bays", "service")
_BURIED = {"underground", "underwater", "submarine"}


class _Entry(NamedTuple):
    feature: Feature
    layer: int
    kind: FeatureKind | None
    label: str  # the file's own word for it


@in_bulk()
def read_network(source: Source, report: Report, pads: Callable[[], Sequence[Place]] = tuple) -> Network:
    """The towers are the points; and the vertices of lines, unless the file gives their towers as points."""
    whole = chosen_layers(source, report)
    layers = meeting_conditions(whole, source, report)
    entries = _classified(layers, source)
    wanted = [entry for entry in entries if entry.kind not in (FeatureKind.PAD, FeatureKind.OTHER)]
    _require_geometry([entry for entry in wanted if entry.kind is FeatureKind.TOWER], source)
    points = [entry for entry in wanted if _is_spot(entry)]
    if labelled := {entry.layer for entry in points if entry.kind is FeatureKind.TOWER}:
        points = [entry for entry in points if entry.layer in labelled]
    marked = {entry.feature.parts[0][0][:2] for entry in points}
    lines = [entry for entry in wanted if entry.feature.shape is Shape.LINE]
    vertices = {vertex[:2] for entry in lines for vertex in entry.feature.parts[0]}
    as_towers = not labelled and 2 * len(marked & vertices) <= len(vertices)
    used = points + lines if as_towers else points
    if (count := len(marked | vertices if as_towers and vertices else marked)) > MAX_TOWERS:
        if source.area is None:
            raise too_many(count, "tower", source)
        if (count := round(count * share_inside(_sample(used, layers), source))) > 2 * MAX_TOWERS:
            raise too_many(count, "tower", source, "about ")
    towers = _places(points, layers, source, report, _TOWER_ROLES)
    drawn = _drawn(lines, layers, source, report, as_towers)
    if as_towers:
        drawn, moved = joined(drawn)
        if moved:
            report.warnings.append(
                f"{source.path}: moved {counted(moved, 'line end')} onto a tower of another line, within 5 m."
            )
        given = set(map(position, towers))
        towers += {position(p): p for line in drawn for p in line if position(p) not in given}.values()
    _warn_of_equipment(entries, layers, source, report)
    _warn_of_doubtful(wanted, used, marked, source, report)
    origin = f" (with the vertices of {counted(len(lines), 'line')})" if lines and as_towers else ""
    chosen = _finished(towers, "tower", origin, _left_out(entries, points + lines), source, report)
    others, other_lines = _deselected(whole, entries, source, report) if source.where else ([], [])
    if source.area is not None:
        inside = set(map(position, chosen))
        others += [tower for tower in towers if position(tower) not in inside]
    return wired(chosen, drawn + other_lines, others, pads())


def _sample(entries: Sequence[_Entry], layers: Sequence[Layer]) -> list[Layer]:
    """Some of the vertices, each as a feature."""
    chance = random.Random(0)
    sample: dict[int, list[Feature]] = {}
    for entry in chance.choices(entries, [len(entry.feature.parts[0]) for entry in entries], k=SAMPLE):
        vertex = chance.choice(entry.feature.parts[0])
        sample.setdefault(entry.layer, []).append(replace(entry.feature, parts=[[vertex]]))
    return [replace(layers[index], features=some) for index, some in sample.items()]


def _deselected(
    layers: Sequence[Layer], chosen: Sequence[_Entry], source: Source, report: Report
) -> tuple[list[Place], list[Line]]:
    """The towers and lines that fail a condition. They are not inspected, but they are still in the way."""
    taken = {id(entry.feature) for entry in chosen}
    entries = [e for e in _classified(layers, source) if e.kind not in (FeatureKind.PAD, FeatureKind.OTHER)]
    rest = [entry for entry in entries if id(entry.feature) not in taken]
    lines = [entry for entry in rest if entry.feature.shape is Shape.LINE]
    labelled = {entry.layer for entry in entries if entry.kind is FeatureKind.TOWER}
    points = [entry for entry in rest if _is_spot(entry) and (not labelled or entry.layer in labelled)]
    try:
        places = _places(points, layers, source, Report(), _TOWER_ROLES)
        return places, _drawn(lines, layers, source, report, as_towers=False)
    except InputError as error:
        report.warnings.append(
            f"UAVs do not keep clear of the towers and lines that {source.flag}where leaves out, because "
            f"those cannot be read. {error}"
        )
        return [], []


def _drawn(
    lines: Sequence[_Entry], layers: Sequence[Layer], source: Source, report: Report, as_towers: bool
) -> list[Line]:
    """Each line as a place for each vertex. A line's own attributes say nothing of any one tower."""
    drawn: list[Line] = []
    for index in dict.fromkeys(entry.layer for entry in lines):
        layer = replace(layers[index], features=[entry.feature for entry in lines if entry.layer == index])
        drawn += vertices_of(layer, source, report if as_towers else Report())
    return drawn


def warn_of_assumed_heights(towers: Sequence[Place], default_m: float, report: Report) -> None:
    if lacking := [tower.id for tower in towers if tower.height_m is None]:
        which = "any tower" if len(lacking) == len(towers) else listed(lacking)
        report.warnings.append(
            f"no height is given for {which}, so {default_m:g} m is assumed. If one is taller, give a height "
            "column, or raise `tower` under [heights] in the fleet file."
        )


def _is_spot(entry: _Entry) -> bool:
    """A tower may also be drawn as its footprint."""
    shape = entry.feature.shape
    return shape is Shape.POINT or (shape is Shape.POLYGON and entry.kind is FeatureKind.TOWER)


def _warn_of_equipment(
    entries: Sequence[_Entry], layers: Sequence[Layer], source: Source, report: Report
) -> None:
    """In a list of poles, one of the type "transformer" is a pole that carries one."""
    rows = [
        entry
        for entry in entries
        if entry.kind is FeatureKind.OTHER and entry.feature.shape is Shape.POINT
        if layers[entry.layer].headings and "power" not in entry.feature.attributes
    ]
    if rows:
        report.warnings.append(
            f"{source.path}: left out {_left_out(rows, ())}, so UAVs neither inspect them nor keep clear of "
            f"them. If they are poles that carry this equipment, give {source.flag}column kind=."
        )


def _warn_of_doubtful(
    wanted: Sequence[_Entry],
    used: Sequence[_Entry],
    marked: set[tuple[float, float]],
    source: Source,
    report: Report,
) -> None:
    """A tower that is left out unnoticed is never inspected."""
    taken = {id(entry.feature) for entry in used}
    doubtful = [
        feature.where
        for feature, *_ in wanted
        if id(feature) not in taken and feature.shape is not Shape.POLYGON
        if marked.isdisjoint(vertex[:2] for part in feature.parts for vertex in part)
    ]
    if doubtful:
        report.warnings.append(
            f"{source.path}: left out points or lines that have no position, or are apart from what the file "
            f"calls towers: {listed(doubtful, 4)}. To fly those, choose them with --layer or --where."
        )


@in_bulk()
def read_pads(source: Source, report: Report, candidates: bool = False) -> list[Place]:
    """Points, and the middles of polygons. Where the file calls some of them pads, only those."""
    layers = meeting_conditions(chosen_layers(source, report), source, report)
    entries = _classified(layers, source)
    usable = [entry for entry in entries if entry.feature.shape in (Shape.POINT, Shape.POLYGON)]
    _require_geometry([entry for entry in entries if entry.kind is FeatureKind.PAD], source)
    if not source.where:
        if any(entry.kind is FeatureKind.PAD for entry in usable):
            usable = [entry for entry in usable if entry.kind is FeatureKind.PAD]
        else:
            usable = [entry for entry in usable if entry.kind is not FeatureKind.TOWER] or usable
            usable = [entry for entry in usable if "station" in entry.label or entry.kind is None] or usable
    pads = _places(usable, layers, source, report, _PAD_ROLES, names_may_repeat=candidates)
    return _finished(
        pads, "candidate" if candidates else "pad", "", _left_out(entries, usable), source, report
    )


def _classified(layers: Sequence[Layer], source: Source) -> list[_Entry]:
    entries = []
    for index, layer in enumerate(layers):
        columns = column_for("kind", attribute_names(layer.features), source)
        # The only layer is wanted whatever it is called.
        by_layer = vocabulary.kind_named(layer.name) if len(layers) > 1 else None
        osm_tags = any(vocabulary.kind_named(str(f.attributes.get("power", ""))) for f in layer.features)
        for feature in layer.features:
            default = (by_layer, layer.name if by_layer else "")
            entries.append(_Entry(feature, index, *(_kind(feature, columns, osm_tags) or default)))
    return entries


def _kind(feature: Feature, columns: list[str], osm_tags: bool) -> tuple[FeatureKind, str] | None:
    attributes = feature.attributes
    if feature.shape is Shape.LINE and str(attributes.get("location")).lower() in _BURIED:
        return FeatureKind.OTHER, "cable"
    for column in filter(attributes.get, columns):
        label = values.text_of(attributes[column])
        if kind := vocabulary.kind_named(label):
            return kind, label
        if osm_tags and column == "power":  # any other value of that key is equipment
            return FeatureKind.OTHER, label
    return None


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
    roles: Sequence[str],
    names_may_repeat: bool = False,
) -> list[Place]:
    by_layer: dict[int, list[Feature]] = {}
    for entry in entries:
        by_layer.setdefault(entry.layer, []).append(entry.feature)
    places = []
    for index, features in by_layer.items():
        layer = replace(layers[index], features=features)
        places += described(layer, source, report, roles, names_may_repeat)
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
        raise too_many(len(places), noun, source)
    report.notes.append(f"Read {counted(len(places), noun)} from {source.path}{origin}.")
    if left_out:
        report.notes.append(f"Left out, as not {noun}s: {left_out}.")
    if outside:
        report.notes.append(f"Left out {counted(outside, noun)} outside the area.")
    return places


def _distinct(places: Sequence[Place], source: Source, report: Report) -> list[Place]:
    first: dict[str, int] = {}
    kept: list[Place] = []
    repeats = []
    for place in _named_by_line(places, source, report):
        index = first.setdefault(place.id, len(kept)) if place.id else len(kept)
        if index == len(kept):
            kept.append(place)
        elif replace(earlier := kept[index], where=place.where, lines=place.lines) == place:
            if set(place.lines) <= set(earlier.lines):
                repeats.append(place.id)
            kept[index] = replace(earlier, lines=tuple(dict.fromkeys(earlier.lines + place.lines)))
        else:
            raise InputError(
                f"{place.where}: the id {shown(place.id)} is repeated from "
                f"{earlier.where.removeprefix(f'{source.path}, ')}. Give each its own, choose another column "
                f"({source.flag}column id=NAME), or have them numbered ({source.flag}column id=)."
            )
    if repeats:
        report.warnings.append(f"{source.path} has repeated entries, each read once: {listed(repeats)}.")
    return kept


def _named_by_line(places: Sequence[Place], source: Source, report: Report) -> Sequence[Place]:
    """Where each line numbers its own towers, an id needs the line's name."""
    named = [place for place in places if place.id]
    spots = {(place.id, position(place)) for place in named}
    if len(spots) == len({place.id for place in named}) or not all(place.lines for place in named):
        return places
    report.notes.append(f"The lines in {source.path} share tower numbers, so each id begins with its line.")
    return [replace(p, id=f"{p.lines[0][:40]}-{p.id}"[: MAX_TEXT - 10]) if p.id else p for p in places]


def _numbered(places: list[Place], prefix: str) -> list[Place]:
    """Those without an id get their number in the file."""
    taken = {place.id for place in places}
    while any(f"{prefix}{i}" in taken for i, place in enumerate(places, 1) if not place.id):
        prefix += "_"
    return [place if place.id else replace(place, id=f"{prefix}{i}") for i, place in enumerate(places, 1)]
