"""The direction of the line at each tower, which its shots are placed by."""

import math
from collections import defaultdict
from collections.abc import Container
from itertools import combinations

from polehop.gis.spans import Span
from polehop_runtime.formats.site import Site, Tower

Vector = tuple[float, float]
NORTH = (0.0, 1.0)
_ONWARD = 0.7  # the cosine of 45°


def _towards(start: Tower, end: Tower) -> Vector:
    length = _length(start, end)
    return (end.x - start.x) / length, (end.y - start.y) / length


def _dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1]


def _length(start: Tower, end: Tower) -> float:
    return math.hypot(end.x - start.x, end.y - start.y)


def _axis(tower: Tower, others: list[Tower]) -> Vector:
    """Halfway between the two spans that run straightest through a tower, or along its only one."""
    ways = [_towards(tower, other) for other in others]
    if len(ways) < 2:
        return ways[0] if ways else NORTH
    back, on = min(combinations(ways, 2), key=lambda two: _dot(*two))
    if _dot(back, on) > _ONWARD:  # all leave on one side: the line ends here
        return _towards(tower, min(others, key=lambda other: _length(tower, other)))
    length = math.dist(back, on)
    return (on[0] - back[0]) / length, (on[1] - back[1]) / length


def _neighbours(site: Site, guessed: Container[Span]) -> dict[str, list[Tower]]:
    """Along each tower's own line. Guesses err towards too many spans, such as across to a parallel line."""
    towers = {tower.id: tower for tower in site.standing}
    known: dict[str, list[Tower]] = defaultdict(list)
    every: dict[str, list[Tower]] = defaultdict(list)
    for a, b in site.spans or ():
        if _length(towers[a], towers[b]) > 0:
            for others in [every] if (a, b) in guessed else [every, known]:
                others[a].append(towers[b])
                others[b].append(towers[a])

    def straightness(tower: Tower, other: Tower) -> float:
        return max(_dot(_towards(tower, other), _towards(other, after)) for after in every[other.id])

    def likely(tower: Tower) -> list[Tower]:
        """Less the short spans that lead nowhere. At a line's end, only the one that runs on straightest."""
        onward = [other for other in every[tower.id] if straightness(tower, other) > _ONWARD]
        least_m = min((_length(tower, other) / 2 for other in onward), default=0.0)
        others = [other for other in every[tower.id] if _length(tower, other) >= least_m]
        if onward and all(
            _dot(_towards(tower, a), _towards(tower, b)) > _ONWARD for a, b in combinations(others, 2)
        ):
            return [
                max(onward, key=lambda other: (round(straightness(tower, other), 3), -_length(tower, other)))
            ]
        return others

    return {tower.id: known[tower.id] or likely(tower) for tower in site.standing}


def line_bearings(site: Site, guessed: Container[Span]) -> dict[str, float]:
    """Radians clockwise from north, by tower id. A line runs on from its first tower in the file.

    The direction never flips along a line, so one side of it is the right side at every tower.
    """
    others, rows = _neighbours(site, guessed), {tower.id: row for row, tower in enumerate(site.towers)}
    axes: dict[str, Vector] = {}
    for first in site.standing:
        if first.id in axes:
            continue
        axis = _axis(first, others[first.id])
        # The towers before it may have been left out, and those are listed last.
        ahead = [other for other in others[first.id] if other.id in rows]
        if ahead and _dot(axis, _towards(first, min(ahead, key=lambda other: rows[other.id]))) < 0:
            axis = -axis[0], -axis[1]
        axes[first.id], pending = axis, [first]
        while pending:
            tower = pending.pop()
            for other in others[tower.id]:
                if other.id not in axes:
                    way, axis = _towards(tower, other), _axis(other, others[other.id])
                    agrees = _dot(way, axes[tower.id]) * _dot(way, axis) >= 0
                    axes[other.id] = axis if agrees else (-axis[0], -axis[1])
                    pending.append(other)
    return {tower: math.atan2(*axis) for tower, axis in axes.items()}
