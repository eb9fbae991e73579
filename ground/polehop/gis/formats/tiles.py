"""Elevation files as tiles of pixels: GeoTIFF in any CRS, and SRTM's .hgt as it is downloaded."""

import io
import math
import re
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from polehop.gis import vocabulary
from polehop.gis.coordinates import in_metres, vertical_unit_m
from polehop.gis.formats.archives import unpacked
from polehop.gis.formats.gdal import needs_extra
from polehop.gis.records import GROUND_M, MAX_FILE_BYTES
from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes
from polehop_runtime.formats.fields import shown

MAX_BLOCK_PIXELS = 100_000_000  # that a GeoTIFF packs together, and that must be unpacked at once
_SUFFIXES = (".tif", ".tiff", ".hgt", ".zip", ".gz")
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_SRTM_CORNER = re.compile(r"(?i)([NS])(\d\d)_?([EW])(\d{3})")

Window = tuple[slice, slice]  # rows and columns


@dataclass(frozen=True)
class Tile:
    path: Path
    crs: CRS
    placing: np.ndarray  # the 3 x 3 matrix from (column, row, 1) to (east, north, 1)
    shape: tuple[int, int]  # rows and columns
    read: Callable[[Window], np.ndarray]  # metres, with NaN where the file declares a void
    unit_assumed: bool = False  # neither the file nor the user names one
    overrules: bool = False  # the file names another unit than the user


def read_tiles(path: Path, unit_m: float | None) -> Iterator[Tile]:
    """The tiles in a file, an archive or a folder. `unit_m` is for a GeoTIFF that names no unit."""
    if path.is_dir():
        files = [f for f in sorted(path.glob("[!.]*")) if f.suffix.lower() in _SUFFIXES and f.is_file()]
        if not files:
            raise InputError(f"{path}: this folder holds no GeoTIFF or .hgt file. Name the tiles.")
        for file in files:
            yield from read_tiles(file, unit_m)
        return
    if _starts_like_tiff(path):  # it may be far larger than memory
        yield _geotiff(path, None, unit_m)
        return
    data = read_bytes(path, MAX_FILE_BYTES, "terrain")
    members = unpacked(data, path)
    contents = {path: data} if members is None else {Path(f"{path}/{n}"): c for n, c in members.items()}
    wanted = {name: c for name, c in contents.items() if c.startswith(_TIFF) or name.suffix.lower() == ".hgt"}
    if not wanted:
        raise InputError(
            f"{path}: not a GeoTIFF or an SRTM .hgt tile. Export the elevations as a GeoTIFF, for example "
            "with gdal_translate."
        )
    for name, content in wanted.items():
        yield _geotiff(name, content, unit_m) if content.startswith(_TIFF) else _srtm(name, content)


def _starts_like_tiff(path: Path) -> bool:
    try:
        if path.is_file():
            with path.open("rb") as file:
                return file.read(4) in _TIFF
    except OSError:
        pass  # reading it whole gives the message
    return False


def _srtm(path: Path, data: bytes) -> Tile:
    """A square of big-endian metres, from the north. The outer samples lie on the whole degrees."""
    corner, side = _SRTM_CORNER.search(path.name), math.isqrt(len(data) // 2)
    if not corner:
        raise InputError(f"{path}: only its name says where an .hgt tile lies. Name it like N47E009.hgt.")
    if 2 * side * side != len(data) or side < 2 or (side - 1) % 60:
        raise InputError(f"{path}: the tile is cut short or damaged. Download it again.")
    south = int(corner[2]) * (1 if corner[1] in "Nn" else -1)
    west = int(corner[4]) * (1 if corner[3] in "Ee" else -1)
    step, metres = 1 / (side - 1), np.frombuffer(data, ">i2").reshape(side, side)
    placing = np.array([[step, 0, west - step / 2], [0, -step, south + 1 + step / 2], [0, 0, 1]])
    return Tile(path, CRS(4326), placing, (side, side), lambda window: metres[window].astype(np.float32))


@contextmanager
def _opened(path: Path, content: bytes | None) -> Iterator[Any]:
    try:
        import rasterio
    except ImportError:
        raise needs_extra(path, "a GeoTIFF") from None
    source = path.resolve() if content is None else io.BytesIO(content)
    try:
        # Other drivers would follow links to other files and hosts.
        with warnings.catch_warnings(action="ignore"), rasterio.open(source, driver="GTiff") as file:
            yield file
    except rasterio.errors.RasterioError:
        raise InputError(f"{path}: damaged, or not a GeoTIFF. Export the elevations as one.") from None


def _geotiff(path: Path, content: bytes | None, given_unit_m: float | None) -> Tile:
    with _opened(path, content) as file:
        if file.crs is None or file.transform.is_identity or file.transform.is_degenerate:
            raise InputError(f"{path}: it names no CRS or no position. Export it as a GeoTIFF with both.")
        if file.count >= 3:
            raise InputError(f"{path}: it has {file.count} bands, like a picture. Give one of elevations.")
        if math.prod(file.block_shapes[0]) > MAX_BLOCK_PIXELS:
            raise InputError(
                f"{path}: it packs over {MAX_BLOCK_PIXELS:,} pixels in one block. Export it with tiles."
            )
        crs, shape, placing = (
            CRS.from_wkt(file.crs.to_wkt()),
            file.shape,
            np.reshape(file.transform[:9], (3, 3)),
        )
        scale, offset = file.scales[0], file.offsets[0]
        own_unit_m = vocabulary.unit_m(file.units[0] or "") or vertical_unit_m(crs)
        unit_m = own_unit_m or given_unit_m
        tags = [text for key, text in (file.tags() | file.tags(1)).items() if "unit" in key.lower()]
        plain = file.dtypes[0] == "uint8" and scale == 1
    if plain and unit_m is None:
        raise InputError(
            f"{path}: its values run from 0 to 255, like a shaded picture. Give a raster of elevations or, "
            "if these are, their unit with --terrain-unit."
        )
    signs = [f"{shown(text)} speaks of" for text in (path.name, *tags) if vocabulary.mentions_feet(text)]
    if unit_m is None and (signs or not in_metres(crs)):
        raise InputError(
            f"{path}: {next(iter(signs), 'its CRS is in')} feet, and it names no unit for the elevations. "
            "Give --terrain-unit m or --terrain-unit ft."
        )

    def read(window: Window) -> np.ndarray:
        with _opened(path, content) as file:
            stored = file.read(1, window=tuple((axis.start, axis.stop) for axis in window), masked=True)
        with np.errstate(over="ignore", invalid="ignore"):
            values = stored.astype(np.float32).filled(np.nan) * scale + offset
        too_high = values[(values > GROUND_M[1]) & (values < 3.3 * GROUND_M[1])]
        if unit_m is None and len(too_high) and np.ptp(too_high):  # one such value marks voids
            raise InputError(
                f"{path}: it has elevations of {too_high.max():,.0f}, which cannot be metres. If they are "
                "feet, give --terrain-unit ft."
            )
        return np.asarray(values * (unit_m or 1.0))

    overrules = bool(own_unit_m and given_unit_m and not math.isclose(own_unit_m, given_unit_m, rel_tol=1e-3))
    return Tile(path, crs, placing, shape, read, unit_assumed=unit_m is None, overrules=overrules)
