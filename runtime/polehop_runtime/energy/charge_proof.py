"""Whether a pad is charging the battery, judged from the voltage.

An autopilot believes whatever percentage it is reset to, so only this evidence may lead to a reset.
"""

from __future__ import annotations

import math
from enum import Enum, auto

FULL = 0.99
NEARLY_FULL = 0.9  # a charger that stops here, or a sensor that reads low, does not make a dead pad
_TOP = 0.999
_RISE = 0.015
_PATIENCE_S = 240.0
_SWAP_RISE = 0.25  # within `_SWAP_S`: more than a charger's own voltage adds, so the pack was changed
_SWAP_S = 30.0


class Charge(Enum):
    UNDER_WAY = auto()
    FULL = auto()
    NOT_NEEDED = auto()  # none came, but it is nearly full
    DEAD = auto()


class ChargeWatch:
    """Watches one stay on a pad. Shares are of a full battery."""

    def __init__(self, now: float, share: float, charge_time_s: float) -> None:
        self._charge_time_s = charge_time_s
        self._due_s = now + 0.95 * charge_time_s * (1 - share)
        self._mark, self._marked_s = math.inf, now
        self._low_s = -math.inf
        self._full_s = math.inf
        self._queue_s = 0.0
        self._risen = False

    def judge(self, now: float, share: float, queue_s: float) -> Charge:
        """`queue_s` is how long others may keep every bay."""
        if share < FULL - _SWAP_RISE:
            self._low_s = now
        if share >= FULL:
            # A charger lifts the voltage to full before the pack is, so the time has to agree as well.
            self._full_s = min(self._full_s, now)
            swapped = now - self._low_s <= _SWAP_S
            topped_up = share >= _TOP or now >= self._full_s + self._charge_time_s * (1 - FULL)
            if swapped or (topped_up and now >= min(self._due_s, self._full_s + self._charge_time_s / 10)):
                return Charge.FULL
            return Charge.UNDER_WAY
        self._mark, self._queue_s = min(self._mark, share), max(self._queue_s, queue_s)
        if share >= self._mark + _RISE:
            self._mark, self._marked_s, self._risen = share, now, True
        if now - self._marked_s < max(_PATIENCE_S, self._charge_time_s / 20) + self._queue_s:
            return Charge.UNDER_WAY
        if share < NEARLY_FULL:
            return Charge.DEAD
        return Charge.FULL if self._risen else Charge.NOT_NEEDED
