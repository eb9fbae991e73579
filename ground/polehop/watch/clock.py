"""The time of day for a real fleet, and a simulated fleet's own, faster time."""

import time

from polehop_runtime.mavlink.codec import Message
from polehop_sim.harness.live import CLOCK

_LATEST_S = 4e9  # a telemetry log's stamps must lie before the year 2112


class Clock:
    def __init__(self) -> None:
        self._offset_s = 0.0
        self._simulated_s: float | None = None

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

    def hear(self, message: Message) -> None:
        if message.NAME == "SYSTEM_TIME" and (message.from_system, message.from_component) == CLOCK:
            self._simulated_s = min(message.time_unix_usec / 1e6, _LATEST_S)
