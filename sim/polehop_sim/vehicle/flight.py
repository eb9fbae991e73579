"""What every autopilot does with the airframe: take off, hold or go somewhere, return, land."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from polehop_runtime.mavlink.codec import mav
from polehop_sim.vehicle.body import Body, Vector
from polehop_sim.vehicle.guidance import Segment, Setpoint, towards
from polehop_sim.vehicle.sensors import PositionError

UNDETECTED_LANDING_WIND = 6.0  # m/s on the ground: ArduCopter keeps leaning, and never feels that it is down
BEACON_RANGE_M, BEACON_CONE = 15.0, 1.0  # a wide camera's, and the tangent of half its field of view


class Activity(Enum):
    LANDED = "landed"
    TAKING_OFF = "taking off"
    STEERING = "steering"
    RETURNING = "returning"
    LANDING = "landing"

    def __init__(self, value: str) -> None:
        self.landed_state: int = {
            "landed": mav.MAV_LANDED_STATE_ON_GROUND,
            "taking off": mav.MAV_LANDED_STATE_TAKEOFF,
            "landing": mav.MAV_LANDED_STATE_LANDING,
        }.get(value, mav.MAV_LANDED_STATE_IN_AIR)


class Home(NamedTuple):
    x: float
    y: float
    z: float


@dataclass(frozen=True)
class Handling:
    """How one autopilot flies with its present parameters, in m and s."""

    speed: float
    climb_speed: float
    descent_speed: float
    acceleration: float
    vertical_acceleration: float
    take_off_speed: float
    spool_s: float  # from the take-off command to leaving the ground
    landing_speed: float  # down to the flare
    flare_m: float  # above home: with no rangefinder, it knows no other ground
    flare_speed: float
    detection_s: float  # from touching down to knowing it
    return_height_m: float
    waypoint_radius_m: float
    turns_early: bool  # whether a turn may begin outside that radius
    yaw_rate: float  # degrees a second


class Controller:
    """The controller's task, and the steps that carry it out. Its places are those that it believes in."""

    def __init__(self, body: Body, error: PositionError, handling: Handling) -> None:
        self.body, self.error, self.handling = body, error, handling
        self.activity = Activity.LANDED
        self.setpoint = self._staying()
        self.segment: Segment | None = None
        self.home = Home(*self.here)
        self.beacon: tuple[float, float] | None = None  # where one really shines
        self._seeks_beacon = False
        self._waiting_s = 0.0  # for the motors to spool up, or for the landing detector

    @property
    def here(self) -> Vector:
        body, error = self.body, self.error
        return body.x + error.x, body.y + error.y, body.z + error.z

    @property
    def target(self) -> Vector:
        return self.setpoint.x, self.setpoint.y, self.setpoint.z

    def _staying(self) -> Setpoint:
        """The place where it can stop, with the default limits."""
        body, handling, (x, y, z) = self.body, self.handling, self.here
        braking_s = math.hypot(body.vx, body.vy) / handling.acceleration / 2
        return Setpoint(
            x + body.vx * braking_s,
            y + body.vy * braking_s,
            z + body.vz * abs(body.vz) / handling.vertical_acceleration / 2,
            handling.speed,
            handling.climb_speed,
            handling.descent_speed,
            handling.acceleration,
            handling.vertical_acceleration,
        )

    def _begin(self, activity: Activity) -> None:
        self.activity, self.setpoint, self.segment = activity, self._staying(), None

    def take_off(self, z: float) -> None:
        self._begin(Activity.TAKING_OFF)
        self.setpoint.z, self.setpoint.climb_speed = z, self.handling.take_off_speed
        self._waiting_s = self.handling.spool_s if self.body.on_ground else 0.0

    def hold(self) -> None:
        """Stop, and forget any speed that was asked for."""
        self._begin(Activity.LANDED if self.body.on_ground else Activity.STEERING)

    def follow(self, end: Vector, onward: Vector | None, speeds: dict[str, float]) -> None:
        """Fly straight to `end`: from the last target if that was reached, or else from where it can stop."""
        start = self.target if self.activity is Activity.STEERING and self.has_arrived() else None
        self.hold()
        setpoint = self.setpoint
        for limit, speed in speeds.items():
            setattr(setpoint, limit, speed)
        self.segment = Segment(start or self.target, end, setpoint)
        setpoint.x, setpoint.y, setpoint.z = end
        if onward:
            self.segment.turn_into(
                onward, setpoint, self.handling.waypoint_radius_m, self.handling.turns_early
            )

    def has_arrived(self) -> bool:
        segment, handling = self.segment, self.handling
        if segment and segment.turn_m:
            return segment.left_m <= segment.turn_m
        if segment and segment.left_m > handling.waypoint_radius_m:
            return False
        here, target = self.here, self.target
        radius_m = (
            min(handling.waypoint_radius_m, 0.5) if handling.turns_early else handling.waypoint_radius_m
        )
        return math.dist(here, target) <= radius_m and abs(here[2] - target[2]) <= 0.8

    def land(self, seek_beacon: bool = False, at: Vector | None = None) -> None:
        if self.activity is not Activity.LANDED:
            self._begin(Activity.LANDING)
            self._waiting_s, self._seeks_beacon = self.handling.detection_s, seek_beacon
            if at:
                self.setpoint.x, self.setpoint.y = at[:2]

    def go_home(self, seek_beacon: bool = False) -> None:
        if self.activity is not Activity.LANDED:
            self._begin(Activity.RETURNING)
            self.setpoint.z = max(self.here[2], self.home.z + self.handling.return_height_m)
            self._seeks_beacon = seek_beacon

    def is_steady(self) -> bool:
        """Whether it hovers, cruises or sinks through the flare: then a longer step loses nothing."""
        if self.segment and self.segment.cruising:
            return True
        (x, y, z), setpoint = self.here, self.setpoint
        if abs(setpoint.x - x) + abs(setpoint.y - y) > 0.3:
            return False
        if self.activity is Activity.LANDING:
            return self.body.height_m > 1 and z - self.home.z < self.handling.flare_m - 1
        return abs(setpoint.z - z) < 0.3

    def step(self, seconds: float, drifting: bool) -> None:
        body, setpoint, activity, here = self.body, self.setpoint, self.activity, self.here
        if activity is Activity.LANDED:
            return
        if activity is Activity.TAKING_OFF and self._waiting_s > 0:
            self._waiting_s -= seconds
            return
        if activity is Activity.LANDING:
            self._descend(seconds, here[2] - self.home.z)
        elif activity is Activity.RETURNING and abs(setpoint.z - here[2]) < 1:
            setpoint.x, setpoint.y = self.home.x, self.home.y
            if math.hypot(setpoint.x - here[0], setpoint.y - here[1]) < 0.5:
                self.land(self._seeks_beacon, self.home)
        elif activity is Activity.TAKING_OFF and abs(setpoint.z - here[2]) < 0.5 and not body.on_ground:
            self.activity = Activity.STEERING
        setpoint = self.setpoint
        if self.segment:
            wanted = self.segment.velocity(body, here, setpoint, seconds)
        else:
            wanted = towards(body, here, setpoint, seconds)
        body.fly(wanted, setpoint.acceleration, setpoint.vertical_acceleration, seconds, drifting)

    def _descend(self, seconds: float, above_home_m: float) -> None:
        body, handling, setpoint, beacon = self.body, self.handling, self.setpoint, self.beacon
        if body.on_ground and math.hypot(*body.wind()) < UNDETECTED_LANDING_WIND - 1e-6:
            self._waiting_s -= seconds
            if self._waiting_s <= 0:
                self.activity = Activity.LANDED
        braking_speed = math.sqrt(handling.vertical_acceleration * max(above_home_m - handling.flare_m, 0.0))
        setpoint.descent_speed = max(min(braking_speed, handling.landing_speed), handling.flare_speed)
        setpoint.z = body.ground_m - 1000
        in_range = self._seeks_beacon and body.height_m < BEACON_RANGE_M
        if beacon and in_range and math.dist(beacon, (body.x, body.y)) <= BEACON_CONE * body.height_m + 0.1:
            setpoint.x, setpoint.y = beacon[0] + self.error.x, beacon[1] + self.error.y
