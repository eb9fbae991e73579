"""A site as the map's script reads it."""

import base64
import math
from collections.abc import Iterable

import numpy as np

from polehop.report.drawing import SERVICES, outline, pen, span_ends
from polehop_runtime.formats.site import Site, Terrain
from polehop_sim.audit.places import Places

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
        "shade": _hill_shade(site),
        "standing": flat(site, ((tower.x, tower.y) for tower in site.standing if site.knows_wires)),
        "spans": [end for span in span_ends(site) for end in span],
        "services": {key: service._asdict() for key, service in SERVICES.items()},
        "padServices": [pad.service for pad in site.pads],
        **_shots(site),
        "pens": [pen(uav)._asdict() for uav in range(len(site.uavs))],
    }


def shot_names(site: Site) -> list[str]:
    return sorted({point.shot for tower in site.towers for point in tower.tour if point.shot})


def _shots(site: Site) -> dict[str, object]:
    """For each tower, its shots: the number of the name, and metres east, north and up from its foot."""
    if not site.knows_wires:
        return {"shots": []}
    places, numbers = Places(site), {name: number for number, name in enumerate(shot_names(site))}
    shots = [
        [
            (numbers[name], *(round(value, 1) for value in (east, north, altitude_m - places.foot_m(tower))))
            for east, north, altitude_m, name, _ in tower.tour
            if name
        ]
        for tower in site.towers
    ]
    heights = (places.tower_tops_m - places.tower_grounds_m).round(1).tolist()
    return {"shots": shots, "shotNames": [name[:_MAX_NAME] for name in numbers], "towerHeights": heights}


def _hill_shade(site: Site) -> dict[str, object] | None:
    """How dark each cell is, from 0 to 255, in a light from the north-west."""
    terrain = site.ground or site.terrain
    if terrain is None or site.elevation != "terrain":
        return None
    heights = terrain.tops if isinstance(terrain, Terrain) else terrain.heights
    step = math.ceil(math.sqrt(terrain.rows * terrain.columns / _MAX_SHADE_CELLS))
    tops = np.asarray(heights, float).reshape(terrain.rows, terrain.columns)[::step, ::step]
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
