"""Motion: a point mass with drag, which can lean only so far."""

import math

from polehop_sim.weather import Weather
from polehop_sim.world import World

MAX_LEAN = 7.0  # m/s² sideways at full tilt; drag takes all of it at the top airspeed
HARD_LANDING = 4.0  # m/s at the ground, beyond which the UAV is lost
_GROUND_CHECK = 0.3  # the ground below is looked up again after this share of its height

Vector = tuple[float, float, float]


class Body:
    """Where the UAV really is: x east, y north and z above mean sea level, in metres."""

    def __init__(self, x: float, y: float, max_airspeed: float, world: World, weather: Weather) -> None:
        self._max_airspeed, self._world, self._weather = max_airspeed, world, weather
        self._drag = MAX_LEAN / (max_airspeed * max_airspeed)
        self._checked_at = x, y
        self.x, self.y = x, y
        self.z = self.ground_m = world.ground_m(x, y)
        self.vx = self.vy = self.vz = 0.0
        self.airspeed = self.acceleration = 0.0
        self.on_ground = True
        self.struck: str | None = None  # what it crashed into

    @property
    def crashed(self) -> bool:
        return self.struck is not None

    @property
    def height_m(self) -> float:
        return self.z - self.ground_m

    def wind(self) -> tuple[float, float]:
        return self._weather.at(self.z - self.ground_m)

    def attainable(self, east: float, north: float) -> float:
        """The top speed over the ground in the direction of this unit vector."""
        wind_x, wind_y = self._weather.at(self.z - self.ground_m)
        across = wind_x * north - wind_y * east
        headroom = math.sqrt(max(self._max_airspeed**2 - across * across, 0.0))
        return max(wind_x * east + wind_y * north + headroom, 0.0)

    def fly(self, wanted: Vector, sideways: float, upwards: float, seconds: float, drifting: bool) -> None:
        """One step under power towards a velocity, within two limits of acceleration.

        A `drifting` UAV does not know where it is, and only holds itself level.
        """
        change = upwards * seconds
        vz = (
            wanted[2]
            if abs(wanted[2] - self.vz) <= change
            else self.vz + math.copysign(change, wanted[2] - self.vz)
        )
        if self.on_ground and vz <= 0:
            return
        self.on_ground, start = False, (self.x, self.y, self.z)
        self._steer(wanted, sideways, seconds, drifting)
        self._sink_or_rise(vz, seconds)
        self.struck = self.struck or self._world.struck(start, (self.x, self.y, self.z))

    def fall(self, seconds: float) -> None:
        """One step without power."""
        if not self.on_ground:
            self._sink_or_rise(self.vz - 9.81 * seconds, seconds)

    def _steer(self, wanted: Vector, acceleration: float, seconds: float, drifting: bool) -> None:
        wind_x, wind_y = self._weather.at(self.z - self.ground_m)
        vx, vy = self.vx, self.vy
        ax, ay = (wanted[0] - vx) / seconds, (wanted[1] - vy) / seconds
        asked = math.hypot(ax, ay)
        if asked > acceleration:
            ax, ay = ax * acceleration / asked, ay * acceleration / asked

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
        if math.dist((self.x, self.y), self._checked_at) > _GROUND_CHECK * (self.z - self.ground_m):
            self._checked_at = self.x, self.y
            self.ground_m = self._world.ground_m(self.x, self.y)

    def _sink_or_rise(self, vz: float, seconds: float) -> None:
        into_a_slope = self.z < self.ground_m and math.hypot(self.vx, self.vy) > HARD_LANDING
        self.z += (self.vz + vz) / 2 * seconds
        self.vz = vz
        if self.z <= self.ground_m:
            if into_a_slope or vz < -HARD_LANDING:
                self.struck = self.struck or "the ground"
            self.z, self.on_ground = self.ground_m, True
            self.vx = self.vy = self.vz = self.airspeed = self.acceleration = 0.0
