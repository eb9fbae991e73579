"""What a UAV tells its peers about itself."""

from __future__ import annotations

import math

from polehop_runtime.flight.context import FlightContext
from polehop_runtime.flight.course import NEAR_M
from polehop_runtime.mavlink.mission_items import Act
from polehop_runtime.model.fleet_state import GONE, PARKED, WORKING
from polehop_runtime.peers.gossip import Presence
from polehop_runtime.states import IN_FLIGHT, Intent, Phase

_LEAVING = (Intent.RECALL, Intent.FINISHED)
_RELEASE_S = 120.0  # of being unable to take off


def status_of(uav: FlightContext) -> int:
    blocked = uav.seen.now - uav.blocked_s > _RELEASE_S
    intent = uav.held_from if uav.intent == Intent.HOLD else uav.intent
    if intent in _LEAVING or blocked or uav.landing_undetected:
        return GONE
    if uav.staying:
        return GONE if uav.target in uav.team.own_dead_pads or uav.count_is_stuck else PARKED
    return WORKING


def presence_of(uav: FlightContext) -> Presence:
    seen, phase = uav.seen, uav.phase
    in_flight = (phase in IN_FLIGHT or bool(uav.path) or seen.armed) and not math.isnan(seen.x)
    here = uav.here()[:3] if in_flight else (0.0, 0.0, 0.0)
    course = uav.loader.course
    if in_flight and uav.giving_way and course and course.stop.act is Act.PAUSE:
        here = course.stop.point[:3]  # it may still be braking
    ahead = [point[:3] for point in uav.path[:3]] if uav.path else [here]
    ahead = ahead[1:] if len(ahead) > 1 and math.dist(here, ahead[0]) <= NEAR_M else ahead[:2]
    return Presence(
        status=status_of(uav),
        target=uav.target,
        claim_s=uav.claim_s,
        busy_s=max(uav.busy_until_s - seen.now, 0.0),
        delay_s=math.ceil(max(uav.setting_off_s - seen.now, 0.0)) if uav.path else 0,
        track=(here, ahead[0], ahead[-1]),
        inspecting=phase == Phase.INSPECTING,
        giving_way=uav.giving_way,
        in_flight=in_flight,
        undecided=phase == Phase.PARKED and not (uav.staying or uav.path) and uav.blocked_s == math.inf,
        unstarted=uav.intent == Intent.NONE and not uav.visit.carries_on,
    )
