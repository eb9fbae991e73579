"""The scripts of the phases in the air."""

from __future__ import annotations

import math

from polehop_runtime.decision.navigator import Decision
from polehop_runtime.flight.camera import photograph
from polehop_runtime.flight.context import FlightContext, Script
from polehop_runtime.flight.guard_in_flight import HOLD_MARGIN, SLACK_TOLERANCE, must_land
from polehop_runtime.flight.steering import OVER_TOWER_M, fly_to, give_way, is_at, stop
from polehop_runtime.mavlink.autopilots.common import DISARM
from polehop_runtime.mavlink.commands import RETRY_S
from polehop_runtime.model import guard
from polehop_runtime.model.leg import FLARE_M, Point
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.states import Event, Intent
from polehop_runtime.stored.decision_log import Severity

_UNEVEN_PADS_M = 3.0
_BLOWN_OFF_M = 10.0
_FAILED_TRIGGERS = 4  # in a row, so at two towers
_BLIND_S = 60.0
_STILL = 0.15  # m/s
_TOUCHDOWN_S = 30.0
_ALERT_EVERY_S = 60.0
_AUTO_DISARM_S = 12.0


def choosing(uav: FlightContext) -> Script:
    yield from stop(uav)
    seen, team, navigator, energy_wh = uav.seen, uav.team, uav.navigator, uav.energy_wh
    team.brief(seen.now)
    navigator.air = uav.conditions.air
    node = uav.target if uav.at_target else None
    at = navigator.point(uav.target) if uav.at_target else uav.here()
    decision = Decision(NONE, False, (), ())
    if uav.intent == Intent.WORK and not uav.battery_failed:
        if _may_carry_on(uav, at):
            uav.set_out(at, uav.target)
            return uav.because(Event.CHOSEN, f"still bound for {uav.log.name(uav.target)}")
        decision = navigator.decide(at, energy_wh, seen.now, node)
    why = "rule"
    if decision.node == NONE:
        refuge = uav.refuge(at)
        if refuge is None:
            uav.stand_down("no way to any pad")
            uav.log.say("No way to any pad: landing in place", Severity.CRITICAL)
            return uav.because(Event.LAND, "no way to any pad")
        if (
            uav.intent == Intent.HOLD
            and not uav.battery_failed
            and refuge.slack > 2 * HOLD_MARGIN * uav.model.capacity
        ):
            return uav.because(Event.HOLD, "told to hold")
        decision, why = Decision(refuge.node, False, (), decision.removed), "refuge"
        if refuge.node != uav.target and not uav.targets_tower:
            uav.pads_given_up.add(uav.target)
        if refuge.slack < -SLACK_TOLERANCE * uav.model.capacity and refuge.node != uav.target:
            uav.log.say(f"Reserve at risk: making for {uav.log.name(refuge.node)}", Severity.WARNING)
    uav.log.decision(decision, why, energy_wh, uav.model.capacity)
    uav.set_out(at, decision.node)
    return uav.because(Event.CHOSEN, f"bound for {uav.log.name(uav.target)}")


def _may_carry_on(uav: FlightContext, at: Point) -> bool:
    """After a hold, a restart or a gap in the telemetry, a tower that is still its own stays the target."""
    tower, team = uav.target, uav.team
    if (
        not uav.targets_tower
        or tower in team.given_up
        or team.has_lost(tower, uav.claim_s, False, uav.seen.now)
    ):
        return False
    return guard.allows(uav.navigator.slack(at, tower, uav.energy_wh))


def flying(uav: FlightContext) -> Script:
    while uav.path:
        goal = uav.path[0]
        if not is_at(uav, goal):
            yield from give_way(uav)
        if goal.landed:
            # An autopilot without a rangefinder slows its landing by the height above its last take-off.
            if abs(goal.z + uav.altitude_offset_m - uav.seen.home_m) > _UNEVEN_PADS_M:
                yield from fly_to(uav, goal._replace(z=min(goal.z + FLARE_M, uav.here().z)))
            return uav.because(Event.LAND, f"over {uav.log.name(uav.target)}")
        last = len(uav.path) == 1
        if (last or not is_at(uav, goal)) and not (yield from fly_to(uav, goal)):
            return _refused(uav)
        uav.path.pop(0)
    uav.at_target = True
    return uav.because(Event.AT_TOWER, f"over {uav.log.name(uav.target)}")


def _refused(uav: FlightContext) -> Event:
    if uav.targets_tower:
        uav.note_failed_try("the autopilot refuses to fly there")
    elif uav.target not in uav.team.own_dead_pads:
        uav.team.own_dead_pads.append(uav.target)
        uav.log.say(f"The autopilot refuses to fly to {uav.log.name(uav.target)}", Severity.WARNING)
    return uav.because(Event.RECONSIDER, "goto refused")


def inspecting(uav: FlightContext) -> Script:
    seen, point = uav.seen, uav.navigator.point(uav.target)
    uav.busy_until_s = uav.setting_off_s = seen.now + uav.model.inspect_time
    held_s = seen.now
    # Only the end of the hold has to be unbroken: a quarter of it counts as an inspection.
    while seen.now < uav.busy_until_s or seen.now - held_s < uav.model.inspect_time / 3:
        yield
        if (off_m := math.dist(uav.here()[:3], point[:3])) > OVER_TOWER_M:
            held_s = seen.now
            if seen.now > uav.busy_until_s or off_m > _BLOWN_OFF_M:
                uav.note_failed_try("cannot hold position over it")
                uav.at_target = False
                return uav.because(Event.RECONSIDER, "blown off the tower")
    if not (yield from photograph(uav)):
        uav.note_failed_try("the camera does not trigger")
        uav.failed_triggers += 1
        if uav.failed_triggers >= _FAILED_TRIGGERS:
            uav.stand_down("the camera does not trigger")
        return uav.because(Event.RECONSIDER, "no photo")
    uav.failed_triggers = 0
    uav.team.inspected(uav.target)
    uav.log.record("inspected", tower=uav.site.towers[uav.target].id)
    uav.log.say(f"Inspected {uav.log.name(uav.target)}, {uav.team.done_count}/{uav.team.towers}")
    return uav.because(Event.RECONSIDER, "inspected")


def holding(uav: FlightContext) -> Script:
    while uav.intent == Intent.HOLD:
        yield
    return uav.because(Event.RECONSIDER, "hold ended")


def blind(uav: FlightContext) -> Script:
    """The autopilot flies on to its last point and hovers. Landing blind, among wires, is the last resort."""
    seen, since_s = uav.seen, uav.seen.now
    if seen.linked:
        uav.log.say("Position lost: waiting for it", Severity.WARNING)
    while not seen.located:
        if not seen.linked:
            since_s = seen.now
        elif seen.now - since_s > _BLIND_S or must_land(uav):
            uav.stand_down("no position, landing in place")
            return uav.because(Event.LAND, "no position")
        yield
    uav.at_target = False
    return uav.because(Event.RECONSIDER, "position is back")


def landing(uav: FlightContext) -> Script:
    """Ends when the autopilot has disarmed. It is told to only once it reports being on the ground."""
    seen, commander = uav.seen, uav.commander
    uav.land_asked = True
    while seen.mode != uav.autopilot.land_mode:
        request = commander.send(uav.autopilot.land)
        while request.result is None and seen.mode != uav.autopilot.land_mode:
            yield
        commander.cancel(request.command.id)
        yield from uav.pause(RETRY_S)
    moved_s = alerted_s = aloft_s = seen.now
    while True:
        if abs(seen.climb_speed) > _STILL:
            moved_s = seen.now
        if not seen.on_ground:
            aloft_s = seen.now
        elif seen.now - aloft_s > _AUTO_DISARM_S:
            aloft_s = seen.now
            commander.send(DISARM)
        if seen.now - moved_s > _TOUCHDOWN_S and (
            not uav.landing_undetected or seen.now - alerted_s > _ALERT_EVERY_S
        ):
            uav.landing_undetected, alerted_s = True, seen.now
            uav.log.say("Landing not detected: motors still armed", Severity.CRITICAL)
        yield
