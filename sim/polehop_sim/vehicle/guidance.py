"""The velocity that takes a multirotor to a point, or along a straight line in three dimensions."""

import math
from dataclasses import dataclass

from polehop_sim.vehicle.body import Body, Vector

SETTLING = 0.8  # of the distance left, each second: ArduCopter rounds off the end of a move like this
_BACK_TO_LINE = 0.5  # of the distance from the line, each second
_SHORTEST_M = 0.1


@dataclass(slots=True)
class Setpoint:
    """Where the controller steers to, and its limits."""

    x: float
    y: float
    z: float
    speed: float
    climb_speed: float
    descent_speed: float
    acceleration: float
    vertical_acceleration: float


def _approach(distance: float, acceleration: float, seconds: float) -> float:
    """The speed for the next step: steady braking, and then a soft stop."""
    lag, soft_m = acceleration * seconds, acceleration / SETTLING**2
    braking = math.sqrt(lag * lag + 2 * acceleration * max(distance - soft_m / 2, soft_m / 2)) - lag
    return min(braking, SETTLING * distance)


def towards(body: Body, here: Vector, setpoint: Setpoint, seconds: float) -> Vector:
    """Height and position are steered separately."""
    east, north, rise = setpoint.x - here[0], setpoint.y - here[1], setpoint.z - here[2]
    limit = setpoint.climb_speed if rise > 0 else setpoint.descent_speed
    vz = math.copysign(min(limit, _approach(abs(rise), setpoint.vertical_acceleration, seconds)), rise)
    distance = math.hypot(east, north)
    if distance < 1e-6:
        return 0.0, 0.0, vz
    east, north = east / distance, north / distance
    speed = min(
        setpoint.speed, body.attainable(east, north), _approach(distance, setpoint.acceleration, seconds)
    )
    return speed * east, speed * north, vz


class Segment:
    """The line from `start` to `end`. It ends in a stop, unless `turn_into` is called."""

    def __init__(self, start: Vector, end: Vector, limits: Setpoint) -> None:
        self.end, self.length = end, math.dist(start, end)
        self.unit: Vector = (0.0, 0.0, 1.0)
        if self.length > _SHORTEST_M:
            x, y, z = ((to - at) / self.length for at, to in zip(start, end, strict=True))
            self.unit = x, y, z
        self._level, self._steep = max(math.hypot(*self.unit[:2]), 1e-9), max(abs(self.unit[2]), 1e-9)
        self.acceleration = min(limits.acceleration / self._level, limits.vertical_acceleration / self._steep)
        self._end_speed = 0.0
        self.turn_m = 0.0  # this far before its end, the turn into the next segment begins
        self.left_m = self.length
        self.cruising = False  # at a steady speed, and far from its end

    def top_speed(self, limits: Setpoint) -> float:
        vertical = limits.climb_speed if self.unit[2] > 0 else limits.descent_speed
        return min(limits.speed / self._level, vertical / self._steep)

    def turn_into(self, onward: Vector, limits: Setpoint, radius_m: float, early: bool) -> None:
        """Pass the end within `radius_m`. A turn that is not `early` also begins within that."""
        following = Segment(self.end, onward, limits)
        if min(self.length, following.length) <= _SHORTEST_M:
            return
        east, north, up = (after - before for before, after in zip(self.unit, following.unit, strict=True))
        # The seconds that the turn takes for each m/s of speed.
        slowness = max(math.hypot(east, north) / limits.acceleration, abs(up) / limits.vertical_acceleration)
        room_m = min(self.length / 2, following.length / 2, math.inf if early else radius_m)
        self._end_speed = min(
            self.top_speed(limits),
            following.top_speed(limits),
            math.sqrt(following.acceleration * following.length),
            math.sqrt(2 * room_m / max(slowness, 1e-9)),
            math.sqrt(8 * radius_m / max(slowness * math.hypot(east, north, up), 1e-9)),
        )
        self.turn_m = max(self._end_speed**2 * slowness / 2, _SHORTEST_M)

    def velocity(self, body: Body, here: Vector, limits: Setpoint, seconds: float) -> Vector:
        (ux, uy, uz), end, acceleration = self.unit, self.end, self.acceleration
        east, north, up = end[0] - here[0], end[1] - here[1], end[2] - here[2]
        left = east * ux + north * uy + up * uz
        now = body.vx * ux + body.vy * uy + body.vz * uz
        top = self.top_speed(limits)
        if self._level > 1e-3:
            top = min(top, body.attainable(ux / self._level, uy / self._level) / self._level)
        if self.turn_m:
            braking_m = max(left - self.turn_m - now * seconds, 0.0)
            speed = math.sqrt(self._end_speed**2 + 2 * acceleration * braking_m)
        else:
            speed = math.copysign(_approach(abs(left), acceleration, seconds), left)
        speed = min(speed, top, max(now, 0.0) + acceleration * seconds)
        self.left_m = left - (now + speed) / 2 * seconds
        off = east - left * ux, north - left * uy, up - left * uz
        self.cruising = (
            abs(top - now) < 0.3
            and self.left_m > top * (top / acceleration + 2)
            and abs(off[0]) + abs(off[1]) + abs(off[2]) < 0.5
        )
        pull = _BACK_TO_LINE / max(math.hypot(*off) / 4, 1.0)
        return speed * ux + pull * off[0], speed * uy + pull * off[1], speed * uz + pull * off[2]
