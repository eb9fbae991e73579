"""The ground: its height at a place and, on a site of version 1, the highest obstacle along a line."""

from typing import NamedTuple

from polehop_runtime.model import Ints


class Surface(NamedTuple):
    """A `site.GroundGrid`. With no columns, all the ground is at the height `flat`."""

    flat: float
    x: float
    y: float
    cell: float
    columns: int
    rows: int
    heights: Ints
    rough: Ints


def ground_at(surface: Surface, x: float, y: float) -> tuple[float, float]:
    """The height of the bare ground, and how far the true ground nearby may be above or below that."""
    columns = surface.columns
    if columns == 0:
        return surface.flat, 0.0
    u = min(max((x - surface.x) / surface.cell, 0.0), columns - 1.0)
    v = min(max((y - surface.y) / surface.cell, 0.0), surface.rows - 1.0)
    column, row = min(int(u), columns - 2), min(int(v), surface.rows - 2)
    u, v, i = u - column, v - row, row * columns + column
    a, b, c, d = (1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v
    heights, rough, j = surface.heights, surface.rough, i + columns
    return (
        a * heights[i] + b * heights[i + 1] + c * heights[j] + d * heights[j + 1],
        a * rough[i] + b * rough[i + 1] + c * rough[j] + d * rough[j + 1],
    )


class Relief(NamedTuple):
    """A `site.Terrain`. With no columns the site is flat, and `flat_top` is its highest tower."""

    flat_top: float
    x: float
    y: float
    cell: float
    columns: int
    rows: int
    tops: Ints


def _cell_index(position: float, count: int) -> int:
    return int(min(max(position, 0.0), count - 1.0))


def highest_under(relief: Relief, ax: float, ay: float, bx: float, by: float) -> float:
    """The top of the highest cell that the straight line from a to b touches."""
    if relief.columns == 0:
        return relief.flat_top
    if by < ay:
        ax, ay, bx, by = bx, by, ax, ay
    ax, ay = (ax - relief.x) / relief.cell, (ay - relief.y) / relief.cell
    bx, by = (bx - relief.x) / relief.cell, (by - relief.y) / relief.cell
    last_row = _cell_index(by, relief.rows)
    top = -32768
    enters = ax
    for row in range(_cell_index(ay, relief.rows), last_row + 1):
        leaves = bx if row == last_row else ax + (bx - ax) * (row + 1 - ay) / (by - ay)
        first = _cell_index(min(enters, leaves), relief.columns)
        for column in range(first, _cell_index(max(enters, leaves), relief.columns) + 1):
            top = max(top, relief.tops[row * relief.columns + column])
        enters = leaves
    return float(top)
