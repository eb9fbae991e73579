"""Made-up power networks on ground that is a formula, and the sites that `polehop site` makes of them.

The formula is the truth. A site knows it only through a raster, so a mistake in the site shows in flight.
"""

import json
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np
import rasterio

from polehop.gis.build import make_site
from polehop_runtime.errors import InputError
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.site import SERVICES, Site
from polehop_sim.world import Mast, World

KINDS = ("hills", "gorge", "crossing", "parallel", "zones", "long")
_FRAME = Frame(47.1, 9.5)
_PIXEL_DEG, _BORDER_M = 0.0002, 600.0
_LEVEL_M, _BANK_M = 40.0, 130.0  # a pad is level this far out, and has met the hill by here
_PADS_APART_M = 1100.0

# Small packs and quick chargers, so that a short mission has several sorties.
_RATINGS = ("battery_wh", "hover_power", "cruise_power", "max_power", "cruise_speed", "max_airspeed")
_TYPES = ((105, 400, 420, 560, 12, 16), (50, 170, 180, 250, 10, 15), (230, 880, 940, 1250, 14, 19))

Place = tuple[float, float]


class Pylon(NamedTuple):
    x: float
    y: float
    height_m: float


@dataclass
class Landscape:
    """Places are metres east and north in `_FRAME`. The network runs roughly from west to east."""

    waves: list[tuple[float, ...]]  # each has a height, radians for a metre east and north, and a phase
    gorge: tuple[float, float, float] = (0.0, 1.0, 0.0)  # the x of its river, its half width and its depth
    lines: list[list[Pylon]] = field(default_factory=list)
    pads: list[tuple[float, float, float]] = field(default_factory=list)  # with their heights
    zones: list[list[Place]] = field(default_factory=list)

    def hills_m(self, x: Any, y: Any, maths: ModuleType = math) -> Any:
        river_x, half_m, depth_m = self.gorge
        z = 900 - depth_m / (1 + ((x - river_x) / half_m) ** 4)
        for height_m, east, north, phase in self.waves:
            z = z + height_m * maths.sin(east * x + north * y + phase)
        return z

    def ground_m(self, x: float, y: float) -> float:
        for pad_x, pad_y, pad_m in self.pads:
            if (out_m := math.hypot(x - pad_x, y - pad_y)) < _BANK_M:
                return pad_m + (self.hills_m(x, y) - pad_m) * max(out_m - _LEVEL_M, 0) / (_BANK_M - _LEVEL_M)
        return self.hills_m(x, y)

    def grounds_m(self, x: np.ndarray, y: np.ndarray) -> np.ndarray:
        z = self.hills_m(x, y, np)
        for pad_x, pad_y, _ in self.pads:
            banked = np.hypot(x - pad_x, y - pad_y) < _BANK_M
            z[banked] = list(map(self.ground_m, x[banked].tolist(), y[banked].tolist()))
        return z

    @property
    def towers(self) -> int:
        return sum(map(len, self.lines))

    def from_lines_m(self, x: float, y: float) -> float:
        """On the map, to the nearest span."""
        least = math.inf
        for a, b in (span for line in self.lines for span in pairwise(line)):
            east, north = b.x - a.x, b.y - a.y
            share = min(max(((x - a.x) * east + (y - a.y) * north) / (east * east + north * north), 0), 1)
            least = min(least, math.hypot(a.x + share * east - x, a.y + share * north - y))
        return least


def _line(
    chance: Random, start: Place, heading: float, towers: int, span_m: float, tall_m: float
) -> list[Pylon]:
    (x, y), turn, line = start, 0.0, []
    for _ in range(towers):
        line.append(Pylon(x, y, round(tall_m * chance.uniform(0.85, 1.15))))
        if chance.random() < 0.25:
            turn = chance.uniform(-0.45, 0.45)
        step_m = span_m * chance.uniform(0.8, 1.2)
        x, y = x + step_m * math.cos(heading + turn), y + step_m * math.sin(heading + turn)
    return line


def _across(chance: Random, main: list[Pylon], towers: int) -> list[Pylon]:
    """Poles that pass under one span, or pylons that pass over it."""
    a, b = chance.choice(list(pairwise(main)))
    span_m, tall_m = chance.choice([(80, 12), (80, 12), (260, 58)])
    line = _line(chance, (0.0, 0.0), math.pi / 2 + chance.uniform(-0.6, 0.6), towers, span_m, tall_m)
    c, d = line[towers // 2 - 1 : towers // 2 + 1]
    east, north = (a.x + b.x - c.x - d.x) / 2, (a.y + b.y - c.y - d.y) / 2
    return [Pylon(x + east, y + north, height_m) for x, y, height_m in line]


def _add_pads(land: Landscape, chance: Random) -> None:
    main = land.lines[0]
    count = max(round((main[-1].x - main[0].x) / _PADS_APART_M), 1)
    while len(land.pads) < count:
        near = main[int((len(land.pads) + chance.uniform(0.3, 0.7)) / count * len(main))]
        x, y = near.x + chance.uniform(-150, 150), near.y + chance.uniform(-220, 220)
        if land.from_lines_m(x, y) > 45 and all(
            math.dist((x, y), pad[:2]) > 2 * _BANK_M for pad in land.pads
        ):
            land.pads.append((x, y, land.hills_m(x, y)))


def _add_zones(land: Landscape, chance: Random) -> None:
    """Beside the line, or across it between two towers."""
    for a, b in chance.sample(list(pairwise(land.lines[0])), 4):
        radius_m, corners, turn = chance.uniform(40, 170), chance.randint(3, 7), chance.uniform(0, math.tau)
        x, y = (a.x + b.x) / 2, (a.y + b.y) / 2 + chance.choice((-1, 1)) * radius_m * chance.uniform(0.7, 1.4)
        if all(math.dist((x, y), pad[:2]) > radius_m + 70 for pad in land.pads):
            angles = (turn + math.tau * i / corners for i in range(corners))
            land.zones.append([(x + radius_m * math.cos(at), y + radius_m * math.sin(at)) for at in angles])


def landscape(kind: str, towers: int, chance: Random) -> Landscape:
    """Slopes reach about 30 degrees, and more in a gorge."""
    steep, waves = chance.uniform(0.05, 0.12 if kind == "gorge" else 0.2), []
    for wavelength_m in (3700, 1900, 800):
        rate, bearing = math.tau / wavelength_m, chance.uniform(0, math.tau)
        waves.append(
            (steep / rate, rate * math.cos(bearing), rate * math.sin(bearing), chance.uniform(0, math.tau))
        )
    land, second = Landscape(waves), towers // 2 if kind in ("crossing", "parallel") else 0
    span_m, tall_m = chance.uniform(*((300, 380) if kind == "long" else (110, 240))), chance.uniform(22, 46)
    main = _line(chance, (0.0, 0.0), 0.0, towers - second, span_m, tall_m)
    land.lines.append(main)
    if kind == "gorge":  # one span leaps it
        half_m, rim = chance.uniform(140, 260), len(main) // 2
        land.gorge = (main[rim - 1].x + main[rim].x) / 2 + half_m, half_m, half_m * chance.uniform(0.3, 0.7)
        main[rim:] = [pylon._replace(x=pylon.x + 2 * half_m) for pylon in main[rim:]]
    elif kind == "crossing":
        land.lines.append(_across(chance, main, second))
    elif kind == "parallel":
        apart_m, share = chance.uniform(30, 80), chance.uniform(0.6, 1.2)
        land.lines.append([Pylon(x + 9, y + apart_m, round(share * tall)) for x, y, tall in main[:second]])
    _add_pads(land, chance)
    if kind == "zones":
        _add_zones(land, chance)
    return land


def fleet_file(uavs: int, pads: int, pattern: str, chance: Random) -> str:
    """One to three types, each with its own pack, gauge and start pad."""
    types, lines = chance.sample(_TYPES, chance.randint(1, min(uavs, len(_TYPES)))), []
    for index, ratings in enumerate(types):
        entry = dict(zip(_RATINGS, ratings, strict=True)) | {
            "name": f"type {index + 1}",
            "count": len(range(index, uavs, len(types))),
            "start": f"pad{chance.randint(1, pads)}",
            "full_voltage": 25.2,
            "empty_voltage": 19.8,
            "climb_speed": chance.choice([3, 4, 5]),
            "descent_speed": chance.choice([2, 3]),
            "inspect_time": chance.choice([20, 90, 150]),
            "charge_time": chance.choice([150, 300]),
            "swap_time": 60,
            "charge_curve": chance.choice(["linear", "cc-cv"]),
            "chemistry": chance.choice(["linear", "lipo", "li-ion"]),
            "gauge": chance.choice(["counted", "smart"]),
            "end": chance.choice(["any", "any", "start"]),
        }
        lines += ["[[uav]]", *(f"{key} = {json.dumps(value)}" for key, value in entry.items())]
    return "\n".join([*lines, "[inspection]", f'pattern = "{pattern}"', ""])


def _degrees(x: float, y: float) -> str:
    return ",".join(f"{degrees:.7f}" for degrees in _FRAME.to_geo(x, y))


def _write_raster(land: Landscape, path: Path) -> None:
    xs, ys, _ = zip(*(pylon for line in land.lines for pylon in line), strict=True)
    south, west = _FRAME.to_geo(min(xs) - _BORDER_M, min(ys) - _BORDER_M)
    north, east = _FRAME.to_geo(max(xs) + _BORDER_M, max(ys) + _BORDER_M)
    lats, lons = np.arange(north, south, -_PIXEL_DEG), np.arange(west, east, _PIXEL_DEG)
    places = np.array([[_FRAME.to_plane(lat, lon) for lon in lons.tolist()] for lat in lats.tolist()])
    corner = rasterio.Affine(_PIXEL_DEG, 0, west - _PIXEL_DEG / 2, 0, -_PIXEL_DEG, north + _PIXEL_DEG / 2)
    with rasterio.open(path, "w", "GTiff", len(lons), len(lats), 1, "EPSG:4326", corner, "float32") as raster:
        raster.write(land.grounds_m(places[..., 0], places[..., 1]).astype("float32"), 1)


def site_of(land: Landscape, fleet: str, chance: Random, services: Sequence[str] = SERVICES) -> Site:
    """One tower file in three does not name its lines. If a guessed span then bars a pad, its owner does.

    Where a dock is refused because it stands too near a span, the site gets none.
    """
    if chance.random() < 1 / 3:
        with suppress(InputError):
            return _site_of(land, fleet, chance, services, named=False)
    try:
        return _site_of(land, fleet, chance, services, named=True)
    except InputError as error:
        if "its dock" not in str(error):
            raise
        return _site_of(land, fleet, chance, ["plug", "crew"], named=True)


def _site_of(land: Landscape, fleet: str, chance: Random, services: Sequence[str], named: bool) -> Site:
    towers = ["id,lat,lon,height" + ",line" * named]
    for number, line in enumerate(land.lines, 1):
        for x, y, height_m in line:
            towers.append(f"t{len(towers)},{_degrees(x, y)},{height_m}" + f",line {number}" * named)
    pads = ["id,lat,lon,service,bays"]
    for x, y, _ in land.pads:
        service, bays = services[int(chance.random() * len(services))], chance.choice(["", "1", "2"])
        pads.append(f"pad{len(pads)},{_degrees(x, y)},{service},{bays * (service == 'plug')}")
    rings = [[[_FRAME.to_geo(*corner)[::-1] for corner in (*zone, zone[0])]] for zone in land.zones]
    texts = {
        "towers.csv": "\n".join(towers),
        "pads.csv": "\n".join(pads),
        "fleet.toml": fleet,
        "zones.geojson": json.dumps({"type": "MultiPolygon", "coordinates": rings}),
    }
    with TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in texts.items():
            (folder / file).write_text(text)
        _write_raster(land, folder / "ground.tif")
        return make_site(
            folder / "towers.csv",
            folder / "pads.csv",
            fleet=folder / "fleet.toml",
            terrain=folder / "ground.tif",
            zones=folder / "zones.geojson" if rings else None,
        )


def world_on(land: Landscape, frame: Frame) -> tuple[World, list[tuple[Mast, Mast]]]:
    """The landscape and its spans in a site's frame, which is `_FRAME` moved and very slightly turned."""
    x0, y0 = _FRAME.to_plane(*frame.to_geo(0.0, 0.0))
    x1, y1 = _FRAME.to_plane(*frame.to_geo(4096.0, 0.0))
    cos, sin = (x1 - x0) / 4096, (y1 - y0) / 4096
    masts: list[Mast] = []
    spans: list[tuple[Mast, Mast]] = []
    for line in land.lines:
        for x, y, height_m in line:
            foot_m, place = land.ground_m(x, y), frame.to_plane(*_FRAME.to_geo(x, y))
            masts.append(Mast(f"t{len(masts) + 1}", *place, foot_m, foot_m + height_m))
        spans += pairwise(masts[-len(line) :])
    return World(
        lambda x, y: land.ground_m(x0 + cos * x - sin * y, y0 + sin * x + cos * y), masts, spans
    ), spans
