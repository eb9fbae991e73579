"""Fits a `site.GroundGrid` to the ground, and measures how far the ground strays from it."""

import math
from array import array
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from polehop_runtime.formats.site import GroundGrid
from polehop_runtime.model.corridor import STEP_M

MOST_POINTS = 600_000  # under 2.5 MB on a companion
UNKNOWN_M = 5000  # the roughness of ground that is not known: no leg fits over it
_BORDER_M = 200.0  # takes in shots, landing spots and ways round barriers
_FINEST_SAMPLE_M = 8.0
_MOST_SAMPLES = 3  # along each side of a cell


class Mesh(NamedTuple):
    """Points in rows and columns."""

    x: float
    y: float
    cell_m: float
    columns: int
    rows: int

    def points(self) -> np.ndarray:
        """(x, y) of each, row by row."""
        rows, columns = np.indices((self.rows, self.columns)).reshape(2, -1)
        return np.column_stack([self.x + columns * self.cell_m, self.y + rows * self.cell_m])

    def holds(self, places: np.ndarray) -> np.ndarray:
        """Whether each (x, y) is well inside."""
        cells = (places - (self.x, self.y)) / self.cell_m
        return np.asarray(((cells >= 2) & (cells < (self.columns - 3, self.rows - 3))).all(axis=1))


def mesh_of(grid: GroundGrid) -> Mesh:
    return Mesh(grid.x, grid.y, grid.cell_m, grid.columns, grid.rows)


def mesh_over(places: np.ndarray) -> Mesh:
    low, high = np.floor(places.min(axis=0) - _BORDER_M), places.max(axis=0) + _BORDER_M
    cell_m = max(STEP_M, float(math.ceil(math.sqrt(np.prod(high - low) / MOST_POINTS))))
    low, high = low - 2 * cell_m, high + 3 * cell_m
    columns, rows = (np.ceil((high - low) / cell_m).astype(int) + 1).tolist()
    return Mesh(float(low[0]), float(low[1]), cell_m, columns, rows)


# The ground at a mesh's points, and the highest that it may be around each; both NaN where unknown.
Sampler = Callable[[Mesh], tuple[np.ndarray, np.ndarray]]


def fitted(mesh: Mesh, sample: Sampler, resolution_m: float) -> GroundGrid:
    parts = min(max(math.ceil(mesh.cell_m / max(resolution_m / 2, _FINEST_SAMPLE_M)), 1), _MOST_SAMPLES)
    fine = Mesh(
        mesh.x, mesh.y, mesh.cell_m / parts, (mesh.columns - 1) * parts + 1, (mesh.rows - 1) * parts + 1
    )
    true, highest = (values.reshape(fine.rows, fine.columns) for values in sample(fine))
    unknown = np.isnan(true)
    if unknown.any() and not unknown.all():
        true = true[
            tuple(ndimage.distance_transform_edt(unknown, return_distances=False, return_indices=True))
        ]
    heights = np.round(np.nan_to_num(true[::parts, ::parts]))
    between = ndimage.zoom(heights, np.divide(true.shape, heights.shape), order=1, mode="nearest")
    astray = np.where(unknown, UNKNOWN_M, np.fmax(abs(true - between), highest - between))
    rough = ndimage.maximum_filter(astray, 2 * parts + 1)[::parts, ::parts] + _bend_m(heights, mesh.cell_m)
    numbers = (array("h", np.ceil(values).astype(np.int16).tobytes()) for values in (heights, rough))
    return GroundGrid(*mesh, *numbers)


def _bend_m(heights: np.ndarray, cell_m: float) -> np.ndarray:
    """How far the grid's own ground may bulge between two places that a leg reads it at."""
    kernels = ([[1, -2, 1]], [[1], [-2], [1]], [[1, -1], [-1, 1]])
    bend = sum(abs(ndimage.convolve(heights, kernel, mode="nearest")) for kernel in kernels)
    return np.asarray(ndimage.maximum_filter(bend, 3) * STEP_M / 4 / cell_m)
