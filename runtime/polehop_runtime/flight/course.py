"""The stops that the autopilot holds as its mission, and how far along them it is."""

from __future__ import annotations

import math
from bisect import bisect_right
from collections.abc import Sequence

from polehop_runtime.mavlink.mission_items import Stop
from polehop_runtime.model.leg import Point

NEAR_M = 2.5  # an inspection has to be within 3 m
_ASTRAY_M = 30.0  # more than the wind or a late report accounts for


def nearest_on(start: Point, end: Point, point: Point) -> float:
    """How far from the start, along a segment, it comes nearest to a point."""
    length = math.dist(start[:3], end[:3])
    if length == 0:
        return 0.0
    along = sum((p - a) * (b - a) for a, b, p in zip(start[:3], end[:3], point[:3], strict=True)) / length
    return min(max(along, 0.0), length)


def along(start: Point, end: Point, metres: float) -> Point:
    """The point so far along a segment, or its end."""
    length = math.dist(start[:3], end[:3])
    if metres >= length:
        return end
    x, y, z = (a + (b - a) * metres / length for a, b in zip(start[:3], end[:3], strict=True))
    return Point(x, y, z, False)


class Course:
    def __init__(self, origin: Point, stops: Sequence[Stop], bounds: Sequence[int], offset_m: float) -> None:
        """The items of stop k are those from `bounds[k]` up to `bounds[k + 1]`."""
        self.origin, self.stops, self.offset_m, self._bounds = origin, stops, offset_m, bounds
        self.index, self.stop = 0, stops[0]  # that it is flying to, or holding at
        self.arrived_s = math.inf  # at that stop
        self.astray = (
            False  # whether the autopilot last reported an item that it cannot have come to by itself
        )

    @property
    def segment(self) -> tuple[Point, Point]:
        return self.stops[self.index - 1].point if self.index else self.origin, self.stop.point

    @property
    def ahead(self) -> Sequence[Stop]:
        return self.stops[self.index :]

    def holds(self, item: int) -> bool:
        return self._bounds[0] <= item < self._bounds[-1]

    def hold_left_s(self, now: float) -> float:
        return max(self.stop.hold_s - max(now - self.arrived_s, 0.0), 0.0)

    def see_item(self, item: int, here: Point | None) -> None:
        """Follow the autopilot's report of its present item. Give the position if it is known."""
        index = bisect_right(self._bounds, item) - 1
        self.astray = not self.holds(item) or index < self.index
        if self.astray or index == self.index:
            return
        start, end = self.stops[index - 1].point, self.stops[index].point
        if here and math.dist(here, along(start, end, nearest_on(start, end, here))) > _ASTRAY_M:
            self.astray = True
        else:
            self.index, self.stop, self.arrived_s = index, self.stops[index], math.inf

    def see_position(self, here: Point, now: float) -> None:
        if self.arrived_s > now and math.dist(here, self.stop.point) <= NEAR_M:
            self.arrived_s = now
