"""Notices a second autopilot with the same system id on the link: it would obey every command too."""

from __future__ import annotations

import math

from polehop_runtime.mavlink.codec import Message

_M_PER_UNIT = 0.0111  # of 1e-7 degrees of latitude
_APART = 3.0  # metres or seconds
_FLIP, _SURE, _MOST = 3, 7, 20  # evidence: each report takes 1 away, so one late datagram proves nothing


class TwinWatch:
    """Two autopilots' reports take turns, so the place or the clock keeps jumping away and back again."""

    def __init__(self) -> None:
        self._reports: list[tuple[float, float, float]] = []
        self._evidence = 0

    @property
    def found(self) -> bool:
        return self._evidence >= _SURE

    def hear(self, position: Message) -> None:
        east = position.lon * _M_PER_UNIT * math.cos(math.radians(position.lat / 1e7))
        report = (east, position.lat * _M_PER_UNIT, position.time_boot_ms / 1000)
        flipped = bool(self._reports) and any(
            _is_back(earlier, self._reports[-1], report) for earlier in self._reports[:-1]
        )
        self._evidence = min(self._evidence + _FLIP, _MOST) if flipped else max(self._evidence - 1, 0)
        self._reports = [*self._reports[-3:], report]


def _is_back(earlier: tuple[float, ...], last: tuple[float, ...], report: tuple[float, ...]) -> bool:
    jump_m, jump_s = math.dist(last[:2], report[:2]), abs(last[2] - report[2])
    return (jump_m > _APART and math.dist(earlier[:2], report[:2]) < jump_m / 3) or (
        jump_s > _APART and abs(earlier[2] - report[2]) < jump_s / 2
    )
