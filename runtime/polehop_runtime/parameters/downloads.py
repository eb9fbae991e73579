"""Reads an autopilot's parameters and its stored fence. Neither is ever written."""

from __future__ import annotations

import math
from collections.abc import Sequence

from polehop_runtime.mavlink.codec import Message, Writer, kind, mav
from polehop_runtime.mavlink.commands import AUTOPILOT, COMPANION
from polehop_runtime.parameters.fence import FenceItem

_ANSWER_S = 1.5
_TRIES = 3
_BATCH, _BATCH_S = 12, 0.2  # ArduPilot queues 20 requests, and drops any more
_MOST_FENCE_ITEMS = 2000
_READ, _BY_NAME = kind("PARAM_REQUEST_READ"), -1


class ParameterDownload:
    """An autopilot does not answer for a name that it lacks, so silence counts only after several tries."""

    def __init__(self, names: Sequence[str], repeated: bool) -> None:
        self._unanswered, self._queue = dict.fromkeys(names), list(names)
        self._tries_left = _TRIES - 1 if repeated else 0
        self._asked_s = -math.inf
        self.done = False

    def hear(self, name: str) -> None:
        self._unanswered.pop(name, None)

    def frames(self, writer: Writer, now: float) -> bytes:
        if not self._queue and (not self._unanswered or now - self._asked_s >= _ANSWER_S):
            self._queue = list(self._unanswered) if self._tries_left else []
            self._tries_left, self.done = max(self._tries_left - 1, 0), not self._queue
        if not self._queue or now - self._asked_s < _BATCH_S:
            return b""
        batch, self._queue, self._asked_s = self._queue[:_BATCH], self._queue[_BATCH:], now
        payloads = (_READ.layout.pack(_BY_NAME, writer.system, AUTOPILOT, name.encode()) for name in batch)
        return b"".join([writer.frame(_READ, payload) for payload in payloads])


class FenceDownload:
    """When it is `done`, either it is `whole` or the autopilot has stopped answering."""

    def __init__(self) -> None:
        self.items: list[FenceItem] = []
        self.count: int | None = None
        self.done = False
        self._tries, self._due_s = 0, -math.inf

    @property
    def whole(self) -> bool:
        return len(self.items) == self.count

    def hear(self, message: Message) -> None:
        if message.mission_type != mav.MAV_MISSION_TYPE_FENCE or message.target_component not in (
            0,
            COMPANION,
        ):
            return
        if message.NAME == "MISSION_COUNT" and self.count is None:
            self.count = message.count
        elif message.NAME == "MISSION_ITEM_INT" and message.seq == len(self.items) < (self.count or 0):
            self.items.append(FenceItem(message.command, message.param1, message.x / 1e7, message.y / 1e7))
        else:
            return
        self._tries, self._due_s = 0, -math.inf

    def frames(self, writer: Writer, now: float) -> bytes:
        if now < self._due_s:
            return b""
        address = {
            "target_system": writer.system,
            "target_component": AUTOPILOT,
            "mission_type": mav.MAV_MISSION_TYPE_FENCE,
        }
        self.done = self.whole or self._tries == _TRIES or len(self.items) >= _MOST_FENCE_ITEMS
        if self.done:  # PX4 takes no mission until it hears that this transfer is over
            result = mav.MAV_MISSION_ACCEPTED if self.whole else mav.MAV_MISSION_OPERATION_CANCELLED
            return b"" if self.count is None else writer.encode("MISSION_ACK", type=result, **address)
        self._tries, self._due_s = self._tries + 1, now + _ANSWER_S
        if self.count is None:
            return writer.encode("MISSION_REQUEST_LIST", **address)
        return writer.encode("MISSION_REQUEST_INT", seq=len(self.items), **address)
