"""The clock that every timer follows: the autopilot's, so that a sped-up simulation behaves like a flight."""

import math

_MAX_LEAD_S = 2.0


class VehicleClock:
    """Never runs backwards. Between the autopilot's stamps, and without them, it runs at the host's pace."""

    def __init__(self) -> None:
        self.now = 0.0
        self.boot_s = math.nan  # the last stamp
        self.boot_offset_s = 0.0  # `now` less the time since the autopilot booted
        self._host_offset_s = math.nan

    def advance(self, host_s: float) -> None:
        if math.isnan(self._host_offset_s):
            self._host_offset_s = -host_s
        if host_s + self._host_offset_s > self.now:
            self.now = host_s + self._host_offset_s

    def stamp(self, boot_s: float, host_s: float) -> bool:
        """Follow a stamp, and tell whether it shows that the autopilot has rebooted."""
        rebooted = boot_s < self.boot_s - _MAX_LEAD_S  # a datagram that is merely late is not a reboot
        if not boot_s + self.boot_offset_s >= self.now - _MAX_LEAD_S or math.isnan(self.boot_s):
            self.boot_offset_s = self.now - boot_s
        self.boot_s = boot_s
        self._host_offset_s = boot_s + self.boot_offset_s - host_s
        if boot_s + self.boot_offset_s > self.now:
            self.now = boot_s + self.boot_offset_s
        return rebooted
