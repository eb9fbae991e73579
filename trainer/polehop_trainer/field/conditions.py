"""Calm and rough conditions, and seeded draws of them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polehop_runtime.decision.build_tables import worst_air
from polehop_runtime.formats.fleet import PlanarType
from polehop_runtime.formats.site import Site
from polehop_runtime.model.uav import Air

ROUGH_DRAIN = 1.2
PLANAR_WIND = 0.2  # of the speed
INSPECTION_SIGMA = 0.4
UAVS_PER_RETIREMENT = 8

# Streams of draws that never overlap, so that no rule is judged on a day that it was chosen on.
PLANNING, EVOLUTION, SELECTION, CONFIRMATION, EVALUATION, TUNING = range(6)


class Draws(NamedTuple):
    """The conditions of some missions, one row each."""

    wind: NDArray[np.float64]  # x and y
    drain: NDArray[np.float64]  # for each UAV
    retire_at: NDArray[np.float64]  # for each UAV; infinite if it does not
    inspection: NDArray[np.float64]  # for each tower, as a multiple of `inspect_time`


def default_rough(site: Site) -> bool:
    return not site.planar


def max_wind(site: Site) -> float:
    """The strongest wind that the whole fleet may fly in."""
    return min(
        PLANAR_WIND * kind.speed if isinstance(kind, PlanarType) else kind.max_wind for kind in site.fleet
    )


def survey_air(site: Site, uav: int, rough: bool) -> tuple[Air, Air]:
    """The worst that the guard can assume for a hop between pads, and for a trip to a tower and back."""
    kind = site.uavs[uav]
    if not (rough and isinstance(kind, PlanarType)):
        return worst_air(site, uav), worst_air(site, uav)
    # A planar guard knows the day's steady wind, which helps on one half of a trip: this headwind on both
    # halves takes as long. The last digits keep rounding on the safe side.
    wind, drain = max_wind(site), ROUGH_DRAIN + 1e-9
    return Air(0.0, 0.0, wind, drain), Air(0.0, 0.0, wind * wind / kind.speed, drain)


def calm_draws(site: Site, count: int = 1) -> Draws:
    uavs = len(site.uavs)
    return Draws(
        np.zeros((count, 2)),
        np.ones((count, uavs)),
        np.full((count, uavs), math.inf),
        np.ones((count, len(site.towers))),
    )


def rough_draws(site: Site, duration: float, stream: Sequence[int], indices: range) -> Draws:
    """Draws that depend only on the stream and their index. UAVs retire at some time within `duration`."""
    draws, uavs = calm_draws(site, len(indices)), len(site.uavs)
    most_drain = [
        ROUGH_DRAIN if isinstance(kind, PlanarType) else min(ROUGH_DRAIN, kind.max_drain)
        for kind in site.uavs
    ]
    retiring = max(1, uavs // UAVS_PER_RETIREMENT) if uavs > 1 else 0
    for row, index in enumerate(indices):
        chance = np.random.default_rng([index, *stream])
        angle, speed = chance.uniform(0, math.tau), chance.uniform(0, max_wind(site))
        draws.wind[row] = speed * math.cos(angle), speed * math.sin(angle)
        draws.drain[row] = chance.uniform(1, most_drain)
        draws.retire_at[row, chance.permutation(uavs)[:retiring]] = chance.uniform(0, duration, retiring)
        draws.inspection[row] = chance.lognormal(
            -(INSPECTION_SIGMA**2) / 2, INSPECTION_SIGMA, len(site.towers)
        )
    return draws


def draws_for(site: Site, towers: int, least: int, most: int) -> int:
    """How many draws inspect about this many towers in all. Luck evens out within a large site's mission."""
    return min(max(towers // len(site.towers), least), most)
