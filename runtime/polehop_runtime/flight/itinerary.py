"""The stops that carry out a decision, for the runtime and for mission files.

Every itinerary ends with a landing on the UAV's own spot, so the autopilot needs nothing more to get home.
"""

from __future__ import annotations

from collections.abc import Container, Iterable

from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.mavlink.mission_items import STOP_S, Act, Part, Stop
from polehop_runtime.model.leg import FLARE_M, Point

_SAME_HEIGHT_M = 1.0


def leg_stops(navigator: Navigator, at: Point, node: int, part: Part = Part.LEG) -> list[Stop]:
    """From a point to a tower's gate, or to the ground at a pad."""
    stops = [Stop(point, part=part) for point in navigator.path(at, node)]
    if node < navigator.tables.tower_count:
        return stops
    above = stops[-2].point if len(stops) > 1 else at
    return [*stops[:-1], *landing_stops(above, navigator.point(node), part)]


def flare_over(ground: Point) -> Point:
    return Point(ground.x, ground.y, ground.z + FLARE_M, False)


def landing_stops(above: Point, ground: Point, part: Part = Part.LEG, act: Act = Act.LAND) -> list[Stop]:
    """An autopilot may fly all of a landing slowly, so a waypoint takes it most of the way down."""
    flare, landing = flare_over(ground), Stop(ground, act, 0.0, part)
    return [Stop(flare, part=part), landing] if above.z > flare.z + _SAME_HEIGHT_M else [landing]


def tour_stops(navigator: Navigator, tower: int, taken: Container[str] = ()) -> list[Stop]:
    """From the gate back to it. It passes the places of the shots that are `taken`."""
    hold_s = max(navigator.shot_hold_s(tower), 2 * STOP_S)
    return [
        Stop(point, part=Part.TOUR)
        if shot is None or shot in taken
        else Stop(point, Act.SHOT, hold_s, Part.TOUR, shot, aim)
        for point, shot, aim in navigator.tour(tower)
    ]


def with_take_off(stops: list[Stop]) -> list[Stop]:
    """For stops from a pad, of which the first is straight above it."""
    first = stops[0]
    take_off = Stop(first.point, Act.TAKE_OFF, 0.0)
    return [take_off, *(stops[1:] if first.act is Act.PASS else stops)]


def to_tower(navigator: Navigator, at: Point, tower: int, taken: Container[str] = ()) -> list[Stop]:
    """The leg, the shots, a wait at the gate for the next decision, and the way that the guard has priced."""
    gate = navigator.point(tower)
    leg = [stop for stop in leg_stops(navigator, at, tower) if stop.point != gate]
    *tour, last = tour_stops(navigator, tower, taken)
    tour += [last] if last.act is Act.SHOT else []
    wait = Stop(gate, Act.WAIT, part=Part.TOUR)
    return [*leg, *tour, wait, *_home(navigator, gate, navigator.home(tower))]


def waiting_at(navigator: Navigator, at: Point, pad: int) -> list[Stop]:
    return [Stop(at, Act.WAIT), *_home(navigator, at, pad)]


def still_to_fly(stops: Iterable[Stop], taken: Container[str]) -> list[Stop]:
    """Stops as they are to be flown again from the air, after an interruption."""
    return [
        Stop(stop.point, part=stop.part) if stop.act is Act.TAKE_OFF or stop.shot in taken else stop
        for stop in stops
    ]


def _home(navigator: Navigator, at: Point, pad: int) -> list[Stop]:
    return leg_stops(navigator, at, pad, Part.HOME)
