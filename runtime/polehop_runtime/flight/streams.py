"""Keeps the autopilot reporting: its streams, and the parameters that the checks need."""

from __future__ import annotations

import math

from polehop_runtime.flight.context import FlightContext
from polehop_runtime.mavlink.autopilots import BY_FIRMWARE
from polehop_runtime.mavlink.codec import Message, Writer, mav
from polehop_runtime.states import Phase
from polehop_runtime.stored.decision_log import Severity

_STREAMS_RETRY_S = 10.0
_MISSED_POSITIONS = 4
_STRANGER_S = 10.0


class Streams:
    def __init__(self, uav: FlightContext, writer: Writer) -> None:
        self._uav, self._writer = uav, writer
        self._linked = self._lost = self._warned = False
        self._streams_s = -math.inf

    def hear_stranger(self, heartbeat: Message) -> None:
        """Another system's autopilot is only a peer's, unless our own never speaks."""
        uav, autopilot = self._uav, BY_FIRMWARE.get(heartbeat.autopilot)
        if autopilot and uav.seen.firmware < 0 and uav.seen.now > _STRANGER_S and not self._warned:
            self._warned, found, own = True, heartbeat.from_system, self._writer.system
            uav.seen.stranger = f"{autopilot.id_parameter} is {found}, but this is UAV {own}: make them agree"
            uav.log.say(uav.seen.stranger, Severity.WARNING)

    def start_over(self) -> None:
        """After a reboot the autopilot has forgotten every request."""
        self._streams_s = -math.inf
        self._uav.setup.start_over()

    def frames(self) -> bytes:
        uav, seen = self._uav, self._uav.seen
        if seen.linked != self._linked:
            self._linked, self._streams_s = seen.linked, -math.inf
            if self._lost or not seen.linked:
                self._lost = not seen.linked
                uav.log.say(
                    "Autopilot link lost" if self._lost else "Autopilot link is back", Severity.WARNING
                )
        if not self._linked or seen.firmware not in BY_FIRMWARE or not self._may_speak():
            return b""
        # Counting heartbeats works at any speed-up, which a clock without positions does not.
        silent = seen.beats_without_position >= _MISSED_POSITIONS
        starved = not (seen.located and seen.battery_known) and seen.now - self._streams_s > _STREAMS_RETRY_S
        due = silent or starved or self._streams_s == -math.inf
        if due and not uav.commander.is_sending(mav.MAV_CMD_SET_MESSAGE_INTERVAL):
            self._streams_s, seen.beats_without_position = seen.now, 0
            uav.commander.send_in_turn(uav.autopilot.streams(uav.site.knows_wires))
        charging = uav.phase == Phase.CHARGING
        return uav.setup.frames(self._writer, charging or uav.phase == Phase.WAITING, charging or uav.staying)

    def _may_speak(self) -> bool:
        """After a takeover, not until an operator wants to hand the aircraft back."""
        uav = self._uav
        return Phase.YIELDED not in (uav.phase, uav.resumed_phase) or uav.seen.now < uav.asked_back_until_s
