"""Tells a live order from a forged, recorded or repeated one, without a clock on either side."""

from __future__ import annotations

import hashlib

from polehop_runtime.flight.prearm import Fault
from polehop_runtime.mavlink.codec import Message, Writer
from polehop_runtime.operator import orders
from polehop_runtime.operator.orders import Order

STALE = Fault("the order is not a new one", False)  # `polehop fleet` then asks for the status, and repeats it
_UNSIGNED = Fault("the order is not signed with the fleet key", True)
_REMEMBERED = 4096


class OrderProof:
    def __init__(self, writer: Writer, session: int) -> None:
        self._writer, self._session, self._used = writer, session, 0
        self._signatures: dict[bytes, None] = {}
        self.challenge = self._draw()

    def fault(self, message: Message, order: Order) -> Fault | None:
        if message.command == orders.OWN_FORM:
            return self._own_fault(message)
        signer = self._writer.signer
        if signer is None:
            return None
        if signer.verify(message.raw) is None:
            return _UNSIGNED
        # Two stations' clocks differ, so a timestamp's age says nothing. Each frame is simply good once.
        if message.raw[-6:] in self._signatures:
            return STALE
        self._signatures[message.raw[-6:]] = None
        if len(self._signatures) > _REMEMBERED:
            del self._signatures[next(iter(self._signatures))]
        if order in (Order.START, Order.RESUME):
            if (message.z if message.NAME == "COMMAND_INT" else message.param7) != self.challenge:
                return Fault("with a fleet key, start with `polehop fleet`", False)
            self.challenge = self._draw()
        return None

    def _own_fault(self, message: Message) -> Fault | None:
        signer = self._writer.signer
        if signer and not orders.is_sealed(message, signer, self._writer.system):
            return _UNSIGNED
        if message.param3 != self.challenge and (signer or message.param3):
            return STALE
        self.challenge = self._draw()
        return None

    def _draw(self) -> int:
        """Exact as a 32-bit float, never the default of 0, and not to be foreseen without the key."""
        self._used += 1
        seed, signer = f"challenge {self._session} {self._used}".encode(), self._writer.signer
        digest = signer.seal(seed) if signer else hashlib.sha256(seed).digest()
        return int.from_bytes(digest[:4], "little") % 0xFFFFFF + 1
