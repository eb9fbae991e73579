"""What an operator can tell a UAV, and the status that it answers with.

An order has two forms, both addressed to the companion. The standard one is a command that any ground station
can send. The own form is one that no autopilot acts on, should it take the order for itself. It carries its
proof of the fleet key inside, because PX4 drops the signature of what it forwards.
"""

from __future__ import annotations

import struct
from enum import Enum
from typing import NamedTuple

from polehop_runtime.mavlink.codec import Message, Signer, Writer, kind, mav, text_of
from polehop_runtime.mavlink.commands import COMPANION, Command
from polehop_runtime.states import Intent, Phase

OWN_FORM = mav.MAV_CMD_USER_1
MAX_MINUTES = 10_080
# The text always ends in a zero, so a release that knows of no more fields never sees those after it.
_STATUS = struct.Struct("<4s8sBBBbBIII94sxhBB")
_STATUS_MAGIC, _REVISION = b"phs1", 2
_NOTE = struct.Struct("<4sB123s")
_NOTE_MAGIC = b"phn1"


class Order(Enum):
    """In the own form, p1 is an order's place in this list."""

    START = Command(mav.MAV_CMD_MISSION_START)
    HOLD = Command(mav.MAV_CMD_DO_PAUSE_CONTINUE, 0)
    RESUME = Command(mav.MAV_CMD_DO_PAUSE_CONTINUE, 1)
    RECALL = Command(mav.MAV_CMD_NAV_RETURN_TO_LAUNCH)
    RELEASE = Command(OWN_FORM, 5)
    STATUS = Command(mav.MAV_CMD_REQUEST_MESSAGE, kind("TUNNEL").id)

    @property
    def command(self) -> int:
        return self.value.id


_BY_CODE: dict[float, Order] = {
    float(code): order for code, order in enumerate(Order, 1) if order != Order.STATUS
}
_CODES = {order: code for code, order in _BY_CODE.items()}


class Status(NamedTuple):
    mission: bytes  # its checksum
    fleet_size: int
    phase: Phase
    intent: Intent
    battery_percent: int  # -1 if unknown
    peers: int  # heard lately
    done: int
    towers: int
    challenge: int  # an order quotes this, so that no recording or late copy of it can launch a UAV
    text: str  # what keeps it from flying, or else its last notice
    minutes_left: int = -1  # of the working day; -1 if that has no end
    notes: int = 0  # how many it has about its set-up
    takes_own_form: bool = True


def own_code(order: Order) -> float:
    return _CODES[order]


def encode(writer: Writer, order: Order, uav_number: int, challenge: int = 0, minutes: float = 0) -> bytes:
    """In the standard form if there is one. Never broadcast that: autopilots would obey it themselves."""
    if minutes or order == Order.RELEASE:
        return encode_own(writer, order, uav_number, challenge, minutes)
    standard: Command = order.value
    return standard._replace(p7=challenge).encode(writer, uav_number, COMPANION)


def encode_own(writer: Writer, order: Order, uav_number: int, challenge: int, minutes: float = 0) -> bytes:
    content = (own_code(order), minutes, challenge)
    seal = _seal(writer.signer, uav_number, *content) if writer.signer else (0, 0, 0)
    return Command(OWN_FORM, *content, 0, *seal).encode(writer, uav_number, COMPANION)


def is_sealed(message: Message, signer: Signer, uav_number: int) -> bool:
    """Whether an order in the own form was made with the key, for this UAV."""
    content = (message.param1, message.param2, message.param3)
    return (message.param5, message.param6, message.param7) == _seal(signer, uav_number, *content)


def _seal(signer: Signer, uav_number: int, *content: float) -> tuple[int, int, int]:
    """72 bits, as three numbers that a 32-bit float holds exactly."""
    number = int.from_bytes(signer.seal(b"order" + struct.pack("<B3f", uav_number, *content))[:9], "little")
    return number & 0xFFFFFF, number >> 24 & 0xFFFFFF, number >> 48


def decode(message: Message) -> Order | None:
    """The order in a COMMAND_LONG or COMMAND_INT, if it is one."""
    if message.command == OWN_FORM:
        valid = message.NAME == "COMMAND_LONG" and 0 <= message.param2 <= MAX_MINUTES
        return _BY_CODE.get(message.param1) if valid else None
    for order in Order:
        any_p1 = order in (Order.START, Order.RECALL)
        if message.command == order.command and (any_p1 or message.param1 == order.value.p1):
            return order
    return None


def ask_for_note(writer: Writer, uav_number: int, number: int) -> bytes:
    """Notes are numbered from 1."""
    return Order.STATUS.value._replace(p2=number).encode(writer, uav_number, COMPANION)


def pack_note(number: int, text: str) -> bytes:
    return _NOTE.pack(_NOTE_MAGIC, number, text.encode())


def unpack_note(payload: bytes) -> tuple[int, str] | None:
    magic, number, text = _NOTE.unpack(payload)
    return (number, text_of(text)) if magic == _NOTE_MAGIC else None


def pack_status(status: Status) -> bytes:
    later = (status.minutes_left, status.notes, _REVISION)
    return _STATUS.pack(_STATUS_MAGIC, *status[:9], status.text.encode(), *later)


def unpack_status(payload: bytes) -> Status | None:
    """From the whole payload field of a TUNNEL; None if that holds something else."""
    magic, *fields, text, minutes_left, notes, revision = _STATUS.unpack(payload)
    raw = Status._make((*fields, text_of(text), minutes_left, notes, True))
    if magic != _STATUS_MAGIC or raw.phase >= len(Phase) or raw.intent >= len(Intent):
        return None
    if revision != _REVISION or payload[-5]:
        raw = raw._replace(text=text_of(payload[-99:]), minutes_left=-1, notes=0, takes_own_form=False)
    return raw._replace(phase=Phase(raw.phase), intent=Intent(raw.intent))
