"""Stops as an autopilot's mission items: the one translation, for the runtime and for mission files."""

from __future__ import annotations

import math
from collections.abc import Sequence
from enum import Enum, auto
from typing import NamedTuple

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.geo import Frame
from polehop_runtime.mavlink.autopilots.common import Autopilot
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.mavlink.items import TRIGGERS, Item
from polehop_runtime.model.leg import Point

STOP_S = 1.0  # an autopilot cuts the corner at a waypoint that has no hold
_NOT_ZERO_M = 0.1  # ArduCopter reads an altitude of 0 as "stay as high as you are"
_STRAIGHT_DOWN_M = 1.0  # nearer than this to the vertical, a shot has no heading


class Act(Enum):
    TAKE_OFF = auto()  # straight up to the point
    PASS = auto()
    SHOT = auto()  # aim on the way, hold, and trigger a second before the hold ends
    WAIT = auto()  # a hold that the runtime means to cut short
    PAUSE = auto()  # the same, for a peer to clear the way
    LAND = auto()  # straight down to the point
    DOCK = auto()  # the same, by precision landing


class Part(Enum):
    LEG = auto()  # on the way to the target
    TOUR = auto()
    HOME = auto()  # flown only if no other decision comes


class Stop(NamedTuple):
    """A point that is flown to in a straight line, and what happens there."""

    point: Point
    act: Act = Act.PASS
    hold_s: float = STOP_S
    part: Part = Part.LEG
    shot: str | None = None
    aim: Point | None = None  # what the camera points at; without one, straight down

    @property
    def waits(self) -> bool:
        return self.act in (Act.WAIT, Act.PAUSE)

    @property
    def lands(self) -> bool:
        return self.act in (Act.LAND, Act.DOCK)


class CameraAim(NamedTuple):
    yaw: float | None  # degrees from true north; None when looking straight down
    pitch: float  # degrees above the horizon


def aim_of(stop: Stop, frame: Frame) -> CameraAim:
    point, aim = stop.point, stop.aim
    if aim is None or (out_m := math.dist(point[:2], aim[:2])) < _STRAIGHT_DOWN_M:
        return CameraAim(None, -90.0)
    # Away from the middle of a large site, the frame's north is not the compass's.
    (lat, lon), (to_lat, to_lon) = frame.to_geo(point.x, point.y), frame.to_geo(aim.x, aim.y)
    east = math.remainder(to_lon - lon, 360) * math.cos(math.radians(lat))
    yaw = math.degrees(math.atan2(east, to_lat - lat)) % 360
    return CameraAim(yaw, math.degrees(math.atan2(aim.z - point.z, out_m)))


class Translation(NamedTuple):
    """What a mission depends on, apart from its stops."""

    autopilot: Autopilot
    frame: Frame
    rated: UavType
    offset_m: float = 0.0  # the autopilot's altitude less the model's height
    trigger: Item = TRIGGERS[0]
    sets_speeds: bool = True


def mission_items(stops: Sequence[Stop], how: Translation) -> list[list[Item]]:
    """The items of each stop. Both autopilots start an item that is not a move when the move before ends."""
    groups = [_items(stop, after, how) for stop, after in zip(stops, [*stops[1:], None], strict=True)]
    if how.sets_speeds and len(groups) > 1:
        groups[1][:0] = how.autopilot.speeds(how.rated)
    return groups


def _items(stop: Stop, after: Stop | None, how: Translation) -> list[Item]:
    autopilot, point = how.autopilot, stop.point
    place = (*how.frame.to_geo(point.x, point.y), point.z + how.offset_m)
    if abs(place[2]) < _NOT_ZERO_M:
        place = (*place[:2], _NOT_ZERO_M)
    if stop.act is Act.TAKE_OFF:
        return [Item(mav.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, autopilot.any_yaw, *place, True)]
    if stop.lands:
        return [Item(mav.MAV_CMD_NAV_LAND, 0, stop.act is Act.DOCK, 0, autopilot.any_yaw, *place, True)]
    if stop.act is not Act.SHOT:
        return [autopilot.waypoint(place, stop.hold_s, None)]
    yaw, pitch = aim_of(stop, how.frame)
    items = [*autopilot.aim(yaw, pitch), autopilot.waypoint(place, stop.hold_s - STOP_S, yaw), how.trigger]
    if after is None or after.act is not Act.WAIT or after.point != point:
        items.append(autopilot.waypoint(place, STOP_S, yaw))  # keeps it still while the shutter works
    return items
