"""The scripts of the phases in which the aircraft is not, or not yet, the runtime's to fly."""

from __future__ import annotations

from polehop_runtime.flight.context import FlightContext, Script
from polehop_runtime.mavlink.autopilots import BY_FIRMWARE
from polehop_runtime.states import IN_FLIGHT, ON_PAD, Event, Intent, Phase
from polehop_runtime.stored.decision_log import Severity

_LISTEN_S = 6.0  # for the towers that peers have done meanwhile
_LIFTED_M = 2.0
_CLIMBING = 0.3  # m/s


def is_ours_to_fly(uav: FlightContext) -> bool:
    seen = uav.seen
    known = seen.linked and seen.firmware in BY_FIRMWARE
    return known and seen.armed and seen.mode in uav.autopilot.guided_modes and not seen.failsafe


def starting(uav: FlightContext) -> Script:
    """Carry on from `uav.resumed_phase`, the journal's, if the aircraft still is as that left it."""
    seen = uav.seen
    if uav.resumed_phase == Phase.YIELDED:
        return uav.because(Event.TAKEOVER, "taken over before the restart")
    launching = uav.resumed_phase in (Phase.ARMING, Phase.TAKING_OFF)
    while launching and is_ours_to_fly(uav) and _is_lifting(uav):
        yield  # a goto would cancel the take-off; if none was sent, the autopilot soon disarms
    if not seen.armed and uav.resumed_phase in IN_FLIGHT - {Phase.TAKING_OFF, Phase.LANDING}:
        return uav.because(Event.TAKEOVER, "landed while the runtime was down")
    if not seen.armed:
        yield from uav.pause(_LISTEN_S if uav.intent == Intent.WORK and uav.team.heard_a_peer else 0.0)
        if uav.resumed_phase in ON_PAD and not _is_mode_as_left(uav):
            return uav.because(Event.TAKEOVER, "mode changed while the runtime was down")
        return uav.because(Event.DISARMED, "on the ground")
    if uav.resumed_phase == Phase.LANDING and not seen.failsafe:
        uav.land_asked = True
        return uav.because(Event.LAND, "restarted while landing")
    if not (is_ours_to_fly(uav) and uav.resumed_phase in IN_FLIGHT):
        return uav.because(Event.TAKEOVER, "found armed")
    until_s = seen.now + _LISTEN_S
    while seen.now < until_s and not (seen.located and seen.battery_known):
        yield
    uav.log.say("Restarted in flight: carrying on", Severity.WARNING)
    return uav.because(Event.RECONSIDER, "restarted in flight")


def _is_mode_as_left(uav: FlightContext) -> bool:
    seen = uav.seen
    return seen.mode == uav.resumed_mode or (
        seen.firmware in BY_FIRMWARE and seen.mode in uav.autopilot.guided_modes
    )


def _is_lifting(uav: FlightContext) -> bool:
    seen = uav.seen
    return not seen.located or seen.climb_speed > _CLIMBING or seen.altitude_m - seen.home_m < _LIFTED_M


def yielded(uav: FlightContext) -> Script:
    """An order to work is accepted only when the aircraft is on a pad, or back in the guided mode."""
    uav.intent, uav.trouble = Intent.RECALL, f"taken over: {uav.cause}"
    uav.path, uav.at_target = [], False
    uav.log.say(f"Taken over: {uav.cause}. Towers released", Severity.CRITICAL)
    while uav.intent != Intent.WORK:
        yield
    uav.land_asked = uav.land_seen = False
    return uav.because(Event.RECONSIDER if uav.seen.armed else Event.DISARMED, "handed back")
