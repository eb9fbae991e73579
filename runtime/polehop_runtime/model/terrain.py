"""The highest obstacle between two points."""

from typing import NamedTuple

from polehop_runtime.model import Ints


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
