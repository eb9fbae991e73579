"""ArduCopter, flown in GUIDED."""

from __future__ import annotations

import math
from collections.abc import Mapping

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.autopilots.common import STREAM_PERIODS_S, Autopilot
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.mavlink.commands import Command

_GUIDED, _LAND = 4, 9
_MODE_NAMES = {
    0: "STABILIZE",
    2: "ALT_HOLD",
    3: "AUTO",
    _GUIDED: "GUIDED",
    5: "LOITER",
    6: "RTL",
    _LAND: "LAND",
}
_MODE_NAMES |= {16: "POSHOLD", 17: "BRAKE", 21: "SMART_RTL", 27: "AUTO_RTL"}
_GROUND_SPEED, _CLIMB_SPEED, _DESCENT_SPEED = 1, 2, 3


class ArduCopter(Autopilot):
    name = "ArduCopter"
    id_parameter = "SYSID_THISMAV"  # MAV_SYSID from 4.7
    guided_modes = frozenset({_GUIDED})
    land_mode = _LAND
    mode_names = _MODE_NAMES
    enter_guided = Command(mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, _GUIDED)
    land = Command(mav.MAV_CMD_NAV_LAND)
    stream_periods_s: Mapping[str, float] = {**STREAM_PERIODS_S, "EKF_STATUS_REPORT": 4}

    def take_off(self, altitude_m: float, home_m: float) -> Command:
        return Command(mav.MAV_CMD_NAV_TAKEOFF, p7=altitude_m - home_m)

    def go_to(self, lat: float, lon: float, altitude_m: float, rated: UavType) -> Command:
        # p2 stays 0: with 1 it would take the mode back from a pilot.
        return Command(mav.MAV_CMD_DO_REPOSITION, -1, 0, 0, math.nan, lat, lon, altitude_m, positional=True)

    def set_speeds(self, rated: UavType) -> list[Command]:
        # The ground speed comes first as the UAV is already moving, and last for any that ignores the type.
        cruise = (_GROUND_SPEED, rated.cruise_speed)
        speeds = (cruise, (_CLIMB_SPEED, rated.climb_speed), (_DESCENT_SPEED, rated.descent_speed), cruise)
        return [Command(mav.MAV_CMD_DO_CHANGE_SPEED, which, speed, -1) for which, speed in speeds]

    def reset_battery(self, percent: int) -> Command:
        return Command(mav.MAV_CMD_BATTERY_RESET, 1, percent)
