"""Where the camera points: the aircraft's heading, and a gimbal that tilts but cannot pan."""

import math

from polehop_sim.vehicle.body import Vector
from polehop_sim.vehicle.flight import Controller

LOWEST_PITCH, HIGHEST_PITCH = -90.0, 20.0
_PITCH_RATE = 60.0  # degrees a second
_FACING_SPEED = 1.0  # m/s, above which it turns to face where it goes


class Pointing:
    """In degrees: clockwise from north, and up from level."""

    def __init__(self) -> None:
        self.yaw = self.pitch = self._wanted_pitch = 0.0
        self.wanted_yaw: float | None = None  # None: along its way
        self.interest: Vector | None = None  # a point to face and to look at

    def tilt(self, pitch: float) -> None:
        self._wanted_pitch = min(max(pitch, LOWEST_PITCH), HIGHEST_PITCH)

    def face(self, yaw: float) -> None:
        self.wanted_yaw = yaw % 360

    def look_ahead(self) -> None:
        self.wanted_yaw = self.interest = None

    def yaw_error(self) -> float:
        return 0.0 if self.wanted_yaw is None else abs((self.wanted_yaw - self.yaw + 180) % 360 - 180)

    def step(self, flight: Controller, seconds: float) -> None:
        body, yaw = flight.body, self.wanted_yaw
        if self.interest:
            east, north, up = (to - at for at, to in zip(flight.here, self.interest, strict=True))
            out = math.hypot(east, north)
            self.tilt(math.degrees(math.atan2(up, out)))
            yaw = math.degrees(math.atan2(east, north)) if out > 1 else self.yaw
        elif yaw is None and abs(body.vx) + abs(body.vy) > _FACING_SPEED:
            yaw = math.degrees(math.atan2(body.vx, body.vy))
        if yaw is not None and yaw != self.yaw and not body.on_ground:
            most = flight.handling.yaw_rate * seconds
            self.yaw = (self.yaw + min(max((yaw - self.yaw + 180) % 360 - 180, -most), most)) % 360
        if self.pitch != self._wanted_pitch:
            most = _PITCH_RATE * seconds
            self.pitch = min(max(self._wanted_pitch, self.pitch - most), self.pitch + most)
