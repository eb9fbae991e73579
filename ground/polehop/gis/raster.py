"""Where the ground is, from a GeoTIFF in any CRS. The file is read in strips, so its size does not matter."""

import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError
from scipy import ndimage

from polehop.gis.formats.gdal import needs_extra
from polehop.gis.grid import Grid
from polehop.gis.records import Raster
from polehop.gis.values import FOOT_M
from polehop_runtime.errors import InputError
from polehop_runtime.formats.geo import Frame

MAX_PIXELS = 4_000_000_000  # under the site
SMALL_VOID_M = 60.0  # a gap in the data takes the height of the highest ground this near
_STRIP_PIXELS = 4_000_000
_LOWEST_M, _HIGHEST_M = -500, 9000  # anything else marks a void, whatever the file declares


def _apply(affine: Any, x: Any, y: Any) -> tuple[Any, Any]:
    """Releases of `affine` disagree on the operator for this."""
    return affine.a * x + affine.b * y + affine.c, affine.d * x + affine.e * y + affine.f


class GeoTiff:
    def __init__(self, raster: Raster, frame: Frame) -> None:
        self._raster, self._path = raster, raster.path
        with self._opened() as file:
            if file.crs is None or file.transform.is_identity:
                raise InputError(
                    f"{self._path}: it names no CRS or no position. Export it as a GeoTIFF with both."
                )
            if file.count >= 3:
                raise InputError(
                    f"{self._path}: it has {file.count} bands, like a picture. Give one of elevations."
                )
            crs = CRS.from_wkt(file.crs.to_wkt())
            unit = file.units[0] or (crs.axis_info[2].unit_name if len(crs.axis_info) > 2 else "")
            unit_m = FOOT_M if any(word in unit.lower() for word in ("ft", "foot", "feet")) else 1.0
            self._scale, self._offset = file.scales[0] * unit_m, file.offsets[0] * unit_m
            self._affine, self._size = file.transform, (file.width, file.height)
        plane = f"+proj=ortho +lat_0={frame.lat} +lon_0={frame.lon} +datum=WGS84"  # the same as the frame
        try:
            self._to_file = Transformer.from_crs(plane, crs.to_2d(), always_xy=True)
        except ProjError:
            raise InputError(
                f"{self._path}: its CRS is not one of the Earth. Export it in a known one."
            ) from None
        self._meridian = (
            _apply(self._affine, self._size[0] / 2, self._size[1] / 2)[0] if crs.is_geographic else None
        )

    @contextmanager
    def _opened(self) -> Iterator[Any]:
        try:
            import rasterio
        except ImportError:
            raise needs_extra(self._path, "a GeoTIFF") from None
        if not self._path.is_file():
            raise InputError(f"{self._path}: no such file. Check the path of the terrain.")
        try:
            # Other drivers would follow links to other files and hosts.
            with (
                warnings.catch_warnings(action="ignore"),
                rasterio.open(self._path.resolve(), driver="GTiff") as file,
            ):
                yield file
        except rasterio.errors.RasterioError:
            raise InputError(
                f"{self._path}: damaged, or not a GeoTIFF. Export the elevations as one."
            ) from None

    def _pixels(self, places: np.ndarray) -> np.ndarray:
        """(column, row) of (x, y) places."""
        east, north = map(np.array, self._to_file.transform(places[:, 0].tolist(), places[:, 1].tolist()))
        if self._meridian is not None:
            east = (east - self._meridian + 180) % 360 - 180 + self._meridian
        pixels = np.column_stack(_apply(~self._affine, east, north))
        return np.where(np.isfinite(pixels), pixels, -9)  # outside the file

    def _read(self, file: Any, left: int, top: int, right: int, bottom: int) -> np.ndarray:
        """Elevations in a window that may reach past the file's edges; NaN where there are none."""
        metres = np.full((bottom - top, right - left), np.nan, dtype=np.float32)
        (first, last), (start, end) = (
            np.clip([top, bottom], 0, self._size[1]),
            np.clip([left, right], 0, self._size[0]),
        )
        if first < last and start < end:
            stored = file.read(1, window=((first, last), (start, end)), masked=True)
            known = stored.astype(np.float32).filled(np.nan) * self._scale + self._offset
            metres[first - top : last - top, start - left : end - left] = known
        metres[(metres < _LOWEST_M) | (metres > _HIGHEST_M)] = np.nan
        return metres

    def at(self, places: np.ndarray) -> np.ndarray:
        ground_m = np.full(len(places), self._raster.nodata_height_m, dtype=float)
        with self._opened() as file:
            for index, position in enumerate(self._pixels(places) - 0.5):
                (left, top), (across, down) = np.floor(position).astype(int), position % 1
                around = self._read(file, left, top, left + 2, top + 2)
                weights = (np.outer([1 - down, down], [1 - across, across]) + 1e-9) * np.isfinite(around)
                if weights.any():
                    ground_m[index] = np.nansum(around * weights) / weights.sum()
        return ground_m

    def fill(self, grid: Grid) -> None:
        centres = grid.centres()
        pixels = self._pixels(centres)
        middle = centres[len(centres) // 2]
        here, *steps = self._pixels(middle + np.array([(0, 0), (1, 0), (0, 1)]))
        per_metre = np.array(steps) - here
        if abs(np.linalg.det(per_metre)) < 1e-12:
            raise self._elsewhere()  # the file's CRS does not reach this far
        pixel_m = np.linalg.norm(np.linalg.inv(per_metre), axis=1)  # along a row, and down a column
        border = grid.cell_m / pixel_m + 1
        left, top = np.clip(pixels.min(axis=0) - border, 0, self._size).astype(int).tolist()
        right, bottom = np.ceil(np.clip(pixels.max(axis=0) + border, 0, self._size)).astype(int).tolist()
        if (right - left) * (bottom - top) > MAX_PIXELS:
            raise InputError(
                f"{self._path}: over {MAX_PIXELS:,} pixels lie under the site. Give a coarser one."
            )
        # Blocks of pixels, each by its highest, are all that need converting.
        wide, tall = np.maximum(grid.cell_m / 4 / pixel_m, 1).astype(int).tolist()
        radius_m = 0.55 * math.hypot(*(pixel_m * (wide, tall)))
        right += (left - right) % wide
        strip = tall * max(1, _STRIP_PIXELS // (tall * max(right - left, 1)))
        with self._opened() as file:
            for first in range(top, bottom if left < right else top, strip):
                rows = min(strip, bottom - first + (first - bottom) % tall)
                metres = self._read(file, left, first, right, first + rows)
                highest = np.fmax.reduce(metres.reshape(rows // tall, tall, -1, wide), axis=(1, 3))
                down, across = np.nonzero(np.isfinite(highest))
                east, north = _apply(self._affine, left + (across + 0.5) * wide, first + (down + 0.5) * tall)
                places = np.column_stack(self._to_file.transform(east, north, direction="INVERSE"))
                seen = np.isfinite(places).all(axis=1)
                grid.raise_to(places[seen], highest[down, across][seen].astype(float), radius_m)
        self._fill_voids(grid, pixels)

    def _elsewhere(self) -> InputError:
        return InputError(f"{self._path}: it covers no part of the site. Check that it is the right tile.")

    def _fill_voids(self, grid: Grid, pixels: np.ndarray) -> None:
        void = np.isinf(grid.tops)
        if void.all():
            raise self._elsewhere()
        rim = ndimage.maximum_filter(grid.tops, size=2 * round(SMALL_VOID_M / grid.cell_m) + 1)
        in_file = ((pixels >= 0) & (pixels <= self._size)).all(axis=1).reshape(void.shape)
        grid.tops[void & in_file] = rim[void & in_file]
        if self._raster.nodata_height_m is not None:
            grid.raise_to(
                grid.centres()[void.ravel()],
                np.full(void.sum(), self._raster.nodata_height_m),
                grid.cell_m / 2,
            )
