"""Shapely geometries as features."""

import math
import re
from collections.abc import Mapping
from typing import Any

import shapely

from polehop.gis.records import MAX_NESTING, MAX_RECORDS, Feature, Shape, Value, Vertex


def _vertices(geometry: Any) -> list[Vertex]:
    corners = shapely.get_coordinates(geometry, include_z=True).tolist()
    return [(x, y, z if math.isfinite(z) else None) for x, y, z in corners]


def features_of(geometry: Any, where: str, attributes: Mapping[str, Value]) -> list[Feature]:
    if geometry is None or geometry.is_empty:
        return []
    if hasattr(geometry, "geoms"):
        return [feature for part in geometry.geoms for feature in features_of(part, where, attributes)]
    if geometry.geom_type == "Polygon":
        rings = [_vertices(ring) for ring in (geometry.exterior, *geometry.interiors)]
        return [Feature(where, Shape.POLYGON, rings, attributes)]
    shape = Shape.POINT if geometry.geom_type == "Point" else Shape.LINE
    return [Feature(where, shape, [_vertices(geometry)], attributes)]


def features_of_wkt(text: str, where: str, attributes: Mapping[str, Value]) -> list[Feature]:
    """PostGIS puts the CRS first, as in "SRID=2056;POINT (...)": that becomes the attribute "@crs"."""
    if prefix := re.match(r"(?i)SRID=(\d+);", text):
        text, attributes = text[prefix.end() :], {**attributes, "@crs": f"EPSG:{prefix[1]}"}
    if text.upper().count("COLLECTION") > MAX_NESTING or text.count(",") > MAX_RECORDS:
        raise ValueError("its geometry is too large or nested too deep. Simplify it")
    if features := features_of(shapely.from_wkt(text), where, attributes):
        return features
    raise ValueError("its geometry is empty. Fill it in, or remove the row")
