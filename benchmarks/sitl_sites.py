"""The small sites that real autopilots fly. Each goes through `polehop site`, as a user's would."""

import json
import math
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.site import Pad
from polehop_runtime.formats.site_format import load_site
from polehop_trainer.field.planning import make_plan
from polehop_trainer.stock_rules import FOLLOWER, NEAREST_FIRST
from tests.support import FRAME, data_file, polehop

GROUND_M = 400.0
SMALL_PACK_WH, SLOW_INSPECTION_S = 46, 60  # a charge is good for one tower
_RATINGS = {
    "count": 2,
    "battery_wh": 120,
    "full_voltage": 25.2,
    "empty_voltage": 19.8,
    "cruise_speed": 10,
    "max_airspeed": 18,
    "hover_power": 450,
    "cruise_power": 480,
    "max_power": 750,
    "charge_time": 60,
    "inspect_time": 6,
}


def _table(path: Path, heading: str, rows: list[tuple]) -> Path:
    lines = [f"id,lat,lon,ground,{heading}"]
    for number, (x, y, rise, *rest) in enumerate(rows, 1):
        lat, lon = FRAME.to_geo(x, y)
        lines.append(",".join(map(str, (f"{path.stem[0]}{number}", lat, lon, GROUND_M + rise, *rest))))
    path.write_text("\n".join(lines) + "\n")
    return path


def make(
    folder: Path, towers, pads=((0, 0, 0),), service="plug", pattern="overhead", zones=(), **ratings
) -> Mission:
    """Places are metres east, north and up. The towers are 20 m high, and one line joins them in order."""
    folder.mkdir(parents=True, exist_ok=True)
    settings = "".join(f"{key} = {value}\n" for key, value in (_RATINGS | ratings).items())
    (folder / "fleet.toml").write_text(f'[[uav]]\n{settings}[inspection]\npattern = "{pattern}"\n')
    files = (
        _table(folder / "towers.csv", "height,line", [(*place, 20, "a") for place in towers]),
        *("--pads", _table(folder / "pads.csv", "service", [(*place, service) for place in pads])),
        *("--fleet", folder / "fleet.toml"),
    )
    if zones:
        (folder / "zones.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": zones}))
        files += ("--zones", folder / "zones.geojson")
    level = not any(rise for *_, rise in (*towers, *pads))
    ran = polehop("site", *files, *["--flat"] * level, "-o", folder / "site.json")
    assert ran.status == 0, ran.err
    site = load_site(folder / "site.json")
    assert len(site.towers) == len(towers), site.set_aside
    return Mission(site, NEAREST_FIRST)


def line(folder: Path, **choices) -> Mission:
    """Four towers, with a pad near each end."""
    towers = [(x, 50, 0) for x in (-60, 20, 100, 180)]
    return make(folder, towers, [(0, 0, 0), (140, 0, 0)], **choices)


def ridge(folder: Path) -> Mission:
    """One line over a ridge 130 m high, from one pad to another on the same level."""
    towers = [(60, 60, 0), (260, 60, 70), (440, 60, 130), (640, 60, 60), (840, 60, 0)]
    return make(folder, towers, [(0, 0, 0), (900, 0, 0)], count=1, battery_wh=300)


def slope(folder: Path) -> Mission:
    """One line up a hill, to a pad 40 m above the first."""
    return make(folder, [(60, 60, 5), (220, 60, 35)], [(0, 0, 0), (280, 0, 40)], count=1, battery_wh=300)


def bend(folder: Path) -> Mission:
    """An angle tower and two ends of a line, with four oblique views of each."""
    towers = [(-100, 80, 0), (20, 80, 0), (110, 160, 0)]
    return make(folder, towers, pattern="corners", count=1, battery_wh=300, inspect_time=12)


def _zone(name: str, ring: list[tuple[float, float]]) -> dict:
    outline = [FRAME.to_geo(*place)[::-1] for place in (*ring, ring[0])]
    geometry = {"type": "Polygon", "coordinates": [outline]}
    return {"type": "Feature", "properties": {"name": name}, "geometry": geometry}


def zoned(folder: Path) -> Mission:
    """Two towers with four views of each, inside a fence. A square zone and a round one are in the way."""
    angles = (math.tau * step / 24 for step in range(24))
    zones = [
        _zone("fence", [(-150, -100), (350, -100), (350, 300), (-150, 300)]),
        _zone("yard", [(-5, 50), (35, 50), (35, 80), (-5, 80)]),
        _zone("mast", [(190 + 20 * math.sin(angle), 65 + 20 * math.cos(angle)) for angle in angles]),
    ]
    towers, pads = [(40, 180, 0), (160, 180, 0)], [(0, 0, 0), (200, 0, 0)]
    return make(
        folder, towers, pads, pattern="corners", zones=zones, count=1, battery_wh=300, inspect_time=12
    )


def dock(folder: Path) -> Mission:
    """Two UAVs that both have to recharge, and one dock."""
    towers = [(x, 60, 0) for x in (-90, -30, 30, 90)]
    return make(folder, towers, service="dock", battery_wh=58, inspect_time=80)


def bayreuth_mission(towers: int = 30) -> Mission:
    """The real towers that stand closest together, and two UAVs whose packs are too small for their share."""
    fleet = UavType(count=2, battery_wh=85, inspect_time=12, charge_time=120)
    with TemporaryDirectory() as folder:
        path = Path(folder) / "site.json"
        files = data_file("towers/bayreuth_power.osm"), "--pads", data_file("pads/bayreuth.csv")
        polehop("site", *files, "--flat", "-o", path)
        whole = load_site(path)
    groups = (
        [(math.hypot(a.x - b.x, a.y - b.y), i) for i, b in enumerate(whole.towers)] for a in whole.towers
    )
    closest = min((sorted(group)[:towers] for group in groups), key=lambda group: group[-1])
    middle = whole.towers[closest[0][1]]
    lat, lon = (round(degrees, 7) for degrees in whole.frame.to_geo(middle.x + 45, middle.y + 45))
    pad = Pad("pad", *whole.frame.to_plane(lat, lon), lat, lon, GROUND_M)
    site = replace(whole, towers=tuple(whole.towers[i] for _, i in closest), pads=(pad,), fleet=(fleet,))
    return Mission(site, FOLLOWER, make_plan(site, True, 0, effort=0.1).routes)
