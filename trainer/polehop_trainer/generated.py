"""Made-up sites, for the demo, the general rules and the benchmarks. A seed always gives the same one."""

import math
from random import Random

import numpy as np

from polehop_runtime.formats.fleet import PlanarType, UavType
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.site import Pad, Site, Tower

Place = tuple[float, float]

_FRAME = Frame(46.5, 2.5)
_PAD_BESIDE_LINE_M = 60.0


def scattered_site(seed: int, towers: int, uavs: int, pads_across: int, spacing: float = 7.5) -> Site:
    """A planar site like the published ones: uniform towers, and pads on a square grid."""
    chance, size = Random(seed), pads_across * spacing
    steps = [(i + 0.5) * spacing for i in range(pads_across)]
    return Site(
        f"scatter-{seed}",
        tuple(Tower(f"t{i + 1}", chance.uniform(0, size), chance.uniform(0, size)) for i in range(towers)),
        tuple(Pad(f"c{i}", x, y) for i, (y, x) in enumerate(((y, x) for y in steps for x in steps), 1)),
        (PlanarType(uavs, None, capacity=20.0, drain=1.0, speed=2.0, inspect_time=2.0),),
    )


def line_site(
    seed: int, towers: int, fleet: UavType, pad_reach_m: float = 3000.0, bays: int | None = None
) -> Site:
    """A flat geographic site: power lines that bend and branch, with a pad in reach of every tower."""

    def located(x: float, y: float) -> tuple[float, float, float, float]:
        lat, lon = (round(degrees, 6) for degrees in _FRAME.to_geo(x, y))
        return *_FRAME.to_plane(lat, lon), lat, lon

    places, pads = _lines(Random(seed), towers, pad_reach_m)
    return Site(
        f"lines-{seed}",
        tuple(Tower(f"t{i}", *located(*place)) for i, place in enumerate(places, 1)),
        tuple(Pad(f"pad{i}", *located(*place), bays=bays) for i, place in enumerate(pads, 1)),
        (fleet,),
        frame=_FRAME,
        elevation="flat",
    )


def _lines(chance: Random, towers: int, pad_reach_m: float) -> tuple[list[Place], list[Place]]:
    places: list[Place] = []
    headings: list[float] = []
    pads = np.array([(0.0, _PAD_BESIDE_LINE_M)])
    while len(places) < towers:
        x, y, heading = 0.0, 0.0, chance.uniform(0, math.tau)
        if places:
            fork = chance.randrange(len(places))
            (x, y), heading = places[fork], headings[fork] + chance.choice((-1, 1)) * chance.uniform(0.6, 2.0)
        span = chance.uniform(120, 380)
        for _ in range(min(chance.randint(8, 45), towers - len(places))):
            if chance.random() < 0.2:
                heading += chance.gauss(0, 0.35)
            step = span * chance.uniform(0.8, 1.2)
            east, north = math.cos(heading), math.sin(heading)
            x, y = x + step * east, y + step * north
            places.append((x, y))
            headings.append(heading)
            if np.hypot(*(pads - (x, y)).T).min() > pad_reach_m:
                ahead, beside = pad_reach_m / 3, _PAD_BESIDE_LINE_M
                pads = np.vstack(
                    [pads, (x + ahead * east - beside * north, y + ahead * north + beside * east)]
                )
    return places, [(x, y) for x, y in pads.tolist()]
