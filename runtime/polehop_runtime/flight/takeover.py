"""Who is flying: what counts as a takeover, and the phases in which the aircraft is not the runtime's.

A takeover is a change of mode or of mission that the runtime did not ask for. A failsafe flag alone is none:
the autopilot is still flying the runtime's mission, and nobody else would.
"""

from __future__ import annotations

from polehop_runtime.flight.context import FlightContext, Script
from polehop_runtime.mavlink.autopilots import BY_FIRMWARE
from polehop_runtime.states import IN_FLIGHT, ON_PAD, Event, Intent, Phase
from polehop_runtime.stored.decision_log import Severity

_LISTEN_S = 6.0  # for the towers that peers have done meanwhile
_DROP_S = 4.0  # an autopilot that drops a mission does so this soon after accepting it, and says why
_SAME_CAUSE_S = 3.0  # between a failsafe's flag and its change of mode
_STRANDED_S = 15.0  # PX4 also hovers for a few seconds before any other action of a failsafe


def taken_on_the_ground(uav: FlightContext, changed_mode: bool) -> Event | None:
    seen = uav.seen
    if changed_mode and seen.mode not in uav.autopilot.own_modes:
        return _mode_change(uav)
    if seen.armed and uav.phase != Phase.ARMING:
        return uav.because(Event.TAKEOVER, "armed by someone else")
    return None


def taken_in_flight(uav: FlightContext) -> Event | None:
    seen, autopilot = uav.seen, uav.autopilot
    if uav.land_asked and seen.mode == autopilot.land_mode:
        uav.land_seen = True
    elif uav.land_seen or seen.mode not in autopilot.own_modes:
        return _mode_change(uav)
    elif seen.mode == autopilot.mission_mode:
        uav.may_hover = False
        if uav.loader.overruled and not seen.on_ground:
            return uav.because(Event.TAKEOVER, "the mission was changed")
    elif not (uav.may_hover or seen.on_ground):
        return _dropped(uav) or _mode_change(uav)
    return None


def _mode_change(uav: FlightContext) -> Event:
    mode = uav.seen.mode
    by = "a failsafe changed the mode" if _failsafe_has_acted(uav) else "mode changed"
    return uav.because(Event.TAKEOVER, f"{by} to {uav.autopilot.mode_names.get(mode, mode)}")


def _failsafe_has_acted(uav: FlightContext) -> bool:
    return uav.seen.failsafe and uav.seen.now - uav.seen.failsafe_s <= _SAME_CAUSE_S


def has_objected(uav: FlightContext) -> bool:
    """Whether the autopilot has said, since it accepted the last mission, that it will not fly it."""
    return uav.autopilot.drops_missions and uav.seen.objection_s >= uav.loader.loaded_s - 1


def _dropped(uav: FlightContext) -> Event | None:
    """Whether the autopilot hovers because it has found the last mission infeasible."""
    seen = uav.seen
    if not (has_objected(uav) and seen.now - uav.loader.loaded_s <= _DROP_S):
        return None
    uav.may_hover = True
    uav.loader.forget()
    uav.note_refusal(seen.objection)
    return uav.because(Event.RECONSIDER, "the autopilot dropped the mission")


def is_ours_to_fly(uav: FlightContext) -> bool:
    seen = uav.seen
    if not (seen.linked and seen.firmware in BY_FIRMWARE and seen.armed):
        return False
    return seen.mode in uav.autopilot.own_modes and uav.loader.can_take_on(uav.autopilot)


def starting(uav: FlightContext) -> Script:
    """Carry on from `uav.resumed_phase`, the journal's, if the aircraft still is as that left it."""
    seen, resumed = uav.seen, uav.resumed_phase
    if resumed == Phase.YIELDED:
        return uav.because(Event.TAKEOVER, "taken over before the restart")
    was_flying, until_s = resumed in IN_FLIGHT or resumed == Phase.ARMING, seen.now + _LISTEN_S
    while was_flying and is_ours_to_fly(uav):
        if seen.located and seen.battery_known and seen.item >= 0:
            if not (resumed in (Phase.ARMING, Phase.TAKING_OFF) and uav.is_touching_down):
                break  # or else it is lifting off, or soon disarms because it was never told to
        elif seen.now > until_s:
            break
        yield
    if not seen.armed:
        yield from uav.pause(_LISTEN_S if uav.intent == Intent.WORK and uav.team.heard_a_peer else 0.0)
        if (was_flying or resumed in ON_PAD) and not _is_mode_as_left(uav):
            return uav.because(Event.TAKEOVER, "mode changed while the runtime was down")
        return uav.because(Event.DISARMED, "on the ground")
    if resumed == Phase.LANDING and seen.firmware in BY_FIRMWARE and seen.mode == uav.autopilot.land_mode:
        uav.land_asked = True
        return uav.because(Event.LAND, "restarted while landing")
    if not (was_flying and is_ours_to_fly(uav) and seen.mode == uav.autopilot.mission_mode):
        return uav.because(Event.TAKEOVER, "found armed")
    uav.log.say("Restarted in flight: carrying on", Severity.WARNING)
    if resumed == Phase.LANDING:
        uav.chosen_under = uav.intent
        return uav.because(Event.LAND, "restarted while landing")
    return uav.because(Event.RECONSIDER, "restarted in flight")


def _is_mode_as_left(uav: FlightContext) -> bool:
    seen = uav.seen
    return seen.mode == uav.resumed_mode or (
        seen.firmware in BY_FIRMWARE and seen.mode in uav.autopilot.own_modes
    )


def yielded(uav: FlightContext) -> Script:
    """An order to work is accepted only when the aircraft is on a pad, or back in one of `own_modes`.

    A failsafe that only hovers is flying the aircraft nowhere. Unless someone takes it on, it is flown home.
    """
    seen = uav.seen
    uav.intent, uav.trouble = Intent.RECALL, f"taken over: {uav.cause}"
    uav.path, uav.at_target = [], False
    uav.log.say(f"Taken over: {uav.cause}. Towers released", Severity.CRITICAL)
    stranded, until_s = _failsafe_has_acted(uav), seen.now + _STRANDED_S
    why = "handed back"
    while uav.intent != Intent.WORK:
        stranded = stranded and is_ours_to_fly(uav) and seen.mode == uav.autopilot.hover_mode
        if stranded and seen.now >= until_s:
            why = "a failsafe left it hovering"
            uav.log.say("A failsafe left it hovering: making for a pad", Severity.CRITICAL)
            break
        yield
    uav.land_asked = uav.land_seen = uav.lands_away = False
    uav.may_hover = True
    return uav.because(Event.RECONSIDER if seen.armed else Event.DISARMED, why)
