"""The routes for GIS, as KML and GeoJSON: a line for each sortie, and a point for each pad and tower."""

import json
import math
import re
from itertools import pairwise
from typing import NamedTuple
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from polehop_export.fixed.items import place
from polehop_export.fixed.sorties import Flights, Sortie
from polehop_runtime.decision.build_ground import flat_ground_m, ground_m
from polehop_runtime.model.leg import Point

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("0072b2", "d55e00", "009e73", "cc79a7", "e69f00", "56b4e9", "f0e442", "000000")
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")

Position = tuple[float, float, float]  # longitude, latitude, height


class _Feature(NamedTuple):
    kind: str  # "sortie", "pad" or "tower"
    name: str
    positions: list[Position]
    uav: int | None  # by its number
    attributes: dict[str, str | float]


def _features(flights: Flights) -> list[_Feature]:
    """Heights are above sea level where the site has elevations, and above its flat ground where not."""
    site = flights.site
    datum_m = 0.0 if site.hilly else flat_ground_m(site)

    def position(point: Point) -> Position:
        lat, lon, height = place(flights.frame, point, datum_m)
        return lon, lat, height

    features = []
    visitor: dict[int, Sortie] = {}
    for sortie in flights.sorties:
        ids = flights.ids(sortie)
        attributes: dict[str, str | float] = {
            "sortie": sortie.number,
            "from": ids[0],
            "to": ids[-1],
            "towers": sortie.tower_count,
            "km": round(sortie.length_m / 1000, 3),
            "minutes": round(sortie.time_s / 60, 1),
            "battery_left": round(sortie.battery_left, 3),
        }
        line = [position(point) for point in sortie.points]
        features.append(_Feature("sortie", sortie.name, line, sortie.uav + 1, attributes))
        visitor |= {node: sortie for node in sortie.nodes if node < len(site.towers)}
    for index, node in enumerate(site.nodes):
        kind = "tower" if index < len(site.towers) else "pad"
        foot = [position(Point(node.x, node.y, ground_m(site, node), True))]
        if by := visitor.get(index):
            features.append(_Feature(kind, node.id, foot, by.uav + 1, {"sortie": by.number}))
        else:
            attributes = {"service": site.pads[index - len(site.towers)].service} if kind == "pad" else {}
            features.append(_Feature(kind, node.id, foot, None, attributes))
    return features


def _attributes(feature: _Feature) -> dict[str, str | float]:
    return {"kind": feature.kind, **({"uav": feature.uav} if feature.uav else {}), **feature.attributes}


def _cut_at_date_line(line: list[Position]) -> list[list[Position]]:
    """A GIS draws a line that crosses the date line the long way round, unless it comes in parts."""
    parts = [[line[0]]]
    for (lon, lat, height), after in pairwise(line):
        if abs(after[0] - lon) > 180:
            edge = math.copysign(180.0, lon)
            share = (edge - lon) / ((after[0] + 2 * edge - lon) or 1.0)
            crossing = round(lat + share * (after[1] - lat), 7)
            parts[-1].append((edge, crossing, height))
            parts.append([(-edge, crossing, height)])
        parts[-1].append(after)
    return parts


def geojson(flights: Flights) -> str:
    def geometry(feature: _Feature) -> dict[str, object]:
        if feature.kind != "sortie":
            return {"type": "Point", "coordinates": feature.positions[0]}
        parts = _cut_at_date_line(feature.positions)
        if len(parts) > 1:
            return {"type": "MultiLineString", "coordinates": parts}
        return {"type": "LineString", "coordinates": parts[0]}

    entries = (
        {
            "type": "Feature",
            "properties": {"name": each.name, **_attributes(each)},
            "geometry": geometry(each),
        }
        for each in _features(flights)
    )
    lines = ",\n".join(json.dumps(entry, ensure_ascii=False) for entry in entries)
    return f'{{"type": "FeatureCollection", "features": [\n{lines}\n]}}\n'


def _child(parent: Element, tag: str, text: object) -> None:
    SubElement(parent, tag).text = _NOT_XML.sub("\ufffd", str(text))


def kml(flights: Flights) -> str:
    root = Element("kml", xmlns="http://www.opengis.net/kml/2.2")
    document = SubElement(root, "Document")
    _child(document, "name", flights.site.name)
    for uav in range(len(flights.routes)):
        style = SubElement(SubElement(document, "Style", id=f"uav{uav + 1}"), "LineStyle")
        _child(style, "color", "ff" + bytes.fromhex(_COLOURS[uav % len(_COLOURS)])[::-1].hex())  # aabbggrr
        _child(style, "width", 3)
    folders = {kind: SubElement(document, "Folder") for kind in ("sortie", "tower", "pad")}
    for kind, folder in folders.items():
        _child(folder, "name", f"{kind}s")
    for feature in _features(flights):
        mark, is_line = SubElement(folders[feature.kind], "Placemark"), feature.kind == "sortie"
        _child(mark, "name", feature.name)
        if is_line:
            _child(mark, "styleUrl", f"#uav{feature.uav}")
        data = SubElement(mark, "ExtendedData")
        for key, value in _attributes(feature).items():
            _child(SubElement(data, "Data", name=key), "value", value)
        shape = SubElement(mark, "LineString" if is_line else "Point")
        if is_line:
            _child(shape, "altitudeMode", "absolute" if flights.site.hilly else "relativeToGround")
        _child(shape, "coordinates", " ".join(f"{x:.7f},{y:.7f},{z:.2f}" for x, y, z in feature.positions))
    indent(root, " ")
    return f'<?xml version="1.0" encoding="UTF-8"?>\n{tostring(root, encoding="unicode")}\n'
