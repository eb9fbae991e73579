"""What the scripts in the air share: loading new stops, coming to rest, and measuring headway."""

from __future__ import annotations

import math
from collections.abc import Generator, Sequence

from polehop_runtime.flight.budget import with_waits
from polehop_runtime.flight.context import FlightContext
from polehop_runtime.flight.course import NEAR_M, along, nearest_on
from polehop_runtime.flight.loader import LoadResult
from polehop_runtime.mavlink.mission_items import Stop, Translation
from polehop_runtime.model.leg import ACCELERATION, Point

AT_REST = 1.0  # m/s
_VERTICAL_ACCELERATION = 1.0  # m/s², ArduCopter's default WPNAV_ACCEL_Z
_LATE_S = 1.0  # a position is up to this old
_BLOWN_OFF_M = 10.0
_PROGRESS_WINDOW_S = 8.0


def load(uav: FlightContext, at: Point, stops: Sequence[Stop], node: int) -> Generator[None, None, bool]:
    """Replace the autopilot's mission, while the loader is ready. A refusal counts against the `node`."""
    loader, seen, autopilot = uav.loader, uav.seen, uav.autopilot
    has_speeds = autopilot.needs_slots and seen.armed and seen.mode == autopilot.mission_mode
    how = Translation(
        autopilot, uav.frame, uav.rated, uav.altitude_offset_m, uav.camera.trigger, not has_speeds
    )
    uav.loaded_for = node
    loader.start(at, with_waits(uav, at, stops), how)
    while loader.busy:
        yield
    if loader.outcome is LoadResult.REFUSED:
        uav.note_refusal(loader.why)
    elif loader.outcome is LoadResult.FAILED and seen.armed and seen.mode != autopilot.mission_mode:
        uav.refusals += 1
    return loader.outcome is LoadResult.LOADED


def stopping_m(uav: FlightContext) -> float:
    seen = uav.seen
    speed, climb = math.hypot(seen.east_speed, seen.north_speed), abs(seen.climb_speed)
    return math.hypot(
        speed * (speed / ACCELERATION / 2 + _LATE_S), climb * (climb / _VERTICAL_ACCELERATION / 2 + _LATE_S)
    )


def rest_point(uav: FlightContext) -> Point:
    """Where to stop: on the line that it is flying, so that it leaves no air that has been checked."""
    here, course = uav.here(), uav.loader.course
    if course is None:  # it will brake and come back
        return here
    start, end = course.segment
    if course.stop.lands:
        return end._replace(z=max(min(start.z, here.z + stopping_m(uav)), here.z), landed=False)
    metres = nearest_on(start, end, here)
    if math.dist(here[:2], along(start, end, metres)[:2]) > _BLOWN_OFF_M:
        return here
    return along(start, end, metres + stopping_m(uav))


def is_resting_at(uav: FlightContext, point: Point) -> bool:
    return uav.seen.speed <= AT_REST and math.dist(uav.here()[:3], point[:3]) <= NEAR_M


class Headway:
    """Measures the speed made good while the UAV ought to be at full cruise."""

    def __init__(self, uav: FlightContext) -> None:
        self._uav = uav
        speed = uav.model.speed
        self._braking_m = speed * speed / ACCELERATION + NEAR_M  # twice the least, for gentle autopilots
        self._speeding_up_s = 2 * speed / ACCELERATION
        self._stop: Stop | None = None
        self._from_s = self._from_m = math.nan

    def measure(self) -> None:
        uav, seen, stop = self._uav, self._uav.seen, self._uav.course.stop
        if stop is not self._stop:
            self._stop, self._from_s, self._from_m = stop, seen.position_s + self._speeding_up_s, math.nan
        if seen.position_s < self._from_s + (0.0 if math.isnan(self._from_m) else _PROGRESS_WINDOW_S):
            return
        east, north, rise_m = stop.point.x - seen.x, stop.point.y - seen.y, stop.point.z - uav.here().z
        left_m = math.hypot(east, north)
        vertical_s = rise_m / uav.model.climb_speed if rise_m > 0 else -rise_m / uav.model.descent_speed
        if left_m < self._braking_m or vertical_s > left_m / uav.model.speed:  # a steep slope slows it too
            self._stop = None
            return
        if not math.isnan(self._from_m):
            speed = (self._from_m - left_m) / (seen.position_s - self._from_s)
            uav.conditions.see_progress(speed, east / left_m, north / left_m)
        self._from_s, self._from_m = seen.position_s, left_m
