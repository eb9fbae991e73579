"""Plane geometry for comparing an autopilot's fence with a mission."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence

Place = tuple[float, float]  # in the site's frame


def convex_hull(places: Iterable[Place]) -> list[Place]:
    ordered = sorted(set(places))
    return _chain(ordered) + _chain(ordered[::-1]) or ordered


def _chain(ordered: list[Place]) -> list[Place]:
    chain: list[Place] = []
    for x, y in ordered:
        while len(chain) > 1:
            (x1, y1), (x2, y2) = chain[-2:]
            if (x2 - x1) * (y - y1) > (y2 - y1) * (x - x1):
                break
            chain.pop()
        chain.append((x, y))
    return chain[:-1]


def depth_in(ring: Sequence[Place], place: Place) -> float:
    """The distance to the outline: positive inside it, and negative outside."""
    (x, y), inside, nearest = place, False, math.inf
    x1, y1 = ring[-1]
    for x2, y2 in ring:
        east, north = x2 - x1, y2 - y1
        if (y1 > y) != (y2 > y) and x < x1 + (y - y1) * east / north:
            inside = not inside
        along = min(
            max(((x - x1) * east + (y - y1) * north) / (east * east + north * north or 1.0), 0.0), 1.0
        )
        nearest = min(nearest, math.hypot(x1 + along * east - x, y1 + along * north - y))
        x1, y1 = x2, y2
    return nearest if inside else -nearest


def circle(centre: Place, radius_m: float, sides: int) -> list[Place]:
    angles = (math.tau * side / sides for side in range(sides))
    return [
        (centre[0] + radius_m * math.sin(angle), centre[1] + radius_m * math.cos(angle)) for angle in angles
    ]
