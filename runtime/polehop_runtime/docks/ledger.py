"""What a dock must remember through a restart: above all, whom it has been promised to."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields

from polehop_runtime.docks.messages import Wish
from polehop_runtime.formats.envelope import Envelope

MAX_BYTES = 10_000
_ENVELOPE = Envelope(
    "polehop-dock", 1, MAX_BYTES, "See that no aircraft is on or near the dock, and start with --fresh."
)


@dataclass
class Ledger:
    serial: int
    holder: int = 0
    nonce: int = 0
    wish: int = int(Wish.CLEAR)  # the holder's last, STAY aside
    promised: bool = False  # the holder may be on or over the dock
    opened: bool = False  # the lid may be open
    charging: bool = False  # the charger may be on
    serving: bool = False  # a service has begun and not ended, so the aircraft may not be whole
    served: bool = False
    asked_s: float = -math.inf  # when the holder asked to be served, on the host's clock
    carry_on_until_s: float = -math.inf
    host_boot: str = ""  # that those times belong to


def pack_ledger(ledger: Ledger) -> bytes:
    return _ENVELOPE.seal(vars(ledger))


def unpack_ledger(data: bytes, source: str) -> Ledger:
    content, damaged = _ENVELOPE.open(data, source), _ENVELOPE.damaged(source, "the ledger is corrupt")
    try:
        ledger = Ledger(**content)
        Wish(ledger.wish)
    except (TypeError, ValueError):
        raise damaged from None
    if any(type(getattr(ledger, field.name)).__name__ != field.type for field in fields(Ledger)):
        raise damaged
    if not (0 <= ledger.serial < 1 << 32 and 0 <= ledger.holder < 256 and ledger.nonce >= 0):
        raise damaged
    return ledger
