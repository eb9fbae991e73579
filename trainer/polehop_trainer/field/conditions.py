"""Calm, rough and mixed conditions, and seeded draws of them."""

import math
from collections.abc import Sequence
from typing import Literal

import numpy as np

from polehop_runtime.decision.build_tables import worst_air
from polehop_runtime.formats.fleet import PlanarType
from polehop_runtime.formats.site import Site
from polehop_runtime.model.uav import Air
from polehop_trainer.field.draws import Draws

Conditions = Literal["calm", "rough", "mixed"]
KINDS_OF_DAY = 3  # mixed days come by turns: rough, rough with no retirement, and calm

ROUGH_DRAIN = 1.2
PLANAR_WIND = 0.2  # of the speed
INSPECTION_SIGMA = 0.4
UAVS_PER_RETIREMENT = 8

# Streams of draws that never overlap, so that no rule is judged on a day that it was chosen on.
PLANNING, EVOLUTION, SELECTION, CONFIRMATION, EVALUATION, TUNING, REVIEW, PRUNING = range(8)


def for_training(site: Site) -> Conditions:
    return "calm" if site.planar else "mixed"


def for_evaluation(site: Site) -> Conditions:
    return "calm" if site.planar else "rough"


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


def rough_draws(site: Site, duration: float, stream: Sequence[int], indices: Sequence[int]) -> Draws:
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


def is_calm(conditions: Conditions, index: int) -> bool:
    return conditions == "calm" or (conditions == "mixed" and index % KINDS_OF_DAY == 2)


def draw(
    site: Site, conditions: Conditions, duration: float, stream: Sequence[int], indices: Sequence[int]
) -> Draws:
    draws = rough_draws(site, duration, stream, indices)
    for row, index in enumerate(indices):
        if is_calm(conditions, index):
            for column, calm in zip(draws, calm_draws(site), strict=True):
                column[row] = calm[0]
        elif conditions == "mixed" and index % KINDS_OF_DAY == 1:
            draws.retire_at[row] = math.inf
    return draws


def draws_for(site: Site, towers: int, least: int, most: int) -> int:
    """How many draws inspect about this many towers in all. Luck evens out within a large site's mission."""
    return min(max(towers // len(site.towers), least), most)
