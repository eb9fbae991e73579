"""Small input files, written from metres on the tests' frame."""

import json

import numpy as np
import pytest
from pyproj import Transformer

from polehop.gis.places import read_network
from polehop.gis.records import Report, Source
from polehop_runtime.errors import InputError
from tests.support import FRAME


def write(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def towers_in(path, **options):
    return read_network(Source(path, **options), Report()).towers


def rows_in(path, **options):
    return [(tower.id, tower.lat, tower.lon) for tower in towers_in(path, **options)]


def refusal(function, *arguments, **options):
    with pytest.raises(InputError) as error:
        function(*arguments, **options)
    return str(error.value)


def lon_lat(x, y):
    return [round(degrees, 7) for degrees in FRAME.to_geo(x, y)[::-1]]


def table(path, places, prefix="t", **columns):
    """A CSV of (x, y) places; each further column is a list of cells."""
    lines = [",".join(["id", "lon", "lat", *columns])]
    for index, place in enumerate(places):
        cells = [f"{prefix}{index + 1}", *lon_lat(*place), *(column[index] for column in columns.values())]
        lines.append(",".join(map(str, cells)))
    return write(path, "\n".join(lines) + "\n")


def feature(shape, coordinates, **properties):
    return {
        "type": "Feature",
        "properties": properties,
        "geometry": {"type": shape, "coordinates": coordinates},
    }


def geojson(path, *features, **members):
    return write(path, json.dumps({"type": "FeatureCollection", **members, "features": features}))


def polygon(*rings, **properties):
    return feature(
        "Polygon", [[lon_lat(*place) for place in [*ring, ring[0]]] for ring in rings], **properties
    )


def box(west, south, east, north):
    return [(west, south), (east, south), (east, north), (west, north)]


def geotiff(path, ground, crs="EPSG:25832", pixel=10.0, reach_m=1500, unit=None):
    """A raster of `ground(x, y)` around the frame's origin, with NaN stored as its nodata value."""
    rasterio = pytest.importorskip("rasterio", reason="needs the gis extra")
    plane = f"+proj=ortho +lat_0={FRAME.lat} +lon_0={FRAME.lon} +datum=WGS84"
    convert = Transformer.from_crs(plane, crs, always_xy=True)
    west, south, east, north = convert.transform_bounds(-reach_m, -reach_m, reach_m, reach_m)
    across, down = np.meshgrid(np.arange(west, east, pixel), np.arange(north, south, -pixel))
    heights = ground(*convert.transform(across + pixel / 2, down - pixel / 2, direction="INVERSE"))
    rows, columns = heights.shape
    placing = rasterio.Affine(pixel, 0, west, 0, -pixel, north)
    with rasterio.open(path, "w", "GTiff", columns, rows, 1, crs, placing, "float32", nodata=8848) as file:
        file.write(np.nan_to_num(heights, nan=8848).astype("float32"), 1)
        file.units = (unit,)
    return path


def ridge(x, y):
    """150 m high, along the north axis, on a plain at 400 m."""
    return 400 + 150 * np.exp(-((x / 120) ** 2)) + 0 * y


def fleet_file(path, *types, more=""):
    ratings = {
        "battery_wh": 260, "full_voltage": 25.2, "empty_voltage": 19.8, "cruise_speed": 12,
        "max_airspeed": 16, "hover_power": 400, "cruise_power": 420, "max_power": 560, "charge_time": 2100,
    }  # fmt: skip
    entries = (
        "".join(f"{key} = {json.dumps(value)}\n" for key, value in (ratings | kind).items()) for kind in types
    )
    return write(path, "".join(f"[[uav]]\n{entry}" for entry in entries) + more)
