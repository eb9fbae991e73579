"""Single moves in the air: waiting for a clear way, flying to a point, and stopping."""

from __future__ import annotations

import math
from collections.abc import Generator

from polehop_runtime.flight.context import FlightContext, Waiting
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.mavlink.commands import RETRY_S, Request
from polehop_runtime.model.leg import ACCELERATION, TAKE_OFF_S, Point
from polehop_runtime.peers import traffic

ARRIVED_M = 1.5
ARRIVED_HEIGHT_M = 1.0
OVER_TOWER_M = 2.5  # an inspection has to be within 3 m
_AT_REST = 1.0  # m/s
_GUSTY_S = 6.0  # after this long near a point, it is as near as the wind lets it get
_STALLED_S = 6.0
_PROGRESS_WINDOW_S = 8.0
_LOOK_AHEAD_S = 4.0
_REFUSALS = 3


def give_way(uav: FlightContext) -> Waiting:
    """Wait until the move to the next point of the path meets no peer, but no longer than an inspection."""
    seen, site = uav.seen, uav.site
    until_s = seen.now + uav.model.inspect_time + traffic.MAX_AGE_S
    while seen.now < until_s:
        ours = traffic.move_between(
            uav.here()[:3], uav.path[0][:3], 0 if seen.armed else TAKE_OFF_S, uav.rated
        )
        uav.giving_way = any(
            traffic.is_in_the_way(
                ours, peer.presence, seen.now - peer.heard_s, site.rated(other), other < uav.navigator.uav
            )
            for other, peer in uav.team.heard_within(traffic.MAX_AGE_S, seen.now)
        )
        if not uav.giving_way:
            break
        yield from uav.pause(1.0)
    uav.giving_way = False


def _is_crossed(uav: FlightContext, goal: Point) -> bool:
    """Whether to brake for a peer that began to climb or descend just as this move began, so unannounced."""
    seen = uav.seen
    speed = math.hypot(seen.east_speed, seen.north_speed)
    braking_m = speed * (speed / ACCELERATION / 2 + 1) + traffic.CLEAR_M
    for other, peer in uav.team.heard_within(traffic.MAX_AGE_S, seen.now) if speed > _AT_REST else ():
        start, end, _ = peer.presence.track
        # Any nearer, braking would stop it in the peer's way.
        in_reach = braking_m < math.dist(start[:2], (seen.x, seen.y)) < braking_m + _LOOK_AHEAD_S * speed
        if in_reach and abs(end[2] - start[2]) > ARRIVED_HEIGHT_M and not peer.presence.giving_way:
            ours = traffic.move_between(uav.here()[:3], goal[:3], 0, uav.rated)
            theirs = peer.presence._replace(track=(start, end, end))
            if traffic.is_in_the_way(ours, theirs, seen.now - peer.heard_s, uav.site.rated(other), True):
                return True
    return False


def _send_goto(uav: FlightContext, goal: Point) -> Request:
    assert uav.site.frame
    lat, lon = uav.site.frame.to_geo(goal.x, goal.y)
    return uav.commander.send(uav.autopilot.go_to(lat, lon, goal.z + uav.altitude_offset_m, uav.rated))


def is_at(uav: FlightContext, goal: Point) -> bool:
    here = uav.here()
    return math.dist(here[:2], goal[:2]) <= ARRIVED_M and abs(here.z - goal.z) <= ARRIVED_HEIGHT_M


def fly_to(uav: FlightContext, goal: Point) -> Generator[None, None, bool]:
    """Fly straight to a point. False if the autopilot keeps refusing to."""
    seen, headway = uav.seen, _Headway(uav, goal)
    request, refusals, seen_s = _send_goto(uav, goal), 0, seen.position_s
    nearest_m, gained_s, far_s = math.inf, seen.now, seen.now
    speeds_due = uav.speed_request is None or not uav.speed_request.accepted
    while True:
        yield
        if request.refused:
            refusals += 1
            if refusals == _REFUSALS:
                return False
            yield from uav.pause(RETRY_S)
            request = _send_goto(uav, goal)
        elif request.result is not None and speeds_due:  # any earlier, they would be accepted and forgotten
            speeds_due, speeds = False, uav.autopilot.set_speeds(uav.rated)
            uav.speed_request = uav.commander.send_in_turn(speeds) if speeds else request
        if seen.position_s == seen_s:
            continue
        seen_s, left_m = seen.position_s, math.dist(uav.here()[:3], goal[:3])
        if left_m > OVER_TOWER_M:
            far_s = seen.now
        elif (is_at(uav, goal) and seen.speed <= _AT_REST) or seen.now - far_s > _GUSTY_S:
            uav.commander.cancel(mav.MAV_CMD_DO_REPOSITION)
            return True
        if left_m < nearest_m - 1:
            nearest_m, gained_s = left_m, seen.now
        elif seen.now - gained_s > _STALLED_S and request.result is not None:
            # The answer may have been to an earlier goto, and PX4 can accept one and drop it.
            request, nearest_m, gained_s = _send_goto(uav, goal), left_m, seen.now
        headway.measure(request)
        if _is_crossed(uav, goal):
            path = uav.path
            yield from stop(uav)
            uav.path = path
            yield from give_way(uav)
            request, headway = _send_goto(uav, goal), _Headway(uav, goal)
            nearest_m, gained_s = math.inf, seen.now


class _Headway:
    """Measures the speed made good while the UAV ought to be at full cruise."""

    def __init__(self, uav: FlightContext, goal: Point) -> None:
        self._uav, self._goal, self._obeying = uav, goal, False
        speed = uav.model.speed
        self._braking_m = (
            speed * speed / ACCELERATION + OVER_TOWER_M
        )  # twice the least, for gentle autopilots
        self._speeding_up_s = 2 * speed / ACCELERATION
        self._from_s, self._from_m = uav.seen.now + self._speeding_up_s, math.nan

    def measure(self, goto: Request) -> None:
        uav, seen = self._uav, self._uav.seen
        east, north = self._goal.x - seen.x, self._goal.y - seen.y
        left_m = math.hypot(east, north)
        self._obeying |= goto.accepted and uav.speed_request is not None and uav.speed_request.accepted
        if left_m < self._braking_m or not self._obeying:
            self._from_s, self._from_m = seen.position_s + self._speeding_up_s, math.nan
        elif math.isnan(self._from_m):
            if seen.position_s >= self._from_s:
                self._from_s, self._from_m = seen.position_s, left_m
        elif seen.position_s - self._from_s >= _PROGRESS_WINDOW_S:
            speed = (self._from_m - left_m) / (seen.position_s - self._from_s)
            uav.conditions.see_progress(speed, east / left_m, north / left_m)
            self._from_s, self._from_m = seen.position_s, left_m


def stop(uav: FlightContext) -> Waiting:
    """Come to rest along the present track, so that the next leg starts where the guard thinks it does."""
    seen, here = uav.seen, uav.here()
    if seen.speed <= _AT_REST and uav.at_target:
        return
    braking_s = seen.speed / ACCELERATION
    ahead_s = braking_s / 2 + (1.0 if braking_s > 1 else 0.0)  # the position is up to a second old
    rest = Point(here.x + seen.east_speed * ahead_s, here.y + seen.north_speed * ahead_s, here.z, False)
    if uav.path and math.dist(here[:2], uav.path[0][:2]) < math.dist(here[:2], rest[:2]):
        rest = uav.path[0]._replace(z=here.z)  # beyond a corner lies a zone
    uav.path = [rest]
    request, until_s = _send_goto(uav, rest), seen.now + 2 * braking_s + _STALLED_S
    while seen.now < until_s and (seen.speed > _AT_REST or request.result is None):
        yield
    uav.path = []
