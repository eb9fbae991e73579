"""A dock's side: who has it, and what its machinery does next. It has no I/O and no clock.

A dock that has said yes stays that UAV's until the UAV says that it is clear. No length of silence frees it,
because a silent aircraft may be standing on it.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple

from polehop_runtime.docks import messages
from polehop_runtime.docks.ledger import Ledger, pack_ledger
from polehop_runtime.docks.messages import Answer, DockReport, DockRequest, Wish
from polehop_runtime.mavlink.codec import Reader, Signer, Writer
from polehop_runtime.peers.gossip import TUNNEL_TYPE

RETRY_S = 30.0  # of a job that has failed
STUCK_S = 180.0  # of a holder that is silent, or only stays
CARRY_ON_S = 300.0  # for an aircraft to boot after its service; later, someone may be standing by it
_ASKING_S = 8.0  # a UAV that has not asked for this long has gone away
_REPORT_S = 5.0


class DockJob(Enum):
    """What the machinery can be told. Each must be safe to repeat."""

    OPEN = "open"
    CLOSE = "close"
    SEATED = "seated"  # a question: is an aircraft on the contacts?
    SERVE = "serve"
    STOP = "stop"  # the charger


class Result(Enum):
    DONE = auto()
    NO = auto()  # to SEATED; or to SERVE, which has then touched nothing
    FAILED = auto()


@dataclass(frozen=True)
class DockSettings:
    swaps: bool = False
    switches_off: bool = False  # a swap is always taken to
    service_s: float = 600.0  # the longest that SERVE takes
    key: bytes | None = field(default=None, repr=False)
    host_boot: str = ""
    tunnel_type: int = TUNNEL_TYPE


class DockOutput(NamedTuple):
    ledger: bytes | None  # nothing below may happen until this is stored
    frames: bytes
    job: DockJob | None  # start it, and give its result to a later step
    notices: list[str]


class Keeper:
    def __init__(self, pad_id: str, settings: DockSettings, ledger: Ledger) -> None:
        """A first ledger needs a random serial."""
        self._name, self._settings = messages.dock_name(pad_id), settings
        signer = Signer(settings.key) if settings.key else None
        self._writer, self._reader = Writer(messages.SYSTEM, messages.COMPONENT, signer), Reader(["TUNNEL"])
        self._ledger, self._stored = replace(ledger), Ledger(-1)
        if ledger.host_boot != settings.host_boot:
            self._ledger.host_boot = settings.host_boot
            self._ledger.asked_s = self._ledger.carry_on_until_s = -math.inf
            if ledger.charging and not settings.switches_off:  # a power cut may have switched the charger off
                self._ledger.served = False
        self._job: DockJob | None = None
        self._job_serial = 0
        self._swaps_again = False  # after a swap that broke off, and may have left the pack half out
        self._done: set[DockJob] = set()  # what is known to hold now; a restart forgets it
        self._no: DockJob | None = None
        self._failed_s = -math.inf
        self._queue: dict[int, float] = {}  # when each last asked, in the order of first asking
        self._heard_s = self._active_s = self._now = math.inf
        self._report: DockReport | None = None
        self._reported_s = -math.inf
        self._notices: list[str] = []
        self._said: set[str] = set()

    @property
    def holder(self) -> int:
        return self._ledger.holder

    @property
    def promised(self) -> bool:
        return self._ledger.promised

    def step(self, now_s: float, data: bytes = b"", result: Result | None = None) -> DockOutput:
        """Call it whenever bytes arrive or a job ends, and at least once a second."""
        ledger, self._now = self._ledger, now_s
        self._heard_s, self._active_s = min(self._heard_s, now_s), min(self._active_s, now_s)
        if result is not None and self._job:
            self._finish(self._job, result)
        self._queue = {uav: asked_s for uav, asked_s in self._queue.items() if now_s - asked_s <= _ASKING_S}
        requests = self._requests(data)
        for uav, request in requests:
            self._hear(uav, request)
        if ledger.holder and not ledger.promised and now_s - self._heard_s > _ASKING_S:
            self._free(f"UAV {ledger.holder} no longer asks")
        job = self._next_job() if self._job is None and now_s - self._failed_s >= RETRY_S else None
        if job:
            self._begin(job)
        frames = self._tell(bool(requests))
        changed, self._stored = ledger != self._stored, replace(ledger)
        notices, self._notices = self._notices, []
        return DockOutput(pack_ledger(ledger) if changed else None, frames, job, notices)

    def _requests(self, data: bytes) -> list[tuple[int, DockRequest]]:
        requests = []
        for message in self._reader.feed(data) if data else ():
            ours = messages.is_dock_talk(message, self._settings.tunnel_type) and message.from_system
            if ours and (request := messages.request_in(message)) and request.dock == self._name:
                if messages.is_sealed(message, self._writer):
                    requests.append((message.from_system, request))
                else:
                    self._say_once(f"UAV {message.from_system} is ignored: its fleet key is not this dock's")
        return requests

    def _hear(self, uav: int, request: DockRequest) -> None:
        ledger, wish, is_live = self._ledger, request.wish, request.serial == self._ledger.serial
        if uav == ledger.holder:
            if not is_live:
                return
            self._heard_s = self._now
            if wish is Wish.CLEAR:
                self._free(f"UAV {uav} is clear")
            elif request.nonce != ledger.nonce:
                self._take_on(uav, request)
            elif wish is not Wish.STAY:
                self._active_s = self._now
        elif wish is Wish.LAND:
            if is_live:
                self._queue[uav] = self._now
            if is_live and not ledger.holder and next(iter(self._queue)) == uav:
                self._take_on(uav, request)
        elif is_live and wish is not Wish.CLEAR:  # it was put there by hand
            if ledger.promised:
                self._say_once(f"UAV {uav} says it is on the dock, which UAV {ledger.holder} has been given")
            else:
                self._take_on(uav, request)

    def _take_on(self, uav: int, request: DockRequest) -> None:
        ledger, wish = self._ledger, request.wish
        if uav != ledger.holder:
            ledger.wish, ledger.served = int(Wish.STAY), False
            ledger.asked_s = ledger.carry_on_until_s = -math.inf
        asks_again = wish is Wish.SERVE and not (ledger.served or ledger.serving)  # as after a refusal
        if asks_again or wish not in (Wish.STAY, ledger.wish):
            ledger.wish, ledger.served, ledger.carry_on_until_s = int(wish), False, -math.inf
            if wish is Wish.SERVE:
                ledger.asked_s = self._now
                if self._settings.swaps or self._settings.switches_off:
                    ledger.carry_on_until_s = self._now + self._settings.service_s + CARRY_ON_S
        ledger.holder, ledger.nonce = uav, request.nonce
        ledger.promised |= wish is not Wish.LAND
        self._heard_s = self._active_s = self._now
        self._queue.pop(uav, None)
        self._turn_over(f"UAV {uav} wants to {'be served' if wish is Wish.SERVE else wish.name.lower()}")

    def _free(self, why: str) -> None:
        ledger = self._ledger
        ledger.holder, ledger.nonce, ledger.wish = 0, 0, int(Wish.CLEAR)
        ledger.promised = ledger.served = ledger.serving = False
        ledger.asked_s = ledger.carry_on_until_s = -math.inf
        self._turn_over(f"Free: {why}")

    def _turn_over(self, news: str) -> None:
        self._ledger.serial = (self._ledger.serial + 1) % (1 << 32)
        self._done.discard(DockJob.SEATED)
        self._no, self._failed_s = None, -math.inf
        self._notices.append(news)

    def _next_job(self) -> DockJob | None:
        ledger = self._ledger
        if ledger.serving:  # a restart or a fault has cut it short
            return DockJob.SERVE
        if ledger.wish == Wish.SERVE:
            steps = () if ledger.served or self._no else (DockJob.SEATED, DockJob.CLOSE, DockJob.SERVE)
            return next((job for job in steps if job not in self._done), None)
        if ledger.wish == Wish.STAY:
            return None
        if ledger.charging:
            return DockJob.STOP
        if ledger.wish == Wish.CLEAR:
            return DockJob.CLOSE if ledger.opened and not self._queue else None
        if (
            not ledger.promised and self._no is not DockJob.SEATED
        ):  # an aircraft may be there that never spoke
            return DockJob.SEATED
        return None if DockJob.OPEN in self._done else DockJob.OPEN

    def _begin(self, job: DockJob) -> None:
        ledger, self._job, self._job_serial = self._ledger, job, self._ledger.serial
        if job in (DockJob.OPEN, DockJob.CLOSE):
            ledger.opened = True
            self._done -= {DockJob.OPEN, DockJob.CLOSE}
        elif job is DockJob.SERVE:
            self._swaps_again = ledger.serving and self._settings.swaps
            ledger.serving, ledger.charging = True, not self._settings.swaps

    def _finish(self, job: DockJob, result: Result) -> None:
        ledger, self._job, self._failed_s = self._ledger, None, -math.inf
        self._active_s = self._now
        if job is DockJob.SEATED and self._job_serial != ledger.serial:
            return  # it was asked for another wish
        if result is Result.FAILED or (result is Result.NO and job not in (DockJob.SEATED, DockJob.SERVE)):
            self._done.discard(DockJob.SEATED)  # a lid that jams may have pushed the aircraft
            self._fail(f"The command to {job.value} has failed")
        elif job is DockJob.SERVE and result is Result.NO and self._swaps_again:
            self._fail("There is no pack to finish the swap with")
        elif job is DockJob.SEATED and not ledger.promised and result is Result.DONE:
            self._fail("An aircraft that has not announced itself is on the dock")
        elif result is Result.NO:
            self._no, ledger.serving, ledger.carry_on_until_s = job, False, -math.inf
        elif job is DockJob.SERVE:
            ledger.serving, ledger.served, self._heard_s = False, ledger.wish == Wish.SERVE, self._now
            ledger.carry_on_until_s = min(ledger.carry_on_until_s, self._now + CARRY_ON_S)
        elif job is DockJob.STOP:
            ledger.charging = False
        else:
            ledger.opened &= job is not DockJob.CLOSE
            self._done.add(job)

    def _fail(self, news: str) -> None:
        self._failed_s = self._now
        self._notices.append(f"{news}; trying again in {RETRY_S:.0f} s")

    def _answer(self) -> Answer:
        ledger = self._ledger
        if self._job or self._next_job():
            return Answer.WAIT
        if ledger.wish in (Wish.LAND, Wish.LEAVE):
            return Answer.OPEN
        if ledger.wish != Wish.SERVE:
            return Answer.WAIT
        return (
            Answer.SERVED
            if ledger.served
            else Answer.MISSED
            if self._no is DockJob.SEATED
            else Answer.REFUSED
        )

    def _tell(self, asked: bool) -> bytes:
        ledger, now, answer = self._ledger, self._now, self._answer()
        ledger.promised |= answer is Answer.OPEN
        idle = ledger.holder != 0 and self._job is None and now - self._active_s > STUCK_S
        if idle:
            self._say_once(f"UAV {ledger.holder} keeps the dock and does nothing (turn {ledger.serial})")
        report = DockReport(
            dock=self._name,
            serial=ledger.serial,
            nonce=ledger.nonce,
            holder=ledger.holder,
            answer=answer,
            waiting=len(self._queue),
            served_for_s=0,
            stuck=idle or (ledger.holder != 0 and self._failed_s > -math.inf),
            swaps=self._settings.swaps,
            carry_on=answer is Answer.SERVED and now <= ledger.carry_on_until_s,
        )
        if not asked and report == self._report and now - self._reported_s < _REPORT_S:
            return b""
        self._report, self._reported_s = report, now
        served_for_s = math.ceil(min(max(now - ledger.asked_s, 0), (1 << 32) - 1))
        return messages.frame_of(
            report._replace(served_for_s=served_for_s), self._writer, self._settings.tunnel_type
        )

    def _say_once(self, news: str) -> None:
        if news not in self._said:
            self._said.add(news)
            self._notices.append(news)
