"""A UAV's side of the talk with docks: it repeats its wishes, and believes only answers to them."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

from polehop_runtime.docks import messages
from polehop_runtime.docks.messages import Answer, DockReport, DockRequest, Wish
from polehop_runtime.mavlink.codec import Message, Writer

FRESH_S = 8.0  # an older answer is not acted on: the dock may have lost its power since
_ASK_S, _REMIND_S = 0.95, 3.0


@dataclass
class _Talk:
    name: bytes
    wish: Wish | None = None  # with none it says nothing
    nonce: int = -1
    sent_s: float = -math.inf
    report: DockReport | None = None
    heard_s: float = -math.inf


class DockClient:
    """Docks are given by the node of their pad."""

    def __init__(self, writer: Writer, session: int, tunnel_type: int, pad_ids: Mapping[int, str]) -> None:
        self._writer, self._tunnel_type, self._nonce = writer, tunnel_type, session << 32
        self._talks = {pad: _Talk(messages.dock_name(pad_id)) for pad, pad_id in pad_ids.items()}
        self._pads = {talk.name: pad for pad, talk in self._talks.items()}
        self.pads = frozenset(pad_ids)
        self.engaged: set[int] = set()  # the docks that it has a wish of, or that say it has them
        self.other_key: set[int] = set()

    def want(self, pad: int, wish: Wish | None) -> None:
        """Any change gives up the answers so far. CLEAR must be true when it is said: see `Wish`."""
        talk = self._talks[pad]
        if wish is not talk.wish:
            self._nonce += 1
            talk.wish, talk.nonce, talk.sent_s = wish, self._nonce, -math.inf
        if wish in (None, Wish.CLEAR) and not self._is_holder(talk):
            self.engaged.discard(pad)
        else:
            self.engaged.add(pad)

    def wish(self, pad: int) -> Wish | None:
        return self._talks[pad].wish

    def report(self, pad: int, now: float, within_s: float = FRESH_S) -> DockReport | None:
        """What the dock has said lately, to anyone."""
        talk = self._talks[pad]
        return talk.report if now - talk.heard_s <= within_s else None

    def answer(self, pad: int, now: float) -> Answer:
        """To the present wish."""
        talk, report = self._talks[pad], self.report(pad, now)
        return report.answer if report and self._is_answered(talk) else Answer.WAIT

    def has_heard(self, pad: int) -> bool:
        """Whether the dock's last report knows of the present wish."""
        return self._is_answered(self._talks[pad])

    def hear(self, message: Message, now: float) -> None:
        report = messages.report_in(message)
        if report is None or (pad := self._pads.get(report.dock)) is None:
            return
        if not messages.is_sealed(message, self._writer):
            self.other_key.add(pad)
            return
        talk = self._talks[pad]
        talk.report, talk.heard_s = report, now
        self.other_key.discard(pad)
        if self._is_holder(talk):
            self.engaged.add(pad)

    def frames(self, now: float) -> bytes:
        frames = b""
        for talk in (self._talks[pad] for pad in sorted(self.engaged)):
            is_over = talk.wish is Wish.CLEAR and now - talk.heard_s > 4 * FRESH_S  # until it is heard again
            period_s = _REMIND_S if self._is_answered(talk) and talk.wish is not Wish.LAND else _ASK_S
            if talk.wish is not None and not is_over and now - talk.sent_s >= period_s:
                talk.sent_s = now
                request = DockRequest(
                    talk.name, talk.report.serial if talk.report else 0, talk.nonce, talk.wish
                )
                frames += messages.frame_of(request, self._writer, self._tunnel_type)
        return frames

    def _is_holder(self, talk: _Talk) -> bool:
        return talk.report is not None and talk.report.holder == self._writer.system

    def _is_answered(self, talk: _Talk) -> bool:
        return talk.report is not None and talk.report.nonce == talk.nonce and self._is_holder(talk)
