"""Waiting for a peer to clear the way, and passing one that does not."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator, Sequence
from itertools import pairwise

from polehop_runtime.flight.budget import course_slack_wh, slack_wh
from polehop_runtime.flight.context import FlightContext, Waiting
from polehop_runtime.flight.course import along
from polehop_runtime.flight.guard_in_flight import SLACK_TOLERANCE
from polehop_runtime.flight.itinerary import still_to_fly
from polehop_runtime.flight.open_air import is_open
from polehop_runtime.flight.steering import is_resting_at, load, rest_point, stopping_m
from polehop_runtime.mavlink.mission_items import Act, Part, Stop
from polehop_runtime.model.leg import ACCELERATION, TAKE_OFF_S, Point
from polehop_runtime.peers import traffic
from polehop_runtime.peers.traffic import CLEAR_ABOVE_M, CLEAR_M, Meeting
from polehop_runtime.states import Intent
from polehop_runtime.stored.decision_log import Severity

RENEW_S = 2.5  # a wait is loaded again when this much of it is left
_NOTICE_S = 3.0  # how much sooner than it must it begins to brake
_PASS_AFTER_S = (4.0, 12.0)  # without priority and with it, so that two who block each other do not both move
_SLOW = 3.0  # m/s
_LONGEST_S = 90.0
_TURN_S = 25.0  # in which a slow climber gets to its height and away from the pad
_POINTS = 4  # of its own way that it compares
_BEYOND_M = 2 * CLEAR_M + 4  # from where a peer blocks the way to where it is clear again
_ASIDE_M, _ABOVE_M = CLEAR_M + 3, CLEAR_ABOVE_M + 2


def first_meeting(
    uav: FlightContext, points: Sequence[Point], reach_m: float, delay_s: float = 0.0
) -> tuple[Meeting, int] | None:
    """Where a way through some points first comes too near a peer, and who that is."""
    now, found, places = uav.seen.now, [], [point[:3] for point in points]
    ours = room = None
    for other, peer in uav.team.peers.items():
        if not peer.presence.in_flight:
            continue
        rated, age_s = uav.site.rated(other), now - peer.heard_s
        if not traffic.may_meet(places[0], reach_m, peer.presence, age_s, rated):
            continue
        room = room or traffic.room_for(places, reach_m)
        if traffic.may_enter(room, peer.presence):
            ours = ours or traffic.moves_through(places, delay_s, uav.rated)
            meeting = traffic.meeting(ours, reach_m, peer.presence, age_s, rated, other < uav.navigator.uav)
            found += [(meeting, other)] if meeting else []
    return min(found) if found else None


def _outlook_m(uav: FlightContext) -> float:
    """How much of the way has to be clear to set off: enough not to have to stop again at once."""
    speed = uav.model.speed
    return speed * (speed / ACCELERATION + _NOTICE_S + 1)


def wait_for_its_turn(uav: FlightContext) -> Generator[None, None, bool]:
    """UAVs that hear no peer cannot give way, so after an order they leave a pad one by one.

    The fastest go first, so that none is overtaken. Returns whether it has had to wait.
    """
    seen, site, own = uav.seen, uav.site, uav.navigator.uav
    if not uav.team.alone:
        return False
    sharing = (other for other in range(len(site.uavs)) if site.start_node(other) == site.start_node(own))
    place = sorted(sharing, key=lambda other: -site.rated(other).cruise_speed).index(own)
    until_s = uav.ordered_s + place * _TURN_S
    if seen.now >= until_s:
        return False
    uav.log.say(f"No peer heard: its turn to take off is in {until_s - seen.now:.0f} s")
    while uav.team.alone and seen.now < until_s and uav.intent == Intent.WORK:
        yield
    return True


def wait_on_the_pad(uav: FlightContext) -> Waiting:
    """Until the climb meets no peer, or for a while: waiting here costs nothing."""
    until_s, start = uav.seen.now + _LONGEST_S, uav.departure
    climb = [start, uav.path[0]]
    while uav.seen.now < until_s and first_meeting(
        uav, climb, math.dist(start[:3], climb[1][:3]), TAKE_OFF_S
    ):
        uav.giving_way = True
        yield from uav.pause(1.0)
    uav.giving_way = False


def with_pause(uav: FlightContext, at: Point, stops: list[Stop]) -> list[Stop]:
    """The stops from a point of rest, after a pause if a peer is in the way."""
    blocked = first_meeting(uav, _way(at, stops), _outlook_m(uav))
    return [Stop(at, Act.PAUSE, part=stops[0].part), *stops] if blocked else stops


def _way(at: Point, stops: Sequence[Stop]) -> list[Point]:
    """As far as the first stop at which it stays."""
    points = [at]
    for stop in stops[:_POINTS]:
        points.append(stop.point)
        if stop.act in (Act.SHOT, Act.WAIT):
            break
    return points


def keep_clear(uav: FlightContext) -> Waiting:
    """Call it at each new position. It returns at once unless the UAV has to give way."""
    course = uav.course
    if course.stop.act is Act.PAUSE:
        yield from _wait(uav)
    elif uav.team.peers and not uav.pressing_on and not course.stop.lands and uav.loader.ready:
        stop_m = stopping_m(uav)
        # From a shot or a corner it sets off as it does after a decision: only if the way is clear.
        reach_m = _outlook_m(uav) if uav.seen.speed < _SLOW else stop_m + _NOTICE_S * uav.seen.speed
        found = first_meeting(uav, [uav.here(), *uav.path[:_POINTS]], reach_m)
        # Braking too late for a peer that is moving would stop it in that peer's way.
        if found and (found[0].standing or found[0].metres >= stop_m - uav.seen.speed):
            rest, onward = rest_point(uav), still_to_fly(course.ahead, uav.shots_taken)
            yield from load(
                uav, uav.here(), [Stop(rest, Act.PAUSE, part=course.stop.part), *onward], uav.target
            )


def _wait(uav: FlightContext) -> Waiting:
    seen, loader, since_s = uav.seen, uav.loader, uav.seen.now
    while (course := loader.course) and course.stop.act is Act.PAUSE:
        yield from uav.pause(1.0)
        if not loader.ready or loader.course is not course or course.stop.act is not Act.PAUSE:
            continue
        rest, onward, waited_s = course.stop.point, list(course.ahead[1:]), seen.now - since_s
        found = first_meeting(uav, _way(rest, onward), _outlook_m(uav))
        spent = not course_slack_wh(uav) > -SLACK_TOLERANCE * uav.model.capacity
        if found is None:
            yield from load(uav, rest, onward, uav.target)
        elif _is_time_to_pass(uav, *found, waited_s, spent) and (
            around := _pass(uav, rest, onward, found[0])
        ):
            uav.log.say(f"Passing UAV {found[1] + 1}")
            yield from load(uav, rest, around, uav.target)
        elif uav.targets_tower and waited_s > _LONGEST_S:
            uav.note_failed_try(f"UAV {found[1] + 1} is in the way")
            uav.change_of_plan, since_s = "the way stays blocked", seen.now
        elif spent and not uav.targets_tower:  # from a tower, the guard turns it back
            uav.pressing_on = True
            uav.log.say(f"No battery to wait for UAV {found[1] + 1}: flying on", Severity.CRITICAL)
            yield from load(uav, rest, onward, uav.target)
        elif course.hold_left_s(seen.now) <= RENEW_S:
            yield from load(uav, rest, course.ahead, uav.target)


def _is_time_to_pass(uav: FlightContext, meeting: Meeting, other: int, waited_s: float, spent: bool) -> bool:
    overdue = spent or waited_s >= _PASS_AFTER_S[uav.navigator.uav < other]
    return meeting.standing and overdue and is_resting_at(uav, uav.course.stop.point)


def _pass(uav: FlightContext, rest: Point, onward: list[Stop], meeting: Meeting) -> list[Stop] | None:
    """The stops with a stretch moved up, aside or down, if that is lawful, clear of peers and affordable."""
    stretch, rejoined = _split(rest, onward, meeting.metres + _BEYOND_M)
    for east, north, up in _shifts(*stretch[:2]) if len(stretch) > 1 else ():
        moved = [Point(point.x + east, point.y + north, point.z + up, False) for point in stretch]
        way = [rest, *moved, stretch[-1]]
        lawful = all(is_open(uav.navigator, start, end) for start, end in pairwise(way))
        if lawful and not first_meeting(uav, way, sum(math.dist(a, b) for a, b in pairwise(way))):
            stops = [*(Stop(point, part=onward[0].part) for point in moved), *rejoined]
            least_wh = -(2 * SLACK_TOLERANCE if not uav.targets_tower else 0.0) * uav.model.capacity
            if slack_wh(uav, rest, stops) >= least_wh:
                return stops
    return None


def _split(rest: Point, onward: list[Stop], metres: float) -> tuple[list[Point], list[Stop]]:
    """The points of the first so many metres, up to any shot or landing, and the stops from the last on."""
    stretch = [rest]
    for index, stop in enumerate(onward):
        length_m = math.dist(stretch[-1][:3], stop.point[:3])
        if stop.lands:
            return stretch, [Stop(stretch[-1], part=stop.part), stop]
        if length_m > metres:
            end = along(stretch[-1], stop.point, metres)
            return [*stretch, end], [Stop(end, part=stop.part), *onward[index:]]
        stretch, metres = [*stretch, stop.point] if length_m else stretch, metres - length_m
        if stop.act is not Act.PASS or stop.part is Part.HOME:
            break
    return stretch, onward[index:]


def _shifts(start: Point, end: Point) -> Iterator[tuple[float, float, float]]:
    run_m = math.dist(start[:2], end[:2])
    east, north = ((end.x - start.x) / run_m, (end.y - start.y) / run_m) if run_m > 1 else (0.0, 1.0)
    for times in (1, 2):
        aside_m = times * _ASIDE_M
        yield 0.0, 0.0, times * _ABOVE_M
        yield aside_m * north, -aside_m * east, 0.0
        yield -aside_m * north, aside_m * east, 0.0
        yield -aside_m * east, -aside_m * north, 0.0
        yield aside_m * east, aside_m * north, 0.0
        yield 0.0, 0.0, -times * _ABOVE_M
