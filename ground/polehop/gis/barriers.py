"""Outlines around the parts of spans that are too high to fly over, for legs to go round.

They only help a leg to find a way. A leg that would cross such a span where there is no barrier is refused
by its own heights.
"""

import math
from typing import Any

import numpy as np
import shapely

from polehop.gis.grid import Mesh
from polehop_runtime.model.corridor import STEP_M, Ground, column, over_wires
from polehop_runtime.model.terrain import ground_at
from polehop_runtime.model.wires import WIRE_WIDTH

BEYOND_M = 1.0  # a barrier reaches this far beyond the clearance
ROOM_M = 2.5  # and shots and landing spots keep this far beyond it
MOST_BARRIERS = 30  # every leg looks at every wall, so only the largest are kept
_PIECE_M = 20.0
_UNKNOWN_M = 1000.0  # ground that is rougher than this is not known at all


def barriers(ground: Ground, mesh: Mesh | None, clearance_m: float, places: np.ndarray) -> list[Any]:
    """Polygons, which keep off the `places` that UAVs must get to."""
    if ground.is_open:
        return []
    near, half_m, outlines = shapely.STRtree(shapely.points(places)), clearance_m + BEYOND_M, []
    for x, y, z, east, north, length, slope, lift in np.reshape(
        ground.wires.numbers, (-1, WIRE_WIDTH)
    ).tolist():
        along = np.linspace(0, length, math.ceil(length / _PIECE_M) + 1)
        points = np.column_stack([x + along * east, y + along * north])
        floors = z + np.minimum(along + clearance_m, length) * slope + clearance_m * lift
        high = floors > _lowest_ceilings(ground, points, clearance_m + STEP_M, (east, north))
        if mesh is not None:
            high &= mesh.holds(points)
        ahead = points + 0.01 * np.array([east, north])  # so that a single point has a direction
        for index in np.flatnonzero(high).tolist():
            piece = _outline(points[index], ahead[index], half_m)
            high[index] = not len(near.query(piece, "dwithin", ROOM_M - BEYOND_M - 0.1))
        edges = np.flatnonzero(np.diff([0, *high, 0])).reshape(-1, 2).tolist()
        outlines += [_outline(points[start], ahead[end - 1], half_m) for start, end in edges]
    return sorted(outlines, key=lambda polygon: -polygon.area)[:MOST_BARRIERS]


def is_barred(ground: Ground, x: float, y: float, clearance_m: float) -> bool:
    """Whether a place is so near a wire above the ceiling that it would make a gap in its barrier."""
    return over_wires(ground, x, y, clearance_m + ROOM_M, clearance_m) > column(ground, x, y, clearance_m)[1]


def _outline(start: np.ndarray, end: np.ndarray, half_m: float) -> Any:
    return shapely.LineString([start, end]).buffer(half_m, cap_style="square")


def _lowest_ceilings(
    ground: Ground, points: np.ndarray, reach_m: float, way: tuple[float, float]
) -> np.ndarray:
    """Around each point, as far out as a leg that crosses a wire there is still at its height."""
    east, north = reach_m * way[0], reach_m * way[1]
    around = ((east, north), (-east, -north), (north, -east), (-north, east))

    def ceiling(x: float, y: float) -> float:
        bare, rough = ground_at(ground.surface, x, y)
        return bare - rough + ground.ceiling if rough < _UNKNOWN_M else math.inf

    return np.array([min(ceiling(x + dx, y + dy) for dx, dy in around) for x, y in points.tolist()])
