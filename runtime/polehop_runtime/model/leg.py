"""The one definition of a leg's length, time and energy.

A UAV flies the straight lines of the leg's path (see `path`), and stops at each point. What the heights add
does not depend on the day, so it is worked out apart, as an `Outline`, and can be kept. Units are m, s and
Wh, or a planar site's own.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from polehop_runtime.model import Floats, workspace
from polehop_runtime.model.corridor import Ground
from polehop_runtime.model.path import Point as Point
from polehop_runtime.model.path import trace
from polehop_runtime.model.uav import CALM, Air, UavModel, hover_power, power_at
from polehop_runtime.model.zones import DIRECT, NO_WAY, detour, next_corner

ACCELERATION = 2.5  # m/s², ArduCopter's default WPNAV_ACCEL
SETTLE_S = 2.5  # to round off each move and see that it has ended
TAKE_OFF_S = 6.0  # arming and spooling up
FLARE_M = 10.0  # autopilots fly this last part of a landing slowly
FLARE_SPEED = 0.5
TOUCHDOWN_S = 5.0  # until the autopilot has detected the landing and disarmed
CLIMB_POWER = 0.08  # added share of hover power for each m/s of climb: momentum theory at 6 m/s of downwash
TICKS = 32  # in a second or a metre of an `Outline`


class Leg(NamedTuple):
    """All three are infinite where the leg cannot be flown."""

    length: float
    time: float
    energy: float


class Outline(NamedTuple):
    """What a leg is, whatever the air."""

    first_corner: int  # NO_WAY where it cannot be flown
    last_corner: int
    delay: int  # ticks that it takes longer than level flight from corner to corner
    climb: int  # ticks of height gained


def _level_move(model: UavModel, air: Air, dx: float, dy: float) -> Leg:
    """From rest to rest."""
    length = math.sqrt(dx * dx + dy * dy)
    if length == 0:
        return Leg(0.0, 0.0, 0.0)
    along = (air.wind_x * dx + air.wind_y * dy) / length - air.headwind
    if model.planar:
        time = length / (model.speed + along)
        return Leg(length, time, air.drain * model.hover_power * time)
    across = (air.wind_x * dy - air.wind_y * dx) / length
    headroom = model.max_airspeed * model.max_airspeed - across * across
    speed = min(model.speed, along + math.sqrt(headroom)) if headroom > 0 else 0.0
    if speed <= 0:
        return Leg(length, math.inf, math.inf)
    power = power_at(model, (speed - along) * (speed - along) + across * across)
    if air.headwind > 0:  # the worst case may also be a lull, where a slow UAV needs more
        power = max(power, model.hover_power)
    speed = min(speed, math.sqrt(length * ACCELERATION))  # a short move never gets up to speed
    cruising, slowed = length / speed, speed / ACCELERATION + SETTLE_S
    return Leg(length, cruising + slowed, air.drain * power * cruising + hover_power(model, air) * slowed)


def _vertical_time(model: UavModel, start: Point, end: Point) -> float:
    rise, time = end.z - start.z, TAKE_OFF_S if start.landed else 0.0
    if end.landed:
        drop = max(-rise, 0.0)
        flare = min(drop, FLARE_M)
        return time + (drop - flare) / model.descent_speed + flare / FLARE_SPEED + TOUCHDOWN_S
    if rise == 0:
        return time
    return time + SETTLE_S + (rise / model.climb_speed if rise > 0 else -rise / model.descent_speed)


def _with_heights(model: UavModel, air: Air, level: Leg, delay: float, climb: float) -> Leg:
    energy = hover_power(model, air) * (delay + CLIMB_POWER * climb)
    return Leg(level.length, level.time + delay, level.energy + energy)


def joined(first: Leg, second: Leg) -> Leg:
    return Leg(first.length + second.length, first.time + second.time, first.energy + second.energy)


def move(model: UavModel, air: Air, start: Point, end: Point) -> Leg:
    """One straight line, as fast as the slower of its level and its vertical part allows."""
    level = _level_move(model, air, end.x - start.x, end.y - start.y)
    delay = max(_vertical_time(model, start, end) - level.time, 0.0)
    return _with_heights(model, air, level, delay, max(end.z - start.z, 0.0))


def _by_corners(
    ground: Ground, model: UavModel, air: Air, start: Point, end: Point, corner: int, last: int
) -> Leg:
    total, x, y = Leg(0.0, 0.0, 0.0), start.x, start.y
    while corner != DIRECT:
        to_x, to_y = ground.zones.corners[6 * corner], ground.zones.corners[6 * corner + 1]
        total = joined(total, _level_move(model, air, to_x - x, to_y - y))
        x, y, corner = to_x, to_y, next_corner(ground.zones, corner, last)
    return joined(total, _level_move(model, air, end.x - x, end.y - y))


def _find_path(
    ground: Ground, model: UavModel, path: Floats, start: Point, end: Point
) -> tuple[int, int, int]:
    """Its first and last corner, and its count of points."""
    first, last = detour(ground.zones, start.x, start.y, end.x, end.y)
    return first, last, 0 if first == NO_WAY else trace(ground, model, path, start, end, first, last)


def outline(ground: Ground, model: UavModel, start: Point, end: Point) -> Outline:
    path = workspace()
    first, last, count = _find_path(ground, model, path, start, end)
    if count == 0:
        return Outline(NO_WAY, NO_WAY, 0, 0)
    delay, climb, here = -_by_corners(ground, model, CALM, start, end, first, last).time, 0.0, start
    for i in range(1, count):
        there = Point(path[3 * i], path[3 * i + 1], path[3 * i + 2], end.landed and i == count - 1)
        delay, climb = delay + move(model, CALM, here, there).time, climb + max(there.z - here.z, 0.0)
        here = there
    return Outline(first, last, int(max(delay, 0.0) * TICKS + 0.5), int(climb * TICKS + 0.5))


def priced(ground: Ground, model: UavModel, air: Air, start: Point, end: Point, way: Outline) -> Leg:
    if way.first_corner == NO_WAY:
        return Leg(math.inf, math.inf, math.inf)
    level = _by_corners(ground, model, air, start, end, way.first_corner, way.last_corner)
    return _with_heights(model, air, level, way.delay / TICKS, way.climb / TICKS)


def leg(ground: Ground, model: UavModel, air: Air, start: Point, end: Point) -> Leg:
    if model.planar:
        return _level_move(model, air, end.x - start.x, end.y - start.y)
    return priced(ground, model, air, start, end, outline(ground, model, start, end))


def leg_path(ground: Ground, model: UavModel, start: Point, end: Point) -> list[Point]:
    """The points of a leg after its start; the last is its end. There are none if it cannot be flown."""
    if model.planar:
        return [end]
    path = workspace()
    count = _find_path(ground, model, path, start, end)[2]
    between = [Point(path[3 * i], path[3 * i + 1], path[3 * i + 2], False) for i in range(1, count - 1)]
    return [*between, end] if count else []


def along_path(model: UavModel, air: Air, points: Sequence[Point]) -> Leg:
    """What it takes to fly from the first of some points through the others."""
    total = Leg(0.0, 0.0, 0.0)
    for i in range(1, len(points)):
        total = joined(total, move(model, air, points[i - 1], points[i]))
    return total
