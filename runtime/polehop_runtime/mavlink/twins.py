"""Notices a second autopilot with the same system id on the link: it would obey every command too."""

from __future__ import annotations

import math
from collections import deque

from polehop_runtime.mavlink.codec import Message

_M_PER_UNIT = 0.0111  # of 1e-7 degrees of latitude
_RADIANS_PER_UNIT = math.radians(1e-7)
_APART = 3.0  # metres or seconds
_FLIP, _SURE, _MOST = 3, 7, 20  # evidence: each report takes 1 away, so one late datagram proves nothing


class TwinWatch:
    """Two autopilots' reports take turns, so the place or the clock keeps jumping away and back again."""

    def __init__(self) -> None:
        self._earlier: deque[tuple[complex, float]] = deque(maxlen=3)  # places and clocks, before the last
        self._last = (complex(math.nan), math.nan)
        self._evidence = 0

    @property
    def found(self) -> bool:
        return self._evidence >= _SURE

    def hear(self, position: Message) -> None:
        east = position.lon * math.cos(position.lat * _RADIANS_PER_UNIT)
        place, clock_s = complex(east, position.lat) * _M_PER_UNIT, position.time_boot_ms / 1000
        if self._is_back(place, clock_s):
            self._evidence = min(self._evidence + _FLIP, _MOST)
        elif self._evidence:
            self._evidence -= 1
        self._earlier.append(self._last)
        self._last = place, clock_s

    def _is_back(self, place: complex, clock_s: float) -> bool:
        jump_m, jump_s = abs(place - self._last[0]), abs(clock_s - self._last[1])
        for earlier, earlier_s in self._earlier if jump_m > _APART or jump_s > _APART else ():
            if jump_m > _APART and abs(place - earlier) < jump_m / 3:
                return True
            if jump_s > _APART and abs(clock_s - earlier_s) < jump_s / 2:
                return True
        return False
