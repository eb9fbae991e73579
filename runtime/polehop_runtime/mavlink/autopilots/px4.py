"""PX4, flown in Hold. Written from its source; it has not been run against a real PX4."""

from __future__ import annotations

import math

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.autopilots.common import Autopilot
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.mavlink.commands import Command

_AUTO = 4
_TAKE_OFF, _HOLD, _LAND = 2, 3, 6


def _auto(sub_mode: int) -> int:
    return _AUTO << 16 | sub_mode << 24


_MODE_NAMES = {1 << 16: "Manual", 2 << 16: "Altitude", 3 << 16: "Position", 6 << 16: "Offboard"}
_MODE_NAMES |= {_auto(_HOLD): "Hold", _auto(4): "Mission", _auto(5): "Return", _auto(_LAND): "Land"}


class Px4(Autopilot):
    name = "PX4"
    id_parameter = "MAV_SYS_ID"
    guided_modes = frozenset({_auto(_HOLD), _auto(_TAKE_OFF)})
    land_mode = _auto(_LAND)
    mode_names = _MODE_NAMES
    enter_guided = Command(mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, _AUTO, _HOLD)
    land = Command(mav.MAV_CMD_NAV_LAND, p4=math.nan, p5=math.nan, p6=math.nan, p7=math.nan)

    def take_off(self, altitude_m: float, home_m: float) -> Command:
        # Zero would count as a coordinate.
        return Command(mav.MAV_CMD_NAV_TAKEOFF, p4=math.nan, p5=math.nan, p6=math.nan, p7=altitude_m)

    def go_to(self, lat: float, lon: float, altitude_m: float, rated: UavType) -> Command:
        # Older releases refuse p2 = 0, and entering Hold forgets the speed, so every goto carries it.
        speed = rated.cruise_speed
        return Command(
            mav.MAV_CMD_DO_REPOSITION, speed, 1, 0, math.nan, lat, lon, altitude_m, positional=True
        )

    def set_speeds(self, rated: UavType) -> list[Command]:
        return []

    def reset_battery(self, percent: int) -> None:
        return None
