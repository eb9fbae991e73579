"""OSM XML, KML and GPX."""

import html
import re
from collections.abc import Callable, Iterator
from pathlib import Path

from polehop.gis import values, vocabulary
from polehop.gis.formats import xml_tree
from polehop.gis.formats.xml_tree import Element
from polehop.gis.records import MAX_RECORDS, SAMPLE, WGS84, Feature, Layer, Shape, Value, Vertex
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown

_TABLE_ROW = re.compile(r"(?i)<t[dh][^<>]*>([^<]{1,80})</t[dh]>\s*<td[^<>]*>([^<]{0,200})</td>\s*</tr>")
_LABELLED = re.compile(r"(?m)^([^:=\n]{1,40})[:=][ \t]*([^\n/][^\n]{0,200})$")
_MAX_DESCRIPTION = 20_000
_POINT_MARKS = ("<wpt ", "<Point>", *(f"v={q}{kind}{q}" for kind in ("tower", "pole") for q in "'\""))
_DEGREES = r"(-?[0-9]{1,3}(?:\.[0-9]{1,20})?)"
_PLAIN_POSITION = re.compile(rf"{_DEGREES},{_DEGREES}(?:,(-?[0-9]{{1,9}}(?:\.[0-9]{{1,20}})?))?")


class _Fault(Exception):
    def __init__(self, element: Element, problem: str) -> None:
        super().__init__(f"line {element.line}: {problem}")


def count_of_points(text: str) -> int:
    """About how many places may be towers, long before the text is parsed."""
    return sum(map(text.count, _POINT_MARKS))


def sample_of_points(text: str) -> Layer:
    """Some of those places, from the text around them."""
    starts = [found.start() for mark in _POINT_MARKS for found in re.finditer(mark, text)]
    features = []
    for start in starts[:: len(starts) // SAMPLE + 1]:
        if text[start] != "<":  # the tag of an OSM node
            start = text.rfind("<node ", max(start - 2000, 0), start)
        near = text[start : start + 300]
        named = [degrees for key in ("lon", "lat") for degrees in re.findall(f" {key}=.{_DEGREES}", near)[:1]]
        pair = named or next(iter(_PLAIN_POSITION.findall(near)), [])
        if len(pair) >= 2 and (lon := float(pair[0])) and abs(lon) <= 180 and abs(float(pair[1])) <= 90:
            features.append(Feature("", Shape.POINT, [[(lon, float(pair[1]), None)]], {}))
    return Layer("", features, WGS84)


def read(text: str, path: Path) -> list[Layer]:
    root = xml_tree.parse(text, path)
    readers: dict[str, Callable[[Element, str], list[Layer]]] = {
        "osm": _osm,
        "gpx": _gpx,
        "kml": _kml,
        "Document": _kml,
        "Folder": _kml,
    }
    if root.tag not in readers:
        raise InputError(f"{path}: this is XML of the kind {shown(root.tag)}. Export KML, GPX or OSM XML.")
    if sum(len(part.text.split(None, MAX_RECORDS)) for part in root.within("coordinates")) > MAX_RECORDS:
        raise InputError(f"{path}: it has over {MAX_RECORDS:,} vertices. Export only the power network.")
    try:
        return readers[root.tag](root, path.stem)
    except _Fault as fault:
        raise InputError(f"{path}, {fault}.") from None


def _number(element: Element, text: str) -> float:
    try:
        return values.number(text.replace(",", "."))
    except ValueError as error:
        raise _Fault(element, f"the coordinate {shown(text)} {error}") from None


def _vertex(element: Element) -> Vertex:
    """The position of an OSM node or a GPX point."""
    lon, lat = (_number(element, element.attributes.get(key, "")) for key in ("lon", "lat"))
    elevation = element.text_of("ele")
    return lon, lat, _number(element, elevation) if elevation else None


def _osm(root: Element, name: str) -> list[Layer]:
    def present(tag: str) -> list[Element]:  # editors keep what was deleted, and mark it
        marks = {("action", "delete"), ("visible", "false")}
        return [element for element in root.all(tag) if marks.isdisjoint(element.attributes.items())]

    def tags(element: Element) -> dict[str, Value]:
        pairs = {tag.attributes.get("k", ""): tag.attributes.get("v", "") for tag in element.all("tag")}
        return {**pairs, "id": element.attributes.get("id", "")} if pairs else {}

    def way_vertex(reference: Element) -> Vertex | None:
        node = reference if "lat" in reference.attributes else nodes.get(reference.attributes.get("ref"))
        return _vertex(node) if node else None

    for remark in root.all("remark"):  # Overpass sends what it has, and then says why it stopped
        if "error" in remark.text:
            raise _Fault(remark, f"the download broke off with {shown(remark.text)}. Fetch a smaller region")
    nodes = {node.attributes.get("id"): node for node in present("node")}
    features = [
        Feature(f"line {node.line}", Shape.POINT, [[_vertex(node)]], attributes)
        for node in present("node")
        if (attributes := tags(node))
    ]
    for way in present("way"):
        vertices = [vertex for vertex in map(way_vertex, way.all("nd")) if vertex]
        if vertices and (attributes := tags(way)):
            closed = len(vertices) > 3 and vertices[0] == vertices[-1]
            area = closed and attributes.get("power") not in ("line", "minor_line")
            if area and len(vertices) < len(way.all("nd")):
                attributes["@cut"] = 1.0
            features.append(
                Feature(f"line {way.line}", Shape.POLYGON if area else Shape.LINE, [vertices], attributes)
            )
    for relation in present("relation"):  # its outline is not put together, but a zone must not go unnoticed
        if (attributes := tags(relation)).get("type") in ("multipolygon", "boundary"):
            features.append(Feature.without_geometry(f"line {relation.line}", attributes))
    power = [feature for feature in features if "power" in feature.attributes]
    other = [feature for feature in features if "power" not in feature.attributes]
    return [Layer("power", power, WGS84), Layer("other", other, WGS84, secondary=True)]


def _gpx(root: Element, name: str) -> list[Layer]:
    def feature(element: Element, shape: Shape, points: list[Element]) -> Feature:
        fields = [
            *element.children,
            *(child for more in element.all("extensions") for child in more.children),
        ]
        attributes = {child.tag: child.text for child in fields if child.text}
        return Feature(f"line {element.line}", shape, [[_vertex(point) for point in points]], attributes)

    waypoints = [feature(point, Shape.POINT, [point]) for point in root.all("wpt")]
    routes = [feature(route, Shape.LINE, route.all("rtept")) for route in root.all("rte")]
    tracks = [feature(track, Shape.LINE, list(track.within("trkpt"))) for track in root.all("trk")]
    return [
        Layer("waypoints", waypoints, WGS84),
        Layer("routes", routes, WGS84),
        Layer("tracks", tracks, WGS84, secondary=True),  # beside waypoints, a track is the surveyor's walk
    ]


def _kml(folder: Element, name: str, outer: tuple[str, ...] = ()) -> list[Layer]:
    """A layer for each folder."""
    name = folder.text_of("name") or name
    layers = [
        Layer(name, [f for mark in folder.all("Placemark") for f in _placemark(mark)], WGS84, folders=outer)
    ]
    for link in folder.all("NetworkLink"):
        layers[0].features.append(Feature.without_geometry(f"line {link.line}", {"kind": "network link"}))
    return layers + [
        layer for inner in folder.within("Document", "Folder") for layer in _kml(inner, name, (*outer, name))
    ]


def _described(description: str) -> dict[str, Value]:
    """The heights in a table, as a GIS exports it, or in lines such as "Height: 85 m"."""
    text = re.sub(r"(?i)</?(b|i|u|strong|em|font|span)\b[^<>]*>", "", description[:_MAX_DESCRIPTION])
    pairs = _TABLE_ROW.findall(text) or _LABELLED.findall(re.sub(r"<[^<>]*>", "\n", text))
    named = ((html.unescape(name).strip(" :"), html.unescape(value).strip()) for name, value in pairs)
    return {f"{name} in the description": value for name, value in named if vocabulary.suggests_height(name)}


def _placemark(mark: Element) -> Iterator[Feature]:
    where = f"line {mark.line}"
    attributes: dict[str, Value] = {
        data.attributes.get("name", ""): data.text_of("value") or data.text
        for data in mark.within("Data", "SimpleData")
    }
    attributes = _described(mark.text_of("description")) | attributes
    attributes |= {tag: mark.text_of(tag) for tag in ("name", "description") if mark.text_of(tag)}
    shapes = {
        "Point": Shape.POINT,
        "LineString": Shape.LINE,
        "LinearRing": Shape.POLYGON,
        "Polygon": Shape.POLYGON,
    }
    geometries = list(mark.within(*shapes))
    for geometry in geometries:
        absolute = geometry.text_of("altitudeMode") == "absolute"  # any other altitude is not from sea level
        boundaries = geometry.all("outerBoundaryIs") + geometry.all("innerBoundaryIs") or [geometry]
        lists = [coordinates for boundary in boundaries for coordinates in boundary.within("coordinates")]
        parts = [_kml_vertices(coordinates, absolute) for coordinates in lists]
        if not parts or not all(parts) or (geometry.tag == "Point" and len(parts[0]) > 1):
            raise _Fault(geometry, f"this {geometry.tag} has no usable coordinates. Correct or remove it")
        raised = geometry.tag == "Point" and geometry.text_of("altitudeMode") == "relativeToGround"
        lift_m = _kml_vertices(lists[0], True)[0][2] if raised else None
        about = {**attributes, "height of the placemark": lift_m} if lift_m else attributes
        yield Feature(where, shapes[geometry.tag], parts, about)
    if not geometries:
        yield Feature.without_geometry(where, attributes)


def _kml_vertices(coordinates: Element, absolute: bool) -> list[Vertex]:
    vertices = []
    for position in " ".join(coordinates.text.split()).replace(" ,", ",").replace(", ", ",").split():
        if _PLAIN_POSITION.fullmatch(position):
            numbers = [*map(float, position.split(","))]
        else:
            numbers = [_number(coordinates, text) for text in position.rstrip(",").split(",")]
        if len(numbers) not in (2, 3):
            raise _Fault(
                coordinates, f"{shown(position)} is no position. Write longitude,latitude with decimal points"
            )
        vertices.append((numbers[0], numbers[1], numbers[2] if absolute and len(numbers) == 3 else None))
    return vertices
