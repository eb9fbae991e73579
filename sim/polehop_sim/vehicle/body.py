"""Motion: a point mass with drag, and a position controller that can lean only so far."""

import math
from dataclasses import dataclass

from polehop_sim.surface import Surface
from polehop_sim.weather import Weather

MAX_LEAN = 7.0  # m/s² sideways at full tilt; drag takes all of it at the top airspeed
HARD_LANDING = 4.0  # m/s at the ground, beyond which the UAV is lost
SETTLING = 0.8  # of the distance left, each second: ArduCopter rounds off the end of a move like this
_GROUND_CHECK_M = 10.0  # the ground below is looked up again after this far


@dataclass(slots=True)
class Setpoint:
    """Where the controller steers to, and its limits. Height and position are steered separately."""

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


class Body:
    """x east, y north and z above mean sea level, in metres."""

    def __init__(self, x: float, y: float, max_airspeed: float, surface: Surface, weather: Weather) -> None:
        self._max_airspeed, self._surface, self._weather = max_airspeed, surface, weather
        self._drag = MAX_LEAN / (max_airspeed * max_airspeed)
        self._checked_at = x, y
        self.x, self.y = x, y
        self.z = self.ground_m = surface.ground_m(x, y)
        self.vx = self.vy = self.vz = 0.0
        self.airspeed = self.acceleration = 0.0
        self.on_ground = True
        self.crashed = False

    @property
    def height_m(self) -> float:
        return self.z - self.ground_m

    def wind(self) -> tuple[float, float]:
        return self._weather.at(self.z - self.ground_m)

    def fly(self, setpoint: Setpoint, seconds: float, drifting: bool = False) -> None:
        """One step under power. A `drifting` UAV does not know where it is, and only holds itself level."""
        rise = setpoint.z - self.z
        limit = setpoint.climb_speed if rise > 0 else setpoint.descent_speed
        wanted = math.copysign(
            min(limit, _approach(abs(rise), setpoint.vertical_acceleration, seconds)), rise
        )
        change = setpoint.vertical_acceleration * seconds
        vz = min(max(wanted, self.vz - change), self.vz + change)
        if self.on_ground and vz <= 0:
            return
        self.on_ground = False
        self._steer(setpoint, seconds, drifting)
        self._sink_or_rise(vz, seconds)

    def fall(self, seconds: float) -> None:
        """One step without power."""
        if not self.on_ground:
            self._sink_or_rise(self.vz - 9.81 * seconds, seconds)

    def _steer(self, setpoint: Setpoint, seconds: float, drifting: bool) -> None:
        wind_x, wind_y = self._weather.at(self.z - self.ground_m)
        vx, vy = self.vx, self.vy
        east, north = setpoint.x - self.x, setpoint.y - self.y
        distance = math.hypot(east, north)
        wanted_x = wanted_y = 0.0
        if distance > 1e-6:
            east, north = east / distance, north / distance
            across = wind_x * north - wind_y * east
            headroom = math.sqrt(max(self._max_airspeed**2 - across * across, 0.0))
            attainable = max(wind_x * east + wind_y * north + headroom, 0.0)
            speed = min(setpoint.speed, attainable, _approach(distance, setpoint.acceleration, seconds))
            wanted_x, wanted_y = speed * east, speed * north
        ax, ay = (wanted_x - vx) / seconds, (wanted_y - vy) / seconds
        asked = math.hypot(ax, ay)
        if asked > setpoint.acceleration:
            ax, ay = ax * setpoint.acceleration / asked, ay * setpoint.acceleration / asked

        self.airspeed = math.hypot(vx - wind_x, vy - wind_y)
        pull = min(self._drag * self.airspeed, 1 / seconds)  # the cap keeps a storm from overshooting a step
        drag_x, drag_y = pull * (vx - wind_x), pull * (vy - wind_y)
        lean = math.hypot(ax + drag_x, ay + drag_y)
        if drifting or lean > MAX_LEAN:
            share = 0.0 if drifting else MAX_LEAN / lean
            ax, ay = share * (ax + drag_x) - drag_x, share * (ay + drag_y) - drag_y
        self.acceleration = math.hypot(ax, ay)
        self.vx, self.vy = vx + ax * seconds, vy + ay * seconds
        self.x += (vx + self.vx) / 2 * seconds
        self.y += (vy + self.vy) / 2 * seconds
        if math.dist((self.x, self.y), self._checked_at) > _GROUND_CHECK_M:
            self._checked_at = self.x, self.y
            self.ground_m = self._surface.ground_m(self.x, self.y)

    def _sink_or_rise(self, vz: float, seconds: float) -> None:
        into_a_slope = self.z < self.ground_m and math.hypot(self.vx, self.vy) > HARD_LANDING
        self.z += (self.vz + vz) / 2 * seconds
        self.vz = vz
        if self.z <= self.ground_m:
            self.crashed |= into_a_slope or vz < -HARD_LANDING
            self.z, self.on_ground = self.ground_m, True
            self.vx = self.vy = self.vz = self.airspeed = self.acceleration = 0.0
