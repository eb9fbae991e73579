"""Networks cut from the published lines of Okinawa and Shikoku. They played no part in polehop's design."""

import csv
import json
import math
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np

from benchmarks.rules import PUBLIC_DATA
from polehop.gis.build import make_site

SOURCES = {"okinawa": "okinawa_lines.geojson", "shikoku": "shikoku_east_lines_subset.geojson"}
LONGEST_GAP_M = 1500.0
SAME_TOWER_M = 30.0
_METRES_IN_A_DEGREE = 111_200.0


class Cut(NamedTuple):
    source: str
    towers: int
    seed: int  # picks the tower that it grows from

    @property
    def name(self) -> str:
        return f"{self.source}-{self.towers}"


CUTS = (
    Cut("okinawa", 150, 1),
    Cut("okinawa", 300, 2),
    Cut("okinawa", 450, 3),
    Cut("shikoku", 150, 4),
    Cut("shikoku", 300, 5),
    Cut("shikoku", 450, 6),
)


def _overhead_vertices(source: str) -> np.ndarray:
    """Latitude and longitude of each."""
    features = json.loads((PUBLIC_DATA / "towers" / SOURCES[source]).read_text("utf-8"))["features"]
    lines = [
        feature["geometry"]["coordinates"]
        for feature in features
        if feature["properties"]["power"] != "cable" and feature["geometry"]["type"] == "LineString"
    ]
    return np.unique([(lat, lon) for line in lines for lon, lat in line], axis=0)


def _grown(places: np.ndarray, first: int, count: int) -> list[int]:
    """Up to `count` places, each the nearest to the first of those that are a span from one already taken."""
    from_first, gap = np.hypot(*(places - places[first]).T), np.full(len(places), math.inf)
    taken, nearest = [], first
    while len(taken) < count and math.isfinite(from_first[nearest]):
        taken.append(nearest)
        gap = np.minimum(gap, np.hypot(*(places - places[nearest]).T))
        offered = np.flatnonzero((gap > SAME_TOWER_M) & (gap < LONGEST_GAP_M))
        if not len(offered):
            break
        nearest = int(offered[np.argmin(from_first[offered])])
    return taken


def write_network(cut: Cut, folder: Path) -> tuple[Path, Path]:
    """A tower file, and a pad file with the pads that `polehop site --place-pads` proposes."""
    if (folder / "pads.csv").exists():
        return folder / "towers.csv", folder / "pads.csv"
    vertices, chance = _overhead_vertices(cut.source), Random(cut.seed)
    places = vertices * _METRES_IN_A_DEGREE * (1.0, math.cos(math.radians(vertices[:, 0].mean())))
    taken: list[int] = []
    while len(taken) < cut.towers:
        taken = _grown(places, chance.randrange(len(places)), cut.towers)
    folder.mkdir(parents=True, exist_ok=True)
    towers = _write(folder / "towers.csv", "t", vertices[taken].tolist())
    site = make_site(towers, place_pads=True, flat=True)
    return towers, _write(folder / "pads.csv", "pad", [(pad.lat, pad.lon) for pad in site.pads])


def _write(path: Path, prefix: str, places: list) -> Path:
    with path.open("w", newline="") as file:
        rows = ((f"{prefix}{number}", *place) for number, place in enumerate(places, 1))
        csv.writer(file).writerows([("id", "lat", "lon"), *rows])
    return path
