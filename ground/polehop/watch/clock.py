"""The time of day for a real fleet, and a simulated fleet's own, faster time."""

import math
import time

from polehop.watch.uav import QUIET_S
from polehop_runtime.mavlink.autopilots import BY_FIRMWARE
from polehop_runtime.mavlink.codec import Message
from polehop_runtime.mavlink.commands import COMPANION
from polehop_sim.harness.live import CLOCK

_LATEST_S = 4e9  # a telemetry log's stamps must lie before the year 2112
_SAME_START_S = 0.01  # it is told in milliseconds
_JOINING_S = 1.0  # a replay that is under way may be heard for a moment before its time is


class Clock:
    def __init__(self) -> None:
        self._offset_s = 0.0
        self._simulated_s: float | None = None
        self._began_s = self._stamped_s = -math.inf  # when the replay began, and last told its time
        self._real_since_s = math.inf

    @property
    def wall_s(self) -> float:
        """It never goes back, and it counts the time that the computer slept."""
        steady_s = time.monotonic()
        self._offset_s = max(self._offset_s, time.time() - steady_s)
        return steady_s + self._offset_s

    @property
    def simulated(self) -> bool:
        return self._simulated_s is not None

    @property
    def fleet_s(self) -> float:
        return self.wall_s if self._simulated_s is None else self._simulated_s

    def hear(self, message: Message, now_s: float) -> bool:
        """Whether it comes from another fleet than the last did: a new replay, or a real fleet after one."""
        if message.NAME == "SYSTEM_TIME" and (message.from_system, message.from_component) == CLOCK:
            began_s = message.time_unix_usec / 1e6 - message.time_boot_ms / 1e3
            if self.simulated:
                another = abs(began_s - self._began_s) > _SAME_START_S
            else:
                another = now_s - self._real_since_s > _JOINING_S
            self._simulated_s, self._began_s = min(message.time_unix_usec / 1e6, _LATEST_S), began_s
            self._stamped_s, self._real_since_s = now_s, math.inf
            return bool(another)
        from_uav = message.NAME == "HEARTBEAT" and (
            message.from_component == COMPANION or message.autopilot in BY_FIRMWARE
        )
        if not from_uav or now_s - self._stamped_s <= QUIET_S:
            return False
        another, self._simulated_s = self.simulated, None
        self._real_since_s = min(self._real_since_s, now_s)
        return another
