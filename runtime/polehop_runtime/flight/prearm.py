"""The checks before a start is accepted, and again before every take-off."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from polehop_runtime.decision.hops import is_clear_of_wires
from polehop_runtime.flight.context import FlightContext
from polehop_runtime.mavlink.autopilots import BY_FIRMWARE
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.model.pads import ON_PAD_M
from polehop_runtime.model.path import LANDING_TOLERANCE_M
from polehop_runtime.model.wires import course_between

STAND_CLEAR_S = 10.0  # after a release
_TWIN_MEMORY_S = 15.0
_FROM_WIRES = 2 / 3  # of the clearance; a landing spot keeps more, so a landing may miss it a little
_VOLTAGE_RANGE = (0.9, 1.08)  # of empty_voltage and full_voltage: one cell more or less falls outside
_TEXT_S = 35.0  # ArduCopter repeats a failing check every 30 s
_PARTS = {
    mav.MAV_SYS_STATUS_SENSOR_3D_GYRO: "gyro",
    mav.MAV_SYS_STATUS_SENSOR_3D_ACCEL: "accelerometer",
    mav.MAV_SYS_STATUS_SENSOR_3D_MAG: "compass",
    mav.MAV_SYS_STATUS_SENSOR_ABSOLUTE_PRESSURE: "barometer",
    mav.MAV_SYS_STATUS_SENSOR_GPS: "GPS",
    mav.MAV_SYS_STATUS_SENSOR_MOTOR_OUTPUTS: "motors",
    mav.MAV_SYS_STATUS_SENSOR_RC_RECEIVER: "RC",
    mav.MAV_SYS_STATUS_GEOFENCE: "fence",
    mav.MAV_SYS_STATUS_AHRS: "position estimate",
    mav.MAV_SYS_STATUS_SENSOR_BATTERY: "battery",
}


class Fault(NamedTuple):
    text: str
    lasting: bool  # someone has to put it right


def _link(uav: FlightContext) -> Fault | None:
    seen = uav.seen
    if seen.twins.found:
        return Fault(f"two autopilots on this link have system id {uav.navigator.uav + 1}: change one", True)
    if not seen.linked:
        if seen.stranger and seen.firmware < 0:
            return Fault(seen.stranger, True)
        return Fault(f"no heartbeat from autopilot {uav.navigator.uav + 1}", False)
    if seen.firmware not in BY_FIRMWARE:
        return Fault("the autopilot is neither ArduCopter nor PX4", True)
    return None


def _identity(uav: FlightContext) -> Fault | None:
    if uav.seen.now - uav.team.twin_s <= _TWIN_MEMORY_S:
        return Fault(f"{uav.autopilot.id_parameter} {uav.navigator.uav + 1} is also another UAV's", True)
    return None


def _setup(uav: FlightContext) -> Fault | None:
    """`polehop fleet` lists every mismatch. This names the first that bars a start."""
    if barring := uav.setup.barring:
        count = f"1 of {len(barring)}: " if len(barring) > 1 else ""
        return Fault(count + barring[0].text, True)
    return Fault(uav.setup.unread, False) if uav.setup.unread else None


def _position(uav: FlightContext) -> Fault | None:
    seen, frame = uav.seen, uav.site.frame
    if not (seen.located and seen.estimator_ready):
        return Fault("waiting for a GPS position", False)
    pad, metres = uav.nearest_pad()
    if frame is None or not frame.covers(seen.lat, seen.lon):
        return Fault("not on a pad: far from this mission's site", True)
    if metres > ON_PAD_M:
        return Fault(f"not on a pad: {metres:.0f} m from {uav.log.name(pad)}", True)
    pad_m, most_m = uav.navigator.point(pad).z, uav.model.clearance * 2 / 3
    error_m = seen.altitude_m - pad_m
    weather = uav.started and abs(seen.gps_altitude_m - pad_m) <= most_m  # it agreed once, and GPS still does
    if uav.site.hilly and abs(error_m) > most_m and not weather:
        return Fault(f"altitude is {error_m:+.0f} m from the site's for {uav.log.name(pad)}", True)
    return None


def _way_up(uav: FlightContext) -> Fault | None:
    """A UAV climbs from where it stands, or hops low to its spot. Only the spots are known to be clear."""
    navigator, here = uav.navigator, uav.standing_point()
    ground, spot = navigator.tables.ground, navigator.point(uav.pad_beneath())
    if not ground.knows_wires:
        return None
    keep_m, off_m = _FROM_WIRES * uav.model.clearance, math.dist(here[:2], spot[:2])
    if not is_clear_of_wires(ground, course_between(here.x, here.y, spot.x, spot.y), keep_m):
        return Fault(f"a wire or tower is in the way: move it {off_m:.0f} m to its own spot", True)
    floor, ceiling = navigator.column(here.x, here.y)
    if off_m > LANDING_TOLERANCE_M and floor > ceiling:
        return Fault(f"no room above it: move it {off_m:.0f} m to its own spot", True)
    return None


def _battery(uav: FlightContext) -> Fault | None:
    seen, rated = uav.seen, uav.rated
    if not seen.battery_known:
        if seen.other_packs:
            found = ", ".join(map(str, sorted(seen.other_packs)))
            return Fault(f"no battery reading for battery_id {rated.battery_id}, only for {found}", False)
        return Fault("no battery reading", False)
    if seen.volts < _VOLTAGE_RANGE[0] * rated.empty_voltage:
        return Fault(f"battery at {seen.volts:.1f} V, but empty_voltage is {rated.empty_voltage:g}", True)
    if seen.volts > _VOLTAGE_RANGE[1] * rated.full_voltage:
        return Fault(f"battery at {seen.volts:.1f} V, but full_voltage is {rated.full_voltage:g}", True)
    return None


def _disarmed(uav: FlightContext) -> Fault | None:
    return Fault("already armed by someone else", False) if uav.seen.armed else None


def _autopilot_ready(uav: FlightContext) -> Fault | None:
    if uav.seen.failsafe:
        return Fault("the autopilot is in a failsafe", False)
    if uav.seen.checks_pass or uav.seen.mode != uav.autopilot.hover_mode:  # they are for the present mode
        return None
    return Fault(f"the autopilot's own checks fail ({autopilots_reason(uav)})", False)


def autopilots_reason(uav: FlightContext) -> str:
    """Why it may have refused. PX4 words its reasons in events, which only a ground station can read."""
    seen = uav.seen
    if seen.now - seen.text_s <= _TEXT_S:
        return seen.text
    parts = ", ".join(name for bit, name in _PARTS.items() if seen.unhealthy & bit)
    return f"unhealthy: {parts}" if parts else "a ground station shows why"


def _released(uav: FlightContext) -> Fault | None:
    if uav.awaits_release:
        return Fault("waiting for `polehop fleet release`", False)
    if uav.seen.now < uav.visit.released_s + STAND_CLEAR_S:
        return Fault("waiting for people to stand clear", False)
    return None


def _first(uav: FlightContext, *checks: Callable[[FlightContext], Fault | None]) -> Fault | None:
    return next((fault for check in checks if (fault := check(uav))), None)


def start_fault(uav: FlightContext) -> Fault | None:
    """A latched battery failsafe does not bar a start, because charging is what clears it."""
    return _first(uav, _link, _identity, _disarmed, _setup, _position, _way_up, _battery)


def take_off_fault(uav: FlightContext) -> Fault | None:
    return start_fault(uav) or _first(uav, _released, _autopilot_ready)
