"""The second packet that UAVs send each other, when their rule takes new shares of the work.

It tells how the sender's battery is getting on, which edition of the shares it holds, and perhaps a part of
that edition. Like gossip, none has to arrive.
"""

from __future__ import annotations

import struct
import zlib
from collections.abc import Sequence
from typing import NamedTuple

from polehop_runtime.decision.sharing import Piece

PIECE_BYTES = 7
PART_BYTES = 12 * PIECE_BYTES
_MAGIC = b"s\x01"  # the second byte is the version
_LAYOUT = struct.Struct(f"<2s8sIIBIBHHIIHB{PART_BYTES}s")
_SCALE = 10_000


class Edition(NamedTuple):
    """The greater of two is the one to follow. Of two that were made at once, the checksum picks one."""

    number: int = 0  # 0 is the shipped plan
    checksum: int = 0
    size: int = 0  # in bytes


class Bulletin(NamedTuple):
    mission: bytes  # this and the next three are as in `Gossip`
    session: int
    counter: int
    echo: tuple[int, int]
    round: int
    energy: float  # these two are as in `FleetState`
    drain: float
    edition: Edition
    part: int
    content: bytes  # the bytes of the edition from part · PART_BYTES on


def pack_pieces(pieces: Sequence[Piece]) -> bytes:
    return b"".join(
        bytes([uav]) + first.to_bytes(3, "little") + last.to_bytes(3, "little") for uav, first, last in pieces
    )


def unpack_pieces(data: bytes) -> list[Piece]:
    def place(at: int) -> int:
        return int.from_bytes(data[at : at + 3], "little")

    return [Piece(data[at], place(at + 1), place(at + 4)) for at in range(0, len(data), PIECE_BYTES)]


def edition_of(number: int, data: bytes) -> Edition:
    return Edition(number, zlib.crc32(data), len(data))


def pack_bulletin(bulletin: Bulletin) -> bytes:
    battery = (round(_SCALE * min(x, 6.0)) if x > 0 else 0 for x in (bulletin.energy, bulletin.drain))
    return _LAYOUT.pack(
        _MAGIC, *bulletin[:3], *bulletin.echo, bulletin.round, *battery, *bulletin.edition, *bulletin[-2:]
    )


def unpack_bulletin(payload: bytes) -> Bulletin | None:
    """From the whole payload field of a TUNNEL; None if that holds something else."""
    if payload[:2] != _MAGIC:
        return None
    _, mission, session, counter, peer, echo, round_, energy, drain, *edition, part, content = (
        _LAYOUT.unpack_from(payload)
    )
    battery = energy / _SCALE, drain / _SCALE
    return Bulletin(
        mission, session, counter, (peer, echo), round_, *battery, Edition(*edition), part, content
    )
