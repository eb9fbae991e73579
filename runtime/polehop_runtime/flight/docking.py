"""Getting onto a dock, being served there, and getting off it.

Every way home ends on the UAV's own spot. Only a dock's yes puts a landing on the dock in its place, and no
motor starts on a dock until it is open. All waiting is done on the ground.
"""

from __future__ import annotations

import math
from collections.abc import Generator
from enum import Enum, auto

from polehop_runtime.decision.build_charging import HOP_HEIGHT_M
from polehop_runtime.docks.messages import Answer, Wish
from polehop_runtime.flight import working_day
from polehop_runtime.flight.budget import slack_wh
from polehop_runtime.flight.charging import new_pack
from polehop_runtime.flight.context import FlightContext, Waiting
from polehop_runtime.flight.dock_talk import is_at
from polehop_runtime.flight.giving_way import wait_on_the_pad
from polehop_runtime.flight.guard_in_flight import SLACK_TOLERANCE
from polehop_runtime.flight.itinerary import landing_stops
from polehop_runtime.flight.prearm import take_off_fault
from polehop_runtime.flight.steering import load
from polehop_runtime.mavlink.mission_items import Act, Stop
from polehop_runtime.model.charging import hop_energy, swaps
from polehop_runtime.model.fleet_state import GONE
from polehop_runtime.model.leg import TAKE_OFF_S, Point
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.states import Intent
from polehop_runtime.stored.decision_log import Severity

SILENCE_S = 120.0  # after which a dock is given up until it is heard again
LANDINGS = 3  # that miss, after which the UAV goes to its own spot
_AGAIN_S = 600.0  # until a dock that was missed, or had nothing to give, is tried again
_OPENING_S = 60.0  # for which a tower stays claimed, or a warning holds, while the lid opens
_NEWS_S = 10.0  # for peers to say that they have stopped too
_TOPPED_UP = 0.85  # of a battery: with more, a UAV that has left a dock does not hop back for the rest

Outcome = Generator[None, None, bool]


class Next(Enum):
    CHARGE = auto()  # the charger is on
    HOP = auto()  # the stops are set, and it may arm
    THINK_AGAIN = auto()


def _above(ground: Point) -> Point:
    return ground._replace(z=ground.z + HOP_HEIGHT_M, landed=False)


def _onto_the_dock(uav: FlightContext, start: Point) -> list[Stop]:
    """From above a place at the pad."""
    pad = uav.site.nodes[uav.target]
    dock = uav.navigator.point(uav.target)._replace(x=pad.x, y=pad.y)
    return [Stop(_above(start)), Stop(_above(dock)), *landing_stops(_above(dock), dock, act=Act.DOCK)]


def _onto_its_spot(uav: FlightContext) -> list[Stop]:
    spot = uav.navigator.point(uav.target)
    return [Stop(_above(uav.standing_point())), Stop(_above(spot)), *landing_stops(_above(spot), spot)]


def _can_afford(uav: FlightContext, at: Point, stops: list[Stop]) -> bool:
    """The guard's floor keeps one hop in hand, and this is what for."""
    kept_wh = hop_energy(uav.model, uav.conditions.limits)
    return slack_wh(uav, at, stops) + kept_wh >= -SLACK_TOLERANCE * uav.model.capacity


def _says_open(uav: FlightContext, pad: int) -> bool:
    asked = uav.docks.wish(pad) in (Wish.LAND, Wish.LEAVE)
    return asked and uav.docks.answer(pad, uav.seen.now) is Answer.OPEN and not _is_other_kind(uav, pad)


def _is_other_kind(uav: FlightContext, pad: int) -> bool:
    report = uav.docks.report(pad, uav.seen.now)
    other = report is not None and report.swaps != swaps(uav.navigator.tables.chargers, pad)
    return other and not is_at(uav, pad)


def approach(uav: FlightContext) -> Waiting:
    """Call it at each new position. On the way down to its own spot, a yes from the dock takes it there."""
    course, pad = uav.loader.course, uav.target
    if pad not in uav.docks.pads or not (course and uav.loader.ready) or len(course.ahead) != 2:
        return
    last, landing = course.ahead
    if last.act is Act.PASS and landing.act is Act.LAND and uav.docks.wish(pad) is Wish.LAND:
        here, stops = uav.here(), _onto_the_dock(uav, landing.point)
        stops = stops if last.point[:2] == landing.point[:2] and last.point.z <= here.z else [last, *stops]
        if uav.intent == Intent.WORK and _says_open(uav, pad) and _can_afford(uav, here, stops):
            yield from load(uav, here, stops, NONE)


def may_lift_off(uav: FlightContext) -> bool:
    """The last look before the motors start."""
    pad = uav.pad_beneath()
    return not (is_at(uav, pad) or uav.stops[-1].act is Act.DOCK) or _says_open(uav, pad)


def get_served(uav: FlightContext) -> Generator[None, None, Next]:
    """For a UAV at a dock's pad that wants a charge or a pack."""
    visit, pad = uav.visit, uav.target
    if not is_at(uav, pad):
        return (yield from _queue(uav))
    visit.asks, visit.expects_pack = Wish.SERVE, True
    answer = yield from _answer_to(uav, Wish.SERVE)
    if answer is Answer.WAIT:
        return Next.THINK_AGAIN
    visit.expects_pack = False
    if answer is Answer.MISSED:
        return (yield from _land_again(uav))
    visit.misses = 0
    if answer is Answer.REFUSED:
        _give_up(uav, "has nothing to give", _AGAIN_S)
    elif swaps(uav.navigator.tables.chargers, pad):
        yield from new_pack(uav)
        uav.charged_wh = uav.energy_wh
    else:
        return Next.CHARGE
    return Next.THINK_AGAIN


def _goes_on(uav: FlightContext) -> bool:
    is_done = uav.intent == Intent.WORK and working_day.is_done(uav)
    return uav.may_arm and not is_done and working_day.time_left_s(uav) > 0


def _answer_to(uav: FlightContext, wish: Wish, limit_s: float = math.inf) -> Generator[None, None, Answer]:
    """For a UAV on a dock, which has nowhere else to go. Its towers go to others if that takes long."""
    seen, docks, pad = uav.seen, uav.docks, uav.pad_beneath()
    uav.visit.asks, began_s, blocked_s = wish, seen.now, uav.blocked_s
    while docks.wish(pad) is not wish or (answer := docks.answer(pad, seen.now)) is Answer.WAIT:
        if not _goes_on(uav) or seen.now - began_s > limit_s:
            return Answer.WAIT
        report = docks.report(pad, seen.now, SILENCE_S / 2)
        if seen.now - began_s > SILENCE_S / 2 and (report is None or report.stuck):
            uav.blocked_s = min(uav.blocked_s, seen.now)
            _note(uav, f"Held in dock {uav.log.name(pad)}: it {_ailment(uav, pad) or 'does not answer'}")
        if wish is Wish.SERVE:
            uav.battery.expect_charger(seen.now)
            uav.busy_until_s = max(uav.busy_until_s, seen.now + 1)
        uav.setting_off_s = seen.now + TAKE_OFF_S
        yield
    uav.blocked_s, uav.trouble = blocked_s, ""
    return answer


def _note(uav: FlightContext, trouble: str, severity: Severity = Severity.WARNING) -> None:
    if trouble != uav.trouble:
        uav.trouble = trouble
        uav.log.say(trouble, severity)


def _ailment(uav: FlightContext, pad: int) -> str:
    report = uav.docks.report(pad, uav.seen.now)
    if report is None:
        return "has another fleet key" if pad in uav.docks.other_key else ""
    if _is_other_kind(uav, pad):
        return f"{'swaps' if report.swaps else 'charges'}, but the site says otherwise"
    if report.stuck and report.holder != uav.navigator.uav + 1:
        return f"is blocked by UAV {report.holder}"
    # A dock also says that it is stuck while it waits for word from the UAV that it was given to.
    return "has a fault" if report.stuck and uav.docks.has_heard(pad) else ""


def _queue(uav: FlightContext) -> Generator[None, None, Next]:
    """Ask from its own spot."""
    seen, docks, pad, stops = uav.seen, uav.docks, uav.target, _onto_the_dock(uav, uav.standing_point())
    if take_off_fault(uav):  # it would only keep the dock from others
        uav.visit.asks = None
        return Next.THINK_AGAIN
    if not _can_afford(uav, uav.standing_point(), stops):
        uav.stand_down(f"too little charge to hop onto {uav.log.name(pad)}")
        return Next.THINK_AGAIN
    uav.visit.asks, uav.visit.leaving_under, heard_s = Wish.LAND, None, seen.now
    while not _says_open(uav, pad):
        yield
        report = docks.report(pad, seen.now)
        heard_s = seen.now if report else heard_s
        if not _goes_on(uav) or uav.awaits_release:
            uav.visit.asks, uav.trouble = None, ""
            return Next.THINK_AGAIN
        if seen.now - heard_s > SILENCE_S or (report and _ailment(uav, pad)):
            shows_its_end = report is None or (report.stuck and report.holder != uav.navigator.uav + 1)
            _give_up(uav, _ailment(uav, pad) or "does not answer", 0.0 if shows_its_end else _AGAIN_S)
            return Next.THINK_AGAIN
        if report and report.holder not in (0, uav.navigator.uav + 1):
            _note(uav, f"Waiting for dock {uav.log.name(pad)}", Severity.INFO)
        uav.busy_until_s = max(uav.busy_until_s, seen.now + 1)
    uav.trouble = ""
    return Next.HOP if (yield from _set_hop(uav, stops)) else Next.THINK_AGAIN


def _give_up(uav: FlightContext, why: str, again_s: float) -> None:
    pad, visit = uav.target, uav.visit
    visit.asks, visit.misses, visit.given_up[pad] = None, 0, uav.seen.now + again_s
    uav.charged_wh, uav.stalled_wh = uav.energy_wh, math.inf
    if pad not in uav.team.own_dead_pads:
        uav.team.own_dead_pads.append(pad)
    uav.log.say(f"Dock {uav.log.name(pad)} {why}", Severity.WARNING)


def _land_again(uav: FlightContext) -> Generator[None, None, Next]:
    here, name = uav.standing_point(), uav.log.name(uav.target)
    uav.visit.misses += 1
    if uav.visit.misses >= LANDINGS:
        _give_up(uav, f"was missed {LANDINGS} times", _AGAIN_S)
        hops = yield from _hop_off(uav)
    elif _can_afford(uav, here, stops := _onto_the_dock(uav, here)):
        uav.log.say(f"Missed dock {name}: landing again", Severity.WARNING)
        hops = yield from _set_hop(uav, stops)
    else:
        uav.stand_down(f"askew on {name}, with no charge to land again")
        hops = False
    return Next.HOP if hops else Next.THINK_AGAIN


def _set_hop(uav: FlightContext, stops: list[Stop]) -> Outcome:
    """Nobody expects a UAV that has stopped work to take off, other than just after its warning."""
    pad, limit_s = uav.target, math.inf if uav.intent == Intent.WORK else _OPENING_S
    if is_at(uav, pad) and (yield from _answer_to(uav, Wish.LEAVE, limit_s)) is not Answer.OPEN:
        return False
    if not take_off_fault(uav):
        uav.set_out(uav.standing_point(), pad, stops)
        uav.battery.on_trial = False
        yield from wait_on_the_pad(uav)
        if _goes_on(uav) and not take_off_fault(uav) and may_lift_off(uav):
            return True
    uav.path = []
    yield from uav.pause(1.0)
    return False


def _hop_off(uav: FlightContext) -> Outcome:
    stops, visit = _onto_its_spot(uav), uav.visit
    if take_off_fault(uav) or not _can_afford(uav, uav.standing_point(), stops):
        return False
    visit.leaving_under = uav.intent
    uav.log.say(f"Leaving dock {uav.log.name(uav.target)} to others: stand clear", Severity.WARNING)
    if hops := (yield from _set_hop(uav, stops)):
        return hops
    visit.leaving_under = None
    return False


def open_up(uav: FlightContext, pad: int) -> Outcome:
    """For a UAV that has chosen to leave a pad: whether it still may."""
    uav.visit.asks = uav.visit.leaving_under = None
    if not is_at(uav, pad):
        return True
    if (yield from _answer_to(uav, Wish.LEAVE, _OPENING_S)) is Answer.OPEN:
        return True
    uav.target, uav.path = pad, []
    yield from _answer_to(uav, Wish.LEAVE)
    return False


def make_way(uav: FlightContext) -> Outcome:
    """For a UAV that has no more use for its pad: whether it is to hop off a dock that others may need."""
    visit, pad = uav.visit, uav.pad_beneath()
    visit.asks = visit.leaving_under = None
    if not (uav.seen.located and is_at(uav, pad) and uav.team.peers) or pad in uav.team.own_dead_pads:
        return False
    intent, packs, uav.target = uav.intent, uav.battery.packs, pad
    if intent != Intent.WORK:
        yield from uav.pause(_NEWS_S)
        stopped_by_itself = intent == Intent.RECALL and uav.trouble
        if intent not in (Intent.RECALL, Intent.FINISHED) or stopped_by_itself or not visit.has_worked:
            return False

    def is_handled() -> bool:
        """Whoever changes the pack of a UAV that has stopped work does not expect it to arm."""
        return uav.battery.packs != packs and not visit.expects_pack

    if uav.intent != intent or working_day.time_left_s(uav) <= 0 or is_handled() or not _is_needed(uav, pad):
        return False
    if (yield from _hop_off(uav)) and not is_handled():
        return True
    visit.leaving_under, uav.path = None, []
    return False


def _is_needed(uav: FlightContext, pad: int) -> bool:
    report, team = uav.docks.report(pad, uav.seen.now), uav.team
    if report and report.waiting:
        return True
    goes_back = any(uav.site.rated(other).end == "start" for other in team.peers)
    has_way_to_go = team.done_count < team.towers or goes_back
    return has_way_to_go and any(peer.presence.status != GONE for peer in team.peers.values())


def note_landing(uav: FlightContext) -> None:
    visit = uav.visit
    if visit.leaving_under is not None and uav.energy_wh >= _TOPPED_UP * uav.model.capacity:
        uav.charged_wh = uav.energy_wh
    elif uav.pad_beneath() in visit.given_up:
        uav.charged_wh = uav.energy_wh if visit.leaving_under is not None else math.inf
    visit.asks = visit.leaving_under = None
    visit.unclear_s = uav.seen.now
