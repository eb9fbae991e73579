"""The coarse grid of highest points that becomes a `site.Terrain`."""

import math
from array import array

import numpy as np
from scipy.spatial import Delaunay, QhullError

from polehop_runtime.formats.site import Terrain

LATERAL_ERROR_M = 10.0  # a UAV may be this far beside its leg, or an obstacle beside its coordinates
LONGEST_SPAN_M = 1500.0
FINEST_CELL_M = 20.0
MOST_CELLS = 160_000  # at most 320 kB in a mission
_BORDER_M = 150.0  # takes in landing spots, and pads placed beside the outermost towers


class Grid:
    def __init__(self, places: np.ndarray) -> None:
        """An empty grid over some (x, y) places."""
        low, high = np.floor(places.min(axis=0) - _BORDER_M), places.max(axis=0) + _BORDER_M
        self.x, self.y = map(float, low)
        self.cell_m = max(FINEST_CELL_M, float(math.ceil(math.sqrt(np.prod(high - low) / MOST_CELLS))))
        columns, rows = np.ceil((high - low) / self.cell_m).astype(int)
        self.tops = np.full((rows, columns), -np.inf)

    def holds(self, places: np.ndarray) -> bool:
        cells = (places - (self.x, self.y)) / self.cell_m
        return bool(((cells >= 0) & (cells < self.tops.shape[::-1])).all())

    def centres(self) -> np.ndarray:
        """(x, y) of every cell, row by row."""
        rows, columns = np.indices(self.tops.shape).reshape(2, -1)
        return np.column_stack([self.x + (columns + 0.5) * self.cell_m, self.y + (rows + 0.5) * self.cell_m])

    def raise_to(self, places: np.ndarray, tops: np.ndarray, radius_m: float = 0.0) -> None:
        """Account for obstacles that reach `radius_m` around some (x, y) places."""
        reach = (radius_m + LATERAL_ERROR_M) / self.cell_m
        across, up = ((places - (self.x, self.y)) / self.cell_m).T
        offsets = np.linspace(-reach, reach, math.ceil(2 * reach) + 1)  # no cell fits between two of them
        rows, columns = self.tops.shape
        for row in (np.floor(up + offset).astype(int) for offset in offsets):
            for column in (np.floor(across + offset).astype(int) for offset in offsets):
                inside = (row >= 0) & (row < rows) & (column >= 0) & (column < columns)
                np.maximum.at(self.tops.ravel(), (row * columns + column)[inside], tops[inside])

    def add_towers(self, places: np.ndarray, tops: np.ndarray) -> None:
        """Towers, and a taut wire between any two neighbours: over a valley it hangs far above the ground."""
        self.raise_to(places, tops)
        ends = np.column_stack([places, tops])[_neighbours(places)]
        lengths = np.linalg.norm(ends[:, 1, :2] - ends[:, 0, :2], axis=1)
        ends, lengths = ends[lengths <= LONGEST_SPAN_M], lengths[lengths <= LONGEST_SPAN_M]
        step_m = self.cell_m / 4
        pieces = np.ceil(lengths / step_m).astype(int).clip(1)
        span = np.repeat(np.arange(len(ends)), pieces)
        piece = np.arange(len(span)) - np.repeat(np.cumsum(pieces) - pieces, pieces)
        stride = ((ends[:, 1] - ends[:, 0]) / pieces[:, None])[span]
        middles = ends[span, 0] + (piece[:, None] + 0.5) * stride
        self.raise_to(middles[:, :2], middles[:, 2] + abs(stride[:, 2]) / 2, step_m / 2)

    def terrain(self) -> Terrain:
        rows, columns = self.tops.shape
        tops = array("h", np.ceil(self.tops).astype(np.int16).tobytes())
        return Terrain(self.x, self.y, self.cell_m, columns, rows, tops)


def _neighbours(places: np.ndarray) -> np.ndarray:
    """Pairs of indices of places that are next to each other."""
    try:
        triangles = Delaunay(places).simplices
    except QhullError:  # fewer than three, or all in one line
        order = np.argsort(places[:, np.ptp(places, axis=0).argmax()])
        return np.column_stack([order[:-1], order[1:]])
    sides = np.sort(triangles[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2), axis=1)
    return np.unique(sides, axis=0)
