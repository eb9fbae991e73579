"""What a runtime must remember to carry on after a crash. It is small, and rewritten whole."""

from __future__ import annotations

import math
from dataclasses import MISSING, dataclass, fields, replace

from polehop_runtime.formats.envelope import Envelope
from polehop_runtime.peers import rounds
from polehop_runtime.states import Intent, Phase

MAX_BYTES = 1_000_000
MAX_GAP_S = 900.0  # after a longer silence people may be standing by the aircraft
_ENVELOPE = Envelope("polehop-journal", 2, MAX_BYTES, "Start with --fresh to fly the mission from its start.")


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
    # Version 2 adds the fields with a default.
    round: int = rounds.FIRST
    day_left_s: float = math.inf  # until the operator wants it on a pad
    awaits_release: bool = False
    expects_pack: bool = False  # a dock or a crew was at work on it
    carries_on: bool = False  # it was waiting for that dock or crew to say so
    silent_peers: bytes = b""  # when it came to that dock or crew, each counted from 0

    def is_same_power_up(self, boot_s: float, host_s: float, host_boot: str) -> bool:
        """Whether both the autopilot and the companion have been running since it was written."""
        passed_s = boot_s - self.boot_s
        return host_boot == self.host_boot and passed_s >= max(0.0, 0.9 * (host_s - self.host_s) - 5)


def pack_journal(journal: Journal) -> bytes:
    """As version 1 for as long as that says it all, so that a release that is rolled back to can read it."""
    defaults = {field.name: field.default for field in fields(Journal)}
    content = {name: value for name, value in vars(journal).items() if value != defaults[name]}
    return _ENVELOPE.seal(content, 1 if all(defaults[name] is MISSING for name in content) else None)


def begin_again(journal: Journal) -> Journal:
    """With nothing done and no orders, in a round that peers who still have the old progress give way to."""
    return replace(
        journal,
        done=b"",
        heard_a_peer=False,
        dead_pads=[],
        phase=int(Phase.STARTING),
        intent=int(Intent.NONE),
        host_boot="forgotten",
        round=rounds.next_round(journal.round),
        day_left_s=math.inf,
        carries_on=False,
    )


def unpack_journal(data: bytes, source: str) -> Journal:
    content = _ENVELOPE.open(data, source)
    try:
        journal = Journal(**content)
        Phase(journal.phase), Intent(journal.intent)
    except (TypeError, ValueError):
        raise _ENVELOPE.damaged(source, "the journal is corrupt") from None
    for field in fields(Journal):
        if type(getattr(journal, field.name)).__name__ != str(field.type).partition("[")[0]:
            raise _ENVELOPE.damaged(source, "the journal is corrupt")
    if not (0 < journal.round < 256 and journal.day_left_s > -math.inf):
        raise _ENVELOPE.damaged(source, "the journal is corrupt")
    return journal
