"""Where a UAV's camera pointed."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from polehop_runtime.mavlink.codec import mav
from polehop_sim.logs.log import AutopilotLog, Reals, sampled

_NO_HEADING = 65535
# Neutral, with every axis locked: PX4 1.15 always says so of a servo gimbal, whose yaw is from the nose.
_PX4_SERVOS = 30


class LoggedAim(NamedTuple):
    """In degrees. A fixed camera looks along the aircraft, at a pitch that no message tells."""

    yaw: float | None  # clockwise from true north
    pitch: float | None  # up from level

    def error_deg(self, east: float, north: float, up: float, overhead: bool) -> float | None:
        """The angle to a direction, as far as it is known. None where a yaw is needed and unknown."""
        if self.yaw is None and not overhead:
            return None
        turn = math.radians(self.yaw or 0.0) - math.atan2(east, north)
        if self.pitch is None:
            return 0.0 if overhead else abs(math.degrees(math.remainder(turn, math.tau)))
        pitch, wanted = math.radians(self.pitch), math.atan2(up, math.hypot(east, north))
        cosine = math.sin(pitch) * math.sin(wanted) + math.cos(pitch) * math.cos(wanted) * math.cos(turn)
        return math.degrees(math.acos(min(max(cosine, -1.0), 1.0)))


def aims(autopilot: AutopilotLog, times: Reals) -> list[LoggedAim]:
    rows = autopilot.table("GLOBAL_POSITION_INT")
    rows = rows.compress(rows["hdg"] != _NO_HEADING)
    headings = sampled(rows["time_s"], rows["hdg"] / 100, times)

    rows = autopilot.system_table("GIMBAL_DEVICE_ATTITUDE_STATUS")
    rows = rows.compress((rows["component"] != mav.MAV_COMP_ID_ONBOARD_COMPUTER) & rows["q"].any(axis=1))
    w, x, y, z = rows["q"].astype(float).T
    # The camera's axis, north, east and down. Looking straight down it has no bearing: its right side has.
    north, east, down = w * w + x * x - y * y - z * z, 2 * (x * y + w * z), 2 * (x * z - w * y)
    level = np.hypot(north, east)
    by_side = np.arctan2(2 * (w * z - x * y), w * w - x * x + y * y - z * z)
    turns = np.degrees(np.where(level < 0.05, by_side, np.arctan2(east, north)))
    flags = np.where(rows["flags"] == _PX4_SERVOS, 0, rows["flags"])
    from_north = (flags & mav.GIMBAL_DEVICE_FLAGS_YAW_IN_VEHICLE_FRAME == 0) & (
        flags & (mav.GIMBAL_DEVICE_FLAGS_YAW_IN_EARTH_FRAME | mav.GIMBAL_DEVICE_FLAGS_YAW_LOCK) != 0
    )
    pitches, turns, absolute = (
        sampled(rows["time_s"], column, times)
        for column in (np.degrees(np.arctan2(-down, level)), turns, from_north.astype(float))
    )
    yaws = np.where(absolute == 1, turns, headings + np.nan_to_num(turns)) % 360
    return [
        LoggedAim(_known(yaw), _known(pitch))
        for yaw, pitch in zip(yaws.tolist(), pitches.tolist(), strict=True)
    ]


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value
