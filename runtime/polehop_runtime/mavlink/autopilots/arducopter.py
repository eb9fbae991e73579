"""ArduCopter, armed in GUIDED and flown in AUTO."""

from __future__ import annotations

import math
from collections.abc import Mapping

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.autopilots.common import STREAM_PERIODS_S, Autopilot, Place
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.mavlink.commands import Command
from polehop_runtime.mavlink.items import CLIMB_SPEED, DESCENT_SPEED, GROUND_SPEED, Item, change_speed

_AUTO, _GUIDED, _LAND = 3, 4, 9
_MODE_NAMES = {
    0: "STABILIZE",
    2: "ALT_HOLD",
    _AUTO: "AUTO",
    _GUIDED: "GUIDED",
    5: "LOITER",
    6: "RTL",
    _LAND: "LAND",
}
_MODE_NAMES |= {16: "POSHOLD", 17: "BRAKE", 21: "SMART_RTL", 27: "AUTO_RTL"}


def battery_prefix(battery_id: int) -> str:
    """Of that battery's parameters."""
    return "BATT" + ("", *"23456789ABCDEFG")[battery_id]


class ArduCopter(Autopilot):
    name = "ArduCopter"
    id_parameter = "SYSID_THISMAV"  # MAV_SYSID from 4.7
    mission_mode = _AUTO
    hover_mode = arming_mode = _GUIDED
    land_mode = _LAND
    mode_names = _MODE_NAMES
    enter_arming_mode = Command(mav.MAV_CMD_DO_SET_MODE, mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED, _GUIDED)
    enter_mission_mode = enter_arming_mode._replace(p2=_AUTO)
    start_mission = Command(mav.MAV_CMD_MISSION_START)
    needs_slots, drops_missions = True, False
    counts_charge = follows_any_beacon = True
    any_yaw = 0.0
    land = Command(mav.MAV_CMD_NAV_LAND)
    stream_periods_s: Mapping[str, float] = {**STREAM_PERIODS_S, "EKF_STATUS_REPORT": 4}

    def waypoint(self, place: Place, hold_s: float, yaw: float | None) -> Item:
        # It stores whole seconds and no heading.
        return Item(mav.MAV_CMD_NAV_WAYPOINT, round(hold_s), 0, 0, 0, *place, True)

    def aim(self, yaw: float | None, pitch: float) -> list[Item]:
        # The turn comes last, because it holds up the items after it. The gimbal needs both of its angles.
        turn = [] if yaw is None else [Item(mav.MAV_CMD_CONDITION_YAW, yaw)]
        return [Item(mav.MAV_CMD_DO_GIMBAL_MANAGER_PITCHYAW, pitch, 0), *turn]

    def speeds(self, rated: UavType) -> list[Item]:
        """They last until it leaves AUTO."""
        return [
            change_speed(CLIMB_SPEED, rated.climb_speed),
            change_speed(DESCENT_SPEED, rated.descent_speed),
            change_speed(GROUND_SPEED, rated.cruise_speed),
        ]

    def failsafe_share(self, parameters: Mapping[str, float], battery_id: int) -> float:
        pack = battery_prefix(battery_id)
        stages = (stage for stage in ("LOW", "CRT") if parameters.get(f"{pack}_FS_{stage}_ACT"))
        mah = max((parameters.get(f"{pack}_{stage}_MAH", 0.0) for stage in stages), default=0.0)
        return mah / (parameters.get(f"{pack}_CAPACITY") or math.inf)
