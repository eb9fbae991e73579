"""GeoJSON, whole or a feature to a line, and JSON that is a plain list of records."""

import json
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from polehop.gis import values, vocabulary
from polehop.gis.formats import tables
from polehop.gis.records import (
    MAX_CELLS,
    MAX_NESTING,
    MAX_RECORDS,
    Feature,
    Layer,
    Report,
    Shape,
    Source,
    Value,
    Vertex,
)
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import is_number, shown

_SHAPES = {"Point": Shape.POINT, "LineString": Shape.LINE, "Polygon": Shape.POLYGON}
_BETWEEN = re.compile(r"[\s\x1e]*")


def parse(text: str, path: Path) -> Any:
    """The document in a file; or a list of them, where several follow one another."""
    if text.count("[") + text.count("{") > MAX_RECORDS or text.count(",") > MAX_CELLS // 2:
        raise InputError(
            f"{path}: too large: the limit is {MAX_RECORDS:,} features and vertices, and {MAX_CELLS // 2:,} "
            "values. Export only the site's region."
        )
    documents, position = [], 0
    decoder = json.JSONDecoder(strict=False)
    try:
        while (gap := _BETWEEN.match(text, position)) and gap.end() < len(text):
            document, position = decoder.raw_decode(text, gap.end())
            documents.append(document)
            if not isinstance(document, dict | list):
                break  # `read` refuses it
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg}). Correct it, or export it again.") from None
    except RecursionError:
        raise _too_deep(path) from None
    except ValueError:
        raise InputError(f"{path}: a number has thousands of digits. Export the file again.") from None
    return documents[0] if len(documents) == 1 else documents


def is_one_page(document: Any) -> bool:
    """Whether ArcGIS, a WFS or an OGC API says that it sent fewer features than it found."""
    if not isinstance(document, dict) or not isinstance(features := document.get("features"), list):
        return False
    about = document | (inner if isinstance(inner := document.get("properties"), dict) else {})
    found = [about.get(key) for key in ("numberMatched", "totalFeatures")]
    return about.get("exceededTransferLimit") is True or any(
        isinstance(count, int) and count > len(features) for count in found
    )


def _too_deep(path: Path) -> InputError:
    return InputError(
        f"{path}: it is nested over {MAX_NESTING} levels deep. Export a plain list of features."
    )


def read(document: Any, source: Source, report: Report) -> list[Layer]:
    path, top = source.path, document if isinstance(document, dict) else {}
    if top.get("format") == "polehop-site":
        raise InputError(f"{path}: this is already a site. Give it to `polehop train` as it is.")
    entries = top.get("features", [top]) if top else document
    if not isinstance(entries, list) or not all(isinstance(entry, dict) for entry in entries):
        raise InputError(f"{path}: not GeoJSON: expected a list of features. Export it as GeoJSON.")
    if entries and not any(
        key in entry for entry in entries for key in ("geometry", "geometries", "coordinates")
    ):
        return [_records(entries, source, report)]
    features: list[Feature] = []
    for number, entry in enumerate(entries, 1):
        where, attributes = f"feature {number}", _attributes(entry.get("properties"))
        if entry.get("id") is not None:
            attributes.setdefault("fid", str(entry["id"]))
        try:
            shapes = list(shapes_of(entry.get("geometry", None if "properties" in entry else entry)))
        except RecursionError:
            raise _too_deep(path) from None
        except ValueError as error:
            raise InputError(f"{path}, {where}: {error}. Correct it, or export the file again.") from None
        found = [Feature(where, shape, parts, attributes) for shape, parts in shapes]
        features += found or [Feature.without_geometry(where, attributes)]
    return [Layer(str(top.get("name") or path.stem), features, _crs(top.get("crs")))]


def _records(entries: list[dict[str, Any]], source: Source, report: Report) -> Layer:
    records = [_attributes(entry) for entry in entries]
    names = list(dict.fromkeys(key for record in records for key in record))[: tables.MAX_COLUMNS]
    rows: list[tables.Row] = [("keys", names)]
    header = tables.find_header(rows, source)
    if header is None:
        raise InputError(
            f"{source.path}: not GeoJSON, nor a list of records with lat and lon. Export GeoJSON."
        )
    tables.check_size(len(records), len(names), source)
    rows += [(f"record {i}", [record.get(key, "") for key in names]) for i, record in enumerate(records, 1)]
    return tables.layer_of(source.path.stem, rows, header, source, report)


def _crs(member: object) -> str | None:
    properties = member.get("properties") if isinstance(member, dict) else None
    if not isinstance(properties, dict):
        return None
    return f"EPSG:{properties['code']}" if "code" in properties else str(properties.get("name", "")) or None


def _attributes(properties: object) -> dict[str, Value]:
    if not isinstance(properties, dict):
        return {}
    inner = (item for value in properties.values() if isinstance(value, dict) for item in value.items())
    heights = {key: value for key, value in inner if vocabulary.suggests_height(key)}
    tags = properties.get("tags")  # osmtogeojson keeps OSM's tags one level down
    flat = {**heights, **properties, **(tags if isinstance(tags, dict) else {})}
    return {
        key: value if isinstance(value, float) else str(value)
        for key, value in flat.items()
        if isinstance(value, str | int | float) and (key == "@id" or not key.startswith("@"))
    }


def _list(content: object) -> list[Any]:
    if not isinstance(content, list):
        raise ValueError(f"expected a list of coordinates, found {shown(content)}")
    return content


def _vertex(position: object) -> Vertex:
    if type(position) is list and len(position) == 2:  # the quick way, since a file may hold millions
        east, north = position
        if type(east) is type(north) is float and abs(east) + abs(north) < 1e300:
            return east, north, None
    given = [values.degrees(item) if isinstance(item, str) else item for item in _list(position)[:3]]
    if len(given) < 2 or not all(map(is_number, given[:2])):
        raise ValueError("a position is not two numbers")
    return given[0], given[1], given[2] if len(given) > 2 and is_number(given[2]) else None


def shapes_of(geometry: object, depth: int = 0) -> Iterator[tuple[Shape, list[list[Vertex]]]]:
    if geometry is None:
        return
    if depth > MAX_NESTING:
        raise RecursionError
    if not isinstance(geometry, Mapping):
        raise ValueError(f"its geometry is {shown(geometry)}")
    name = str(geometry.get("type"))
    if name == "GeometryCollection":
        for member in _list(geometry.get("geometries")):
            yield from shapes_of(member, depth + 1)
        return
    shape = _SHAPES.get(name.removeprefix("Multi"))
    if shape is None:
        raise ValueError(f"{shown(name)} is no GeoJSON geometry")
    content = _list(geometry.get("coordinates"))
    for one in filter(None, content if name.startswith("Multi") else [content]):
        parts = {Shape.POINT: [[one]], Shape.LINE: [one], Shape.POLYGON: one}[shape]
        yield shape, [[_vertex(position) for position in _list(part)] for part in _list(parts)]
