"""A sortie as MAVLink mission items. All that differs between the autopilots is in `AUTOPILOTS`."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from polehop_export.fixed.sorties import Sortie
from polehop_runtime.formats.geo import Frame
from polehop_runtime.model.leg import FLARE_M, FLARE_SPEED, Point
from polehop_runtime.model.uav import UavModel

WAYPOINT, LAND, TAKEOFF, CHANGE_SPEED, DIGICAM_CONTROL, IMAGE_START_CAPTURE = 16, 21, 22, 178, 203, 2000
ABOVE_SEA, NO_POSITION, ABOVE_HOME = 0, 2, 3  # frames
GROUND_SPEED, CLIMB_SPEED, DESCENT_SPEED = 1, 2, 3

_STOP_S = 1  # without a hold, autopilots round a waypoint off, and could cut into a zone or a slope
_ARRIVED_M = 2.0
_NEAR_ZERO_M = 0.1  # ArduPilot reads an altitude of 0 as "stay as high as you are"


class Item(NamedTuple):
    command: int
    frame: int
    params: tuple[float, ...]  # seven; with a position, the last three are latitude, longitude and altitude


@dataclass(frozen=True)
class MissionDialect:
    firmware_type: int  # MAV_AUTOPILOT
    default_yaw: float
    trigger: Item
    sets_vertical_speeds: bool  # PX4 takes any speed item for a ground speed


AUTOPILOTS = {
    "ardupilot": MissionDialect(3, 0.0, Item(DIGICAM_CONTROL, NO_POSITION, (0, 0, 0, 0, 1, 0, 0)), True),
    "px4": MissionDialect(12, math.nan, Item(IMAGE_START_CAPTURE, NO_POSITION, (0, 0, 1, 0, 0, 0, 0)), False),
}


def place(frame: Frame, point: Point, datum_m: float = 0.0) -> tuple[float, float, float]:
    """Latitude, longitude and height above a datum, to the centimetre."""
    lat, lon = frame.to_geo(point.x, point.y)
    return round(lat, 7), round(lon, 7), round(point.z - datum_m, 2)


def _speed(kind: int, metres_per_second: float) -> Item:
    return Item(CHANGE_SPEED, NO_POSITION, (kind, metres_per_second, -1, 0, 0, 0, 0))


def mission_items(sortie: Sortie, frame: Frame, model: UavModel, autopilot: MissionDialect) -> list[Item]:
    """Heights are above the take-off spot, so they hold whatever altitude the autopilot reads there."""
    home, top, *on_the_way, end = sortie.path

    def move(command: int, point: Point, hold_s: float = 0, radius_m: float = 0) -> Item:
        lat, lon, height = place(frame, point, home.point.z)
        if command == WAYPOINT and abs(height) < _NEAR_ZERO_M:
            height = _NEAR_ZERO_M
        return Item(command, ABOVE_HOME, (hold_s, radius_m, 0, autopilot.default_yaw, lat, lon, height))

    def stop_at(point: Point, hold_s: float = _STOP_S) -> Item:
        return move(WAYPOINT, point, max(math.ceil(hold_s), _STOP_S), _ARRIVED_M)  # ArduPilot counts whole s

    # Older ArduCopters lose a speed that comes straight after the take-off, so a waypoint goes between.
    items = [move(TAKEOFF, top.point), stop_at(top.point), _speed(GROUND_SPEED, model.speed)]
    if autopilot.sets_vertical_speeds:
        items += [_speed(CLIMB_SPEED, model.climb_speed), _speed(DESCENT_SPEED, model.descent_speed)]
    for stop in [top, *on_the_way] if top.inspects else on_the_way:
        if stop.inspects:  # the trigger fires as the next item begins, so that one holds too
            items += [stop_at(stop.point, model.inspect_time), autopilot.trigger]
        items.append(stop_at(stop.point))
    # A landing slows down at a height above *home*: far too early for a lower pad, too late for a higher.
    flare = end.point._replace(z=end.point.z + FLARE_M)
    if flare.z < sortie.path[-2].point.z:
        items.append(stop_at(flare))
    if autopilot.sets_vertical_speeds:
        items.append(_speed(DESCENT_SPEED, FLARE_SPEED))
    return [*items, move(LAND, end.point)]
