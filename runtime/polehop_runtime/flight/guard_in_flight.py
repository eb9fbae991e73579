"""What cuts a phase short: someone else taking the aircraft, bad telemetry, and the guard in flight."""

from __future__ import annotations

from polehop_runtime.flight.context import FlightContext
from polehop_runtime.mavlink.telemetry import SLOW_TIMEOUT_S
from polehop_runtime.model.leg import Point
from polehop_runtime.model.uav import hover_power
from polehop_runtime.states import ALOFT, IN_FLIGHT, ON_PAD, Event, Phase
from polehop_runtime.stored.decision_log import Severity

# Shares of the battery.
SLACK_TOLERANCE = (
    0.01  # half the guard's reading margin: a leg measured from its middle looks a little longer
)
HOLD_MARGIN = 0.005  # a hold ends with this much to spare
_CLOSE_CALL = 0.03  # with less slack than this the guard looks every second
_BETTER_PAD = 0.02
_LAST_DROP = 0.05  # kept for the landing's own surprises

_GLANCE_S = 5.0


class Watch:
    def __init__(self, uav: FlightContext) -> None:
        self._uav = uav
        self._mode = -1
        self._battery_seen_s = 0.0

    def alarm(self) -> Event | None:
        uav, phase = self._uav, self._uav.phase
        changed_mode, self._mode = self._mode not in (-1, uav.seen.mode), uav.seen.mode
        if phase in ON_PAD or phase == Phase.ARMING:
            return _taken_on_the_ground(uav, changed_mode)
        if phase not in IN_FLIGHT:
            return None
        if not uav.seen.armed:
            return uav.because(Event.DISARMED, "disarmed")
        if event := _taken_in_flight(uav):
            return event
        if phase not in ALOFT:
            return None
        if not uav.seen.located:
            return uav.because(Event.NO_POSITION, "no position" if uav.seen.linked else "link lost")
        return self._guard()

    def _guard(self) -> Event | None:
        uav, now = self._uav, self._uav.seen.now
        newly_failed = self._battery_fails()
        if uav.conditions.gale:
            uav.stand_down("no headway, wind far above max_wind")
        steering = uav.phase in (Phase.FLYING, Phase.INSPECTING, Phase.HOLDING)
        if steering and (cause := _change_of_plan(uav, newly_failed)):
            return uav.because(Event.RECONSIDER, cause)
        if now < uav.next_watch_s:
            return None
        uav.navigator.air = uav.conditions.air
        slack = _slack(uav) / uav.model.capacity
        uav.next_watch_s = now + (_GLANCE_S if slack > _CLOSE_CALL else 1.0)
        if slack >= (HOLD_MARGIN if uav.phase == Phase.HOLDING else -SLACK_TOLERANCE):
            return None
        if must_land(uav) and slack < -uav.model.floor / uav.model.capacity + _LAST_DROP / 2:
            uav.stand_down("battery nearly empty, landing in place")
            return uav.because(Event.LAND, "battery nearly empty")
        return _turn_back(uav, slack) if steering else None

    def _battery_fails(self) -> bool:
        """True once in a sortie. Readings get a moment to return after the link itself has been down."""
        uav, seen = self._uav, self._uav.seen
        if uav.battery.stuck:
            uav.stand_down("the battery reading does not change")
        if seen.battery_known or uav.phase == Phase.CHOOSING:
            self._battery_seen_s = seen.now
        elif not uav.battery_failed and seen.now - self._battery_seen_s > SLOW_TIMEOUT_S / 2:
            uav.battery_failed = True
            uav.log.say("Battery reading lost: making for a pad", Severity.WARNING)
            return True
        return False


def _taken_on_the_ground(uav: FlightContext, changed_mode: bool) -> Event | None:
    seen = uav.seen
    if changed_mode and seen.mode not in uav.autopilot.guided_modes:
        return _mode_change(uav)
    if seen.armed and uav.phase != Phase.ARMING:
        return uav.because(Event.TAKEOVER, "armed by someone else")
    if seen.armed and seen.failsafe:
        return uav.because(Event.TAKEOVER, "autopilot failsafe")
    return None


def _mode_change(uav: FlightContext) -> Event:
    mode = uav.seen.mode
    return uav.because(Event.TAKEOVER, f"mode changed to {uav.autopilot.mode_names.get(mode, mode)}")


def _taken_in_flight(uav: FlightContext) -> Event | None:
    seen = uav.seen
    if seen.failsafe:
        return uav.because(Event.TAKEOVER, "autopilot failsafe")
    if uav.land_asked and seen.mode == uav.autopilot.land_mode:
        uav.land_seen = True
    elif uav.land_seen or seen.mode not in uav.autopilot.guided_modes:
        return _mode_change(uav)
    return None


def _change_of_plan(uav: FlightContext, battery_failed: bool) -> str:
    if uav.phase == Phase.HOLDING:
        return "no battery reading" if battery_failed else ""
    if uav.intent != uav.chosen_under:
        return uav.intent.name.lower()
    if battery_failed or (uav.battery_failed and uav.targets_tower):
        return "no battery reading"
    inspecting = uav.phase == Phase.INSPECTING
    if uav.targets_tower and uav.team.has_lost(uav.target, uav.claim_s, inspecting, uav.seen.now):
        return "a peer has the tower"
    return ""


def _slack(uav: FlightContext) -> float:
    """What the guard makes of carrying on; NaN if the energy is unknown, which fails every test of it."""
    navigator = uav.navigator
    if uav.phase == Phase.INSPECTING:
        return navigator.hold_slack(uav.target, uav.energy_wh, max(uav.busy_until_s - uav.seen.now, 0.0))
    if uav.phase in (Phase.HOLDING, Phase.CHOOSING):
        refuge = uav.refuge(uav.here())
        return refuge.slack if refuge else -uav.model.capacity
    slack = navigator.slack(uav.here(), uav.target, uav.energy_wh)
    if uav.targets_tower or uav.target not in uav.team.dead_pads():
        return slack
    return min(slack, -2 * SLACK_TOLERANCE * uav.model.capacity)  # so that it looks for a better pad


def _turn_back(uav: FlightContext, slack: float) -> Event | None:
    if uav.phase == Phase.HOLDING:
        uav.log.say("Battery ends the hold: making for a pad", Severity.WARNING)
        return uav.because(Event.RECONSIDER, "the guard ends the hold")
    if uav.targets_tower:
        uav.log.say(f"Guard turns back from {uav.log.name(uav.target)}")
        uav.note_failed_try("the battery never lasts for it")
        return uav.because(Event.RECONSIDER, "the guard turns it back")
    refuge = uav.refuge(uav.here())
    if refuge is None:
        return uav.because(Event.RECONSIDER, "no pad is in reach")
    if refuge.node != uav.target and refuge.slack / uav.model.capacity > slack + _BETTER_PAD:
        return uav.because(Event.RECONSIDER, "another pad is better")
    return None


def must_land(uav: FlightContext) -> bool:
    """Whether the battery has little more left than it takes to get down."""
    here = uav.here()
    beneath = Point(here.x, here.y, min(uav.navigator.ground_m(here.x, here.y), here.z), True)
    down = uav.navigator.price([here, beneath], uav.conditions.air)
    return uav.energy_wh < down.energy + _LAST_DROP * uav.model.capacity


def worst_power(uav: FlightContext) -> float:
    """The most that the fleet file's limits let the UAV use now, in Wh a second."""
    hovering = hover_power(uav.model, uav.conditions.limits)
    moving = uav.phase in (Phase.FLYING, Phase.TAKING_OFF, Phase.BLIND)
    return max(hovering, uav.worst_power) if moving else hovering
