"""Where a UAV may go off its planned legs: to pass a peer, or to land away from a pad."""

from __future__ import annotations

import heapq
import math
from itertools import combinations

from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.flight.course import along, nearest_on
from polehop_runtime.model.corridor import CLOSE_SHARE, is_lawful, over_wires
from polehop_runtime.model.leg import FLARE_M, Point
from polehop_runtime.model.pads import PAD_RADIUS_M
from polehop_runtime.model.terrain import highest_under
from polehop_runtime.model.uav import Air
from polehop_runtime.model.wires import course_between
from polehop_runtime.model.zones import is_clear

_NEAR_TOWERS = 6
_RINGS_M = (20.0, 35.0, 50.0, 80.0)
_BEARINGS = 12
_RISES_M = (0.0, 10.0)


def is_open(navigator: Navigator, start: Point, end: Point) -> bool:
    """Whether a straight move keeps out of the zones, under the ceiling, and as clear of all as a shot is."""
    ground, clearance = navigator.tables.ground, CLOSE_SHARE * navigator.model.clearance
    if not is_clear(ground.zones, start.x, start.y, end.x, end.y):
        return False
    if ground.knows_wires:
        return is_lawful(ground, course_between(start.x, start.y, end.x, end.y), start.z, end.z, clearance)
    if any(point.z > navigator.column(point.x, point.y)[1] for point in (start, end)):
        return False
    lowest_m = min(start.z, end.z)
    if lowest_m >= highest_under(ground.relief, start.x, start.y, end.x, end.y) + clearance:
        return True
    site = navigator.mission.site  # of version 1: below the towers' tops, only the air over a pad is known
    return any(
        max(math.dist(point[:2], (pad.x, pad.y)) for point in (start, end)) <= PAD_RADIUS_M
        and lowest_m >= navigator.point(node).z + FLARE_M
        for node, pad in enumerate(site.pads, len(site.towers))
    )


def is_bare(navigator: Navigator, x: float, y: float) -> bool:
    """Whether a descent at a place keeps the clearance from every tower and wire."""
    ground, clearance = navigator.tables.ground, navigator.model.clearance
    if ground.knows_wires:
        return over_wires(ground, x, y, clearance, 0.0) == -math.inf
    # Without spans, a wire may run between any two towers nearby.
    places = (Point(tower.x, tower.y, 0.0, False) for tower in navigator.mission.site.towers)
    place = Point(x, y, 0.0, False)
    near = heapq.nsmallest(_NEAR_TOWERS, places, key=lambda tower: math.dist(tower, place))
    return all(
        math.dist(place, along(a, b, nearest_on(a, b, place))) >= clearance
        for a, b in [(near[0], near[0]), *combinations(near, 2)]
    )


def way_to_bare_ground(navigator: Navigator, at: Point, air: Air) -> list[Point] | None:
    """The points that lead over the nearest bare ground, downwind by choice; None if none is near."""
    if is_bare(navigator, at.x, at.y):
        return [at]
    turns = (math.tau * i / _BEARINGS for i in range(_BEARINGS))
    ways = sorted(
        ((math.sin(turn), math.cos(turn)) for turn in turns),
        key=lambda way: -(way[0] * air.wind_x + way[1] * air.wind_y),
    )
    for metres in _RINGS_M:
        for rise_m in _RISES_M:
            start = at._replace(z=at.z + rise_m)
            for east, north in ways:
                end = start._replace(x=at.x + metres * east, y=at.y + metres * north)
                if is_open(navigator, start, end) and is_bare(navigator, end.x, end.y):
                    return [start, end] if rise_m else [end]
    return None


def highest_ground_m(navigator: Navigator, x: float, y: float) -> float:
    """The most that bare ground may reach at a place; infinite if the site does not say."""
    if navigator.tables.ground.knows_wires:
        return navigator.column(x, y)[0] - navigator.model.clearance
    return math.inf if navigator.mission.site.hilly else navigator.ground_m(x, y)
