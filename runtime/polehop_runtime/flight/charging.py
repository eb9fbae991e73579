"""Charging on a pad: whether to, the wait until enough is proven, and telling the autopilot."""

from __future__ import annotations

import math

from polehop_runtime.decision.build_tables import READING_MARGIN
from polehop_runtime.energy.charge_proof import NEARLY_FULL, RISE
from polehop_runtime.flight import itinerary, working_day
from polehop_runtime.flight.budget import slack_wh
from polehop_runtime.flight.context import FlightContext, Script, Waiting
from polehop_runtime.flight.dock_talk import is_at
from polehop_runtime.flight.prearm import take_off_fault
from polehop_runtime.mavlink.mission_items import Stop
from polehop_runtime.mavlink.telemetry import SLOW_TIMEOUT_S
from polehop_runtime.model.charging import charge_time, is_dock, missing, swaps
from polehop_runtime.states import Event, Intent
from polehop_runtime.stored.decision_log import Severity

_PATIENCE_S = 240.0  # the least wait for a charge to show
_SLOWEST = 3.0  # times the curve's time: a charger that is slower still is taken to have stopped
_TELL_EVERY = 10  # percent, so that a restart loses little of what was proven
_RESETS = 3
_TRIAL_HEIGHT_M = 8.0


def may_charge(uav: FlightContext) -> bool:
    """After a charge that fell short, only a further loss or a pad that has come back is worth another."""
    model, own_dead_pads = uav.model, uav.team.own_dead_pads
    if uav.target in own_dead_pads and uav.battery.proven_wh > uav.stalled_wh + RISE * model.capacity:
        own_dead_pads.remove(uav.target)
        uav.charged_wh = uav.stalled_wh = math.inf
    return uav.energy_wh < min(model.full, uav.charged_wh - (model.capacity - model.full))


def may_be_on_a_charger(uav: FlightContext) -> bool:
    """Whether the voltage of a pack that it has only just seen may yet turn out to be lifted."""
    chargers, pad, proof = uav.navigator.tables.chargers, uav.target, uav.battery.proof
    connected = not swaps(chargers, pad) and (is_at(uav, pad) or not is_dock(chargers, pad))
    return connected and proof is not None and proof.may_hide_a_lift


def rule_decides(uav: FlightContext) -> bool:
    navigator = uav.navigator
    dead = uav.target in uav.team.dead_pads()  # the rule is offered no charge there, but it is worth a try
    return navigator.decides_charge and not dead and not swaps(navigator.tables.chargers, uav.target)


def needs_charge(uav: FlightContext) -> bool:
    """Whether the rule has asked for a charge, or there is to be one without asking. It sets the goal."""
    if uav.trial_due or not may_charge(uav):
        uav.charge_goal_wh = 0.0
    elif not rule_decides(uav):
        uav.charge_goal_wh = uav.wanted_wh = uav.model.capacity
    elif not uav.charge_goal_wh and take_off_fault(uav):  # the rule is asked only when the UAV could leave
        uav.charge_goal_wh = uav.wanted_wh = uav.navigator.likely_charge
    return missing(uav.model, uav.energy_wh, uav.charge_goal_wh) > 0


def charging(uav: FlightContext) -> Script:
    """Wait until `charge_goal_wh` is proven, or until nothing more is."""
    seen, team, battery, model, pad = uav.seen, uav.team, uav.battery, uav.model, uav.target
    chargers, goal_wh = uav.navigator.tables.chargers, uav.charge_goal_wh
    began_s, read_s, queue_s, stalled = seen.now, -math.inf, 0.0, False
    uav.charge_goal_wh, uav.count_is_stuck = 0.0, False
    while not stalled and missing(model, battery.proven_wh, goal_wh) > 0:
        yield
        if uav.intent != Intent.WORK or working_day.is_done(uav) or seen.now >= uav.deadline_s:
            return uav.because(Event.CHARGE_OVER, "no more work")
        if not (seen.battery_known and (proof := battery.proof)):
            return uav.because(Event.CHARGE_OVER, "no battery reading")
        if seen.battery_s == read_s:
            continue
        read_s, wanted_wh = seen.battery_s, max(goal_wh, uav.wanted_wh)
        uav.busy_until_s = seen.now + charge_time(chargers, model, battery.proven_wh, wanted_wh)
        if 100 * proof.share >= seen.percent + _TELL_EVERY:
            yield from tell_count(uav)
        if not is_dock(chargers, pad):
            queue_s = max(queue_s, team.queue_s(pad, seen.now))
        rising_s = _SLOWEST * battery.pack.charge_time(proof.share, proof.share + RISE)
        patience_s = max(_PATIENCE_S, model.charge_time / 20, rising_s)
        stalled = seen.now - max(began_s, proof.risen_s) >= patience_s + queue_s * (not proof.doubtful)
        if stalled and proof.doubtful and not battery.trial_failed and _can_afford_a_trial(uav):
            stalled = False
            if missing(model, battery.pack.energy_wh(proof.allowed), wanted_wh) <= 0:
                uav.trial_due = True
                uav.log.say("Voltage proves no charge: testing it under load", Severity.WARNING)
                return uav.because(Event.CHARGE_OVER, "doubtful charge")

    yield from tell_count(uav)
    if seen.failsafe and battery.proof and battery.proof.has_risen and uav.autopilot.counts_charge:
        _reset(uav, 100 * battery.proof.share)  # which is also what ends a battery failsafe
    dead = stalled and battery.proven_wh < NEARLY_FULL * model.capacity
    if dead and pad not in team.own_dead_pads:
        team.own_dead_pads.append(pad)
        uav.log.say(f"Pad {uav.log.name(pad)} gives no charge", Severity.WARNING)
    elif not dead and pad in team.own_dead_pads:
        team.own_dead_pads.remove(pad)
    if stalled or uav.count_is_stuck:
        uav.charged_wh, uav.stalled_wh = uav.energy_wh, battery.proven_wh
    return uav.because(Event.CHARGE_OVER, "dead pad" if dead else "charged")


def tell_count(uav: FlightContext) -> Waiting:
    """The autopilot accepts a reset even for a battery that it lacks, so only the reading proves one."""
    seen = uav.seen
    if uav.count_is_stuck or (percent := uav.battery.count_to_set(seen)) is None:
        return
    for _ in range(_RESETS):
        _reset(uav, percent)
        until_s = seen.now + SLOW_TIMEOUT_S
        while seen.now < until_s:
            yield
            if -1 <= percent - seen.percent < 2:  # it rounds down, and the avionics draw meanwhile
                return
    uav.count_is_stuck = True
    uav.log.say(f"Charged, but the autopilot still counts {seen.percent:.0f}%", Severity.WARNING)


def _reset(uav: FlightContext, percent: float) -> None:
    uav.commander.send(uav.autopilot.reset_battery(percent, uav.rated.battery_id))


def new_pack(uav: FlightContext) -> Waiting:
    """After a dock or a crew has changed the pack: believe its resting voltage, or its own reading."""
    seen = uav.seen
    read_s, until_s = seen.battery_s, seen.now + SLOW_TIMEOUT_S
    while seen.battery_s == read_s and seen.now < until_s:
        yield
    if seen.battery_known and not seen.armed:
        uav.battery.take_as_new(seen)
        uav.charged_wh, uav.count_is_stuck = math.inf, False
        yield from tell_count(uav)


def trial_stops(uav: FlightContext) -> list[Stop]:
    """A short hop off the charger, where the voltage is the pack's own, and a landing on its own spot."""
    spot, start = uav.navigator.point(uav.target), uav.standing_point()
    up, over = (point._replace(z=point.z + _TRIAL_HEIGHT_M, landed=False) for point in (start, spot))
    return [Stop(up), Stop(over), *itinerary.landing_stops(over, spot)]


def _can_afford_a_trial(uav: FlightContext) -> bool:
    """On proven charge alone, without touching the reserve."""
    return slack_wh(uav, uav.standing_point(), trial_stops(uav)) >= -READING_MARGIN * uav.model.capacity
