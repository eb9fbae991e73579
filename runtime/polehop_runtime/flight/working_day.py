"""When the work ends: with every tower done, on the pad that it must end on, or by a deadline."""

from __future__ import annotations

import math

from polehop_runtime.decision.navigator import Decision
from polehop_runtime.flight.context import FlightContext
from polehop_runtime.mavlink.mission_items import Act
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.states import Intent

# What the model's times leave out: arming, uploads, giving way, and the autopilot's wait before it disarms.
_MARGIN_S = 90.0
_LEAST_MARGIN_S = 60.0  # with less it turns back; this still covers the wait of a mission with no companion


def time_left_s(uav: FlightContext) -> float:
    """What a decision may spend."""
    return uav.deadline_s - uav.seen.now - _MARGIN_S


def is_late(uav: FlightContext) -> bool:
    """Whether the rest of the autopilot's mission could end after the deadline."""
    course = uav.loader.course
    if course is None or uav.deadline_s == math.inf:
        return False
    flying = uav.navigator.price([uav.here(), *(stop.point for stop in course.ahead)], uav.conditions.air)
    holding_s = sum(stop.hold_s for stop in course.ahead[1:] if stop.act is Act.SHOT)
    holding_s += course.hold_left_s(uav.seen.now) if course.stop.act is Act.SHOT else 0.0
    return uav.seen.now + flying.time + holding_s + _LEAST_MARGIN_S > uav.deadline_s


def is_done(uav: FlightContext) -> bool:
    """For a UAV on a pad."""
    return uav.team.is_finished() and uav.navigator.end_pad in (NONE, uav.pad_beneath())


def end_if_over(uav: FlightContext) -> bool:
    if is_done(uav):
        _finish(uav)
    elif time_left_s(uav) <= 0:
        _end_the_day(uav)
    return uav.intent != Intent.WORK


def end_if_nothing_fits(uav: FlightContext, decision: Decision) -> bool:
    """For a decision to stay on a pad: whether no charge and no news could make it leave."""
    if len(decision.allowed) > 1:
        return False
    too_late = all(option.slack == -math.inf for option in decision.removed)
    held_back = bool(decision.removed) or (uav.navigator.end_pad == uav.target and not decision.charge_to)
    if uav.deadline_s < math.inf and too_late and held_back and not _waits_for_peers(uav, decision):
        _end_the_day(uav)
    elif uav.team.is_finished() and not decision.charge_to:
        uav.log.say(f"No way back to {uav.log.name(uav.navigator.end_pad)}")
        _finish(uav)
    return uav.intent != Intent.WORK


def _waits_for_peers(uav: FlightContext, decision: Decision) -> bool:
    """With nothing even put before the guard, the towers left may all be claimed, and may yet be released."""
    return not decision.removed and uav.team.others_working(uav.seen.now)


def _finish(uav: FlightContext) -> None:
    uav.intent = Intent.FINISHED
    uav.log.say(f"Finished: {uav.team.done_count} of {uav.team.towers} towers known done")


def _end_the_day(uav: FlightContext) -> None:
    """Not as finished, after which the next power-up would begin a new round."""
    uav.intent = Intent.RECALL
    uav.log.say(f"Day over: {uav.team.done_count} of {uav.team.towers} towers known done")
