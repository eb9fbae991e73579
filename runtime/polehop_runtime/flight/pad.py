"""The scripts of the phases on the ground."""

from __future__ import annotations

import math
from collections.abc import Generator

from polehop_runtime.flight import crew, docking, service, working_day
from polehop_runtime.flight.charging import (
    may_be_on_a_charger,
    may_charge,
    rule_decides,
    tell_count,
    trial_stops,
)
from polehop_runtime.flight.context import FlightContext, Script, Waiting
from polehop_runtime.flight.docking import Next
from polehop_runtime.flight.giving_way import wait_for_its_turn, wait_on_the_pad
from polehop_runtime.flight.prearm import start_fault, take_off_fault
from polehop_runtime.mavlink.telemetry import SLOW_TIMEOUT_S
from polehop_runtime.states import Event, Intent
from polehop_runtime.stored.decision_log import Severity

GIVE_UP_S = 600.0  # a take-off long after it was due would surprise whoever has come to look
_LOOK_S = 2.0
_TURN_S = 6.0  # the longest wait for lower-numbered peers to choose first
_RETRY_S = 10.0
_READING_S = 15.0  # the longest wait for the parameters to be read again
_NAMED_TOWERS = 5


def waiting(uav: FlightContext) -> Script:
    look_s = uav.seen.now
    while uav.intent != Intent.WORK:
        if uav.intent == Intent.NONE and uav.seen.now >= look_s:
            _report(uav, fault.text if (fault := start_fault(uav)) else "", "Not ready", "Ready to start")
            look_s = uav.seen.now + _LOOK_S
        yield
    return uav.because(Event.GO, "told to work")


def _report(uav: FlightContext, trouble: str, bad_news: str, good_news: str) -> None:
    """Say when the trouble changes, but not when only a figure in it does."""
    if list(filter(str.isalpha, trouble)) != list(filter(str.isalpha, uav.trouble)):
        severity = Severity.WARNING if trouble and uav.intent == Intent.WORK else Severity.INFO
        uav.log.say(f"{bad_news}: {trouble}" if trouble else good_news, severity)
    uav.trouble = trouble


def parked(uav: FlightContext) -> Script:
    seen = uav.seen
    uav.path, uav.busy_until_s = [], seen.now
    if uav.blocked_s < math.inf:
        yield from uav.pause(_RETRY_S)
    while uav.intent == Intent.WORK and not working_day.end_if_over(uav):
        yield from crew.wait_for_release(uav)
        if uav.intent != Intent.WORK:
            break
        if not start_fault(uav):
            uav.target = uav.pad_beneath()
            if may_be_on_a_charger(uav):
                yield from uav.pause(1.0)
                continue
            yield from tell_count(uav)
            step = yield from service.replenish(uav)
            if step is Next.CHARGE:
                uav.blocked_s = math.inf
                return uav.because(Event.NEEDS_CHARGE, f"battery at {seen.percent:.0f}%")
            if step is Next.HOP:
                return uav.because(Event.CHOSEN, f"a hop at {uav.log.name(uav.target)}")
            if step is Next.THINK_AGAIN and not take_off_fault(uav):
                yield
                continue
        if uav.awaits_release or uav.intent != Intent.WORK:
            continue
        if fault := take_off_fault(uav):
            yield from _wait_out(uav, fault.text, fault.lasting)
        elif (yield from _choose(uav)):
            return uav.because(Event.CHOSEN, f"bound for {uav.log.name(uav.target)}")
    if (yield from docking.make_way(uav)):
        return uav.because(Event.CHOSEN, "others may need the dock")
    return uav.because(Event.STOP, uav.intent.name.lower())


def _wait_out(uav: FlightContext, trouble: str, lasting: bool) -> Waiting:
    uav.blocked_s = min(uav.blocked_s, uav.seen.now)
    blocked_for_s = uav.seen.now - uav.blocked_s
    if blocked_for_s > GIVE_UP_S or (lasting and blocked_for_s > SLOW_TIMEOUT_S):
        uav.stand_down(trouble)
    elif blocked_for_s > SLOW_TIMEOUT_S:
        _report(uav, trouble, "Cannot take off", "")
    yield from uav.pause(1.0)


def _choose(uav: FlightContext) -> Generator[None, None, bool]:
    """Decide. If that is to leave, wait until the air is clear and return true; if to stay, do so."""
    seen, team, navigator, pad = uav.seen, uav.team, uav.navigator, uav.target
    if (yield from wait_for_its_turn(uav)):
        return False
    until_s = seen.now + _TURN_S
    while seen.now < until_s and _peer_chooses_first(uav):
        yield
    team.brief(seen.now)
    navigator.air = uav.conditions.air
    spot = navigator.point(pad)
    node = pad
    if not uav.trial_due:
        decision = navigator.decide(spot, uav.energy_wh, seen.now, pad, rule_decides(uav) and may_charge(uav))
        why = "charge" if decision.charge_to else "stay" if decision.stay else "rule"
        uav.log.decision(decision, why, uav.energy_wh, uav.model.capacity)
        uav.charge_goal_wh, uav.wanted_wh, node = decision.charge_to, decision.wanted, decision.node
        if decision.stay:
            if not working_day.end_if_nothing_fits(uav, decision):
                if not decision.charge_to and (yield from docking.make_way(uav)):
                    return True
                yield from uav.pause(0.1) if decision.charge_to else _stay(uav)
            return False
    uav.set_out(uav.standing_point(), node, trial_stops(uav) if uav.trial_due else None)
    uav.battery.on_trial = uav.trial_due
    until_s = seen.now + _READING_S
    while not uav.setup.is_fresh and seen.now < until_s:
        yield
    if not (yield from docking.open_up(uav, pad)):
        return False
    yield from wait_on_the_pad(uav)
    lost = uav.targets_tower and team.has_lost(uav.target, uav.claim_s, False, seen.now)
    if lost or uav.intent != Intent.WORK or take_off_fault(uav):
        uav.target, uav.path = pad, []
        yield
        return False
    return True


def _peer_chooses_first(uav: FlightContext) -> bool:
    """UAVs that start together choose in the order of their numbers, as in training."""
    now, team = uav.seen.now, uav.team
    starting = now - team.started_s < _TURN_S
    return any(
        other < uav.navigator.uav and (peer.presence.undecided or (starting and peer.presence.unstarted))
        for other, peer in team.heard_within(2 * _TURN_S, now)
    )


def _stay(uav: FlightContext) -> Waiting:
    seen, team = uav.seen, uav.team
    outlook = team.outlook(seen.now)
    until_s = seen.now + min(uav.navigator.patience_s, working_day.time_left_s(uav))
    uav.blocked_s = math.inf
    uav.idle = not team.others_working(seen.now)
    if uav.idle:
        left = team.own_left()
        names = " ".join(uav.log.name(tower) for tower in left[:_NAMED_TOWERS])
        trouble = f"{len(left)} towers left out of reach: {names}{' ...' * (len(left) > _NAMED_TOWERS)}"
        if trouble != uav.trouble:
            uav.log.record("left", towers=uav.log.names(left))
            uav.log.say(trouble, Severity.WARNING)
        uav.trouble = trouble
    uav.staying, could_charge = True, may_charge(uav)
    while seen.now < until_s and uav.intent == Intent.WORK and not team.is_finished():
        yield from uav.pause(1.0)
        if team.outlook(seen.now) != outlook or (may_charge(uav) and not could_charge):
            break
    uav.staying = uav.idle = False
