"""The one definition of a leg: its path, height, time and energy.

A UAV climbs straight up to the leg's altitude, flies level and stops at each corner, then descends straight
down to its holding point over a tower or to its landing spot. Units are m, s and Wh, or a planar site's own.
"""

import math
from typing import NamedTuple

from polehop_runtime.model.terrain import Relief, highest_under
from polehop_runtime.model.uav import Air, UavModel, hover_power, power_at
from polehop_runtime.model.zones import DIRECT, NO_WAY, Zones, detour, distance

ACCELERATION = 2.5  # m/s², ArduCopter's default WPNAV_ACCEL
SETTLE_S = 2.5  # to round off each move and see that it has ended
TAKE_OFF_S = 6.0  # arming and spooling up
FLARE_M = 10.0  # autopilots fly this last part of a landing slowly
FLARE_SPEED = 0.5
TOUCHDOWN_S = 5.0  # until the autopilot has detected the landing and disarmed
CLIMB_POWER = 0.08  # added share of hover power for each m/s of climb: momentum theory at 6 m/s of downwash
LEVEL_TOLERANCE_M = 2.0  # a UAV this far above one of its levels still counts as on it


class Point(NamedTuple):
    x: float
    y: float
    z: float  # above mean sea level
    landed: bool


class Ground(NamedTuple):
    relief: Relief
    zones: Zones


class Leg(NamedTuple):
    """Length, time and energy are infinite where the leg cannot be flown."""

    length: float
    time: float
    energy: float
    altitude: float
    first_corner: int
    last_corner: int


def level_above(model: UavModel, z: float) -> float:
    """The UAV's lowest level at or above z."""
    return model.level + model.level_period * math.ceil((z - model.level) / model.level_period - 1e-9)


def _straight(model: UavModel, air: Air, dx: float, dy: float) -> tuple[float, float, float]:
    """Length, time and energy of a level move from rest to rest."""
    length = math.sqrt(dx * dx + dy * dy)
    if length == 0:
        return 0.0, 0.0, 0.0
    along = (air.wind_x * dx + air.wind_y * dy) / length - air.headwind
    if model.planar:
        time = length / (model.speed + along)
        return length, time, air.drain * model.hover_power * time
    across = (air.wind_x * dy - air.wind_y * dx) / length
    headroom = model.max_airspeed * model.max_airspeed - across * across
    speed = min(model.speed, along + math.sqrt(headroom)) if headroom > 0 else 0.0
    if speed <= 0:
        return length, math.inf, math.inf
    power = power_at(model, (speed - along) * (speed - along) + across * across)
    if air.headwind > 0:  # the worst case may also be a lull, where a slow UAV needs more
        power = max(power, model.hover_power)
    speed = min(speed, math.sqrt(length * ACCELERATION))  # a short move never gets up to speed
    cruising, slowed = length / speed, speed / ACCELERATION + SETTLE_S
    return length, cruising + slowed, air.drain * power * cruising + hover_power(model, air) * slowed


def _vertical(model: UavModel, start: Point, end: Point, altitude: float) -> tuple[float, float]:
    """The time spent getting to the altitude and down from it, and how much of it is spent climbing."""
    climbing = max(altitude - start.z, 0.0) / model.climb_speed
    time = climbing
    if start.landed:
        time += TAKE_OFF_S + SETTLE_S
    elif altitude - start.z > LEVEL_TOLERANCE_M:
        time += SETTLE_S
    drop = altitude - end.z
    if end.landed:
        flare = min(drop, FLARE_M)
        time += (drop - flare) / model.descent_speed + flare / FLARE_SPEED + TOUCHDOWN_S
    elif drop > LEVEL_TOLERANCE_M:
        time += drop / model.descent_speed + SETTLE_S
    return time, climbing


def leg(ground: Ground, model: UavModel, air: Air, start: Point, end: Point) -> Leg:
    if model.planar:
        length, time, energy = _straight(model, air, end.x - start.x, end.y - start.y)
        return Leg(length, time, energy, 0.0, DIRECT, DIRECT)
    zones = ground.zones
    first, last = DIRECT, DIRECT
    if zones.wall_count > 0:
        first, last = detour(zones, start.x, start.y, end.x, end.y)
        if first == NO_WAY:
            return Leg(math.inf, math.inf, math.inf, 0.0, first, last)

    length, time, energy, top = 0.0, 0.0, 0.0, -math.inf
    x, y, corner = start.x, start.y, first
    while True:
        to_x = end.x if corner == DIRECT else zones.corners[6 * corner]
        to_y = end.y if corner == DIRECT else zones.corners[6 * corner + 1]
        part_length, part_time, part_energy = _straight(model, air, to_x - x, to_y - y)
        length, time, energy = length + part_length, time + part_time, energy + part_energy
        top = max(top, highest_under(ground.relief, x, y, to_x, to_y))
        if corner == DIRECT:
            break
        x, y, corner = to_x, to_y, next_corner(zones, corner, last)

    lowest = max(top + model.clearance, start.z - LEVEL_TOLERANCE_M, end.z)
    if corner == first and not start.landed and distance(start.x, start.y, end.x, end.y) < LEVEL_TOLERANCE_M:
        altitude = max(start.z, end.z)  # already in the clear column over its target
    else:
        altitude = level_above(model, lowest)
    vertical, climbing = _vertical(model, start, end, altitude)
    energy += hover_power(model, air) * (vertical + CLIMB_POWER * model.climb_speed * climbing)
    return Leg(length, time + vertical, energy, altitude, first, last)


def next_corner(zones: Zones, corner: int, last: int) -> int:
    return DIRECT if corner == last else zones.hops[corner * zones.corner_count + last]


def leg_path(ground: Ground, flown: Leg, start: Point, end: Point) -> list[Point]:
    """The points of a leg after its start: over the start, each corner, over the end, and the end.

    Points that coincide are given once.
    """
    places, corner = [(start.x, start.y)], flown.first_corner
    while corner >= 0:
        places.append((ground.zones.corners[6 * corner], ground.zones.corners[6 * corner + 1]))
        corner = next_corner(ground.zones, corner, flown.last_corner)
    points = [start, *(Point(x, y, flown.altitude, False) for x, y in [*places, (end.x, end.y)]), end]
    return [point for before, point in zip(points, points[1:], strict=False) if point != before]  # noqa: RUF007
