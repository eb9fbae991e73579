"""The guard in flight: it prices what is left of the autopilot's mission, and cuts a phase short."""

from __future__ import annotations

from polehop_runtime.flight import working_day
from polehop_runtime.flight.budget import course_slack_wh
from polehop_runtime.flight.context import FlightContext
from polehop_runtime.mavlink.telemetry import SLOW_TIMEOUT_S
from polehop_runtime.model.leg import Point
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.model.uav import hover_power
from polehop_runtime.states import Event, Phase

# Shares of the battery.
SLACK_TOLERANCE = (
    0.01  # half the guard's reading margin: a leg measured from its middle looks a little longer
)
_HOLD_MARGIN = 0.005  # a hold ends with this much to spare
_CLOSE_CALL = 0.03  # with less slack than this the guard looks every second
_BETTER_PAD = 0.02
_LAST_DROP = 0.05  # kept for stepping clear of the wires, and for the landing's own surprises

_SIDESTEP_S = 15.0
_GLANCE_S = 5.0
_HOVERING = (Phase.HOLDING, Phase.LANDING)
_STEERED = (Phase.TAKING_OFF, Phase.FLYING, Phase.INSPECTING, Phase.HOLDING)


class Guard:
    def __init__(self, uav: FlightContext) -> None:
        self._uav = uav
        self._battery_seen_s = 0.0

    def alarm(self) -> Event | None:
        """For a UAV that is aloft, and whose position is known."""
        uav, now = self._uav, self._uav.seen.now
        self._watch_instruments()
        steered = uav.phase in _STEERED and not (uav.phase == Phase.TAKING_OFF and uav.is_touching_down)
        if steered and (cause := _change_of_plan(uav)):
            return uav.because(Event.RECONSIDER, cause)
        if now < uav.next_watch_s:
            return None
        uav.navigator.air = uav.conditions.air
        if (uav.targets_tower or uav.phase == Phase.HOLDING) and working_day.is_late(uav):
            uav.end_sortie_early("The day is ending")
        slack = _slack_wh(uav) / uav.model.capacity
        uav.next_watch_s = now + (_GLANCE_S if slack > _CLOSE_CALL else 1.0)
        if slack >= (_HOLD_MARGIN if uav.phase == Phase.HOLDING else -SLACK_TOLERANCE):
            return None
        landing_with = slack + uav.model.floor / uav.model.capacity
        if (landing_with < _LAST_DROP / 2 and _is_nearly_empty(uav)) or _failsafe_is_due(uav):
            return uav.land_away("battery nearly empty")
        return _turn_back(uav, slack) if steered else None

    def _watch_instruments(self) -> None:
        """Readings get a moment to return after the link itself has been down."""
        uav, seen = self._uav, self._uav.seen
        if uav.battery.stuck:
            uav.stand_down("the battery reading does not change")
        if uav.battery.overstated:
            uav.end_sortie_early("Less charge than it seemed")
        if uav.conditions.gale:
            uav.stand_down("no headway, wind far above max_wind")
        if uav.drift.excessive:
            uav.end_sortie_early("Barometer and GPS disagree")
        if seen.battery_known or uav.phase == Phase.CHOOSING:
            self._battery_seen_s = seen.now
        elif seen.now - self._battery_seen_s > SLOW_TIMEOUT_S / 2:
            uav.end_sortie_early("Battery reading lost")


def _change_of_plan(uav: FlightContext) -> str:
    if uav.change_of_plan:
        return uav.change_of_plan
    if uav.must_return and (uav.targets_tower or uav.phase == Phase.HOLDING):
        return uav.must_return
    if uav.phase == Phase.HOLDING:
        return ""
    if uav.intent != uav.chosen_under:
        return uav.intent.name.lower()
    inspecting = uav.phase == Phase.INSPECTING
    if uav.targets_tower and uav.team.has_lost(uav.target, uav.claim_s, inspecting, uav.seen.now):
        return "a peer has the tower"
    return ""


def _slack_wh(uav: FlightContext) -> float:
    """What the guard makes of carrying on; NaN if the energy is unknown, which fails every test of it."""
    if uav.phase == Phase.CHOOSING or uav.loader.course is None:
        refuge = uav.refuge(uav.here())
        if refuge:
            return refuge.slack
        if uav.loader.course is None:
            return -uav.model.capacity
    slack = course_slack_wh(uav)
    if uav.phase == Phase.FLYING and uav.target in uav.team.dead_pads():
        return min(slack, -2 * SLACK_TOLERANCE * uav.model.capacity)  # so that it looks for a better pad
    return slack


def _turn_back(uav: FlightContext, slack: float) -> Event | None:
    if uav.phase == Phase.HOLDING:
        uav.end_sortie_early("Battery ends the hold")
        return uav.because(Event.RECONSIDER, "the guard ends the hold")
    if uav.targets_tower:
        uav.log.say(f"Guard turns back from {uav.log.name(uav.target)}")
        uav.note_failed_try("the battery never lasts for it")
        return uav.because(Event.RECONSIDER, "the guard turns it back")
    refuge = uav.refuge(uav.here())
    if refuge and refuge.node != uav.target and refuge.slack / uav.model.capacity > slack + _BETTER_PAD:
        return uav.because(Event.RECONSIDER, "another pad is better")
    return None


def _is_nearly_empty(uav: FlightContext) -> bool:
    """Whether the battery has little more left than it takes to get down."""
    here = uav.here()
    beneath = Point(here.x, here.y, min(uav.navigator.ground_m(here.x, here.y), here.z), True)
    down = uav.navigator.price([here, beneath], uav.conditions.air)
    return uav.energy_wh < down.energy + _LAST_DROP * uav.model.capacity


def _failsafe_is_due(uav: FlightContext) -> bool:
    """Whether the autopilot is about to land it short of a pad, without stepping clear of the wires."""
    here, air, seen = uav.here(), uav.conditions.air, uav.seen
    share = uav.autopilot.failsafe_share(uav.setup.values, uav.rated.battery_id)
    until_wh = (seen.percent / 100 - share) * uav.model.capacity
    if not (share and seen.battery_known and until_wh < _SIDESTEP_S * hover_power(uav.model, air)):
        return False
    over_the_pad = uav.navigator.point(uav.nearest_pad()[0])._replace(z=here.z, landed=False)
    return uav.pad_beneath() == NONE and uav.navigator.price([here, over_the_pad], air).energy > until_wh


def may_hold(uav: FlightContext, slack_wh: float) -> bool:
    return not uav.must_return and slack_wh > 2 * _HOLD_MARGIN * uav.model.capacity


def hold_obstacle(uav: FlightContext) -> str:
    """What keeps a UAV in the air from hovering, if anything does."""
    if uav.lands_away or uav.land_asked or (uav.phase == Phase.LANDING and uav.is_touching_down):
        return "it is too far into its landing"
    if uav.must_return:
        return uav.must_return.lower()
    refuge = uav.refuge(uav.here())
    return "" if refuge is None or may_hold(uav, refuge.slack) else "the battery is needed to reach a pad"


def worst_power(uav: FlightContext) -> float:
    """The most that the fleet file's limits let the UAV use now, in Wh a second."""
    hovering = uav.conditions.worst_hover_power
    return hovering if uav.phase in _HOVERING else max(hovering, uav.worst_power)
