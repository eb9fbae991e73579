"""The scripts of the phases on the ground."""

from __future__ import annotations

import math
from collections.abc import Generator

from polehop_runtime.energy.charge_proof import FULL, NEARLY_FULL, Charge, ChargeWatch
from polehop_runtime.flight.context import FlightContext, Script, Waiting
from polehop_runtime.flight.giving_way import wait_on_the_pad
from polehop_runtime.flight.prearm import start_fault, take_off_fault
from polehop_runtime.mavlink.telemetry import SLOW_TIMEOUT_S
from polehop_runtime.model.charging import charge_time
from polehop_runtime.states import Event, Intent
from polehop_runtime.stored.decision_log import Severity

GIVE_UP_S = 600.0  # a take-off long after it was due would surprise whoever has come to look
_LOOK_S = 2.0
_TURN_S = 6.0  # the longest wait for lower-numbered peers to choose first
_RETRY_S = 10.0
_RESETS = 3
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
    seen, team = uav.seen, uav.team
    uav.path, uav.busy_until_s = [], seen.now
    if uav.blocked_s < math.inf:
        yield from uav.pause(_RETRY_S)
    while uav.intent == Intent.WORK:
        if team.is_finished():
            uav.intent = Intent.FINISHED
            uav.log.say(f"Finished: {team.done_count} of {team.towers} towers known done")
            break
        fault = start_fault(uav)
        if not fault:
            uav.target = uav.pad_beneath()
            if _needs_charge(uav):
                uav.blocked_s = math.inf
                return uav.because(Event.NEEDS_CHARGE, f"battery at {seen.percent:.0f}%")
        if fault := take_off_fault(uav):
            yield from _wait_out(uav, fault.text, fault.lasting)
        elif (yield from _choose(uav)):
            return uav.because(Event.CHOSEN, f"bound for {uav.log.name(uav.target)}")
    return uav.because(Event.STOP, uav.intent.name.lower())


def _needs_charge(uav: FlightContext) -> bool:
    """After a charge that fell short, only a further loss or a pad that has come back is worth another."""
    model = uav.model
    revived = uav.target in uav.team.own_dead_pads and uav.battery.voltage_share >= NEARLY_FULL
    return revived or uav.energy_wh < min(model.full, uav.charged_wh - (model.capacity - model.full))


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
    until_s = seen.now + _TURN_S
    while seen.now < until_s and _peer_chooses_first(uav):
        yield
    team.brief(seen.now)
    navigator.air = uav.conditions.air
    spot = navigator.point(pad)
    decision = navigator.decide(spot, uav.energy_wh, seen.now, pad)
    uav.log.decision(decision, "stay" if decision.stay else "rule", uav.energy_wh, uav.model.capacity)
    if decision.stay:
        yield from _stay(uav)
        return False
    uav.measure_datum()
    uav.set_out(uav.standing_point(), decision.node)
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
    outlook, until_s = team.outlook(seen.now), seen.now + uav.navigator.patience_s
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
    uav.staying = True
    while seen.now < until_s and uav.intent == Intent.WORK and not team.is_finished():
        yield from uav.pause(1.0)
        if team.outlook(seen.now) != outlook or _needs_charge(uav):
            break
    uav.staying = uav.idle = False


def charging(uav: FlightContext) -> Script:
    seen, team, pad = uav.seen, uav.team, uav.target
    share = uav.energy_wh / uav.model.capacity
    watch, counted_on_arrival = ChargeWatch(seen.now, share, uav.rated.charge_time), seen.percent
    charge, read_s = Charge.UNDER_WAY, -math.inf
    while charge == Charge.UNDER_WAY:
        yield
        if uav.intent != Intent.WORK or team.is_finished():
            return uav.because(Event.CHARGE_OVER, "no more work")
        if not seen.battery_known:
            return uav.because(Event.CHARGE_OVER, "no battery reading")
        if seen.battery_s == read_s:
            continue
        read_s, share = seen.battery_s, uav.battery.voltage_share
        if math.isnan(share):  # then only a battery that counts its own charge can show any
            share = seen.percent / 100
        uav.busy_until_s = seen.now + charge_time(
            uav.navigator.tables.chargers, uav.model, share * uav.model.capacity, uav.model.capacity
        )
        charge = watch.judge(seen.now, share, team.queue_s(pad, seen.now))
        if counted_on_arrival < seen.percent == 100 and share >= NEARLY_FULL:
            charge = Charge.FULL

    if charge == Charge.FULL:
        yield from _reset_count(uav, 100 if share >= FULL else int(100 * share))
    if charge == Charge.DEAD and pad not in team.own_dead_pads:
        team.own_dead_pads.append(pad)
        uav.log.say(f"Pad {uav.log.name(pad)} gives no charge", Severity.WARNING)
    elif charge != Charge.DEAD and pad in team.own_dead_pads:
        team.own_dead_pads.remove(pad)
    uav.charged_wh = uav.energy_wh
    return uav.because(Event.CHARGE_OVER, "dead pad" if charge == Charge.DEAD else "charged")


def _reset_count(uav: FlightContext, percent: int) -> Waiting:
    """The autopilot accepts a reset even for a battery that it lacks, so only the reading proves one."""
    seen, reset = uav.seen, uav.autopilot.reset_battery(percent)
    for _ in range(_RESETS):
        if reset and seen.percent < percent - 1:
            uav.commander.send(reset)
        until_s = seen.now + SLOW_TIMEOUT_S
        while seen.now < until_s:
            if seen.percent >= percent - 1:
                return
            yield
    uav.log.say(f"Charged, but the autopilot still counts {seen.percent:.0f}%", Severity.WARNING)
