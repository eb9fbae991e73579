"""The demo's made-up network, as the files that an operator would bring."""

import io
import json
import math
import zipfile
from collections.abc import Sequence

import numpy as np

from polehop_runtime.formats.geo import Frame

TERRAIN = "N46E002.hgt.zip"
_FRAME = Frame(46.5, 2.5)
_TILE_POINTS = 1201
_M_PER_LAT, _M_PER_LON = 111_161.0, 76_763.0

_FLEET = """\
[[uav]]
name = "quad"
count = 4
battery_wh = 200
full_voltage = 25.2
empty_voltage = 19.8
cruise_speed = 12
max_airspeed = 16
hover_power = 400
cruise_power = 420
max_power = 560
charge_time = 1500
charge_curve = "cc-cv"  # the last fifth is slow, so it pays to leave early
inspect_time = 20

[inspection]
pattern = "corners"     # four aimed views of each tower
"""

_BAD_DAY = """\
# The operator retires one UAV, and later the companion computer of another stops in flight.
version = 2

[wind]
speed = 3
from_deg = 250

[[event]]
what = "retire"
uav = 2
after = 0.25

[[event]]
what = "companion-dies"
uav = 4
when = "flying"
after = 0.5
"""


def demo_files() -> dict[str, str | bytes]:
    pads = [("depot", 150, -130, "plug"), ("ridge", 2500, 420, "dock"), ("farm", 4500, -420, "plug")]
    return {
        "towers.csv": _table("id,lat,lon,height,line", _towers()),
        "pads.csv": _table(
            "id,lat,lon,service", [(name, *_FRAME.to_geo(x, y), kind) for name, x, y, kind in pads]
        ),
        "fleet.toml": _FLEET,
        "zones.geojson": _zone("Village", 2600, -170, 260),
        TERRAIN: _tile(),
        "bad-day.toml": _BAD_DAY,
    }


def _towers() -> list[tuple[object, ...]]:
    """A transmission line over the hills, a branch of it, and a line of poles that passes under the first."""
    main = [(290.0 * i, 330 * math.sin(i / 3.4)) for i in range(19)]
    branch = [(main[5][0] + 170 * i, main[5][1] + 210 * i) for i in range(1, 7)]
    poles = [(1250.0 + 75 * i, 1100.0 - 135 * i) for i in range(11)]
    rows: list[tuple[object, ...]] = []
    for letter, line, height, places in (
        ("A", "main", 42, main),
        ("B", "branch", 32, branch),
        ("C", "poles", 12, poles),
    ):
        for number, place in enumerate(places, 1):
            lines = "main;branch" if place == main[5] else line
            rows.append((f"{letter}{number:02}", *_FRAME.to_geo(*place), height, lines))
    return rows


def _table(heading: str, rows: Sequence[tuple[object, ...]]) -> str:
    cells = ([f"{cell:.7f}" if isinstance(cell, float) else str(cell) for cell in row] for row in rows)
    return "".join(f"{line}\n" for line in (heading, *map(",".join, cells)))


def _zone(name: str, x: float, y: float, radius_m: float) -> str:
    angles = [math.tau * i / 6 for i in (*range(6), 0)]
    ring = [_FRAME.to_geo(x + radius_m * math.cos(a), y + 0.8 * radius_m * math.sin(a))[::-1] for a in angles]
    shape = {"type": "Polygon", "coordinates": [np.round(ring, 7).tolist()]}
    feature = {"type": "Feature", "properties": {"name": name}, "geometry": shape}
    return json.dumps({"type": "FeatureCollection", "features": [feature]}, indent=1)


def _tile() -> bytes:
    """In the format of SRTM: a plain with two hills."""
    steps = np.linspace(-0.5, 0.5, _TILE_POINTS)
    x, y = np.meshgrid(steps * _M_PER_LON, -steps * _M_PER_LAT)
    ground = 320 + 190 * np.exp(-(((x - 2500) / 900) ** 2) - ((y - 500) / 1300) ** 2)
    ground += 110 * np.exp(-(((x - 5100) / 700) ** 2) - ((y + 100) / 800) ** 2)
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        entry = zipfile.ZipInfo(TERRAIN.removesuffix(".zip"))
        archive.writestr(entry, ground.round().astype(">i2").tobytes(), zipfile.ZIP_DEFLATED)
    return packed.getvalue()
