"""What a runtime must remember to carry on after a crash. It is small, and rewritten whole."""

from __future__ import annotations

from dataclasses import dataclass, fields

from polehop_runtime.formats.envelope import Envelope
from polehop_runtime.states import Intent, Phase

MAX_BYTES = 1_000_000
MAX_GAP_S = 900.0  # after a longer silence people may be standing by the aircraft
_ENVELOPE = Envelope("polehop-journal", 1, MAX_BYTES, "Start with --fresh to fly the mission from its start.")


@dataclass(frozen=True)
class Journal:
    mission: bytes  # its checksum
    uav: int  # its number
    done: bytes  # a bit for each tower, the lowest first
    heard_a_peer: bool
    dead_pads: list[int]
    phase: int
    intent: int
    target: int
    mode: int  # the autopilot's
    altitude_offset_m: float  # NaN until measured
    sag: float
    boot_s: float  # when it was written, on the autopilot's clock
    host_s: float  # and on the companion's
    host_boot: str  # tells one power-up of the companion from another

    def is_same_power_up(self, boot_s: float, host_s: float, host_boot: str) -> bool:
        """Whether both the autopilot and the companion have been running since it was written."""
        passed_s = boot_s - self.boot_s
        return host_boot == self.host_boot and passed_s >= max(0.0, 0.9 * (host_s - self.host_s) - 5)


def pack_journal(journal: Journal) -> bytes:
    return _ENVELOPE.seal(vars(journal))


def unpack_journal(data: bytes, source: str) -> Journal:
    content = _ENVELOPE.open(data, source)
    try:
        journal = Journal(**content)
        Phase(journal.phase), Intent(journal.intent)
    except (TypeError, ValueError):
        raise _ENVELOPE.damaged(source, "the journal is corrupt") from None
    for field in fields(Journal):
        if type(content[field.name]).__name__ != str(field.type).partition("[")[0]:
            raise _ENVELOPE.damaged(source, "the journal is corrupt")
    return journal
