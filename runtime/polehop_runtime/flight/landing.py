"""The script of a landing: the mission's own on a pad, or one away from any pad as the last resort."""

from __future__ import annotations

import math

from polehop_runtime.flight.context import FlightContext, Script, Waiting
from polehop_runtime.flight.guard_in_flight import hold_obstacle
from polehop_runtime.flight.itinerary import landing_stops
from polehop_runtime.flight.open_air import highest_ground_m, is_bare, way_to_bare_ground
from polehop_runtime.flight.steering import load, rest_point
from polehop_runtime.mavlink.autopilots.common import DISARM
from polehop_runtime.mavlink.commands import RETRY_S
from polehop_runtime.mavlink.mission_items import Stop
from polehop_runtime.model.leg import FLARE_M, Point
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.states import Event, Intent
from polehop_runtime.stored.decision_log import Severity

_STILL = 0.15  # m/s
_TOUCHDOWN_S = 30.0
_ALERT_EVERY_S = 60.0
_AUTO_DISARM_S = 12.0
_SIDESTEP_S = 20.0  # after this it comes down wherever the ground is bare, and after twice this, anywhere


def landing(uav: FlightContext) -> Script:
    """Ends when the autopilot has disarmed. It is told to only once it reports being on the ground."""
    seen = uav.seen
    if uav.lands_away and not uav.land_asked:
        yield from _make_for_bare_ground(uav)
    if uav.land_asked or seen.mode != uav.autopilot.mission_mode:
        yield from _land_straight_down(uav)
    moved_s = alerted_s = aloft_s = seen.now
    while True:
        if uav.intent == Intent.HOLD != uav.chosen_under:
            uav.chosen_under = uav.intent
            if not hold_obstacle(uav):
                return uav.because(Event.RECONSIDER, "hold")
        if not (uav.lands_away or uav.land_asked or uav.loader.course) and uav.height_m > 2 * FLARE_M:
            return uav.because(Event.RECONSIDER, "not landing after all")
        if abs(seen.climb_speed) > _STILL:
            moved_s = seen.now
        if not seen.on_ground:
            aloft_s = seen.now
        elif seen.now - aloft_s > _AUTO_DISARM_S:
            aloft_s = seen.now
            uav.commander.send(DISARM)
        if seen.now - moved_s > _TOUCHDOWN_S and (
            not uav.landing_undetected or seen.now - alerted_s > _ALERT_EVERY_S
        ):
            uav.landing_undetected, alerted_s = True, seen.now
            uav.log.say("Landing not detected: motors still armed", Severity.CRITICAL)
        yield


def _make_for_bare_ground(uav: FlightContext) -> Waiting:
    """Step clear of towers and wires, and go down fast. A plain landing is left for when that fails."""
    seen, navigator, loader, since_s = uav.seen, uav.navigator, uav.loader, uav.seen.now
    while not loader.ready and seen.now - since_s < _SIDESTEP_S:
        yield
    rest = rest_point(uav)
    way = way_to_bare_ground(navigator, rest, uav.conditions.air)
    if way is None:
        uav.log.say("No bare ground within reach", Severity.CRITICAL)
    elif loader.ready:
        over = way[-1]
        ground = Point(over.x, over.y, min(highest_ground_m(navigator, over.x, over.y), over.z), True)
        stops = [*map(Stop, dict.fromkeys([rest, *way])), *landing_stops(over, ground)]
        yield from load(uav, uav.here(), stops, NONE)
        since_s = seen.now
        while (course := loader.course) and course.stops[-1] == stops[-1]:
            if course.stop.lands:
                return
            if math.dist(uav.here()[:2], over[:2]) < navigator.model.clearance / 3:
                since_s = seen.now
            late_s = seen.now - since_s + uav.conditions.gale * _SIDESTEP_S
            if late_s > 2 * _SIDESTEP_S or (late_s > _SIDESTEP_S and is_bare(navigator, seen.x, seen.y)):
                break
            yield from uav.pause(1.0)
    uav.land_asked = True


def _land_straight_down(uav: FlightContext) -> Waiting:
    seen, commander = uav.seen, uav.commander
    uav.land_asked = True
    uav.loader.forget()
    while seen.mode != uav.autopilot.land_mode:
        request = commander.send(uav.autopilot.land)
        while request.result is None and seen.mode != uav.autopilot.land_mode:
            yield
        commander.cancel(request.command.id)
        yield from uav.pause(RETRY_S)
