"""Outlines around the parts of spans that are too high to fly over, for legs to go round.

They only help a leg to find a way. A leg that would cross such a span where there is no barrier is refused
by its own heights.
"""

import math
from typing import Any

import numpy as np
import shapely
from scipy.spatial import KDTree

from polehop.gis.grid import Mesh
from polehop_runtime.model.corridor import STEP_M, Ground
from polehop_runtime.model.terrain import ground_at
from polehop_runtime.model.wires import WIRE_WIDTH

MOST_BARRIERS = 30  # every leg looks at every wall, so only the longest are kept
_PIECE_M = 20.0
_UNKNOWN_M = 1000.0  # ground that is rougher than this is not known at all


def barriers(
    ground: Ground, mesh: Mesh | None, clearance_m: float, places: np.ndarray, margin_m: float
) -> list[Any]:
    """Polygons. With `margin_m` around them, they keep off the `places` that UAVs must get to."""
    if ground.is_open:
        return []
    near, reach_m, runs = KDTree(places), clearance_m + STEP_M / 2, []
    for x, y, z, east, north, length, slope, lift in np.reshape(
        ground.wires.numbers, (-1, WIRE_WIDTH)
    ).tolist():
        along = np.linspace(0, length, math.ceil(length / _PIECE_M) + 1)
        points = np.column_stack([x + along * east, y + along * north])
        floors = z + along * slope + clearance_m * lift
        aside = (reach_m * north, -reach_m * east)
        high = np.array(
            [
                _is_too_high(ground, *point, floor, aside)
                for point, floor in zip(points.tolist(), floors.tolist(), strict=True)
            ]
        )
        if high.any():
            high &= near.query(points)[0] > 1.5 * (clearance_m + margin_m)
            high &= True if mesh is None else mesh.holds(points)
            edges = np.flatnonzero(np.diff([0, *high, 0])).reshape(-1, 2)
            runs += [
                (points[start], points[end - 1] + (0.1 * east, 0.1 * north + 0.01)) for start, end in edges
            ]
    runs.sort(key=lambda run: -math.dist(*run))
    return [shapely.LineString(run).buffer(clearance_m, cap_style="square") for run in runs[:MOST_BARRIERS]]


def _is_too_high(ground: Ground, x: float, y: float, floor: float, aside: tuple[float, float]) -> bool:
    for side in (-1, 1):
        bare, rough = ground_at(ground.surface, x + side * aside[0], y + side * aside[1])
        if rough < _UNKNOWN_M and floor > bare - rough + ground.ceiling:
            return True
    return False
