"""Sends gossip, and lets in only what is new, about this mission and, with a fleet key, signed and live.

Companions have no clock to date a packet by. So a peer's session is believed once one of its signed packets
has echoed this process's own random session, which no recording can do; after that its counter must rise.

PX4 drops the signature of what it forwards. So a fleet that talks through a PX4 puts a seal in place of the
mission's checksum, which proves the key and the mission at once.
"""

from __future__ import annotations

import hmac
from collections import deque

from polehop_runtime.mavlink.codec import Message, Signer, Writer, kind
from polehop_runtime.mavlink.commands import COMPANION
from polehop_runtime.peers.bulletin import Bulletin, pack_bulletin, unpack_bulletin
from polehop_runtime.peers.gossip import Gossip, pack_gossip, unpack_gossip

_SESSIONS_FOR_EACH_UAV = 16


def tunnel(writer: Writer, tunnel_type: int, payload: bytes, system: int = 0, component: int = 0) -> bytes:
    return writer.pack(kind("TUNNEL"), tunnel_type, system, component, len(payload), payload)


class Channel:
    def __init__(
        self, writer: Writer, mission: bytes, fleet_size: int, session: int, tunnel_type: int
    ) -> None:
        self._writer, self._mission, self._fleet_size = writer, mission, fleet_size
        self._session, self._tunnel_type = session, tunnel_type
        self.sent = 0  # gossip alone
        self._counter = 0
        self.seals = False  # once it has a PX4, or has heard a peer that seals
        self._counters: dict[tuple[int, int], int] = {}  # of believed sessions, by UAV number and session
        self._to_echo: deque[tuple[int, int]] = deque(maxlen=2 * fleet_size)

    def send(self, packet: Gossip | Bulletin) -> bytes:
        """The frame for a packet, whose mission, session, counter and echo are filled in here."""
        self._counter += 1
        self._to_echo.rotate(-1)
        echo = self._to_echo[-1] if self._to_echo else (0, 0)
        filled = (self._mission, self._session, self._counter, echo, *packet[4:])
        packet = Gossip._make(filled) if isinstance(packet, Gossip) else Bulletin._make(filled)
        self.sent += isinstance(packet, Gossip)
        payload = pack_gossip(packet) if isinstance(packet, Gossip) else pack_bulletin(packet)
        if self.seals and (signer := self._writer.signer):
            payload = payload.replace(self._mission, self._seal(signer, self._writer.system, payload), 1)
        return tunnel(self._writer, self._tunnel_type, payload)

    def _seal(self, signer: Signer, number: int, payload: bytes) -> bytes:
        return signer.seal(b"gossip" + bytes([number]) + payload.rstrip(b"\0"))[: len(self._mission)]

    def admit(self, message: Message) -> Gossip | Bulletin | None:
        """The packet in a TUNNEL, if it is to be believed. It may come from a twin with this UAV's number."""
        number, own = message.from_system, (self._writer.system, self._session)
        if message.payload_type != self._tunnel_type or message.from_component != COMPANION:
            return None
        packet = unpack_gossip(message.payload) or unpack_bulletin(message.payload)
        if packet is None or not 1 <= number <= self._fleet_size:
            return None
        sender, signer = (number, packet.session), self._writer.signer
        sealed = packet.mission != self._mission
        if sealed:
            plain = message.payload.replace(packet.mission, self._mission, 1)
            if not (signer and hmac.compare_digest(packet.mission, self._seal(signer, number, plain))):
                return None
            self.seals = True
        if sender == own or packet.counter <= self._counters.get(sender, 0):
            return None
        if signer:
            if not sealed and signer.verify(message.raw) is None:
                return None
            if sender not in self._to_echo:
                self._to_echo.appendleft(sender)
            if sender not in self._counters and packet.echo != own:
                return None
        self._counters.pop(sender, None)
        self._counters[sender] = packet.counter
        if len(self._counters) > _SESSIONS_FOR_EACH_UAV * self._fleet_size:
            del self._counters[next(iter(self._counters))]
        return packet
