"""The way around no-fly zones, and around wires that are too high to fly over."""

import math
from typing import NamedTuple

from polehop_runtime.model import Floats, Ints

DIRECT = -1  # in place of a corner: the straight line is clear
NO_WAY = -2


class Zones(NamedTuple):
    """A `site.Airspace` in flat tables. `ways` has the length of the way that `hops` describes."""

    wall_count: int
    walls: Floats
    corner_count: int
    corners: Floats
    hops: Ints
    ways: Floats


def distance(ax: float, ay: float, bx: float, by: float) -> float:
    return math.sqrt((bx - ax) * (bx - ax) + (by - ay) * (by - ay))


def _side(ax: float, ay: float, bx: float, by: float, x: float, y: float) -> float:
    """Positive where (x, y) lies left of the line from a to b."""
    return (bx - ax) * (y - ay) - (by - ay) * (x - ax)


def is_clear(zones: Zones, ax: float, ay: float, bx: float, by: float) -> bool:
    """Whether the straight line from a to b enters no forbidden air."""
    walls = zones.walls
    for i in range(0, 4 * zones.wall_count, 4):
        x1, y1, x2, y2 = walls[i], walls[i + 1], walls[i + 2], walls[i + 3]
        inwards = _side(x1, y1, x2, y2, ax, ay) <= 0 < _side(x1, y1, x2, y2, bx, by)
        if inwards and _side(ax, ay, bx, by, x1, y1) * _side(ax, ay, bx, by, x2, y2) <= 0:
            return False
    return True


def _grazes(corners: Floats, corner: int, x: float, y: float) -> bool:
    """Whether the line from (x, y) passes the corner on one side: a shortest way turns nowhere else."""
    i = 6 * corner
    before = _side(x, y, corners[i], corners[i + 1], corners[i + 2], corners[i + 3])
    return before * _side(x, y, corners[i], corners[i + 1], corners[i + 4], corners[i + 5]) >= 0


def detour(zones: Zones, ax: float, ay: float, bx: float, by: float) -> tuple[int, int]:
    """The first and the last corner of the shortest way from a to b; or `DIRECT` or `NO_WAY`, twice."""
    if is_clear(zones, ax, ay, bx, by):
        return DIRECT, DIRECT
    first, last = _around(zones, ax, ay, bx, by, True)
    # From inside a zone's margin, where wind may have put a UAV, no line grazes a corner.
    return _around(zones, ax, ay, bx, by, False) if first == NO_WAY else (first, last)


def next_corner(zones: Zones, corner: int, last: int) -> int:
    return DIRECT if corner == last else zones.hops[corner * zones.corner_count + last]


def _around(zones: Zones, ax: float, ay: float, bx: float, by: float, grazing: bool) -> tuple[int, int]:
    corners, count = zones.corners, zones.corner_count
    shortest, first, last = math.inf, NO_WAY, NO_WAY
    for i in range(count):
        x, y = corners[6 * i], corners[6 * i + 1]
        out = distance(ax, ay, x, y)
        promising = out + distance(x, y, bx, by) < shortest and (not grazing or _grazes(corners, i, ax, ay))
        if not (promising and is_clear(zones, ax, ay, x, y)):
            continue
        for j in range(count):
            x, y = corners[6 * j], corners[6 * j + 1]
            length = out + zones.ways[i * count + j] + distance(x, y, bx, by)
            if length < shortest and _grazes(corners, j, bx, by) and is_clear(zones, x, y, bx, by):
                shortest, first, last = length, i, j
    return first, last
