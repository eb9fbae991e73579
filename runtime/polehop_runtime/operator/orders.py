"""What an operator can tell a UAV, and the status that it answers with.

Orders are standard commands, addressed to the companion, so that any ground station can send them.
"""

from __future__ import annotations

import struct
from enum import Enum
from typing import NamedTuple

from polehop_runtime.mavlink.codec import Message, Writer, kind, mav, text_of
from polehop_runtime.mavlink.commands import COMPANION, Command
from polehop_runtime.states import Intent, Phase

_STATUS = struct.Struct("<4s8sBBBbBIII99s")
_STATUS_MAGIC = b"phs1"


class Order(Enum):
    START = Command(mav.MAV_CMD_MISSION_START)
    HOLD = Command(mav.MAV_CMD_DO_PAUSE_CONTINUE, 0)
    RESUME = Command(mav.MAV_CMD_DO_PAUSE_CONTINUE, 1)
    RECALL = Command(mav.MAV_CMD_NAV_RETURN_TO_LAUNCH)
    STATUS = Command(mav.MAV_CMD_REQUEST_MESSAGE, kind("TUNNEL").id)

    @property
    def command(self) -> int:
        return self.value.id


class Status(NamedTuple):
    mission: bytes  # its checksum
    fleet_size: int
    phase: Phase
    intent: Intent
    battery_percent: int  # -1 if unknown
    peers: int  # heard lately
    done: int
    towers: int
    challenge: int  # with a fleet key, an order to fly must quote this, so that no recording can launch a UAV
    text: str  # what keeps it from flying, or else its last notice


def encode(writer: Writer, order: Order, uav_number: int, challenge: int = 0) -> bytes:
    """Never broadcast an order: autopilots would take it as their own, and start a mission or return home."""
    return order.value._replace(p7=challenge).encode(writer, uav_number, COMPANION)


def decode(message: Message) -> Order | None:
    """The order in a COMMAND_LONG or COMMAND_INT, if it is one."""
    for order in Order:
        any_p1 = order in (Order.START, Order.RECALL)
        if message.command == order.command and (any_p1 or message.param1 == order.value.p1):
            return order
    return None


def pack_status(status: Status) -> bytes:
    return _STATUS.pack(_STATUS_MAGIC, *status[:-1], status.text.encode())


def unpack_status(payload: bytes) -> Status | None:
    """From the whole payload field of a TUNNEL; None if that holds something else."""
    magic, *fields = _STATUS.unpack(payload)
    raw = Status._make(fields)
    if magic != _STATUS_MAGIC or raw.phase >= len(Phase) or raw.intent >= len(Intent):
        return None
    return raw._replace(phase=Phase(raw.phase), intent=Intent(raw.intent), text=text_of(fields[-1]))
