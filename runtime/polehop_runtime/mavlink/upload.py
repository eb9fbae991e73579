"""Writing items into the autopilot's mission, by MAVLink's mission protocol.

The autopilot asks for each item in turn. Its requests do not say which transfer they belong to, and it may
still be in one that an earlier process began. So a transfer starts only after a silence, answers requests
only in order, and believes an acceptance only after its last item.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from polehop_runtime.mavlink.codec import Message, Writer, mav
from polehop_runtime.mavlink.commands import AUTOPILOT, COMPANION, NO_ANSWER, RETRY_S
from polehop_runtime.mavlink.items import Item

MESSAGES = ("MISSION_REQUEST_INT", "MISSION_REQUEST", "MISSION_ACK")
_QUIET_S = 1.5  # an autopilot that waits for an item asks again within a second
_BUSY_S = 8.5  # ArduCopter gives a transfer up after 8 s, and PX4 sooner
_ATTEMPTS = 3
_ANSWERS = {
    NO_ANSWER: "no answer",
    mav.MAV_MISSION_ERROR: "error",
    mav.MAV_MISSION_UNSUPPORTED_FRAME: "unsupported frame",
    mav.MAV_MISSION_UNSUPPORTED: "unsupported item",
    mav.MAV_MISSION_NO_SPACE: "no space",
    mav.MAV_MISSION_INVALID_SEQUENCE: "out of sequence",
    mav.MAV_MISSION_DENIED: "denied",
    mav.MAV_MISSION_OPERATION_CANCELLED: "cancelled",
}


@dataclass
class Transfer:
    items: Sequence[Item]
    first: int  # the index of the first
    partial: bool  # whether the rest of the mission stays
    result: int | None = None  # a MAV_MISSION_RESULT or NO_ANSWER; None while it is under way
    sent: int = 0  # items
    attempts: int = 0  # since the autopilot last asked for a new one
    due_s: float = -math.inf

    @property
    def accepted(self) -> bool:
        return bool(self.result == mav.MAV_MISSION_ACCEPTED)

    @property
    def refused(self) -> bool:
        """Whether the autopilot objects to the items themselves, so that another try is of no use."""
        busy = (mav.MAV_MISSION_DENIED, mav.MAV_MISSION_OPERATION_CANCELLED, mav.MAV_MISSION_ERROR)
        return self.result not in (None, NO_ANSWER, mav.MAV_MISSION_ACCEPTED, *busy)

    @property
    def answer(self) -> str:
        """Why it was not accepted, in words."""
        return _ANSWERS.get(self.result, f"invalid item (result {self.result})")


class Uploader:
    def __init__(self, writer: Writer) -> None:
        self._writer = writer
        self._transfer: Transfer | None = None
        self._free_s = _QUIET_S

    def is_free(self, now: float) -> bool:
        return self._transfer is None and now >= self._free_s

    def start(self, items: Sequence[Item], first: int = 0, partial: bool = False) -> Transfer:
        """Only while it `is_free`."""
        self._transfer = Transfer(items, first, partial)
        return self._transfer

    def abandon(self, now: float) -> None:
        if self._transfer:
            self._fail(self._transfer, NO_ANSWER, now)

    def hear(self, message: Message, now: float) -> bytes:
        """The answer to one of `MESSAGES`."""
        transfer = self._transfer
        to_us = message.target_system in (0, self._writer.system) and message.target_component in (
            0,
            COMPANION,
        )
        if not to_us or message.mission_type != mav.MAV_MISSION_TYPE_MISSION:
            return b""
        if message.NAME == "MISSION_ACK":
            if transfer and message.type != mav.MAV_MISSION_INVALID_SEQUENCE:  # that only names a repeat
                self._end(transfer, message.type, now)
            return b""
        if transfer is None:
            self._free_s = max(self._free_s, now + _QUIET_S)
            return b""
        index = message.seq - transfer.first
        if index == transfer.sent < len(transfer.items):
            transfer.sent, transfer.attempts, transfer.due_s = index + 1, 0, now + RETRY_S
        elif index != transfer.sent - 1 or index < 0:
            return b""
        return self._last_item(transfer)

    def frames(self, now: float) -> bytes:
        """What is due to be sent: the opening, or the last frame again."""
        transfer = self._transfer
        if transfer is None or now < transfer.due_s:
            return b""
        if transfer.attempts == _ATTEMPTS:
            self._fail(transfer, NO_ANSWER, now)
            return b""
        transfer.attempts, transfer.due_s = transfer.attempts + 1, now + RETRY_S
        if transfer.sent:
            return self._last_item(transfer)
        address = {"target_system": self._writer.system, "target_component": AUTOPILOT}
        if not transfer.partial:
            return self._writer.encode("MISSION_COUNT", count=len(transfer.items), **address)
        last = transfer.first + len(transfer.items) - 1
        return self._writer.encode(
            "MISSION_WRITE_PARTIAL_LIST", start_index=transfer.first, end_index=last, **address
        )

    def _last_item(self, transfer: Transfer) -> bytes:
        index = transfer.sent - 1
        current = index == 0 and not transfer.partial
        return transfer.items[index].encode(self._writer, transfer.first + index, current)

    def _end(self, transfer: Transfer, result: int, now: float) -> None:
        if result != mav.MAV_MISSION_ACCEPTED:
            self._fail(transfer, result, now)
        elif transfer.sent == len(transfer.items):
            transfer.result, self._transfer = result, None

    def _fail(self, transfer: Transfer, result: int, now: float) -> None:
        transfer.result, self._transfer = result, None
        self._free_s = now + (_QUIET_S if transfer.refused else _BUSY_S)
