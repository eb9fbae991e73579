"""Puts towers back, each where it adds least.

The battery is only priced here, at a rate drawn afresh for each iteration: at a low one the order of towers
matters most, and at a high one the packing of sorties. Placing the pads afterwards makes any order flyable.
"""

import math
from typing import NamedTuple

from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.site_tables import apart
from polehop_trainer.planner.chance import pick, uniform
from polehop_trainer.planner.cost import delay_cost, smooth_cost
from polehop_trainer.planner.service import level_for, service_time
from polehop_trainer.planner.steps import NEAR_PADS, NEAR_TOWERS, RoutingProblem, home_of, step
from polehop_trainer.planner.stops import NONE, Draft, extend, link, measure, release

BLIND = 0.2  # how often the battery is given no price at all
MAX_RATE = 10.0  # otherwise energy over it costs from 1 to this many times the flight that it stands for
BLINK = 0.02  # the chance of overlooking a place
PLAIN, PAD_AFTER, PAD_BEFORE, NEW_END = range(4)  # ways to put a tower in


class Basket(NamedTuple):
    """Room for recreating."""

    towers: Ints  # those off their routes
    keys: Floats  # to sort them by
    places: Ints  # the stops that the current tower could follow
    visits: Ints  # for each pad and UAV: a stop that was there lately


def recreate(problem: RoutingProblem, draft: Draft, basket: Basket, count: int) -> bool:
    """Insert the first `count` towers of the basket. False if one found no place."""
    _sort(problem, basket, count)
    rate = 0.0 if uniform() < BLIND else MAX_RATE ** uniform()
    for i in range(count):
        smooth_cost(problem, draft)
        tower = basket.towers[i]
        place, way = _choose(problem, draft, basket, tower, rate)
        if place == NONE:
            return False
        _insert(problem, draft, tower, place, way)
    return True


def _sort(problem: RoutingProblem, basket: Basket, count: int) -> None:
    """At random, or by the distance from a pad or from one of the towers, either way."""
    rule, sign = pick(5), 1.0 if uniform() < 0.3 else -1.0
    end = basket.towers[pick(count)]
    for i in range(count):
        tower = basket.towers[i]
        key = uniform()
        if rule < 3:
            key = sign * apart(problem.tables, tower, problem.near_pads[NEAR_PADS * tower] if rule else end)
        while i > 0 and basket.keys[i - 1] > key:
            basket.towers[i], basket.keys[i] = basket.towers[i - 1], basket.keys[i - 1]
            i -= 1
        basket.towers[i], basket.keys[i] = tower, key


def _list_places(problem: RoutingProblem, draft: Draft, basket: Basket, tower: int) -> int:
    """Beside its neighbours, beside the visits to its nearest pad, and at the ends of routes."""
    stops, places, count = draft.stops, basket.places, 0
    for i in range(NEAR_TOWERS * tower, NEAR_TOWERS * (tower + 1)):
        other = problem.near_towers[i]
        if other != NONE and stops[other].uav != NONE:
            places[count], places[count + 1] = other, stops[other].previous
            count += 2
    pad, sparse = problem.near_pads[NEAR_PADS * tower], count < 8
    turn = pick(4)
    for uav in range(problem.uavs):
        visit = stops[basket.visits[(pad - problem.towers) * problem.uavs + uav]]
        if visit.node == pad and visit.uav != NONE and visit.previous != NONE:
            places[count], places[count + 1] = visit.index, visit.previous
            count += 2
        if sparse or uav % 4 == turn or problem.uavs < 8:
            last = draft.routes[uav].last
            places[count], places[count + 1] = problem.towers + uav, last
            places[count + 2] = last if stops[last].previous == NONE else stops[last].previous
            count += 3
    return count


def _choose(
    problem: RoutingProblem, draft: Draft, basket: Basket, tower: int, rate: float
) -> tuple[int, int]:
    """The stop to put the tower after, and the way."""
    stops, towers = draft.stops, problem.towers
    least, best_place, best_way = math.inf, NONE, PLAIN
    mark = draft.tally[0].iteration * towers + tower
    for i in range(_list_places(problem, draft, basket, tower)):
        stop = stops[basket.places[i]]
        uav = stop.uav
        home = home_of(problem, uav, tower)
        if stop.tried == mark or home == NONE:
            continue
        stop.tried = mark
        head, route, battery = stops[stop.head], draft.routes[uav], problem.batteries[uav]
        end_pad = problem.packs[uav].end_pad
        ending = stop.next == NONE or (stop.next == route.last and stop.index < towers and end_pad == NONE)
        after = (home if end_pad == NONE else end_pad) if ending else stops[stop.next].node
        beeline = apart(problem.tables, stop.node, tower) + apart(problem.tables, tower, after)
        if problem.per_length * (beeline - stop.length) > max(least, 0.0):
            continue  # far places would fill the cache with steps that nobody flies
        in_length, in_time, in_use, in_need = step(problem, uav, stop.node, tower)
        out_length, out_time, out_use, out_need = step(problem, uav, tower, after)
        length, time = in_length + out_length - stop.length, in_time + out_time - stop.time
        use = in_use + out_use - stop.use
        final = stop.next == NONE or stops[stops[route.last].previous].head == stop.head
        # The last sortie's energy costs no time where it takes off full in any case.
        full = not problem.partial or head.previous == NONE
        refund = problem.charge_rates[uav] if final and full else 0.0
        charges = 0.0
        if stop.next == NONE:
            charges = 1.0
            if problem.timed and stop.previous != NONE:
                level = level_for(problem, uav, stop.arrival, 0.0)
                time += service_time(problem, uav, stop.node, stop.arrival, level)
        # The norm is convex, so its slope gives a cheap lower bound.
        if problem.per_length * length + route.pressure * (time - refund * use) >= least:
            continue
        if best_place != NONE and uniform() < BLINK:
            continue

        per_time = max(route.pressure, problem.per_time / problem.uavs)
        flight = problem.per_length * in_length + per_time * in_time
        price = rate * flight / in_use if in_use > 0 else 0.0
        over = max(head.load - battery, 0.0)
        load = max(0.0 if ending else head.load + use, stop.used + max(in_need, in_use + out_need))
        excess = max(load - battery, 0.0)
        for way in range(NEW_END if excess > 0 and price > 0 else PAD_AFTER):
            cost = problem.per_length * length + problem.per_charge * charges + price * (excess - over)
            delay = time - refund * use
            if way != PLAIN:  # a landing at home splits the step in or the step out, and the sortie with it
                late = way == PAD_AFTER
                if home == (after if late else stop.node):
                    continue
                down_length, down_time, _, down_need = step(problem, uav, tower if late else stop.node, home)
                up_length, up_time, up_use, _ = step(problem, uav, home, after if late else tower)
                first = stop.used + (max(in_need, in_use + down_need) if late else down_need)
                second = (up_use if late else up_use + out_use) + head.total - stop.used - stop.use
                split = max(first - battery, 0.0) + max(second + (head.load - head.total) - battery, 0.0)
                detour = down_length + up_length - (out_length if late else in_length)
                cost += problem.per_length * detour + problem.per_charge
                cost += price * (split - excess)
                delay = time + down_time + up_time - (out_time if late else in_time)
                delay -= refund * (second - head.total)
            if cost + route.pressure * delay < least:
                cost += problem.per_time * delay_cost(draft, uav, delay)
                if cost < least:
                    least, best_place = cost, stop.index
                    best_way = NEW_END if ending and way == PLAIN else way
    return best_place, best_way


def _insert(problem: RoutingProblem, draft: Draft, tower: int, place: int, way: int) -> None:
    stop = draft.stops[place]
    after, home, last = stop.next, home_of(problem, stop.uav, tower), place
    if way == PAD_BEFORE:
        last = extend(problem, draft, last, home)
    last = extend(problem, draft, last, tower)
    if way == NEW_END and after != NONE:
        after = release(problem, draft, after)
    if way == PAD_AFTER or after == NONE:
        last = extend(problem, draft, last, home)
    link(problem, draft, last, after)
    measure(problem, draft, place, last)


def note_visits(problem: RoutingProblem, draft: Draft, basket: Basket) -> None:
    for entry in range(draft.tally[0].noted):
        stop = draft.stops[draft.journal[entry].index]
        if stop.index >= problem.towers + problem.uavs and stop.uav != NONE:
            basket.visits[(stop.node - problem.towers) * problem.uavs + stop.uav] = stop.index
