"""The scripts that get a UAV from its pad into the air."""

from __future__ import annotations

import math

from polehop_runtime.flight.context import FlightContext, Script
from polehop_runtime.flight.pad import GIVE_UP_S
from polehop_runtime.flight.steering import ARRIVED_HEIGHT_M
from polehop_runtime.mavlink.autopilots.common import ARM, DISARM
from polehop_runtime.model.leg import TAKE_OFF_S
from polehop_runtime.states import Event, Intent
from polehop_runtime.stored.decision_log import Severity

_ANSWER_S = 8.0
_LIFT_OFF_S = 15.0
_LIFTED_M = 0.7
_STALLED_S = 10.0


def arming(uav: FlightContext) -> Script:
    seen, commander, autopilot = uav.seen, uav.commander, uav.autopilot
    uav.setting_off_s = seen.now + TAKE_OFF_S
    if seen.mode not in autopilot.guided_modes:
        request, until_s = commander.send(autopilot.enter_guided), seen.now + _ANSWER_S
        while seen.mode not in autopilot.guided_modes:
            if request.refused or seen.now > until_s:
                return _failed(uav, "the guided mode")
            yield
        commander.cancel(request.command.id)
        while not seen.checks_pass and seen.now <= until_s:
            yield
        if not seen.checks_pass:
            return _failed(uav, "the autopilot's own checks")
    uav.land_asked = uav.land_seen = False
    if uav.intent != Intent.WORK:
        return uav.because(Event.DISARMED, "told to stop")

    request, until_s = commander.send(ARM), seen.now + _ANSWER_S
    while not seen.armed:
        if request.refused or seen.now > until_s:
            return _failed(uav, "arming")
        yield
    commander.cancel(ARM.id)
    # Arming moves home, which the height of a take-off may count from.
    armed_s = seen.now
    while seen.position_s < armed_s and seen.located:
        yield
    if uav.intent != Intent.WORK or not (seen.located and seen.battery_known):
        return (yield from _disarm(uav, "take-off called off"))
    if math.isnan(uav.altitude_offset_m):
        uav.altitude_offset_m = seen.altitude_m - uav.here().z
    return uav.because(Event.ARMED, "armed")


def _failed(uav: FlightContext, what: str) -> Event:
    seen = uav.seen
    uav.commander.cancel(ARM.id, uav.autopilot.enter_guided.id)
    trouble = f"{what} failed" + (f" ({seen.text})" if seen.now - seen.text_s <= _ANSWER_S else "")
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
    """No goto may follow until the climb is over: it would cancel the take-off."""
    seen, top = uav.seen, uav.path[0]
    ground_m, altitude_m = seen.altitude_m, top.z + uav.altitude_offset_m
    take_off = uav.autopilot.take_off(altitude_m, seen.home_m)
    uav.commander.send(take_off)
    until_s = seen.now + _LIFT_OFF_S
    while not (seen.airborne or seen.altitude_m > ground_m + _LIFTED_M):
        if seen.now > until_s:  # a refusal proves nothing: it may answer a retry during a good climb
            uav.commander.cancel(take_off.id)
            _failed(uav, "take-off")
            return uav.because(Event.LAND, "take-off failed")
        yield
    uav.commander.cancel(take_off.id)
    uav.blocked_s, uav.trouble = math.inf, ""

    highest_m, gained_s = ground_m, seen.now
    while seen.altitude_m < altitude_m - ARRIVED_HEIGHT_M:
        if seen.altitude_m > highest_m + _LIFTED_M:
            highest_m, gained_s = seen.altitude_m, seen.now
        elif seen.now - gained_s > _STALLED_S:  # a rangefinder can end it low; a goto finishes the climb
            return uav.because(Event.AT_HEIGHT, "the climb ended low")
        yield
    uav.path.pop(0)
    return uav.because(Event.AT_HEIGHT, "at height")
