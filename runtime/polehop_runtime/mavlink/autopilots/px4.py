"""PX4, armed and flown in Mission mode."""

from __future__ import annotations

import math
from collections.abc import Mapping

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.autopilots.common import Autopilot, Place
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.mavlink.commands import Command
from polehop_runtime.mavlink.items import GROUND_SPEED, Item, change_speed

_AUTO = 4
_HOLD, _MISSION, _LAND = 3, 4, 6
_ARRIVED_M = 1.5
_AT_A_VIEW_M = 0.6  # a hold begins within this radius, and an aimed shot needs all of it to settle
_ITSELF, _UNCHANGED = -2, -1  # who controls the gimbal


def _auto(sub_mode: int) -> int:
    return _AUTO << 16 | sub_mode << 24


_MODE_NAMES = {1 << 16: "Manual", 2 << 16: "Altitude", 3 << 16: "Position", 6 << 16: "Offboard"}
_MODE_NAMES |= {_auto(_HOLD): "Hold", _auto(_MISSION): "Mission", _auto(5): "Return", _auto(_LAND): "Land"}


class Px4(Autopilot):
    name = "PX4"
    id_parameter = "MAV_SYS_ID"
    mission_mode = arming_mode = _auto(_MISSION)
    hover_mode = _auto(_HOLD)
    land_mode = _auto(_LAND)
    mode_names = _MODE_NAMES
    enter_mission_mode = Command(
        mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, _AUTO, _MISSION
    )
    enter_arming_mode = enter_mission_mode
    start_mission = None
    needs_slots, drops_missions = False, True
    counts_charge = follows_any_beacon = False
    any_yaw = math.nan
    land = Command(mav.MAV_CMD_NAV_LAND, p4=math.nan, p5=math.nan, p6=math.nan, p7=math.nan)

    def waypoint(self, place: Place, hold_s: float, yaw: float | None) -> Item:
        heading, radius_m = (math.nan, _ARRIVED_M) if yaw is None else (yaw, _AT_A_VIEW_M)
        return Item(mav.MAV_CMD_NAV_WAYPOINT, hold_s, radius_m, 0, heading, *place, True)

    def aim(self, yaw: float | None, pitch: float) -> list[Item]:
        # The gimbal obeys only whoever has last asked for it, which may be a ground station.
        return [
            Item(mav.MAV_CMD_DO_GIMBAL_MANAGER_CONFIGURE, _ITSELF, _ITSELF, _UNCHANGED, _UNCHANGED),
            Item(mav.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW, pitch, 0, math.nan, math.nan),
        ]

    def speeds(self, rated: UavType) -> list[Item]:
        """It takes its vertical speeds from its parameters only."""
        return [change_speed(GROUND_SPEED, rated.cruise_speed)]

    def failsafe_share(self, parameters: Mapping[str, float], battery_id: int) -> float:
        return parameters.get("BAT_CRIT_THR", 0.0)
