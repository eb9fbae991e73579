"""Takes the operator's orders, and answers them."""

from __future__ import annotations

import math

from polehop_runtime.flight.context import FlightContext
from polehop_runtime.flight.guard_in_flight import hold_obstacle
from polehop_runtime.flight.prearm import Fault, start_fault
from polehop_runtime.flight.takeover import is_ours_to_fly
from polehop_runtime.mavlink.codec import Message, Writer, mav
from polehop_runtime.operator import orders
from polehop_runtime.operator.order_proof import STALE, OrderProof
from polehop_runtime.operator.orders import Order, Status
from polehop_runtime.parameters.check import labelled
from polehop_runtime.peers.channel import tunnel
from polehop_runtime.peers.traffic import MAX_AGE_S
from polehop_runtime.states import IN_FLIGHT, Intent, Phase
from polehop_runtime.stored.decision_log import Severity

_NOT_OURS = "a pilot or a failsafe has the aircraft"
_REPEAT_S = 20.0  # before the same refusal is said again
_MOST_NOTES = 100


class OrderHandler:
    def __init__(self, uav: FlightContext, writer: Writer, session: int, tunnel_type: int) -> None:
        self._uav, self._writer, self._tunnel_type = uav, writer, tunnel_type
        self._proof = OrderProof(writer, session)
        self._refusal, self._refused_s = "", -math.inf

    def answer(self, message: Message) -> bytes:
        """The reply to a command that is addressed to this companion."""
        order, reply, sender = orders.decode(message), b"", (message.from_system, message.from_component)
        if order is None:
            result = mav.MAV_RESULT_UNSUPPORTED
        elif order == Order.STATUS:
            result = mav.MAV_RESULT_ACCEPTED
            reply = tunnel(self._writer, self._tunnel_type, self._report(message.param2), *sender)
        elif fault := self._proof.fault(message, order) or self._carry_out(order, message):
            result = mav.MAV_RESULT_DENIED if fault.lasting else mav.MAV_RESULT_TEMPORARILY_REJECTED
            if fault != STALE:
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

    def _report(self, note: float) -> bytes:
        mismatches = self._uav.setup.mismatches
        if 1 <= note <= len(mismatches):
            return orders.pack_note(int(note), labelled(mismatches[int(note) - 1]))
        return orders.pack_status(self._status())

    def _carry_out(self, order: Order, message: Message) -> Fault | None:
        uav = self._uav
        if order == Order.RELEASE:
            return self._release()
        if order == Order.RESUME and uav.seen.now >= uav.deadline_s:
            return Fault("its working day is over: order `start`", True)
        was_working, fault = uav.intent == Intent.WORK, self._obey(order)
        if order == Order.START and not fault:
            if message.command == orders.OWN_FORM and message.param2:
                uav.deadline_s = uav.seen.now + 60 * message.param2
                uav.log.say(f"To be on a pad in {message.param2:g} minutes")
            elif not was_working:
                uav.deadline_s = math.inf
        return fault

    def _release(self) -> Fault | None:
        """It counts only for the wait that is under way, and is never kept for a later one."""
        uav = self._uav
        if uav.phase == Phase.STARTING:
            return Fault("still starting up", False)
        if uav.awaits_release:
            uav.awaits_release, uav.visit.released_s = False, uav.seen.now
            uav.log.say("Released: stand clear", Severity.WARNING)
            uav.carry_on("Carrying on")
        elif uav.seen.now - uav.visit.released_s > _REPEAT_S:  # or else the first answer was lost
            return Fault("not waiting to be released", True)
        return None

    def _obey(self, order: Order) -> Fault | None:
        uav = self._uav
        not_ours = uav.seen.armed and uav.phase in (Phase.WAITING, Phase.YIELDED)
        if not_ours and order in (Order.HOLD, Order.RECALL):
            return Fault(_NOT_OURS, True)
        if order in (Order.HOLD, Order.RECALL):
            uav.visit.carries_on = False
        if order == Order.HOLD and not uav.seen.armed:
            uav.visit.has_worked, uav.visit.leaving_under = False, None
        if order == Order.RECALL:
            self._intend(Intent.RECALL, "Recalled: towers released")
        elif order == Order.HOLD:
            return self._hold()
        elif order == Order.RESUME and uav.intent == Intent.HOLD and uav.held_from != Intent.WORK:
            self._intend(uav.held_from, "Resumed: making for a pad")
        elif uav.phase == Phase.STARTING:  # the journal's intent may yet turn out to be stale
            return Fault("still starting up", False)
        elif uav.intent != Intent.WORK:
            if fault := self._work_fault(order):
                return fault
            if uav.intent != Intent.HOLD or uav.held_from != Intent.WORK:
                uav.start_afresh()
                uav.charged_wh = uav.stalled_wh = math.inf  # so the pad beneath is tried again too
                uav.visit.given_up.clear()
            uav.started, uav.ordered_s = True, uav.seen.now
            self._intend(Intent.WORK, "Started" if order == Order.START else "Resumed")
        return None

    def _hold(self) -> Fault | None:
        """A UAV that cannot hover says so. It still takes no more work, and stays on its pad."""
        uav = self._uav
        flying = uav.phase in IN_FLIGHT
        obstacle = hold_obstacle(uav) if flying and uav.seen.located and uav.phase != Phase.HOLDING else ""
        if uav.intent == Intent.WORK or (flying and not obstacle and uav.intent != Intent.HOLD):
            uav.held_from = uav.intent
            self._intend(Intent.HOLD, "Will hold on the pad" if obstacle else "Holding")
        return Fault(f"cannot hover: {obstacle}", True) if obstacle else None

    def _work_fault(self, order: Order) -> Fault | None:
        uav = self._uav
        if order == Order.RESUME and not uav.started:
            return Fault("not started yet", True)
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
            if len(self._uav.setup.barring) > 1:
                self._uav.setup.say_all()

    def _status(self) -> Status:
        uav, seen = self._uav, self._uav.seen
        refused_lately = seen.now - self._refused_s <= _REPEAT_S and uav.intent != Intent.WORK
        left_s = uav.deadline_s - seen.now
        return Status(
            mission=uav.navigator.mission.checksum,
            fleet_size=len(uav.site.uavs),
            phase=uav.phase,
            intent=uav.intent,
            battery_percent=int(seen.percent) if seen.battery_known else -1,
            peers=len(list(uav.team.heard_within(MAX_AGE_S, seen.now))),
            done=uav.team.done_count,
            towers=uav.team.towers,
            challenge=self._proof.challenge,
            text=self._refusal if refused_lately else uav.trouble or uav.log.last_text,
            minutes_left=math.ceil(max(left_s, 0) / 60) if left_s < math.inf else -1,
            notes=min(len(uav.setup.mismatches), _MOST_NOTES),
        )
