"""The scripts that get a UAV from its pad into the air."""

from __future__ import annotations

import math

from polehop_runtime.flight.air import follow
from polehop_runtime.flight.context import FlightContext, Script
from polehop_runtime.flight.docking import may_lift_off
from polehop_runtime.flight.itinerary import with_take_off
from polehop_runtime.flight.loader import LoadResult
from polehop_runtime.flight.pad import GIVE_UP_S
from polehop_runtime.flight.prearm import autopilots_reason
from polehop_runtime.flight.steering import load
from polehop_runtime.flight.takeover import has_objected
from polehop_runtime.mavlink.autopilots.common import ARM, DISARM
from polehop_runtime.mavlink.mission_items import Act
from polehop_runtime.model.leg import TAKE_OFF_S
from polehop_runtime.states import Event
from polehop_runtime.stored.decision_log import Severity

_ANSWER_S = 8.0
_LIFT_OFF_S = 15.0
_LIFTED_M = 0.7


def arming(uav: FlightContext) -> Script:
    """The autopilot has the whole way to a pad before its motors start."""
    seen, commander, autopilot = uav.seen, uav.commander, uav.autopilot
    uav.setting_off_s = seen.now + TAKE_OFF_S
    while not uav.loader.ready:
        yield
    uav.measure_datum()
    if not (yield from load(uav, uav.departure, with_take_off(uav.stops), uav.target)):
        if uav.loader.outcome is LoadResult.REFUSED and uav.refusals == 1:
            return uav.because(Event.DISARMED, uav.loader.why)
        return _failed(uav, "loading the mission", uav.loader.why)
    until_s = seen.now + _ANSWER_S
    if seen.mode != autopilot.arming_mode:
        request = commander.send(autopilot.enter_arming_mode)
        while seen.mode != autopilot.arming_mode:
            if request.refused or seen.now > until_s:
                return _failed(uav, f"entering {autopilot.mode_names[autopilot.arming_mode]}")
            yield
        commander.cancel(request.command.id)
    while not seen.checks_pass:  # they are for the present mode and mission
        if seen.now > until_s:
            return _failed(uav, "the autopilot's own checks")
        yield
    uav.land_asked = uav.land_seen = False
    if not uav.may_arm:
        return uav.because(Event.DISARMED, "told to stop")
    if uav.awaits_release:
        return uav.because(Event.DISARMED, "the pack was changed")
    if not may_lift_off(uav):
        return uav.because(Event.DISARMED, "the dock is no longer open")

    uav.setting_off_s, uav.may_hover = seen.now + TAKE_OFF_S, True
    request, until_s = commander.send(ARM), seen.now + _ANSWER_S
    while not seen.armed:
        if request.refused or seen.now > until_s:
            return _failed(uav, "arming")
        yield
    commander.cancel(ARM.id)
    if autopilot.start_mission and not (uav.may_arm and seen.located and seen.battery_known):
        return (yield from _disarm(uav, "take-off called off"))
    return uav.because(Event.ARMED, "armed")


def _failed(uav: FlightContext, what: str, reason: str = "") -> Event:
    seen = uav.seen
    uav.commander.cancel(ARM.id, uav.autopilot.enter_arming_mode.id)
    if uav.loader.course and has_objected(uav):
        uav.note_refusal(seen.objection)
    trouble = f"{what} failed ({reason or autopilots_reason(uav)})"
    uav.blocked_s = min(uav.blocked_s, seen.now)
    if seen.now - uav.blocked_s > GIVE_UP_S:
        uav.stand_down(trouble)
    elif trouble != uav.trouble:
        uav.trouble = trouble
        uav.log.say(f"Cannot take off: {trouble}", Severity.WARNING)
    return uav.because(Event.DISARMED, trouble)


def _disarm(uav: FlightContext, why: str) -> Script:
    uav.commander.send(DISARM)
    while uav.seen.armed:
        yield
    return uav.because(Event.DISARMED, why)


def taking_off(uav: FlightContext) -> Script:
    seen, start = uav.seen, uav.autopilot.start_mission
    if start:
        uav.commander.send(start)
    until_s, lifted_m = seen.now + _LIFT_OFF_S, seen.altitude_m + _LIFTED_M
    while not (seen.airborne or seen.altitude_m > lifted_m):
        if seen.now > until_s:  # a refusal proves nothing: it may answer a retry during a good climb
            _failed(uav, "take-off")
            uav.land_asked = True
            return uav.because(Event.LAND, "take-off failed")
        if start and seen.mode == uav.autopilot.mission_mode:
            uav.commander.cancel(start.id)
        yield
    if start:
        uav.commander.cancel(start.id)
    uav.blocked_s, uav.trouble = math.inf, ""
    while (course := uav.loader.course) and course.stop.act is Act.TAKE_OFF:
        if uav.is_touching_down:
            yield
        else:
            yield from follow(uav)
    return uav.because(Event.AT_HEIGHT, "at height")
