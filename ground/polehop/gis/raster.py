"""Where the ground is, from any number of elevation tiles. They are read in blocks, whatever their size."""

import math
from collections.abc import Iterator, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from polehop.gis import voids
from polehop.gis.coordinates import to_wgs84, warn_of_ellipsoid
from polehop.gis.formats.tiles import Tile, read_tiles
from polehop.gis.records import GROUND_M, Raster, Report, listed
from polehop_runtime.errors import InputError

MAX_PIXELS = 2_000_000_000  # of one tile, around the site
SURROUND_M = 3_000.0  # how far beyond the towers and pads gaps are filled
_OVERVIEW_CELLS = 1_000_000
_FINEST_OVERVIEW_M = 10.0
_BLOCK = 2048
_VOID_MARKS = (-99, -100)  # within the range of real ground, and often not declared
_WALL_M = 100.0  # no real level floor is walled so high all round, beyond what a slope of 45° explains
_LEAST_LAND_CELLS = 100  # of the overview: anything smaller is a mast or a rock on level ground
_CONTRADICTION_M = 50.0  # between two models of the same ground, beyond what their pixels explain
_DEGREE_M = 111_195.0


class Located(Protocol):
    @property
    def id(self) -> str: ...
    @property
    def lat(self) -> float | None: ...
    @property
    def lon(self) -> float | None: ...


class _Sampler:
    """One tile, by latitude and longitude."""

    def __init__(self, tile: Tile, lat: float, lon: float, report: Report) -> None:
        self.tile, self._to_pixels = tile, np.linalg.inv(tile.placing)
        self.void_marks: list[float] = [*_VOID_MARKS]
        middle = tile.placing @ (tile.shape[1] / 2, tile.shape[0] / 2, 1)
        self._transformer = to_wgs84(tile.crs, middle[0], middle[1], tile.path, report)
        self._meridian = middle[0] if tile.crs.is_geographic else None
        step = np.array([(0, 0), (1, 0), (0, 1 / math.cos(math.radians(lat)))]) / _DEGREE_M
        here, *beside = self.pixels(lat + step[:, 0], lon + step[:, 1]).T
        per_metre = np.linalg.norm(np.array(beside) - here, axis=0)
        self.pixel_m = 1 / per_metre.clip(1e-9)  # down a column, and along a row

    def pixels(self, lat: np.ndarray, lon: np.ndarray) -> np.ndarray:
        """Rows and columns, with whole numbers at the pixels' middles."""
        east, north = self._transformer.transform([*lon.tolist()], [*lat.tolist()], direction="INVERSE")
        east, north = np.nan_to_num([east, north], nan=1e12, posinf=1e12, neginf=1e12)
        if self._meridian is not None:
            east = (east - self._meridian + 180) % 360 - 180 + self._meridian
        return np.asarray((self._to_pixels @ [east, north, np.ones(len(east))])[1::-1] - 0.5)

    def covers(self, pixels: np.ndarray) -> np.ndarray:
        """It reaches half a pixel past its edge, so that rounding leaves no seam between two tiles."""
        return np.asarray(((pixels > -1) & (pixels < np.reshape(self.tile.shape, (2, 1)))).all(axis=0))

    def _blocks(self, pixels: np.ndarray, border: int) -> Iterator[tuple[np.ndarray, np.ndarray, np.ndarray]]:
        """For each block with places in it: which they are, its metres, and their pixels within it."""
        inside = np.flatnonzero(self.covers(pixels))
        row, column = pixels[:, inside].clip(0).astype(int) // _BLOCK
        keys = row * (self.tile.shape[1] // _BLOCK + 1) + column
        order = np.argsort(keys)
        for chosen in np.split(inside[order], np.flatnonzero(np.diff(keys[order])) + 1) if len(keys) else ():
            first = (pixels[:, chosen].min(axis=1).astype(int) - border).clip(0)
            last = np.minimum(pixels[:, chosen].max(axis=1).astype(int) + border + 2, self.tile.shape)
            metres = self.tile.read((slice(first[0], last[0]), slice(first[1], last[1])))
            metres[(metres < GROUND_M[0]) | (metres > GROUND_M[1])] = np.nan  # whatever the file declares
            metres[np.isin(metres, self.void_marks)] = np.nan
            yield chosen, metres, pixels[:, chosen] - first[:, None]

    def find_void_mark(self, pixels: np.ndarray, shape: tuple[int, ...], cell_m: float) -> None:
        """A file may fill its voids with any one value, which shows as a level floor far below its rim."""
        values = np.full(pixels.shape[1], np.nan)
        for chosen, metres, within in self._blocks(pixels, 0):
            values[chosen] = ndimage.map_coordinates(metres, within, order=0, mode="nearest")
        values = np.where(values == 0, np.nan, values).reshape(shape)
        lowest = np.nanmin(values, initial=np.inf)
        floor = values == lowest
        if np.count_nonzero(values > lowest) < _LEAST_LAND_CELLS:
            return
        rim = values[ndimage.binary_dilation(floor) & ~floor & np.isfinite(values)]
        if len(rim) and np.median(rim) - lowest > _WALL_M + max(cell_m, self.pixel_m.max()) and lowest != -1:
            self.void_marks.append(float(lowest))

    def heights(self, pixels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Bilinear among the pixels that are known; and where there is none, whether they are zeros."""
        heights, zero = np.full(pixels.shape[1], np.nan), np.zeros(pixels.shape[1], bool)
        for chosen, metres, within in self._blocks(pixels, 0):
            # Programs that cut or turn a raster pad it with 0 or -1, and seldom say so.
            zeros = (metres == 0) | (metres == -1)
            known = np.isfinite(metres) & ~zeros
            total, weight, zero_weight = (
                ndimage.map_coordinates(layer, within, float, order=1, mode="nearest")
                for layer in (np.where(known, metres, 0), known.view(np.uint8), zeros.view(np.uint8))
            )
            heights[chosen] = total / np.where(weight >= 0.25, weight, np.nan)
            zero[chosen] = zero_weight > 0
        return heights, zero

    def highest(self, pixels: np.ndarray, radius_m: float) -> np.ndarray:
        """Of the pixels whose middles lie in the square that reaches `radius_m` around each place."""
        reach = np.minimum(radius_m / self.pixel_m + 0.5, _BLOCK).astype(int)
        highest = np.full(pixels.shape[1], -np.inf)
        for chosen, metres, within in self._blocks(pixels, reach.max() + 1):
            tops = ndimage.maximum_filter(np.nan_to_num(metres, nan=-np.inf), 2 * reach + 1, mode="nearest")
            highest[chosen] = ndimage.map_coordinates(tops, within, order=0, mode="nearest")
        return highest


class Tiles:
    """The ground around some places, in metres above sea level. Of tiles that overlap, the finest counts."""

    def __init__(self, raster: Raster, places: Sequence[Located], report: Report) -> None:
        self.name = listed([path.name or str(path) for path in raster.paths], 3)
        lat, lon = np.array([(place.lat, place.lon) for place in places], dtype=float).T
        lon = (lon - lon[0] + 180) % 360 - 180 + lon[0]
        middle = (lat.min() + lat.max()) / 2, (lon.min() + lon.max()) / 2
        self._meridian = middle[1]
        self._degree_m = _DEGREE_M * np.array([1, math.cos(math.radians(middle[0]))])
        self._corner = np.array([lat.min(), lon.min()]) - SURROUND_M / self._degree_m
        extent_m = np.array([np.ptp(lat), np.ptp(lon)]) * self._degree_m + 2 * SURROUND_M

        self._cell_m = extent_m.max() / 100
        self._samplers = sorted(self._near(raster, middle, extent_m, report), key=lambda s: s.pixel_m.prod())
        if not self._samplers:
            raise self._elsewhere()
        self._check_agreement(lat, lon)
        self.resolution_m = float(self._samplers[0].pixel_m.min())

        # Gaps are judged on one overview of all tiles, since a void may lie across a seam.
        self._cell_m = max(
            self.resolution_m, _FINEST_OVERVIEW_M, math.sqrt(extent_m.prod() / _OVERVIEW_CELLS)
        )
        cells = self._cells(extent_m)
        for sampler in self._samplers:
            sampler.find_void_mark(sampler.pixels(*map(np.ravel, cells)), cells[0].shape, self._cell_m)
        ground, zero, covered = (a.reshape(cells[0].shape) for a in self._measured(*map(np.ravel, cells)))
        if np.isnan(ground).all():
            raise self._elsewhere()
        stated = np.nan if raster.nodata_height_m is None else raster.nodata_height_m
        self._overview = voids.filled(ground, ~covered, np.where(zero, 0, stated), self._cell_m)
        self.highest_m = float(np.nanmax(self.highest(cells[0], cells[1], self._cell_m / 2)))
        if unsaid := [sampler.tile.path.name for sampler in self._samplers if sampler.tile.unit_assumed]:
            report.notes.append(
                f"Took the elevations in {listed(unsaid, 3)} as metres: around the site they are from "
                f"{np.nanmin(ground):,.0f} to {np.nanmax(ground):,.0f} m. For feet, give --terrain-unit ft."
            )

        estimated = np.isnan(self._measured(lat, lon)[0]) & (np.nan_to_num(self.heights(lat, lon)) != 0)
        if names := [place.id for place, void in zip(places, estimated, strict=True) if void]:
            report.warnings.append(
                f"{self.name} has no elevation under {listed(names)}, so that is estimated from the ground "
                "around. Check it, or give a terrain without voids."
            )

    def _near(
        self, raster: Raster, middle: tuple[float, float], extent_m: np.ndarray, report: Report
    ) -> Iterator[_Sampler]:
        lat, lon = map(np.ravel, self._cells(extent_m))
        for path in dict.fromkeys(raster.paths):
            for tile in read_tiles(path, raster.unit_m):
                sampler = _Sampler(tile, *middle, report)
                pixels = sampler.pixels(lat, lon)
                overlap = np.minimum(pixels.max(axis=1), tile.shape) - pixels.min(axis=1).clip(0)
                if overlap.min() <= 0:
                    continue
                if overlap.prod() > MAX_PIXELS:
                    raise InputError(
                        f"{tile.path}: over {MAX_PIXELS:,} pixels lie under the site. Give a coarser one."
                    )
                warn_of_ellipsoid(tile.crs, tile.path, report)
                if tile.overrules:
                    report.warnings.append(
                        f"{tile.path} names another unit, so --terrain-unit was not used for it. If the file "
                        "is wrong, correct its unit in a GIS."
                    )
                yield sampler

    def _check_agreement(self, lat: np.ndarray, lon: np.ndarray) -> None:
        """A folder or a download may hold a raster of slopes or of errors beside that of the ground."""
        if len(self._samplers) < 2:
            return
        lat, lon = (axis[:: len(axis) // 200 + 1] for axis in (lat, lon))
        found = np.array([sampler.heights(sampler.pixels(lat, lon))[0] for sampler in self._samplers])
        counting = np.isfinite(found).argmax(axis=0)
        for index, sampler in enumerate(self._samplers):
            gaps = abs(found[index] - found[counting, np.arange(len(lat))])
            shared = np.flatnonzero(np.isfinite(gaps) & (counting != index))
            allowed_m = _CONTRADICTION_M + sampler.pixel_m.max() / 3
            if len(shared) >= min(3, len(lat)) and (gap_m := np.median(gaps[shared])) > allowed_m:
                raise InputError(
                    f"{self._samplers[counting[shared[0]]].tile.path} and {sampler.tile.path} differ by "
                    f"about {gap_m:,.0f} m under the towers, so one holds no elevations or has another unit. "
                    "Name only the files of the ground."
                )

    def _elsewhere(self) -> InputError:
        return InputError(
            f"{self.name}: it covers no part of the site, or has only voids or zeros there. Check that it is "
            "the right tile; for level ground, give --flat."
        )

    def _cells(self, extent_m: np.ndarray) -> list[np.ndarray]:
        steps = (np.arange(0, length + self._cell_m, self._cell_m) for length in extent_m)
        axes = (start + m / per for start, m, per in zip(self._corner, steps, self._degree_m, strict=True))
        return list(np.meshgrid(*axes, indexing="ij"))

    def _measured(self, lat: np.ndarray, lon: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The heights that the tiles hold; and of the rest, which are zeros and which lie within a tile."""
        heights, zero, covered = np.full(len(lat), np.nan), np.zeros(len(lat), bool), np.zeros(len(lat), bool)
        for sampler in self._samplers:
            if len(wanted := np.flatnonzero(np.isnan(heights))):
                pixels = sampler.pixels(lat[wanted], lon[wanted])
                heights[wanted], zeros = sampler.heights(pixels)
                zero[wanted] |= zeros
                covered[wanted] |= sampler.covers(pixels)
        return heights, zero, covered

    def heights(self, lat: ArrayLike, lon: ArrayLike) -> np.ndarray:
        """Bilinear, with gaps filled where the ground around allows it, and NaN where it does not."""
        lats, lons = np.broadcast_arrays(np.asarray(lat, float), np.asarray(lon, float))
        heights = self._measured(lats.ravel(), lons.ravel())[0]
        gap = np.isnan(heights)
        unwrapped = (lons.ravel()[gap] - self._meridian + 180) % 360 - 180 + self._meridian
        cells = (
            (np.column_stack([lats.ravel()[gap], unwrapped]) - self._corner) * self._degree_m / self._cell_m
        )
        heights[gap] = ndimage.map_coordinates(self._overview, cells.T, order=0, cval=np.nan)
        return heights.reshape(lats.shape)

    def highest(self, lat: ArrayLike, lon: ArrayLike, radius_m: float) -> np.ndarray:
        """The highest pixel within `radius_m` of each place, or its own height if that is more."""
        lats, lons = np.broadcast_arrays(np.asarray(lat, float), np.asarray(lon, float))
        highest = self.heights(lats, lons).ravel()
        for sampler in self._samplers:
            highest = np.maximum(
                highest, sampler.highest(sampler.pixels(lats.ravel(), lons.ravel()), radius_m)
            )
        return np.asarray(highest.reshape(lats.shape))
