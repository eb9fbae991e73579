"""ArduCopter, flown in GUIDED."""

from __future__ import annotations

import math
from collections.abc import Mapping

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.autopilots.common import STREAM_PERIODS_S, Autopilot
from polehop_runtime.mavlink.codec import Message, mav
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
_STAGES = (
    ("BATT_FS_LOW_ACT", "BATT_LOW_MAH", "BATT_LOW_VOLT"),
    ("BATT_FS_CRT_ACT", "BATT_CRT_MAH", "BATT_CRT_VOLT"),
)
_SAVING_ACTIONS = (1, 2, 3, 4, 6, 7)  # all that land or return; 5 stops the motors
_LOWEST_USEFUL_VOLTAGE = 0.9  # of empty_voltage: under load a pack sags below that before it gives out


class ArduCopter(Autopilot):
    name = "ArduCopter"
    id_parameter = "SYSID_THISMAV"
    guided_modes = frozenset({_GUIDED})
    land_mode = _LAND
    mode_names = _MODE_NAMES
    enter_guided = Command(mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, _GUIDED)
    land = Command(mav.MAV_CMD_NAV_LAND)
    failsafe_parameters = (*_STAGES[0], *_STAGES[1])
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

    def failsafe_fault(self, parameters: Mapping[str, Message], rated: UavType) -> str | None:
        def value(name: str) -> float:
            return float(parameters[name].param_value) if name in parameters else 0.0

        acting = [stage for stage in _STAGES if value(stage[0]) in _SAVING_ACTIONS]
        if not acting:
            return f"BATT_FS_LOW_ACT is {value('BATT_FS_LOW_ACT'):g}: set it to 1 (Land)"
        lowest_volts = _LOWEST_USEFUL_VOLTAGE * rated.empty_voltage
        if any(value(mah) > 0 or value(volts) >= lowest_volts for _, mah, volts in acting):
            return None
        _, mah, volts = acting[0]
        return f"{mah} is 0 and {volts} is under {lowest_volts:.1f}: set one, below the reserve"
