"""Where the ground is, on the site's plane: from tiles, or from the elevations of towers and pads."""

from typing import Protocol

import numpy as np
from pyproj import Proj
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree, QhullError

from polehop.gis.grid import Grid
from polehop.gis.raster import Tiles
from polehop_runtime.formats.geo import Frame


class Elevations(Protocol):
    def at(self, places: np.ndarray) -> np.ndarray:
        """The ground at some (x, y) places, in metres above sea level; NaN where unknown."""

    def fill(self, grid: Grid) -> None:
        """Raise the grid to the ground, where that is known."""


class Tiled:
    def __init__(self, tiles: Tiles, frame: Frame) -> None:
        self._tiles, self._plane = tiles, Proj(proj="ortho", lat_0=frame.lat, lon_0=frame.lon, datum="WGS84")

    def _lat_lon(self, places: np.ndarray) -> tuple[list[float], list[float]]:
        lon, lat = self._plane(*places.T.tolist(), inverse=True)
        return lat, lon

    def at(self, places: np.ndarray) -> np.ndarray:
        return self._tiles.heights(*self._lat_lon(places))

    def fill(self, grid: Grid) -> None:
        centres = grid.centres()
        tops = self._tiles.highest(*self._lat_lon(centres), grid.cell_m / 2)
        grid.raise_to(centres[np.isfinite(tops)], tops[np.isfinite(tops)])


class Surveyed:
    """Ground that is known at some places, and taken to slope evenly between them."""

    def __init__(self, places: np.ndarray, ground_m: np.ndarray) -> None:
        self._places, self._ground_m, self._tree = places, ground_m, KDTree(places)
        try:
            self._slopes = LinearNDInterpolator(places, ground_m)
        except (QhullError, ValueError):  # fewer than three, or all in one line
            self._slopes = None

    def at(self, places: np.ndarray) -> np.ndarray:
        """Of the nearest known place: away from a line of towers, a slope is no better a guess."""
        return np.asarray(self._ground_m[self._tree.query(places)[1]])

    def fill(self, grid: Grid) -> None:
        centres = grid.centres()
        ground_m = self.at(centres)
        if self._slopes is not None:
            ground_m = np.fmax(ground_m, self._slopes(centres))
        grid.raise_to(centres, ground_m, grid.cell_m / 2)
        grid.raise_to(self._places, self._ground_m)
