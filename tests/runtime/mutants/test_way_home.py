"""What the autopilot is given to fly, and proof that the cases notice any small change to the code."""

import math
from types import SimpleNamespace

import pytest

from polehop_runtime.decision.tours import TourStop
from polehop_runtime.flight import budget, course, itinerary
from polehop_runtime.mavlink.mission_items import Act, Part, Stop
from polehop_runtime.model.leg import Point
from polehop_runtime.model.uav import hover_power
from tests.mutation import Cases, assert_all_noticed
from tests.runtime.mutants.aloft import NOW, PAD, TOWER, aloft

stops_case, budget_case, course_case = Cases(), Cases(), Cases()


def air(x, y, z):
    return Point(x, y, z, False)


START, CORNER, GATE, FAR_SIDE, TOP = (
    air(0, 9, 60),
    air(5, 5, 70),
    air(90, 0, 50),
    air(110, 0, 50),
    air(100, 0, 40),
)
SPOT, ABOVE, FLARE = Point(1, 2, 5, True), air(1, 2, 60), air(1, 2, 15)
LANDING = [Stop(FLARE), Stop(SPOT, Act.LAND, 0)]
HOME = [stop._replace(part=Part.HOME) for stop in (Stop(CORNER), Stop(ABOVE), *LANDING)]
WAIT = Stop(GATE, Act.WAIT, part=Part.TOUR)


def navigator(tour=(), hold_s=5.0, to_pad=(CORNER, ABOVE, SPOT)):
    return SimpleNamespace(
        tables=SimpleNamespace(tower_count=1),
        point={TOWER: GATE, PAD: SPOT}.get,
        path=lambda at, node: {TOWER: [CORNER, GATE], PAD: list(to_pad)}[node],
        home={TOWER: PAD}.get,
        tour=lambda tower: [TourStop(point, shot, TOP) for point, shot in tour],
        shot_hold_s=lambda tower: hold_s,
    )


def shot(point, name, hold_s=5.0):
    return Stop(point, Act.SHOT, hold_s, Part.TOUR, name, TOP)


@stops_case
def a_tower_is_the_leg_the_shots_a_wait_and_the_way_home(module):
    there_and_back = navigator([(GATE, "near"), (FAR_SIDE, "far"), (GATE, None)])
    tour = [shot(GATE, "near"), shot(FAR_SIDE, "far")]
    assert module.to_tower(there_and_back, START, TOWER) == [Stop(CORNER), *tour, WAIT, *HOME]
    tour[0] = Stop(GATE, part=Part.TOUR)
    assert module.to_tower(there_and_back, START, TOWER, {"near"}) == [Stop(CORNER), *tour, WAIT, *HOME]
    overhead = navigator([(GATE, "top")], hold_s=0.0)
    assert module.to_tower(overhead, START, TOWER) == [Stop(CORNER), shot(GATE, "top", 2), WAIT, *HOME]


@stops_case
def a_wait_is_followed_by_the_way_home(module):
    assert module.waiting_at(navigator(), START, PAD) == [Stop(START, Act.WAIT), *HOME]


@stops_case
def a_landing_begins_ten_metres_up_unless_it_is_lower_already(module):
    assert module.leg_stops(navigator(to_pad=[SPOT]), air(1, 2, 16.1), PAD) == LANDING
    assert module.leg_stops(navigator(to_pad=[SPOT]), air(1, 2, 15.9), PAD) == LANDING[1:]
    low = air(1, 2, 12)
    assert module.leg_stops(navigator(to_pad=[low, SPOT]), START, PAD) == [Stop(low), LANDING[1]]


@stops_case
def a_take_off_goes_straight_up_and_is_flown_only_once(module):
    take_off, top = Stop(ABOVE, Act.TAKE_OFF, 0), shot(ABOVE, "top")
    assert module.with_take_off([Stop(ABOVE), *LANDING]) == [take_off, *LANDING]
    assert module.with_take_off([top, *LANDING]) == [take_off, top, *LANDING]
    again = module.still_to_fly([take_off, top, shot(GATE, "near"), *LANDING], {"top"})
    assert again == [Stop(ABOVE), Stop(ABOVE, part=Part.TOUR), shot(GATE, "near"), *LANDING]


def hover_wh(uav, seconds):
    return seconds * hover_power(uav.model, uav.conditions.air)


@budget_case
def a_mission_costs_what_the_guard_priced_when_it_was_chosen(module):
    uav = aloft()
    priced = uav.navigator.slack(uav.here(), TOWER, uav.energy_wh)
    assert module.slack_wh(uav, uav.here(), uav.stops) == pytest.approx(priced, abs=0.01)
    assert module.course_slack_wh(uav) == pytest.approx(priced, abs=0.01)


@budget_case
def what_is_over_of_a_shot_is_not_paid_for_again_and_a_wait_is_never_credited(module):
    for act, over_s in ((Act.SHOT, 8), (Act.WAIT, 0)):
        uav = aloft()
        flown = uav.course
        flown.index = [stop.act for stop in flown.stops].index(act)
        flown.stop, flown.arrived_s = flown.stops[flown.index], NOW - 8
        from_there = budget.slack_wh(uav, flown.stop.point, flown.ahead)
        assert module.course_slack_wh(uav) == pytest.approx(from_there + hover_wh(uav, over_s))


@budget_case
def the_waits_share_half_of_the_slack_within_4_and_30_seconds(module):
    for spare_s, waits, each_s in (
        (1000, 1, 30),
        (43, 1, 21),
        (43, 2, 10),
        (7, 1, 4),
        (math.nan, 1, 4),
        (43, 0, 0),
    ):
        uav = aloft(target=PAD)
        stops = [*[Stop(uav.here(), Act.WAIT)] * waits, *uav.stops]
        uav.battery.energy_wh += hover_wh(uav, spare_s) - budget.slack_wh(uav, uav.here(), stops)
        timed = module.with_waits(uav, uav.here(), stops)
        assert timed == [*[Stop(uav.here(), Act.WAIT, each_s)] * waits, *uav.stops]


def flown(module):
    stops = [Stop(air(100, 0, 50)), Stop(air(100, 200, 50), Act.WAIT, 10), Stop(air(0, 200, 50))]
    return module.Course(air(0, 0, 50), stops, [10, 11, 14, 15], 0.0)


@course_case
def points_along_a_segment(module):
    start, end = air(1, 2, 3), air(3, 5, 9)._replace(landed=True)  # 7 m apart
    assert module.along(start, end, 3.5) == air(2, 3.5, 6) and module.along(start, end, 8) == end
    assert module.nearest_on(start, end, air(2 + 3, 3.5 - 2, 6)) == pytest.approx(3.5)
    assert [module.nearest_on(start, end, air(0, 0, z)) for z in (-9, 99)] == [0, 7]
    assert module.nearest_on(start, start, end) == 0


@course_case
def it_follows_the_item_that_the_autopilot_reports(module):
    way = flown(module)
    assert not way.astray and way.segment == (way.origin, way.stops[0].point) and way.ahead == way.stops
    for item, index in ((10, 0), (11, 1), (13, 1), (14, 2)):
        way.see_item(item, None)
        assert (way.index, way.stop, way.astray) == (index, way.stops[index], False)
        assert way.segment == ([way.origin, *(stop.point for stop in way.stops)][index], way.stop.point)
    assert way.ahead == way.stops[2:]


@course_case
def an_item_that_it_cannot_have_come_to_by_itself_is_astray(module):
    assert [flown(module).holds(item) for item in (9, 10, 14, 15)] == [False, True, True, False]
    for item, x, astray in (
        (15, 100, True),
        (10, 100, True),
        (14, 131, True),
        (14, 129, False),
        (11, 999, False),
    ):
        way = flown(module)
        way.see_item(11, None)
        way.see_item(item, air(x, 200, 50))
        assert way.astray == astray and way.index == (2 if (item, astray) == (14, False) else 1)
    way = flown(module)
    way.see_item(11, air(100, 50, 50))
    assert way.index == 1
    way.see_item(10, None)
    assert way.astray and way.index == 1


@course_case
def a_hold_counts_from_when_it_first_came_near(module):
    way = flown(module)
    way.see_position(air(100, 0, 50), 1)
    way.see_item(11, None)
    way.see_position(air(102.6, 200, 50), 5)
    assert way.hold_left_s(8) == 10
    for now in (20, 22):
        way.see_position(air(102.4, 200, 50), now)
    assert (way.hold_left_s(23), way.hold_left_s(40)) == (7, 0)


MODULES = [(itinerary, stops_case), (budget, budget_case), (course, course_case)]
HARMLESS = {itinerary: [f"hold_s = max(navigator.shot_hold_s(tower), {two})" for two in ("2", "2 / STOP_S")]}


@pytest.mark.parametrize(("check", "module"), [(one, module) for module, cases in MODULES for one in cases])
def test_way_home(check, module):
    check(module)


@pytest.mark.parametrize(("module", "cases"), MODULES, ids=["itinerary", "budget", "course"])
def test_each_small_mistake_in_the_way_home_fails_a_case(module, cases):
    assert_all_noticed(module, cases, HARMLESS.get(module, ()))
