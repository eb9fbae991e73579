"""What the stops ahead will cost at worst, and how long that leaves for waiting."""

from __future__ import annotations

from collections.abc import Sequence

from polehop_runtime.flight.context import FlightContext
from polehop_runtime.flight.itinerary import flare_over
from polehop_runtime.mavlink.mission_items import Act, Stop
from polehop_runtime.model.leg import Point
from polehop_runtime.model.uav import hover_power

SHORTEST_WAIT_S = 4.0  # to decide and upload; the guard's margin for coarse readings pays for it
LONGEST_WAIT_S = 30.0


def slack_wh(uav: FlightContext, at: Point, stops: Sequence[Stop], held_s: float = 0.0) -> float:
    """The energy above the reserve after these stops, less any waits. `held_s` of a shot is already over."""
    air = uav.conditions.air
    flare = flare_over(stops[-1].point)  # the price of a landing includes this stop
    flying = uav.navigator.price([at, *(stop.point for stop in stops if stop.point != flare)], air)
    holding_s = sum(stop.hold_s for stop in stops if stop.act is Act.SHOT) - held_s
    return uav.energy_wh - flying.energy - holding_s * hover_power(uav.model, air) - uav.model.floor


def course_slack_wh(uav: FlightContext) -> float:
    """The same for what is left of the autopilot's mission."""
    course, now = uav.course, uav.seen.now
    stop = course.stop
    held_s = stop.hold_s - course.hold_left_s(now) if stop.act is Act.SHOT else 0.0
    return slack_wh(uav, stop.point if course.arrived_s <= now else uav.here(), course.ahead, held_s)


def with_waits(uav: FlightContext, at: Point, stops: Sequence[Stop]) -> list[Stop]:
    """Give the waits half of the slack: an upload that is cut off makes ArduCopter begin its wait again."""
    waits = sum(stop.waits for stop in stops)
    if not waits:
        return list(stops)
    spare_s = slack_wh(uav, at, stops) / hover_power(uav.model, uav.conditions.air) / (2 * waits)
    wait_s = min(spare_s, LONGEST_WAIT_S) // 1 if spare_s > SHORTEST_WAIT_S else SHORTEST_WAIT_S
    return [stop._replace(hold_s=wait_s) if stop.waits else stop for stop in stops]
