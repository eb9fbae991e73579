"""The direction of the line at each tower, which its shots are placed by."""

import math
from collections import defaultdict
from itertools import combinations

from polehop_runtime.formats.site import Site, Tower

Vector = tuple[float, float]
NORTH = (0.0, 1.0)


def _towards(start: Tower, end: Tower) -> Vector:
    length = math.hypot(end.x - start.x, end.y - start.y)
    return (end.x - start.x) / length, (end.y - start.y) / length


def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1]


def _axis(tower: Tower, others: list[Tower]) -> Vector:
    """Halfway between the two spans that run straightest through a tower, or along its only one."""
    ways = [_towards(tower, other) for other in others]
    if len(ways) < 2:
        return ways[0] if ways else NORTH
    back, on = min(combinations(ways, 2), key=lambda two: _dot(*two))
    if _dot(back, on) > 0.7:  # both leave on one side: the line ends here
        return on
    length = math.dist(back, on)
    return (on[0] - back[0]) / length, (on[1] - back[1]) / length


def line_bearings(site: Site) -> dict[str, float]:
    """Radians clockwise from north, by tower id. A line runs on from its first tower in the file.

    The direction never flips along a line, so one side of it is the right side at every tower.
    """
    towers, others = {tower.id: tower for tower in site.standing}, defaultdict(list)
    for a, b in site.spans or ():
        if (towers[a].x, towers[a].y) != (towers[b].x, towers[b].y):
            others[a].append(towers[b])
            others[b].append(towers[a])
    axes: dict[str, Vector] = {}
    for first in site.standing:
        if first.id in axes:
            continue
        axes[first.id], pending = _axis(first, others[first.id]), [first]
        while pending:
            tower = pending.pop()
            for other in others[tower.id]:
                if other.id not in axes:
                    way, axis = _towards(tower, other), _axis(other, others[other.id])
                    agrees = _dot(way, axes[tower.id]) * _dot(way, axis) >= 0
                    axes[other.id] = axis if agrees else (-axis[0], -axis[1])
                    pending.append(other)
    return {tower: math.atan2(*axis) for tower, axis in axes.items()}
