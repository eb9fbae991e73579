"""The small made-up sites that real autopilots fly. Each goes through `polehop site`, as a user's would."""

from pathlib import Path

from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.site_format import load_site
from polehop_trainer.stock_rules import NEAREST_FIRST
from tests.support import FRAME, polehop

GROUND_M = 400.0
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


def make(folder: Path, towers, pads=((0, 0, 0),), service="plug", pattern="overhead", **ratings) -> Mission:
    """Places are metres east, north and up. The towers are 20 m high, and one line joins them in order."""
    folder.mkdir(parents=True, exist_ok=True)
    settings = "".join(f"{key} = {value}\n" for key, value in (_RATINGS | ratings).items())
    (folder / "fleet.toml").write_text(f'[[uav]]\n{settings}[inspection]\npattern = "{pattern}"\n')
    files = (
        _table(folder / "towers.csv", "height,line", [(*place, 20, "a") for place in towers]),
        *("--pads", _table(folder / "pads.csv", "service", [(*place, service) for place in pads])),
        *("--fleet", folder / "fleet.toml"),
    )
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
