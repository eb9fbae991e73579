"""Spreads new shares through the fleet: whoever hears of a peer with an older edition repeats its own."""

from __future__ import annotations

import math

from polehop_runtime.decision.sharing import Sharing
from polehop_runtime.peers.bulletin import (
    PART_BYTES,
    Bulletin,
    Edition,
    edition_of,
    pack_pieces,
    unpack_pieces,
)

_QUIET_S, _NEWS_S = 20.0, 1.0  # between bulletins: with nothing new to say, and with something
_LAST_NUMBER = 2**32 - 1


class Noticeboard:
    def __init__(self, sharing: Sharing) -> None:
        self._sharing = sharing
        self.edition, self._data = Edition(), b""
        self._coming = Edition()
        self._parts: dict[int, bytes] = {}  # of the edition that is coming
        self._owed = 0  # bulletins to send without delay
        self._sent, self._sent_s = 0, -math.inf
        self._told: object = None

    def start_over(self) -> None:
        """A new round begins with the shipped plan."""
        self.edition, self._data, self._coming, self._parts = Edition(), b"", Edition(), {}
        self._sharing.forget()

    def hear(self, uav: int, bulletin: Bulletin) -> None:
        self._publish_own()
        self._sharing.set_battery(uav, bulletin.energy, bulletin.drain)
        edition = bulletin.edition
        if edition < self.edition:
            self._owed = _count_of_parts(self.edition)
        if edition <= self.edition or edition < self._coming or bulletin.part >= _count_of_parts(edition):
            return
        if edition != self._coming:
            self._coming, self._parts = edition, {}
        self._parts[bulletin.part] = bulletin.content
        self._owed = max(self._owed, 1)  # its own edition, so that the sender goes on
        if len(self._parts) == _count_of_parts(edition):
            data = b"".join(part for _, part in sorted(self._parts.items()))[: edition.size]
            self._coming, self._parts = Edition(), {}
            if edition_of(edition.number, data) == edition and self._sharing.receive(unpack_pieces(data)):
                self.edition, self._data = edition, data

    def tell(self, round_: int, now: float) -> Bulletin | None:
        """The bulletin to send, if one is due."""
        self._publish_own()
        battery = self._sharing.own_battery
        if now - self._sent_s < (_NEWS_S if self._owed or battery != self._told else _QUIET_S):
            return None
        self._sent, self._sent_s, self._owed, self._told = (
            self._sent + 1,
            now,
            max(self._owed - 1, 0),
            battery,
        )
        part = self._sent % _count_of_parts(self.edition)
        content = self._data[part * PART_BYTES : (part + 1) * PART_BYTES]
        return Bulletin(b"", 0, 0, (0, 0), round_, *battery, self.edition, part, content)

    def _publish_own(self) -> None:
        if (pieces := self._sharing.collect()) is not None:
            self._data = pack_pieces(pieces)
            number = min(max(self.edition.number, self._coming.number) + 1, _LAST_NUMBER)
            self.edition, self._coming = edition_of(number, self._data), Edition()
            self._owed = 2 * _count_of_parts(self.edition)


def _count_of_parts(edition: Edition) -> int:
    return max(-(-edition.size // PART_BYTES), 1)
