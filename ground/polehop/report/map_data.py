"""A site as the map's script reads it."""

import base64
import math
from collections.abc import Iterable

import numpy as np

from polehop.report.drawing import outline, pen
from polehop_runtime.formats.site import Site, Terrain

_MAX_NAME = 80
_MAX_SHADE_CELLS = 250_000


def flat(site: Site, places: Iterable[tuple[float, float]]) -> list[float]:
    """x, y, x, y, ... with no more digits than a map can show."""
    return [round(value, 4 if site.planar else 1) for place in places for value in place]


def map_data(site: Site) -> dict[str, object]:
    aside = site.set_aside if site.frame else ()
    return {
        "planar": site.planar,
        "towerCount": len(site.towers),
        "names": [node.id[:_MAX_NAME] for node in site.nodes],
        "places": flat(site, ((node.x, node.y) for node in site.nodes)),
        "asideNames": [f"{tower.id[:_MAX_NAME]}, set aside: {tower.reason}" for tower in aside],
        "asidePlaces": flat(site, outline(site, tuple((tower.lat, tower.lon) for tower in aside))),
        "zones": [flat(site, outline(site, ring)) for ring in site.airspace.no_fly],
        "fence": flat(site, outline(site, site.airspace.fence)),
        "shade": _hill_shade(site.terrain) if site.terrain and site.elevation == "terrain" else None,
        "pens": [pen(uav)._asdict() for uav in range(len(site.uavs))],
    }


def _hill_shade(terrain: Terrain) -> dict[str, object] | None:
    """How dark each cell is, from 0 to 255, in a light from the north-west."""
    step = math.ceil(math.sqrt(terrain.rows * terrain.columns / _MAX_SHADE_CELLS))
    tops = np.asarray(terrain.tops, float).reshape(terrain.rows, terrain.columns)[::step, ::step]
    if min(tops.shape) < 2:
        return None
    cell_m = terrain.cell_m * step
    north, east = np.gradient(tops, cell_m)
    dark = 0.5 * np.tanh(north - east) + 0.25 + 0.25 * (tops - tops.min()) / max(np.ptp(tops), 100)
    return {
        "x": terrain.x,
        "y": terrain.y,
        "cell": cell_m,
        "columns": tops.shape[1],
        "rows": tops.shape[0],
        "dark": base64.b64encode((255 * np.clip(dark, 0, 1)).astype(np.uint8).tobytes()).decode(),
    }
