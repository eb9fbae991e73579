"""Takes the operator's orders, and answers them."""

from __future__ import annotations

import math

from polehop_runtime.flight.context import FlightContext
from polehop_runtime.flight.prearm import Fault, start_fault
from polehop_runtime.flight.takeover import is_ours_to_fly
from polehop_runtime.mavlink.codec import Message, Writer, mav
from polehop_runtime.operator import orders
from polehop_runtime.operator.orders import Order, Status
from polehop_runtime.peers.channel import tunnel
from polehop_runtime.peers.traffic import MAX_AGE_S
from polehop_runtime.states import IN_FLIGHT, Intent, Phase
from polehop_runtime.stored.decision_log import Severity

_NOT_OURS = "a pilot or a failsafe has the aircraft"
_REPEAT_S = 20.0  # before the same refusal is said again


class OrderHandler:
    def __init__(self, uav: FlightContext, writer: Writer, session: int, tunnel_type: int) -> None:
        self._uav, self._writer, self._tunnel_type = uav, writer, tunnel_type
        self._challenge = session % 0xFFFFFF + 1  # exact as a 32-bit float, and never the default of 0
        self._timestamps: dict[tuple[int, int], int] = {}
        self._refusal, self._refused_s = "", -math.inf

    def answer(self, message: Message) -> bytes:
        """The reply to a command that is addressed to this companion."""
        order, reply, sender = orders.decode(message), b"", (message.from_system, message.from_component)
        if order is None:
            result = mav.MAV_RESULT_UNSUPPORTED
        elif order == Order.STATUS:
            result = mav.MAV_RESULT_ACCEPTED
            reply = tunnel(self._writer, self._tunnel_type, orders.pack_status(self._status()), *sender)
        elif fault := self._signature_fault(message, order) or self._obey(order):
            result = mav.MAV_RESULT_DENIED if fault.lasting else mav.MAV_RESULT_TEMPORARILY_REJECTED
            self._say_refusal(fault)
        else:
            result = mav.MAV_RESULT_ACCEPTED
        return reply + self._writer.encode(
            "COMMAND_ACK",
            command=message.command,
            result=result,
            target_system=sender[0],
            target_component=sender[1],
        )

    def _signature_fault(self, message: Message, order: Order) -> Fault | None:
        signer, sender = self._writer.signer, (message.from_system, message.from_component)
        if signer is None:
            return None
        timestamp = signer.verify(message.raw)
        if timestamp is None:
            return Fault("the order is not signed with the fleet key", True)
        if timestamp <= self._timestamps.get(sender, -1):
            return Fault("the order is older than the last one", False)
        self._timestamps[sender] = timestamp
        quoted = message.z if message.NAME == "COMMAND_INT" else message.param7
        if order in (Order.START, Order.RESUME) and quoted != self._challenge:
            return Fault("with a fleet key, start with `polehop fleet`", False)
        return None

    def _obey(self, order: Order) -> Fault | None:
        uav = self._uav
        not_ours = uav.seen.armed and uav.phase in (Phase.WAITING, Phase.YIELDED)
        if not_ours and order in (Order.HOLD, Order.RECALL):
            return Fault(_NOT_OURS, True)
        if order == Order.RECALL:
            self._intend(Intent.RECALL, "Recalled: towers released")
        elif order == Order.HOLD:
            if uav.intent == Intent.WORK:
                self._intend(Intent.HOLD, "Holding")
        elif uav.intent != Intent.WORK:
            if fault := self._work_fault(order):
                return fault
            if uav.intent != Intent.HOLD:
                uav.start_afresh()
            uav.started = True
            self._intend(Intent.WORK, "Started" if order == Order.START else "Resumed")
        return None

    def _work_fault(self, order: Order) -> Fault | None:
        uav = self._uav
        if order == Order.RESUME and not uav.started:
            return Fault("not started yet", True)
        if uav.phase == Phase.STARTING:
            return Fault("still starting up", False)
        if uav.phase == Phase.YIELDED:
            uav.asked_back_until_s = uav.seen.now + _REPEAT_S
        if uav.phase == Phase.YIELDED and uav.seen.armed:
            handed_back = is_ours_to_fly(uav) and uav.seen.airborne and not math.isnan(uav.altitude_offset_m)
            return None if handed_back else Fault(_NOT_OURS, True)
        return None if uav.phase in IN_FLIGHT else start_fault(uav)

    def _intend(self, intent: Intent, news: str) -> None:
        if self._uav.intent != intent:
            self._uav.intent = intent
            self._uav.log.say(news)

    def _say_refusal(self, fault: Fault) -> None:
        now = self._uav.seen.now
        if fault.text != self._refusal or now - self._refused_s > _REPEAT_S:
            self._uav.log.say(f"Refused: {fault.text}", Severity.WARNING if fault.lasting else Severity.INFO)
            self._refusal, self._refused_s = fault.text, now

    def _status(self) -> Status:
        uav, seen = self._uav, self._uav.seen
        refused_lately = seen.now - self._refused_s <= _REPEAT_S and uav.intent != Intent.WORK
        return Status(
            mission=uav.navigator.mission.checksum,
            fleet_size=len(uav.site.uavs),
            phase=uav.phase,
            intent=uav.intent,
            battery_percent=int(seen.percent) if seen.battery_known else -1,
            peers=len(list(uav.team.heard_within(MAX_AGE_S, seen.now))),
            done=uav.team.done_count,
            towers=uav.team.towers,
            challenge=self._challenge,
            text=self._refusal if refused_lately else uav.trouble or uav.log.last_text,
        )
