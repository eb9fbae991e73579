"""What the runtime tells people: records for the decision log, and STATUSTEXT for ground stations."""

from __future__ import annotations

import math
from collections.abc import Iterable
from enum import IntEnum
from typing import Any

from polehop_runtime.decision.navigator import Candidate, Decision
from polehop_runtime.formats.site import Site
from polehop_runtime.mavlink.clock import VehicleClock
from polehop_runtime.mavlink.codec import Writer, mav
from polehop_runtime.model.site_tables import NONE

VERSION = 1
_LISTED = 8
_TEXT_BYTES = 50

Record = dict[str, Any]  # one JSON object


class Severity(IntEnum):
    CRITICAL = mav.MAV_SEVERITY_CRITICAL
    WARNING = mav.MAV_SEVERITY_WARNING
    INFO = mav.MAV_SEVERITY_INFO


class DecisionLog:
    def __init__(self, site: Site, clock: VehicleClock, writer: Writer) -> None:
        self._site, self._clock, self._writer = site, clock, writer
        self.records: list[Record] = []
        self.frames = b""
        self.last_text = ""
        self._long_texts = 0

    def record(self, event: str, **fields: Any) -> None:
        clock = self._clock
        self.records.append({"t": round(clock.now - clock.boot_offset_s, 1), "event": event, **fields})

    def say(self, text: str, severity: Severity = Severity.INFO) -> None:
        self.last_text = text
        self.record("notice", severity=severity.name.lower(), text=text)
        data, text_id = text.encode(), 0
        if len(data) > _TEXT_BYTES:  # a long text goes in numbered chunks, and ends with a zero
            self._long_texts = text_id = self._long_texts % 0xFFFF + 1
            data += b"\0"
        for chunk, start in enumerate(range(0, len(data), _TEXT_BYTES)):
            self.frames += self._writer.encode(
                "STATUSTEXT", severity=severity, text=data[start:][:_TEXT_BYTES], id=text_id, chunk_seq=chunk
            )

    def name(self, node: int) -> str:
        return self._site.nodes[node].id[:40]

    def names(self, nodes: Iterable[int]) -> list[str]:
        return [self._site.nodes[node].id for node in nodes]

    def decision(self, decision: Decision, why: str, energy_wh: float, capacity_wh: float) -> None:
        def rank(candidate: Candidate) -> tuple[bool, float]:
            score = candidate.score
            return candidate.node != decision.node, math.inf if score is None or math.isnan(score) else -score

        def reason(slack: float) -> str:
            if not math.isfinite(slack):
                return "no way there and back to a pad that charges"
            return f"at worst it would end {-100 * slack / capacity_wh:.1f}% of a battery under the reserve"

        if decision.new_shares:
            self.record("shares", made_here=decision.saving_s != 0, saving_s=_number(decision.saving_s))
        nodes = self._site.nodes
        self.record(
            "decision",
            battery=_number(energy_wh / capacity_wh),
            chosen=None if decision.node == NONE else nodes[decision.node].id,
            why=why,
            candidates=[
                {"id": nodes[candidate.node].id, "score": _number(candidate.score)}
                for candidate in sorted(decision.allowed, key=rank)[:_LISTED]
            ],
            removed=[
                {"id": nodes[candidate.node].id, "why": reason(candidate.slack)}
                for candidate in sorted(decision.removed, key=lambda removed: -removed.slack)[:_LISTED]
            ],
        )


def _number(value: float | None) -> float | None:
    """JSON has no NaN and no infinity."""
    return round(value, 4) if value is not None and math.isfinite(value) else None
