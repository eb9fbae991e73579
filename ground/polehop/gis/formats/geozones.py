"""UAS geographical zones in EUROCAE's two formats: ED-269, and ED-318, which is GeoJSON with extensions."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from polehop.gis import values, vocabulary
from polehop.gis.formats.geojson import shapes_of
from polehop.gis.records import MAX_NESTING, WGS84, Feature, Layer, Value
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown

_KINDS = {"PROHIBITED", "REQ_AUTHORISATION", "REQ_AUTHORIZATION", "CONDITIONAL", "NO_RESTRICTION", "USPACE"}

Json = dict[str, Any]


def _objects(content: object) -> list[Json]:
    return [item for item in (content if isinstance(content, list) else [content]) if isinstance(item, dict)]


def _volumes(content: object) -> list[Json]:
    volumes = _objects(content)
    if not volumes or (isinstance(content, list) and len(volumes) < len(content)):
        raise ValueError("it has no geometry, or a part of that is no object")
    return volumes


def zones_in(document: object) -> list[Json]:
    """The zones of a document in either format; none if it is in neither."""
    top = document if isinstance(document, dict) else {}
    listed = top.get("UASZoneList", top.get("features", document))
    entries: list[Any] = listed if isinstance(listed, list) else [listed]
    return entries if any(map(_is_zone, _objects(entries))) else []


def _is_zone(entry: Json) -> bool:
    volumes = _objects(entry.get("geometry"))
    volumes += [part for volume in volumes for part in _objects(volume.get("geometries"))]
    if any(not {"horizontalProjection", "extent", "layer"}.isdisjoint(volume) for volume in volumes):
        return True
    return any("identifier" in p and str(p.get("type")) in _KINDS for p in _objects(entry.get("properties")))


def read(zones: list[Json], path: Path) -> list[Layer]:
    features = []
    for number, zone in enumerate(zones, 1):
        where = f"zone {number}"
        try:
            if not isinstance(zone, dict):
                raise ValueError("it is no object")
            about = next(iter(_objects(zone.get("properties"))), zone)
            attributes = _attributes(about)
            where += f" ({shown(attributes['id'])})" if attributes["id"] else ""
            found = [
                f for volume in _volumes(zone.get("geometry")) for f in _volume(volume, where, attributes)
            ]
        except (ValueError, RecursionError) as error:
            raise InputError(f"{path}, {where}: {error}. Correct the zone, or fetch it again.") from None
        features += found
    return [Layer(path.stem, features, WGS84)]


def _attributes(about: Json) -> dict[str, Value]:
    name = about.get("name") or ""
    periods = _objects(about.get("applicability")) + _objects(about.get("limitedApplicability"))
    free = about.get("restriction", about.get("type")) == "NO_RESTRICTION"
    return {
        "id": str(about.get("identifier") or ""),
        "name": str(next((text.get("text", "") for text in _objects(name)), name)),
        "@rule": "free" if free else "no-fly",
        "@timetable": float(
            any(period and period.get("permanent") not in ("YES", True) for period in periods)
        ),
    }


def _volume(volume: Json, where: str, attributes: dict[str, Value], depth: int = 0) -> Iterator[Feature]:
    limits = next(iter(_objects(volume.get("layer"))), volume)
    for end in ("lower", "upper"):
        height = limits.get(end, limits.get(f"{end}Limit"))
        unit = limits.get("uom", limits.get("uomDimensions", "m"))
        if height is not None:
            if not isinstance(height, str | int | float) or not (unit_m := vocabulary.unit_m(str(unit))):
                raise ValueError(f"its {end} limit, {shown(height)} {shown(unit)}, is no height in m or ft")
            reference = limits.get(f"{end}Reference", limits.get(f"{end}VerticalReference"))
            if "horizontalProjection" in limits and "uomDimensions" not in limits:
                reference = None  # ED-269 has no default unit, so the zone counts at every height
            metres = _number(height, f"{end} limit") * unit_m
            attributes = {**attributes, f"@{end}_m": metres, f"@{end}_reference": str(reference).upper()}
    if volume.get("type") == "GeometryCollection" and depth < MAX_NESTING:
        for part in _volumes(volume.get("geometries")):
            yield from _volume(part, where, attributes, depth + 1)
        return
    outline = volume.get("horizontalProjection", volume)
    if isinstance(outline, dict) and outline.get("type") in ("Circle", "Point"):
        circle = next(iter(_objects(outline.get("extent"))), outline)
        # ED-318 gives a radius in metres; ED-269 in the unit of the volume's other dimensions.
        unit_m = vocabulary.unit_m(str(volume.get("uomDimensions", "m"))) or 1.0
        attributes = {**attributes, "radius": _number(circle.get("radius"), "radius") * unit_m}
        outline = {"type": "Point", "coordinates": outline.get("center", outline.get("coordinates"))}
    shapes = list(shapes_of(outline))
    if not shapes:
        raise ValueError("a part of it has no outline")
    for shape, parts in shapes:
        yield Feature(where, shape, parts, attributes)


def _number(content: object, what: str) -> float:
    try:
        return values.number(str(content))
    except ValueError:
        raise ValueError(f"its {what}, {shown(content)}, is not a number") from None
