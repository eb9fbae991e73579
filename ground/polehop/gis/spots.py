"""Each UAV's own spot at a pad, moved where the usual one is under a wire or on the dock."""

import math

import numpy as np

from polehop.gis.barriers import is_barred
from polehop_runtime.decision.hops import is_clear_of_wires
from polehop_runtime.formats.site import FROM_DOCK_M, Pad, Site
from polehop_runtime.model.corridor import CLOSE_SHARE, Ground, column, over_wires
from polehop_runtime.model.pads import MAX_SPOT_RADIUS_M, SPOT_SPACING_M, landing_spot
from polehop_runtime.model.wires import course_between

CLOSEST_SPOTS_M = 6.0
_MARGIN_M = 1.0  # on top of the distance that a column must keep
_MESH_M = 2.0

Spots = tuple[tuple[float, float], ...]


class Unfit(Exception):
    """Why a pad cannot be used."""


def clear_spots(site: Site, ground: Ground, pad: Pad) -> Spots:
    """What `Pad.spots` is to be. The air above each spot is clear of wires, and so is its hop to a dock."""
    clearance, uavs = site.heights.clearance, len(site.uavs)
    keep_m = CLOSE_SHARE * clearance + _MARGIN_M

    def is_clear(east: float, north: float) -> bool:
        x, y = pad.x + east, pad.y + north
        floor, ceiling = column(ground, x, y, clearance)
        if floor >= ceiling or is_barred(ground, x, y, clearance):
            return False
        return math.isinf(over_wires(ground, x, y, keep_m, 0.0))

    def will_do(east: float, north: float) -> bool:
        if pad.is_dock:
            hop = course_between(pad.x, pad.y, pad.x + east, pad.y + north)
            if math.hypot(east, north) < FROM_DOCK_M or not is_clear_of_wires(ground, hop, keep_m):
                return False
        return is_clear(east, north)

    if pad.is_dock and not is_clear(0.0, 0.0):
        raise Unfit(f"its dock is within {keep_m:.0f} m of a tower or a span")
    if all(will_do(*landing_spot(uav, uavs)) for uav in range(uavs)):
        return ()
    steps = np.arange(-MAX_SPOT_RADIUS_M, MAX_SPOT_RADIUS_M + _MESH_M, _MESH_M).tolist()
    free = np.array(
        [(x, y) for x in steps for y in steps if math.hypot(x, y) <= MAX_SPOT_RADIUS_M and will_do(x, y)]
    )
    least_m = min(CLOSEST_SPOTS_M, MAX_SPOT_RADIUS_M / math.sqrt(uavs))
    for spacing_m in np.linspace(SPOT_SPACING_M, least_m, 7).tolist() if len(free) else ():
        if len(spots := _packed(free, uavs, spacing_m)) == uavs:
            return spots
    raise Unfit(f"it has no room for every UAV to land {keep_m:.0f} m from all towers and spans")


def _packed(free: np.ndarray, count: int, spacing_m: float) -> Spots:
    """Up to so many of the places, from the middle of the free ground outwards."""
    free = free[np.argsort(np.linalg.norm(free - free.mean(axis=0), axis=1), kind="stable")]
    spots: list[tuple[float, float]] = []
    while len(free) and len(spots) < count:
        spots.append((float(free[0, 0]), float(free[0, 1])))
        free = free[np.linalg.norm(free - free[0], axis=1) >= spacing_m]
    return tuple(spots)
