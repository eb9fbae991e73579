"""A sortie as mission items: the runtime's own, with heights above the place of take-off."""

from polehop_export.fixed.sorties import Flights, Sortie
from polehop_runtime.formats.geo import Frame
from polehop_runtime.mavlink.autopilots import BY_FIRMWARE
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.mavlink.items import DESCENT_SPEED, TRIGGERS, Item, change_speed
from polehop_runtime.mavlink.mission_items import Translation, mission_items
from polehop_runtime.model.leg import FLARE_SPEED, Point

_NEAR_ZERO_M = 0.1  # ArduPilot reads an altitude of 0 as "stay as high as you are"


def place(frame: Frame, point: Point, datum_m: float = 0.0) -> tuple[float, float, float]:
    """Latitude, longitude and height above a datum, to the centimetre."""
    lat, lon = frame.to_geo(point.x, point.y)
    return round(lat, 7), round(lon, 7), round(point.z - datum_m, 2)


def sortie_items(flights: Flights, sortie: Sortie, firmware: int) -> list[Item]:
    """No runtime measures the autopilot's altitude against the site's, so heights count from the spot."""
    autopilot, rated, is_px4 = (
        BY_FIRMWARE[firmware],
        flights.site.rated(sortie.uav),
        firmware == mav.MAV_AUTOPILOT_PX4,
    )
    # The PX4 files of a site of version 1 address a MAVLink camera, which is what their aircraft carry.
    trigger = TRIGGERS[is_px4 and not flights.site.knows_wires]
    how = Translation(autopilot, flights.frame, rated, -sortie.start.z, trigger, sets_speeds=False)
    groups = mission_items(sortie.stops, how)
    groups[1] += autopilot.speeds(rated)  # older ArduCopters lose a speed that comes straight after take-off
    if not is_px4:  # it slows down at a height above *home*, which is too late for a higher pad
        groups[-1].insert(0, change_speed(DESCENT_SPEED, FLARE_SPEED))
    return [_as_filed(item) for group in groups for item in group]


def _as_filed(item: Item) -> Item:
    numbers = [round(float(value), 7) for value in item[1:7]]
    height = round(item.p7, 2)
    if item.command == mav.MAV_CMD_NAV_WAYPOINT and abs(height) < _NEAR_ZERO_M:
        height = _NEAR_ZERO_M
    return Item._make((item.command, *numbers, height, item.positional))
