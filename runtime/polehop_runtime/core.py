"""One UAV's runtime, with no I/O and no clock: bytes and the time go in, bytes come out."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.docks.client import DockClient
from polehop_runtime.docks.messages import is_dock_talk
from polehop_runtime.errors import InputError
from polehop_runtime.flight.context import FlightContext
from polehop_runtime.flight.journal_keeper import JournalKeeper
from polehop_runtime.flight.loader import Loader, slot_size
from polehop_runtime.flight.machine import Machine
from polehop_runtime.flight.presence import presence_of, status_of
from polehop_runtime.flight.streams import Streams
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.mission import Mission
from polehop_runtime.mavlink import upload
from polehop_runtime.mavlink.beacon import BeaconSwitch
from polehop_runtime.mavlink.clock import VehicleClock
from polehop_runtime.mavlink.codec import Message, Reader, Signer, Writer, kind, mav
from polehop_runtime.mavlink.commands import AUTOPILOT, COMPANION, Commander
from polehop_runtime.mavlink.telemetry import READERS, Telemetry
from polehop_runtime.operator.order_handler import OrderHandler
from polehop_runtime.parameters.check import SETUP_MESSAGES
from polehop_runtime.peers.channel import Channel
from polehop_runtime.peers.gossip import TUNNEL_TYPE, Gossip
from polehop_runtime.peers.team import Team
from polehop_runtime.states import Intent, Phase
from polehop_runtime.stored import decision_log
from polehop_runtime.stored.decision_log import DecisionLog, Record, Severity
from polehop_runtime.stored.journal import unpack_journal

_IDLE_S = 0.9  # on the host's clock, between steps that nothing has prompted
_MODE_KNOWN_S = 3.0  # with an older heartbeat, a command might override a pilot who has taken over since
_GOSSIP_S = {True: 3.0, False: 5.0}  # by whether it is armed
_NEWS_REPEATS = 3  # a second apart, so that a lossy radio delays news very little
_UNDER_ORDERS = (Intent.WORK, Intent.HOLD)
_FROM_ANYONE = ("TUNNEL", "COMMAND_LONG", "COMMAND_INT")
_FROM_THE_PAYLOAD = ("CAMERA_IMAGE_CAPTURED", "GIMBAL_DEVICE_ATTITUDE_STATUS")
_PLAIN_READERS = {  # of the messages that concern nothing but the telemetry
    name: reader for name, reader in READERS.items() if name not in ("HEARTBEAT", "GLOBAL_POSITION_INT")
}
_HEARTBEAT = kind("HEARTBEAT")
_COMPUTER, _NO_AUTOPILOT = mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_AUTOPILOT_INVALID


@dataclass(frozen=True)
class Options:
    key: bytes | None = field(default=None, repr=False)  # the fleet's 32 bytes
    peer_link: bool = False  # without one, gossip goes through the autopilot
    session: int = 1  # 32 bits that differ at each start of the process
    host_boot: str = ""  # differs at each power-up of the companion
    tunnel_type: int = TUNNEL_TYPE
    peer_timeout_s: float = 120.0


class Output(NamedTuple):
    to_autopilot: bytes
    to_peers: bytes
    journal: bytes | None  # store it before sending anything
    records: list[Record]  # for the decision log


_NOTHING = Output(b"", b"", None, [])
_DEFAULTS = Options()


def check_flyable(mission: Mission, uav_number: int) -> Frame:
    site = mission.site
    if site.frame is None:
        raise InputError(f"{site.name}: a planar site cannot be flown. Make one with `polehop site`.")
    if not 1 <= uav_number <= len(site.uavs):
        raise InputError(
            f"--uav {uav_number}: not in this mission. Give a number from 1 to {len(site.uavs)}."
        )
    return site.frame


class Runtime:
    def __init__(
        self, mission: Mission, uav_number: int, options: Options = _DEFAULTS, journal: bytes | None = None
    ) -> None:
        site, frame = mission.site, check_flyable(mission, uav_number)
        self._number, self._options = uav_number, options
        self._writer = writer = Writer(uav_number, COMPANION, Signer(options.key) if options.key else None)
        self._autopilot_reader = Reader(
            [*READERS, *SETUP_MESSAGES, *upload.MESSAGES, "COMMAND_ACK", *_FROM_ANYONE]
        )
        self._peer_reader = Reader(_FROM_ANYONE)
        self._clock, self._seen = VehicleClock(), Telemetry(frame, site.rated(uav_number - 1).battery_id)
        self._log = DecisionLog(site, self._clock, writer)
        navigator = Navigator(mission, uav_number - 1)
        team = Team(navigator, options.peer_timeout_s)
        commander, self._uploader = Commander(writer), upload.Uploader(writer)
        pad_ids = {site.node_of[pad.id]: pad.id for pad in site.pads if pad.is_dock}
        self._beacon = BeaconSwitch(writer)
        loader = Loader(
            self._seen, commander, self._uploader, slot_size(site), self._beacon if pad_ids else None
        )
        docks = DockClient(writer, options.session, options.tunnel_type, pad_ids)
        self._uav = uav = FlightContext(navigator, team, self._seen, commander, loader, self._log, docks)
        found = None if journal is None else unpack_journal(journal, "the journal")
        self._journal_keeper = JournalKeeper(uav, self._clock, options.host_boot, found)
        self._machine, self._streams = Machine(uav), Streams(uav, writer)
        self._order_handler = OrderHandler(uav, writer, options.session, options.tunnel_type)
        self._channel = Channel(
            writer, mission.checksum, len(site.uavs), options.session, options.tunnel_type
        )
        self._idle_until_s = self._heartbeat_s = self._gossip_s = -math.inf
        self._told: object = None
        self._repeats = 0
        self._log.record("boot", version=decision_log.VERSION, uav=uav_number, mission=mission.checksum.hex())

    @property
    def phase(self) -> Phase:
        return self._uav.phase

    @property
    def armed(self) -> bool | None:
        """None while the autopilot is not heard."""
        return self._seen.armed if self._seen.linked else None

    @property
    def busy(self) -> bool:
        """Whether it is under orders, and so may fly or take off by itself."""
        return self._uav.intent in _UNDER_ORDERS

    @property
    def settled(self) -> bool:
        """Whether it will do nothing more unless the operator or a peer gives it cause."""
        uav = self._uav
        if uav.phase in (Phase.WAITING, Phase.YIELDED):
            return uav.intent in (Intent.RECALL, Intent.FINISHED)
        return uav.idle

    @property
    def finished(self) -> bool:
        return self._uav.intent == Intent.FINISHED

    def left(self) -> list[int]:
        """The towers that are not known to be done."""
        return self._uav.team.left()

    def step(self, now_s: float, from_autopilot: bytes = b"", from_peers: bytes = b"") -> Output:
        """Call it whenever bytes arrive, and at least once a second. `now_s` is any monotonic clock."""
        if now_s < self._idle_until_s and not (from_autopilot or from_peers):
            return _NOTHING
        self._idle_until_s = now_s + _IDLE_S
        uav, log = self._uav, self._log
        self._clock.advance(now_s)
        self._seen.now = self._clock.now
        to_autopilot = to_peers = b""
        messages = self._autopilot_reader.feed(from_autopilot) if from_autopilot else ()
        for message in messages:
            if message.from_system != self._number or message.from_component != AUTOPILOT:
                to_autopilot += self._hear_other(message)
            elif plain := _PLAIN_READERS.get(message.NAME):
                plain(self._seen, message)
            elif message.NAME not in upload.MESSAGES:
                self._hear_autopilot(message, now_s)
            elif item := self._uploader.hear(message, self._clock.now):
                if len(messages) == 1 and not from_peers:  # nothing else has changed
                    return Output(item, b"", None, [])
                to_autopilot += item
        for message in self._peer_reader.feed(from_peers) if from_peers else ():
            to_peers += self._hear_other(message)

        journal = None
        if self._journal_keeper.is_restored(now_s):
            self._machine.step()
            journal = self._journal_keeper.news(now_s)
        to_autopilot += self._streams.frames()
        now = self._clock.now
        if now - self._seen.heartbeat_s <= _MODE_KNOWN_S:
            to_autopilot += self._beacon.frames(now) + uav.commander.frames(now) + self._uploader.frames(now)
        to_all, log.frames = log.frames + self._heartbeat(), b""
        if uav.docks.engaged:
            to_all += uav.docks.frames(now)
        records, log.records = log.records, []
        if self._options.peer_link:
            return Output(to_autopilot + to_all, to_peers + to_all + self._gossip(), journal, records)
        return Output(to_autopilot + to_all + self._gossip(), to_peers, journal, records)

    def _hear_autopilot(self, message: Message, now_s: float) -> None:
        name, seen = message.NAME, self._seen
        if name == "GLOBAL_POSITION_INT":
            rebooted = self._clock.stamp(message.time_boot_ms / 1000, now_s)
            seen.now = self._clock.now
            if rebooted:
                self._start_over()
        elif name == "HEARTBEAT" and self._writer.signer:
            self._writer.signer.verify(message.raw)  # to keep up with an autopilot that checks timestamps
        if reader := READERS.get(name):
            reader(seen, message)
        elif name in SETUP_MESSAGES:
            self._uav.setup.hear(message)
            if name == "PARAM_VALUE":
                self._beacon.hear(message)
        elif name == "COMMAND_ACK":
            self._uav.commander.acknowledge(message, seen.now)

    def _start_over(self) -> None:
        """Powering up never launches an aircraft, even if the companion ran on."""
        if not self._seen.twins.found:
            self._log.say("Autopilot rebooted: waiting for start", Severity.WARNING)
        self._streams.start_over()
        uav, visit = self._uav, self._uav.visit
        uav.started = visit.has_worked = False
        visit.leaving_under = None
        if uav.intent == Intent.WORK and visit.expects_pack:
            uav.intent, visit.carries_on = Intent.NONE, True
        elif self.busy:
            uav.intent = Intent.RECALL

    def _hear_other(self, message: Message) -> bytes:
        name = message.NAME
        if name == "TUNNEL":
            if is_dock_talk(message, self._options.tunnel_type):
                self._uav.docks.hear(message, self._seen.now)
            elif isinstance(packet := self._channel.admit(message), Gossip):
                self._uav.team.hear(message.from_system - 1, packet, self._seen.now)
            elif packet:
                self._uav.team.read(message.from_system - 1, packet)
        elif name in _FROM_ANYONE:
            if message.target_system in (0, self._number) and message.target_component == COMPANION:
                return self._order_handler.answer(message)
        elif name in _FROM_THE_PAYLOAD and message.from_system == self._number:
            READERS[name](self._seen, message)
        elif name == "HEARTBEAT" and message.from_component == AUTOPILOT:
            self._streams.hear_stranger(message)
        return b""

    def _heartbeat(self) -> bytes:
        if self._clock.now - self._heartbeat_s < 0.95:
            return b""
        self._heartbeat_s = self._clock.now
        state = mav.MAV_STATE_ACTIVE if self.busy else mav.MAV_STATE_STANDBY
        payload = _HEARTBEAT.layout.pack(self._uav.phase, _COMPUTER, _NO_AUTOPILOT, 0, state, 3)
        return self._writer.frame(_HEARTBEAT, payload)

    def _gossip(self) -> bytes:
        """A UAV with no peers gossips too: that is how a ground station follows its work."""
        uav, now = self._uav, self._clock.now
        if uav.phase == Phase.STARTING:
            return b""
        news = (uav.phase, status_of(uav), uav.target, uav.path[:2], uav.giving_way)
        if news != self._told:
            self._told, self._repeats = news, _NEWS_REPEATS
        elif now - self._gossip_s < (1.0 if self._repeats else _GOSSIP_S[self._seen.armed]):
            bulletin = uav.team.bulletin(now)
            return self._channel.send(bulletin) if bulletin else b""
        elif self._repeats:
            self._repeats -= 1
        self._gossip_s = now
        if self._seen.firmware == mav.MAV_AUTOPILOT_PX4 and not self._options.peer_link:
            self._channel.seals = True
        return self._channel.send(uav.team.tell(presence_of(uav), self._channel.sent))
