"""What one autopilot has last reported, and how long ago."""

from __future__ import annotations

import math
from collections.abc import Callable

from polehop_runtime.formats.geo import Frame
from polehop_runtime.mavlink.autopilots import BY_FIRMWARE
from polehop_runtime.mavlink.codec import Message, mav, text_of
from polehop_runtime.mavlink.twins import TwinWatch

LINK_TIMEOUT_S = 4.5
POSITION_TIMEOUT_S = 4.5
SLOW_TIMEOUT_S = 7.0  # for what comes every two seconds
_UNKNOWN_MV = _UNKNOWN_HEADING = 65535
_OBJECTIONS = ("Mission rejected", "Geofence violation for waypoint", "First waypoint too far")  # PX4's
_FAILSAFE = (mav.MAV_STATE_CRITICAL, mav.MAV_STATE_EMERGENCY, mav.MAV_STATE_FLIGHT_TERMINATION)
_AIRBORNE = (mav.MAV_LANDED_STATE_IN_AIR, mav.MAV_LANDED_STATE_TAKEOFF, mav.MAV_LANDED_STATE_LANDING)


class Telemetry:
    """Feed it only that autopilot's messages. Times ending in `_s` say when something was last reported."""

    def __init__(self, frame: Frame, battery_id: int = 0) -> None:
        self._frame, self._battery_id = frame, battery_id
        self.now = 0.0
        self.heartbeat_s = self.position_s = self.battery_s = self.text_s = -math.inf
        self.firmware = self.mode = -1
        self.armed = self.failsafe = False
        self.failsafe_s = -math.inf  # when that flag was raised
        self.beats_without_position = 0
        self.lat = self.lon = self.x = self.y = self.altitude_m = self.home_m = math.nan
        self.east_speed = self.north_speed = self.climb_speed = 0.0
        self.heading = math.nan  # degrees
        self.gps_altitude_m = math.nan  # the receiver's own, which no barometer has a part in
        self.item, self.item_count, self.item_s = -1, 0, -math.inf  # of its mission; a count of 0 is unknown
        self.photos = 0
        self.tilt, self.tilt_s = math.nan, -math.inf  # of a gimbal, in degrees above the horizon
        self.percent = self.volts = self.amps = math.nan
        self.landed_state = mav.MAV_LANDED_STATE_UNDEFINED
        self.twins = TwinWatch()
        self.other_packs: dict[int, int] = {}  # the percentage of each battery but the chosen one
        self.unhealthy = 0  # bits of SYS_STATUS
        self.text = ""
        self.objection, self.objection_s = "", -math.inf  # the last text against a mission
        self.stranger = ""  # what is wrong, if only another system's autopilot has been heard
        # An autopilot that never reports one of these is left to its own arming checks.
        self.has_fix = self.estimator_ready = self.checks_pass = True
        self.fix_s = math.inf
        self._pack_s = -math.inf

    @property
    def linked(self) -> bool:
        return self.now - self.heartbeat_s <= LINK_TIMEOUT_S

    @property
    def located(self) -> bool:
        now = self.now
        fresh = now - self.position_s <= POSITION_TIMEOUT_S and now - self.fix_s <= SLOW_TIMEOUT_S
        return fresh and self.has_fix and now - self.heartbeat_s <= LINK_TIMEOUT_S

    @property
    def battery_known(self) -> bool:
        return self.now - self.battery_s <= SLOW_TIMEOUT_S

    @property
    def airborne(self) -> bool:
        return self.landed_state in _AIRBORNE

    @property
    def on_ground(self) -> bool:
        return bool(self.landed_state == mav.MAV_LANDED_STATE_ON_GROUND)

    @property
    def speed(self) -> float:
        return math.hypot(self.east_speed, self.north_speed, self.climb_speed)

    def _heartbeat(self, message: Message) -> None:
        if self.firmware in BY_FIRMWARE and message.autopilot not in BY_FIRMWARE:
            return  # something else has taken the autopilot's ids
        self.heartbeat_s, self.firmware, self.mode = self.now, message.autopilot, message.custom_mode
        self.armed = message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED != 0
        if (failsafe := message.system_status in _FAILSAFE) and not self.failsafe:
            self.failsafe_s = self.now
        self.failsafe = failsafe
        self.beats_without_position += 1

    def _position(self, message: Message) -> None:
        self.beats_without_position = 0
        self.twins.hear(message)
        if not (message.lat or message.lon):  # the message has no flag for "unknown"
            return
        lat, lon = message.lat / 1e7, message.lon / 1e7
        if lat != self.lat or lon != self.lon:
            self.lat, self.lon = lat, lon
            self.x, self.y = self._frame.to_plane(lat, lon)
        self.position_s, self.altitude_m = self.now, message.alt / 1000
        self.home_m = (message.alt - message.relative_alt) / 1000
        self.east_speed, self.north_speed = message.vy / 100, message.vx / 100
        self.climb_speed = -message.vz / 100
        self.heading = math.nan if message.hdg == _UNKNOWN_HEADING else message.hdg / 100

    def _system(self, message: Message) -> None:
        enabled = message.onboard_control_sensors_enabled
        if self.firmware == mav.MAV_AUTOPILOT_PX4:  # it gives this bit a health, but never calls it enabled
            enabled |= mav.MAV_SYS_STATUS_PREARM_CHECK
        self.unhealthy = enabled & ~message.onboard_control_sensors_health
        self.checks_pass = not self.unhealthy & mav.MAV_SYS_STATUS_PREARM_CHECK
        only_one = not (self._battery_id or self.other_packs)  # it does not say which battery it means
        if only_one and self.now - self._pack_s > SLOW_TIMEOUT_S / 2:
            self._battery(message, message.voltage_battery if message.voltage_battery != _UNKNOWN_MV else 0)

    def _pack(self, message: Message) -> None:
        if message.id != self._battery_id:
            self.other_packs[message.id] = message.battery_remaining
        else:
            self._pack_s = self.now
            cells = message.voltages + message.voltages_ext
            self._battery(message, sum(cells) - _UNKNOWN_MV * cells.count(_UNKNOWN_MV))

    def _battery(self, message: Message, millivolts: int) -> None:
        if 0 <= message.battery_remaining <= 100:
            self.battery_s, self.percent = self.now, message.battery_remaining
            self.volts = millivolts / 1000 or math.nan
            self.amps = math.nan if message.current_battery == -1 else message.current_battery / 100

    def _gps(self, message: Message) -> None:
        self.fix_s, self.has_fix = self.now, message.fix_type >= mav.GPS_FIX_TYPE_3D_FIX
        self.gps_altitude_m = message.alt / 1000 if self.has_fix else math.nan

    def _item(self, message: Message) -> None:
        self.item, self.item_count, self.item_s = message.seq, message.total, self.now

    def _estimator(self, message: Message) -> None:
        wanted = message.flags & (mav.EKF_POS_HORIZ_ABS | mav.EKF_CONST_POS_MODE)
        self.estimator_ready = wanted == mav.EKF_POS_HORIZ_ABS

    def _landed(self, message: Message) -> None:
        self.landed_state = message.landed_state

    def _photo(self, _: Message) -> None:
        self.photos += 1

    def _capture(self, message: Message) -> None:
        self.photos += message.capture_result != 0  # PX4 reports -1 for a camera that gives no feedback

    def _gimbal(self, message: Message) -> None:
        w, x, y, z = message.q
        sine = 2 * (w * y - x * z)
        self.tilt_s, self.tilt = self.now, math.degrees(math.asin(min(max(sine, -1.0), 1.0)))

    def _text(self, message: Message) -> None:
        if message.severity <= mav.MAV_SEVERITY_WARNING:
            self.text_s, self.text = self.now, text_of(message.text)
            if any(words in self.text for words in _OBJECTIONS):
                self.objection_s, self.objection = self.now, self.text


READERS: dict[str, Callable[[Telemetry, Message], None]] = {
    "HEARTBEAT": Telemetry._heartbeat,
    "GLOBAL_POSITION_INT": Telemetry._position,
    "SYS_STATUS": Telemetry._system,
    "BATTERY_STATUS": Telemetry._pack,
    "GPS_RAW_INT": Telemetry._gps,
    "EKF_STATUS_REPORT": Telemetry._estimator,
    "EXTENDED_SYS_STATE": Telemetry._landed,
    "CAMERA_FEEDBACK": Telemetry._photo,
    "CAMERA_TRIGGER": Telemetry._photo,
    "CAMERA_IMAGE_CAPTURED": Telemetry._capture,
    "GIMBAL_DEVICE_ATTITUDE_STATUS": Telemetry._gimbal,
    "MISSION_CURRENT": Telemetry._item,
    "STATUSTEXT": Telemetry._text,
}
