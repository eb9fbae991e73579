"""The one packet that UAVs send each other. Each says all there is to say, so none has to arrive."""

from __future__ import annotations

import struct
from functools import lru_cache
from typing import NamedTuple

TUNNEL_TYPE = 0xB0E1  # above the registered payload types
CHUNK_BYTES = 32
DEAD_PADS = 4
RECENT_TOWERS = 3
_MAGIC = b"p\x01"  # the second byte is the version
_LAYOUT = struct.Struct(f"<2s8sIIBIBBIHfH9f{DEAD_PADS}H{RECENT_TOWERS}IH{CHUNK_BYTES}sB")
_FLAGS = [tuple(flags >> bit & 1 == 1 for bit in range(5)) for flags in range(32)]  # the end of a `Presence`

Place = tuple[float, float, float]  # in the site's frame, with the model's heights


class Presence(NamedTuple):
    """What a UAV is doing."""

    status: int  # WORKING, PARKED or GONE
    target: int  # the node that it is at or making for; a tower is claimed by this
    claim_s: int = 0  # how far away the tower was when claimed: the nearer claim wins
    busy_s: float = 0.0  # until it expects to be done there
    delay_s: int = 0  # until it sets off along its track
    track: tuple[Place, Place, Place] = ((0.0, 0.0, 0.0),) * 3  # where it is, and the next two points
    inspecting: bool = False
    giving_way: bool = False
    in_flight: bool = False
    undecided: bool = False  # on a pad, and about to choose
    unstarted: bool = False


class Gossip(NamedTuple):
    mission: bytes
    session: int  # differs at each start of the sender's process
    counter: int
    echo: tuple[int, int]  # a peer's number and session, as proof of having heard it
    presence: Presence
    dead_pads: tuple[int, ...]  # counted from 0
    recent: tuple[int, ...]  # its last towers, which may lie outside this chunk
    chunk: int
    done: bytes  # that chunk of the bits of all towers known to be done
    round: int = 0  # see `rounds`


def _padded(numbers: tuple[int, ...], size: int) -> list[int]:
    return [number + 1 for number in numbers[-size:]] + [0] * (size - len(numbers))


def _unpadded(numbers: tuple[int, ...]) -> tuple[int, ...]:
    return tuple([number - 1 for number in numbers if number]) if any(numbers) else ()


def pack_gossip(gossip: Gossip) -> bytes:
    own = gossip.presence
    flags = _FLAGS.index(own[6:])
    return _LAYOUT.pack(
        *(_MAGIC, *gossip[:3], *gossip.echo),
        *(own.status, flags, own.target, min(own.claim_s, 0xFFFF), own.busy_s, min(own.delay_s, 0xFFFF)),
        *(*own.track[0], *own.track[1], *own.track[2]),
        *_padded(gossip.dead_pads, DEAD_PADS),
        *_padded(gossip.recent, RECENT_TOWERS),
        *(gossip.chunk, gossip.done, gossip.round),
    )


@lru_cache(maxsize=16)  # a packet may come by two links, and in a replay it comes to every UAV
def unpack_gossip(payload: bytes) -> Gossip | None:
    """From the whole payload field of a TUNNEL; None if that holds something else."""
    if payload[:2] != _MAGIC:
        return None
    values = _LAYOUT.unpack_from(payload)
    status, flags, target, claim_s, busy_s, delay_s = values[6:12]
    track = (values[12:15], values[15:18], values[18:21])
    presence = Presence(status, target, claim_s, busy_s, delay_s, track, *_FLAGS[flags & 31])
    dead_pads, recent = _unpadded(values[21 : 21 + DEAD_PADS]), _unpadded(values[21 + DEAD_PADS : -3])
    return Gossip(values[1], values[2], values[3], values[4:6], presence, dead_pads, recent, *values[-3:])
