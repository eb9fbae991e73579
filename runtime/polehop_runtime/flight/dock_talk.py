"""What a UAV tells docks at every step, whatever its phase, and what it makes of their reports."""

from __future__ import annotations

import math

from polehop_runtime.docks.messages import Answer, Wish
from polehop_runtime.flight import working_day
from polehop_runtime.flight.context import FlightContext
from polehop_runtime.mavlink.mission_items import Act
from polehop_runtime.model.leg import FLARE_M
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.states import Intent, Phase

AT_DOCK_M = 4.5  # nearer than this it is on or over a dock; own spots are well beyond
_ASK_AHEAD_S = 30.0  # before the last stop above its own spot: time for a lid to open
_CLEAR_S = 3.0  # an autopilot's heartbeat may show this late that it has armed
_KEEP_TURN_S = 10.0  # from a landing on its own spot until it has made up its mind


def is_at(uav: FlightContext, pad: int) -> bool:
    """Whether it is on or over the dock of a pad."""
    node = uav.site.nodes[pad]
    return pad in uav.docks.pads and math.hypot(uav.seen.x - node.x, uav.seen.y - node.y) <= AT_DOCK_M


def speak(uav: FlightContext) -> None:
    seen, docks, visit = uav.seen, uav.docks, uav.visit
    course = uav.loader.course
    in_doubt = seen.armed and (course is None or course.stops[-1].act is Act.DOCK)
    if in_doubt or uav.loader.busy or not seen.located or uav.phase in (Phase.STARTING, Phase.ARMING):
        visit.unclear_s = seen.now
    standing_at = uav.pad_beneath() if seen.located and not seen.armed else NONE
    for pad in (docks.engaged | {uav.target, standing_at}) & docks.pads:
        docks.want(pad, _wish(uav, pad, pad == standing_at))
    if visit.given_up:
        _try_again(uav)
    if visit.carries_on and standing_at in docks.pads:
        _carry_on_if_told(uav, standing_at)


def _wish(uav: FlightContext, pad: int, is_here: bool) -> Wish | None:
    seen, visit, before = uav.seen, uav.visit, uav.docks.wish(pad)
    if not seen.located:
        return None if before is Wish.CLEAR else before
    asks = visit.asks if is_here and uav.may_arm else None
    if not seen.armed and is_at(uav, pad):
        return asks if asks in (Wish.SERVE, Wish.LEAVE) else Wish.STAY
    if asks is Wish.LAND or (seen.armed and _is_coming(uav, pad)):
        return before if before is Wish.LEAVE and seen.armed else Wish.LAND
    keeps_turn = before is Wish.LAND and is_here and uav.intent == Intent.WORK
    if not is_at(uav, pad) and seen.now - visit.unclear_s >= (_KEEP_TURN_S if keeps_turn else _CLEAR_S):
        return Wish.CLEAR
    if before in (Wish.SERVE, Wish.STAY):  # someone else has armed it, or carried it off
        return Wish.LEAVE if seen.armed else before
    return None if before is Wish.CLEAR else before


def _is_coming(uav: FlightContext, pad: int) -> bool:
    """Whether it wants the dock, and will soon be there."""
    if pad != uav.target or uav.intent != Intent.WORK or uav.phase not in (Phase.FLYING, Phase.LANDING):
        return False
    unwanted = uav.visit.leaving_under is not None or uav.battery.on_trial or uav.lands_away
    if unwanted or pad in uav.team.own_dead_pads or working_day.time_left_s(uav) <= 0:
        return False
    if uav.team.is_finished() and uav.navigator.end_pad in (NONE, pad):
        return False
    here, spot = uav.here(), uav.navigator.point(pad)
    down_s = max(here.z - spot.z - FLARE_M, 0.0) / uav.model.descent_speed
    out_m = math.dist(here[:2], spot[:2])
    return out_m <= uav.model.speed * max(_ASK_AHEAD_S - down_s, 2.0)


def _try_again(uav: FlightContext) -> None:
    now, dead_pads = uav.seen.now, uav.team.own_dead_pads
    for pad, due_s in list(uav.visit.given_up.items()):
        report = uav.docks.report(pad, now)
        holds_it = report and report.holder == uav.navigator.uav + 1 and is_at(uav, pad)
        if now >= due_s and report and (holds_it or not report.stuck):
            del uav.visit.given_up[pad]
            if pad in dead_pads:
                dead_pads.remove(pad)
                uav.charged_wh = math.inf
                uav.log.say(f"Dock {uav.log.name(pad)} is worth another try")


def _carry_on_if_told(uav: FlightContext, pad: int) -> None:
    report = uav.docks.report(pad, uav.seen.now)
    if report and report.carry_on and uav.docks.answer(pad, uav.seen.now) is Answer.SERVED:
        uav.deadline_s -= report.served_for_s
        uav.carry_on("The dock says to carry on")
