"""The scripts of the phases in the air. The autopilot flies a mission throughout, and these replace it."""

from __future__ import annotations

import math
from collections.abc import Generator

from polehop_runtime.decision.navigator import Decision
from polehop_runtime.flight import docking, itinerary
from polehop_runtime.flight.context import FlightContext, Script, Waiting
from polehop_runtime.flight.course import NEAR_M
from polehop_runtime.flight.giving_way import RENEW_S, keep_clear, with_pause
from polehop_runtime.flight.guard_in_flight import SLACK_TOLERANCE, may_hold
from polehop_runtime.flight.steering import Headway, is_resting_at, load, rest_point
from polehop_runtime.mavlink.mission_items import Act, Part
from polehop_runtime.model import guard
from polehop_runtime.model.leg import ACCELERATION, Point
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.states import Event, Intent
from polehop_runtime.stored.decision_log import Severity

_SILENT_TOURS = 4  # in a row, so with each kind of trigger twice
_CONFIRMATION_S = 2.0  # for the camera to confirm the last shot
_SETTLING_S = 10.0
_REFUSALS = 4  # in a row, with no mission to fly meanwhile


def choosing(uav: FlightContext) -> Script:
    """Come to rest, decide, and load the decision. If any of that fails, the old mission flies on."""
    loader = uav.loader
    if uav.has_all_shots:
        uav.note_inspected()
    while True:
        while not loader.ready:
            yield
        if uav.is_touching_down:
            return uav.because(Event.LAND, "almost down")
        if uav.refusals >= _REFUSALS and uav.seen.mode != uav.autopilot.mission_mode:
            return uav.land_away("the autopilot takes no mission")
        uav.team.brief(uav.seen.now)
        uav.navigator.air = uav.conditions.air
        if not _is_waiting(uav):
            uav.at_target, rest = False, rest_point(uav)
            refuge = uav.refuge(rest)
            if refuge is None and _flies_home_anyway(uav):
                yield from uav.pause(1.0)  # no way leads home from here, but the mission has one
                continue
            if refuge is None:
                return uav.land_away("no way to any pad")
            if not (yield from _come_to_rest(uav, rest, refuge.node)):
                yield
                continue
        if event := (yield from _decide(uav)):
            return event
        yield


def _flies_home_anyway(uav: FlightContext) -> bool:
    return uav.seen.mode == uav.autopilot.mission_mode and not uav.conditions.gale


def _is_waiting(uav: FlightContext) -> bool:
    course = uav.loader.course
    return (
        course is not None
        and course.stop.waits
        and course.hold_left_s(uav.seen.now) > 0
        and math.dist(uav.here(), course.stop.point) <= NEAR_M
    )


def _come_to_rest(uav: FlightContext, rest: Point, pad: int) -> Generator[None, None, bool]:
    """So that the next leg starts where the guard thinks it does. In a gale it may never get there."""
    seen, loader = uav.seen, uav.loader
    if not (yield from load(uav, uav.here(), itinerary.waiting_at(uav.navigator, rest, pad), pad)):
        return False
    until_s, course = seen.now + 2 * seen.speed / ACCELERATION + _SETTLING_S, uav.course
    while seen.now < until_s and course.index == 0 and not is_resting_at(uav, rest):
        yield
    return course.index == 0 and loader.ready


def _decide(uav: FlightContext) -> Generator[None, None, Event | None]:
    navigator, here, rest = uav.navigator, uav.here(), uav.course.stop.point
    at = rest if math.dist(here, rest) <= NEAR_M else here
    uav.team.brief(uav.seen.now)
    uav.change_of_plan, uav.pressing_on = "", False
    decision, energy_wh = Decision(NONE, False, (), ()), uav.energy_wh
    if uav.intent == Intent.WORK and not uav.must_return:
        if _may_carry_on(uav, at):
            return (yield from _set_off(uav, at, uav.target, "still bound for"))
        decision = navigator.decide(at, energy_wh, uav.seen.now, uav.target if uav.at_target else None)
    why = "rule"
    if decision.node == NONE:
        refuge = uav.refuge(at)
        if refuge is None:
            return None if _flies_home_anyway(uav) else uav.land_away("no way to any pad")
        if uav.intent == Intent.HOLD and may_hold(uav, refuge.slack):
            uav.chosen_under = uav.intent
            held = yield from load(uav, at, itinerary.waiting_at(navigator, at, refuge.node), refuge.node)
            return uav.because(Event.HOLD, "told to hold") if held else None
        decision, why = Decision(refuge.node, False, (), decision.removed), "refuge"
        if refuge.node != uav.target and not uav.targets_tower:
            uav.pads_given_up.add(uav.target)
        if refuge.slack < -SLACK_TOLERANCE * uav.model.capacity and refuge.node != uav.target:
            uav.log.say(f"Reserve at risk: making for {uav.log.name(refuge.node)}", Severity.WARNING)
    uav.log.decision(decision, why, energy_wh, uav.model.capacity)
    return (yield from _set_off(uav, at, decision.node, "bound for"))


def _may_carry_on(uav: FlightContext, at: Point) -> bool:
    """After a hold, a restart, a missed shot or a gap in the telemetry, it keeps its tower if it may."""
    tower, team = uav.target, uav.team
    if (
        not uav.targets_tower
        or tower in team.given_up
        or team.has_lost(tower, uav.claim_s, False, uav.seen.now)
    ):
        return False
    return guard.allows(uav.navigator.slack(at, tower, uav.energy_wh))


def _set_off(uav: FlightContext, at: Point, node: int, words: str) -> Generator[None, None, Event | None]:
    stops = with_pause(uav, at, uav.set_out(at, node))
    if not (yield from load(uav, at, stops, node)):
        return None
    return uav.because(Event.CHOSEN, f"{words} {uav.log.name(node)}")


def follow(uav: FlightContext) -> Waiting:
    """Wait for the next position, and give way if that calls for it."""
    position_s = uav.seen.position_s
    while uav.seen.position_s == position_s:
        yield
    if uav.loader.course:
        yield from keep_clear(uav)


def flying(uav: FlightContext) -> Script:
    headway = Headway(uav)
    while course := uav.loader.course:
        stop = course.stop
        if stop.part is Part.HOME:
            break
        if stop.lands:
            return uav.because(Event.LAND, f"over {uav.log.name(uav.target)}")
        at_the_gate = course.arrived_s <= uav.seen.now and stop.act is not Act.PAUSE
        if stop.part is Part.TOUR and (at_the_gate or course.stops[course.index - 1].part is Part.TOUR):
            return uav.because(Event.AT_TOWER, f"over {uav.log.name(uav.target)}")
        headway.measure()
        yield from docking.approach(uav)
        yield from follow(uav)
    return uav.because(Event.RECONSIDER, "lost track of the mission")


def inspecting(uav: FlightContext) -> Script:
    seen, tower, headway = uav.seen, uav.target, Headway(uav)
    shots = uav.shots
    while (course := uav.loader.course) and course.stop.part is not Part.HOME:
        waited_s = seen.now - course.arrived_s if course.stop.act is Act.WAIT else -math.inf
        if waited_s >= (0.0 if uav.has_all_shots else _CONFIRMATION_S):
            uav.at_target = True
            break
        headway.measure()
        yield from follow(uav)
    answered = uav.camera.end_tour(seen)
    if uav.has_all_shots:
        uav.note_inspected()
        return uav.because(Event.RECONSIDER, "inspected")
    why = "cannot hold position and aim" if answered else "the camera does not confirm a photo"
    uav.note_failed_try(why)
    if uav.camera.silent_tours >= _SILENT_TOURS:
        uav.stand_down(why)
    uav.log.say(
        f"{len(shots - uav.shots_taken)} of {len(shots)} shots of {uav.log.name(tower)} failed: {why}"
    )
    return uav.because(Event.RECONSIDER, "a shot failed")


def holding(uav: FlightContext) -> Script:
    """The autopilot only ever holds a timed wait, so the hold lasts as long as the runtime renews it."""
    loader = uav.loader
    while uav.intent == Intent.HOLD:
        course = loader.course
        if course is None or course.stop.act is not Act.WAIT:
            return uav.because(Event.RECONSIDER, "the wait ran out")
        if loader.ready and course.hold_left_s(uav.seen.now) <= max(RENEW_S, course.stop.hold_s / 3):
            yield from load(uav, course.stop.point, course.ahead, uav.loaded_for)
        yield
    return uav.because(Event.RECONSIDER, "hold ended")


def blind(uav: FlightContext) -> Script:
    """The mission goes on to a pad for as long as the autopilot can navigate. If it cannot, it lands."""
    if uav.seen.linked:
        uav.log.say("Position lost: waiting for it", Severity.WARNING)
    while not uav.seen.located:
        yield
    uav.at_target = False
    yield from uav.pause(1.0)  # for the autopilot to say how far it has come
    return uav.because(Event.RECONSIDER, "position is back")
