"""Which shots have been taken. One counts when the camera confirms it while the UAV is in place and aimed."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence

from polehop_runtime.flight.course import NEAR_M, Course
from polehop_runtime.formats.geo import Frame
from polehop_runtime.mavlink.items import TRIGGERS
from polehop_runtime.mavlink.mission_items import STOP_S, Stop, aim_of
from polehop_runtime.mavlink.telemetry import Telemetry
from polehop_runtime.model.leg import Point

_AIMED_DEGREES = 10.0  # the heading is up to a second older than the photo
_FRESH_S = 2.0
_WARN_EVERY_S = 300.0


class Camera:
    def __init__(self, frame: Frame) -> None:
        self._frame = frame
        self.taken: defaultdict[int, set[str]] = defaultdict(set)  # of each tower that is not finished
        self.trigger = TRIGGERS[0]
        self.silent_tours = 0  # in a row, in which it confirmed nothing
        self._photos = self._photos_before = 0
        self._tilt_warned_s = -math.inf

    def new_shot(self, seen: Telemetry, course: Course, here: Point, tower: int) -> Stop | None:
        """The shot that the camera has confirmed since the last call, if any."""
        if seen.photos == self._photos:
            return None
        self._photos = seen.photos
        for stop in _just_triggered(course, seen.now):
            if stop.shot is not None and stop.shot not in self.taken[tower] and self._shows(stop, seen, here):
                self.taken[tower].add(stop.shot)
                return stop
        return None

    def tilt_warning(self, seen: Telemetry, stop: Stop) -> str:
        """For a shot just confirmed. It counts all the same: another try would not move the gimbal."""
        wanted, now = aim_of(stop, self._frame).pitch, seen.now
        is_off = now - seen.tilt_s <= _FRESH_S and abs(seen.tilt - wanted) > _AIMED_DEGREES
        if not is_off or now - self._tilt_warned_s < _WARN_EVERY_S:
            return ""
        self._tilt_warned_s = now
        return f"Gimbal is at {round(seen.tilt)} degrees, not {round(wanted)}: check it"

    def end_tour(self, seen: Telemetry) -> bool:
        """Whether the camera has answered since the last tour. If not, it gets the other kind of trigger."""
        answered, self._photos_before = seen.photos > self._photos_before, seen.photos
        self.silent_tours = 0 if answered else self.silent_tours + 1
        if not answered:
            self.trigger = TRIGGERS[TRIGGERS.index(self.trigger) - 1]
        return answered

    def _shows(self, stop: Stop, seen: Telemetry, here: Point) -> bool:
        if not (seen.located and math.dist(here, stop.point) <= NEAR_M):
            return False
        yaw = aim_of(stop, self._frame).yaw
        return yaw is None or abs(math.remainder(seen.heading - yaw, 360)) <= _AIMED_DEGREES


def _just_triggered(course: Course, now: float) -> Sequence[Stop]:
    """A confirmation may come just after the autopilot has gone on to the next stop.

    Where both are shots from one place, only the time tells which of them it is for.
    """
    stops = course.stops[max(course.index - 1, 0) : course.index + 1]
    if len(stops) < 2 or any(stop.shot is None for stop in stops):
        return stops
    if math.dist(stops[0].point, stops[1].point) > 2 * NEAR_M:
        return stops
    is_due = now - course.arrived_s >= (course.stop.hold_s - STOP_S) / 2
    return stops[1:] if is_due else stops[:1]
