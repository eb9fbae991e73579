"""The two packets between a UAV and a dock. Each says all there is to say, so none has to arrive.

Neither side has a clock that the other trusts, so each proves that it speaks of the present:

- A UAV draws a new *nonce* whenever its wish changes, and believes only an answer that quotes it.
- A dock counts up its *serial* whenever it takes on a wish, and takes on only one that quotes it.

So a late, repeated or recorded packet changes nothing.
"""

from __future__ import annotations

import hashlib
import hmac
import struct
from enum import IntEnum
from typing import NamedTuple

from polehop_runtime.mavlink.codec import Message, Writer
from polehop_runtime.peers.channel import tunnel

SYSTEM, COMPONENT = 240, 25  # of every dock, so that together they take one of an autopilot's few routes
REQUEST_MAGIC, _REPORT_MAGIC = b"phq1", b"phd1"
_REQUEST = struct.Struct("<4s8sIQB")
_REPORT = struct.Struct("<4s8sIQBBBI???")
_SEAL_BYTES = 8


class Wish(IntEnum):
    """The numbers are sent and stored: never change one."""

    CLEAR = 0  # I am neither on nor over the dock, and my autopilot's mission does not lead there
    LAND = 1  # I am not on it: open, and let me land
    SERVE = 2  # I stand on it, disarmed: close, and charge or swap
    LEAVE = 3  # I am on it or over it: open, and stay open
    STAY = 4  # I stand on it: start nothing new


class Answer(IntEnum):
    """The numbers are sent: never change one."""

    WAIT = 0
    OPEN = 1  # and nothing will move until the holder has another wish
    SERVED = 2  # the charger is on, or the new pack is in
    MISSED = 3  # the aircraft is not seated, and the lid is still open
    REFUSED = 4  # the dock has no charge or pack to give


class DockRequest(NamedTuple):
    dock: bytes  # see `dock_name`
    serial: int  # the dock's, as last heard
    nonce: int
    wish: Wish


class DockReport(NamedTuple):
    dock: bytes
    serial: int
    nonce: int  # of the wish that `answer` is for
    holder: int  # the number of the UAV that has the dock; 0 if none has
    answer: Answer
    waiting: int  # other UAVs
    served_for_s: int  # since the holder asked to be served
    stuck: bool  # it will not come free without a person
    swaps: bool
    carry_on: bool  # the dock itself has just switched the aircraft off and on again


def dock_name(pad_id: str) -> bytes:
    """It does not depend on the mission, so a dock need not hear of a new one."""
    return hashlib.sha256(pad_id.encode(errors="replace")).digest()[:8]


def is_dock_talk(message: Message, tunnel_type: int) -> bool:
    return message.payload_type == tunnel_type and message.payload[:4] in (REQUEST_MAGIC, _REPORT_MAGIC)


def frame_of(packet: DockRequest | DockReport, writer: Writer, tunnel_type: int) -> bytes:
    """PX4 drops the signature of what it forwards, so the proof of the key is in the payload."""
    if isinstance(packet, DockRequest):
        content = _REQUEST.pack(REQUEST_MAGIC, *packet)
    else:
        content = _REPORT.pack(_REPORT_MAGIC, *packet)
    return tunnel(writer, tunnel_type, content + _seal(writer, writer.system, content))


def is_sealed(message: Message, writer: Writer) -> bool:
    """Whether its sender has the same key as this writer, or also none."""
    size = (_REQUEST if message.payload[:4] == REQUEST_MAGIC else _REPORT).size
    content, seal = message.payload[:size], message.payload[size : size + _SEAL_BYTES]
    return hmac.compare_digest(seal, _seal(writer, message.from_system, content))


def request_in(message: Message) -> DockRequest | None:
    magic, dock, serial, nonce, wish = _REQUEST.unpack_from(message.payload)
    return (
        DockRequest(dock, serial, nonce, Wish(wish)) if magic == REQUEST_MAGIC and wish < len(Wish) else None
    )


def report_in(message: Message) -> DockReport | None:
    magic, *values = _REPORT.unpack_from(message.payload)
    report = DockReport(*values)
    known = magic == _REPORT_MAGIC and report.answer < len(Answer)
    return report._replace(answer=Answer(report.answer)) if known else None


def _seal(writer: Writer, system: int, content: bytes) -> bytes:
    signer = writer.signer
    return signer.seal(b"dock" + bytes([system]) + content)[:_SEAL_BYTES] if signer else bytes(_SEAL_BYTES)
