"""What every autopilot does with the airframe: take off, hold or go somewhere, return, land."""

import math
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from polehop_runtime.mavlink.codec import mav
from polehop_sim.vehicle.body import Body, Setpoint

UNDETECTED_LANDING_WIND = 6.0  # m/s on the ground: ArduCopter keeps leaning, and never feels that it is down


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
    flare_m: float
    flare_speed: float
    detection_s: float  # from touching down to knowing it
    return_height_m: float


class Controller:
    """The controller's task, and the steps that carry it out."""

    def __init__(self, body: Body, handling: Handling) -> None:
        self.body, self.handling = body, handling
        self.activity = Activity.LANDED
        self.setpoint = self._staying()
        self._home = Home(body.x, body.y, body.z)
        self._waiting_s = 0.0  # for the motors to spool up, or for the landing detector

    def _staying(self) -> Setpoint:
        """The place where it can stop, with the default limits."""
        body, handling = self.body, self.handling
        braking_s = math.hypot(body.vx, body.vy) / handling.acceleration / 2
        return Setpoint(
            body.x + body.vx * braking_s,
            body.y + body.vy * braking_s,
            body.z + body.vz * abs(body.vz) / handling.vertical_acceleration / 2,
            handling.speed,
            handling.climb_speed,
            handling.descent_speed,
            handling.acceleration,
            handling.vertical_acceleration,
        )

    def take_off(self, z: float) -> None:
        self.activity, self.setpoint = Activity.TAKING_OFF, self._staying()
        self.setpoint.z, self.setpoint.climb_speed = z, self.handling.take_off_speed
        self._waiting_s = self.handling.spool_s if self.body.on_ground else 0.0

    def hold(self) -> None:
        """Stop, and forget any speed that was asked for."""
        self.activity = Activity.LANDED if self.body.on_ground else Activity.STEERING
        self.setpoint = self._staying()

    def land(self) -> None:
        if self.activity is not Activity.LANDED:
            self.activity, self.setpoint = Activity.LANDING, self._staying()
            self._waiting_s = self.handling.detection_s

    def go_home(self, home: Home) -> None:
        if self.activity is not Activity.LANDED:
            self.activity, self.setpoint, self._home = Activity.RETURNING, self._staying(), home
            self.setpoint.z = max(self.body.z, home.z + self.handling.return_height_m)

    def is_steady(self) -> bool:
        """Whether it hovers, or sinks through the flare: then a longer step loses nothing."""
        body, setpoint = self.body, self.setpoint
        if abs(setpoint.x - body.x) + abs(setpoint.y - body.y) > 0.2:
            return False
        if self.activity is Activity.LANDING:
            return 1 < body.height_m < self.handling.flare_m - 1
        return abs(setpoint.z - body.z) < 0.2

    def step(self, seconds: float, drifting: bool) -> None:
        body, setpoint, activity = self.body, self.setpoint, self.activity
        if activity is Activity.LANDED:
            return
        if activity is Activity.TAKING_OFF and self._waiting_s > 0:
            self._waiting_s -= seconds
            return
        if activity is Activity.LANDING:
            self._descend(seconds)
        elif activity is Activity.RETURNING and abs(setpoint.z - body.z) < 1:
            setpoint.x, setpoint.y = self._home.x, self._home.y
            if math.hypot(setpoint.x - body.x, setpoint.y - body.y) < 0.5:
                self.land()
        elif activity is Activity.TAKING_OFF and abs(setpoint.z - body.z) < 0.5 and not body.on_ground:
            self.activity = Activity.STEERING
        body.fly(self.setpoint, seconds, drifting)

    def _descend(self, seconds: float) -> None:
        body, handling = self.body, self.handling
        if body.on_ground and math.hypot(*body.wind()) < UNDETECTED_LANDING_WIND - 1e-6:
            self._waiting_s -= seconds
            if self._waiting_s <= 0:
                self.activity = Activity.LANDED
        braking_speed = math.sqrt(handling.vertical_acceleration * max(body.height_m - handling.flare_m, 0.0))
        self.setpoint.descent_speed = max(min(braking_speed, handling.descent_speed), handling.flare_speed)
        self.setpoint.z = body.ground_m - 100
