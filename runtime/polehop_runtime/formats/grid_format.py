"""A site's grids of heights as documents."""

from __future__ import annotations

import base64
import sys
import zlib
from array import array
from typing import Any

from polehop_runtime.formats.fields import Table
from polehop_runtime.formats.site import MAX_CELLS, GroundGrid, Terrain

REMAKE = "Make the site again with `polehop site`."


def grid_document(grid: GroundGrid | Terrain) -> dict[str, Any]:
    return {key: _packed(value) if isinstance(value, array) else value for key, value in vars(grid).items()}


def read_terrain(table: Table) -> Terrain:
    x, y, cell_m, columns, rows = _extent(table, 1)
    return Terrain(x, y, cell_m, columns, rows, _unpacked(table, "tops", columns * rows))


def read_ground(table: Table) -> GroundGrid:
    x, y, cell_m, columns, rows = _extent(table, 2)
    heights, rough = (_unpacked(table, key, columns * rows) for key in ("heights", "rough"))
    if min(rough) < 0:
        raise table.error(f"'rough' is damaged. {REMAKE}")
    return GroundGrid(x, y, cell_m, columns, rows, heights, rough)


def _extent(table: Table, fewest: int) -> tuple[float, float, float, int, int]:
    columns = table.integer("columns", fewest, MAX_CELLS)
    rows = table.integer("rows", fewest, MAX_CELLS // columns)
    x, y = table.number("x", -1e6, 1e6), table.number("y", -1e6, 1e6)
    return x, y, table.number("cell_m", 1, 1e6), columns, rows


def _little_endian(values: array[int]) -> array[int]:
    if sys.byteorder == "big":
        values = array("h", values)
        values.byteswap()
    return values


def _packed(values: array[int]) -> str:
    return base64.b64encode(zlib.compress(_little_endian(values).tobytes())).decode()


def _unpacked(table: Table, key: str, count: int) -> array[int]:
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(table.value(key)), 2 * count + 1)
    except (ValueError, TypeError, zlib.error):
        data = b""
    if len(data) != 2 * count:
        raise table.error(f"'{key}' is damaged. {REMAKE}")
    return _little_endian(array("h", data))
