"""One UAV in a replay: its aircraft, its companion, the link between them, and the log of that link."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass

from polehop_runtime.docks.messages import REQUEST_MAGIC
from polehop_runtime.flight.crew import CALL
from polehop_runtime.mavlink.codec import Reader, kind, mav, text_of
from polehop_sim.aircraft import Aircraft
from polehop_sim.harness.cable import Cable
from polehop_sim.harness.companion import Companion
from polehop_sim.harness.conduct import Conduct
from polehop_sim.harness.frames import Cutter, message_id
from polehop_sim.harness.operator import Operator
from polehop_sim.harness.radio import RadioChannel
from polehop_sim.logs import tlog

TURN_S = 0.05  # from a command to its answer
MAX_TURNS = 8  # in one step, besides those of a mission's transfer
ITEM_S = 0.006  # from one item of a transfer to the next, as on ArduCopter SITL
_LOOKING_S = 60.0  # for which a release is repeated, when a false charge was taken for a new pack
_TRANSFER_IDS = frozenset(
    kind(name).id for name in ("MISSION_REQUEST", "MISSION_REQUEST_INT", "MISSION_ITEM_INT")
)
_OVERHEARD = (
    "COMMAND_LONG", "COMMAND_INT", "COMMAND_ACK", "STATUSTEXT",
    "MISSION_COUNT", "MISSION_WRITE_PARTIAL_LIST", "MISSION_SET_CURRENT",
)  # fmt: skip
_OVERHEARD_IDS = frozenset(kind(name).id for name in _OVERHEARD)
_MID_UPLOAD = 2  # items; no mission that the runtime flies on has so few
_ITEM_ID = kind("MISSION_ITEM_INT").id
_HEARTBEAT_ID, _TUNNEL_ID = kind("HEARTBEAT").id, kind("TUNNEL").id
_TUNNELLED = 15  # where in its frame the payload of a TUNNEL starts


@dataclass(frozen=True)
class Truth:
    """What really became of one UAV."""

    lowest_charge: float
    energy_wh: float
    takeoffs: int
    charges: int  # landings on a pad
    landed_s: float | None  # when it last disarmed
    crashed: bool
    failsafe: bool
    false_resets: int
    commands_after_takeover: int
    blind_launches: int
    forced: int
    texts: tuple[str, ...]  # what its runtime told the ground station
    struck: str | None = None  # what it crashed into
    mishaps: tuple[tuple[str, str], ...] = ()  # on pads: the kind of violation, and what the UAV did


class Station:
    def __init__(self, number: int, aircraft: Aircraft, companion: Companion, chance: random.Random) -> None:
        self.number, self.aircraft, self.companion = number, aircraft, companion
        self.cable, self.conduct = Cable(number, chance), Conduct(aircraft)
        self.log = bytearray()
        self.tap: Callable[[float, list[bytes]], None] | None = None  # hears all that is logged
        self.running = False  # its companion
        self.silent = False  # the whole UAV, for good
        self.withdrawn = False  # a fault has taken it off the mission
        self.heard_s = 0.0  # its companion's last heartbeat
        self.takeoffs = self.charges = self.photos = 0
        self.armed = self.airborne = False  # as of the last step
        self.landed_s = -math.inf
        self._texts: list[str] = []
        self._stamp = math.nan, b""  # the last time that was logged, and its bytes
        self._held_over: list[bytes] = []
        self._cutter = Cutter()
        self._reader = Reader(_OVERHEARD)
        self._mishaps: dict[tuple[str, str], None] = {}
        self.uploading = False  # only during a call of `in_mid_upload`
        self.in_mid_upload: Callable[[], None] = lambda: None
        self._items_sent = 0
        self.to_docks = self.from_docks = b""  # on a link of their own
        self.calls_crew = False
        self.powered = True
        self.dead = False  # its companion, for good

    def boot(self, now_s: float) -> None:
        self.companion.boot()
        self.running, self.heard_s, self._cutter = True, now_s, Cutter()

    def kill(self) -> None:
        self.companion.kill()
        self.running = False

    def switch_off(self) -> None:
        """The aircraft, and its companion with it."""
        self.powered = False
        self.aircraft.power_off()
        if self.running:
            self.kill()

    def switch_on(self, now_s: float) -> None:
        if not self.powered:
            self.powered = True
            self.aircraft.reboot()
            if not self.dead:
                self.boot(now_s)

    def deliver(self, frame: bytes) -> None:
        """From outside the replay, for its companion."""
        self._held_over.append(frame)

    def mishap(self, kind: str, what: str) -> None:
        self._mishaps[kind, what] = None

    def step(self, now_s: float, step_s: float, channel: RadioChannel, operator: Operator) -> None:
        """Telemetry goes out, and then the two ends take turns while they have more to say."""
        frames = self._held_over + self.aircraft.advance(now_s)
        if operator.pending:
            frames += operator.speak(now_s, self.number)
        arrivals, end_s, turns = channel.arrivals(now_s, self.number - 1), now_s + step_s, 0
        if self.from_docks:
            arrivals = [*arrivals, *Cutter().feed(self.from_docks)]
        while True:
            self._record(now_s, frames)
            frames, arrivals = frames + arrivals, []
            sent = self.companion.exchange(now_s, self.cable.carry(now_s, frames)) if self.running else b""
            frames = self._route(now_s, self._cutter.feed(sent), channel, operator) if sent else []
            in_transfer = bool(frames) and message_id(frames[-1]) in _TRANSFER_IDS
            now_s += ITEM_S if in_transfer else TURN_S
            turns += not in_transfer
            if not frames or turns == MAX_TURNS or now_s >= end_s:
                break
        self._held_over = frames

    def _record(self, now_s: float, frames: list[bytes]) -> None:
        if frames:
            if now_s != self._stamp[0]:
                self._stamp = now_s, tlog.record(now_s, b"")
            stamp = self._stamp[1]
            self.log += stamp + stamp.join(frames)
            if self.tap:
                self.tap(now_s, frames)

    def _route(
        self, now_s: float, sent: list[bytes], channel: RadioChannel, operator: Operator
    ) -> list[bytes]:
        if self.cable.has("link-drop", now_s):
            self.heard_s = now_s
            return []
        self._record(now_s, sent)
        answers = []
        for frame in sent:
            number = message_id(frame)
            if number == _HEARTBEAT_ID:
                self.heard_s = now_s
            elif number == _TUNNEL_ID and frame.startswith(REQUEST_MAGIC, _TUNNELLED):
                self.to_docks += frame
            elif number == _TUNNEL_ID:
                channel.send(now_s, self.number - 1, frame)
            else:
                if number in _OVERHEARD_IDS:
                    self._overhear(now_s, frame, operator)
                answers += self.aircraft.receive(frame)
                self._follow_upload(number)
        return answers

    def _follow_upload(self, number: int) -> None:
        """A whole transfer fits into one step, so a scenario gets a turn of its own in the middle."""
        self._items_sent = self._items_sent + 1 if number == _ITEM_ID else 0
        if self._items_sent == _MID_UPLOAD:
            self.uploading = True
            self.in_mid_upload()
            self.uploading = False

    def _overhear(self, now_s: float, frame: bytes, operator: Operator) -> None:
        for message in self._reader.feed(frame):
            if message.NAME == "COMMAND_ACK":
                operator.hear(message)
                if message.result == mav.MAV_RESULT_ACCEPTED:
                    self.conduct.taken_over_s = math.inf  # the operator has handed the UAV back
            elif message.NAME == "STATUSTEXT":
                self._texts.append(text_of(message.text))
                if self._texts[-1] == CALL:
                    self.calls_crew = True
                elif self.conduct.deceived and "fleet release" in self._texts[-1]:  # the pack looks as it did
                    operator.suggest("release", self.number, now_s + _LOOKING_S)
            else:
                self.conduct.see(now_s, message)

    def truth(self) -> Truth:
        aircraft, conduct = self.aircraft, self.conduct
        return Truth(
            aircraft.battery.lowest_charge,
            aircraft.battery.drawn_wh,
            self.takeoffs,
            self.charges,
            self.landed_s if math.isfinite(self.landed_s) else None,
            aircraft.crashed,
            aircraft.failsafe_fired,
            conduct.false_resets,
            conduct.commands_after_takeover,
            conduct.blind_launches,
            conduct.forced,
            tuple(self._texts),
            aircraft.struck,
            tuple(self._mishaps),
        )
