"""Where the ground is: read from terrain tiles, or estimated from the elevations of towers and pads."""

import math
from typing import TYPE_CHECKING, Protocol

import numpy as np
from scipy import ndimage
from scipy.interpolate import RectBivariateSpline
from scipy.spatial import KDTree

from polehop.gis.grid import Mesh
from polehop_runtime.formats.geo import Frame

if TYPE_CHECKING:
    from polehop.gis.raster import Tiles

_KNOTS = 9  # along each side: between them, latitude and longitude are smooth to a millimetre


class Elevations(Protocol):
    @property
    def resolution_m(self) -> float: ...

    def at(self, places: np.ndarray) -> np.ndarray:
        """The ground at some (x, y) places, in metres above sea level; NaN where unknown."""

    def sample(self, mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
        """See `grid.Sampler`."""


class Tiled:
    """Terrain tiles, in a site's frame."""

    def __init__(self, tiles: "Tiles", frame: Frame) -> None:
        self._tiles, self._frame, self.resolution_m = tiles, frame, tiles.resolution_m

    def at(self, places: np.ndarray) -> np.ndarray:
        lat, lon = np.reshape([self._frame.to_geo(x, y) for x, y in places.tolist()], (-1, 2)).T
        return self._tiles.heights(lat, lon)

    def sample(self, mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
        xs, ys = mesh.x + np.arange(mesh.columns) * mesh.cell_m, mesh.y + np.arange(mesh.rows) * mesh.cell_m
        across, up = np.linspace(xs[0], xs[-1], _KNOTS), np.linspace(ys[0], ys[-1], _KNOTS)
        knots = np.array([[self._frame.to_geo(x, y) for x in across] for y in up])
        knots[..., 1] = (knots[..., 1] - self._frame.lon + 180) % 360 + self._frame.lon - 180  # the date line
        lat, lon = (RectBivariateSpline(up, across, knots[..., i])(ys, xs).ravel() for i in (0, 1))
        lon = (lon + 180) % 360 - 180
        heights = self._tiles.heights(lat, lon)
        if self.resolution_m >= 0.75 * mesh.cell_m:  # no pixel falls between the samples
            return heights, heights
        return heights, self._tiles.highest(lat, lon, mesh.cell_m / math.sqrt(2))


class Surveyed:
    """Ground that is known at some places, and taken to slope evenly along the spans between them."""

    resolution_m = math.inf

    def __init__(self, known: np.ndarray, spans: np.ndarray) -> None:
        """`known` has rows of x, y and elevation, and `spans` has pairs of such rows."""
        self._known, self._spans, self._tree = known, spans, KDTree(known[:, :2])

    def at(self, places: np.ndarray) -> np.ndarray:
        """Of the nearest known place: away from a line of towers, a slope is no better a guess."""
        return np.asarray(self._known[self._tree.query(places)[1], 2])

    def sample(self, mesh: Mesh) -> tuple[np.ndarray, np.ndarray]:
        """Each point takes the mean of what is known around it, the nearest counting most by far."""
        steps = (math.ceil(math.dist(a[:2], b[:2]) / mesh.cell_m) + 1 for a, b in self._spans)
        points = np.vstack(
            [self._known, *(np.linspace(a, b, n) for (a, b), n in zip(self._spans, steps, strict=True))]
        )
        columns, rows = np.round((points[:, :2] - (mesh.x, mesh.y)) / mesh.cell_m).astype(int).T
        inside = (columns >= 0) & (columns < mesh.columns) & (rows >= 0) & (rows < mesh.rows)
        sums = np.zeros((2, mesh.rows, mesh.columns))
        np.add.at(sums[0], (rows[inside], columns[inside]), points[inside, 2])
        np.add.at(sums[1], (rows[inside], columns[inside]), 1)
        total, size = np.zeros_like(sums), 3
        while size < 4 * max(mesh.rows, mesh.columns):
            spread = sums
            for _ in range(2):
                spread = ndimage.uniform_filter(spread, (1, size, size), mode="constant")
            total += np.where(spread[1] > 1e-13, spread, 0) / size
            size = 2 * size - 1
        heights = (total[0] / total[1]).ravel()
        return heights, heights
