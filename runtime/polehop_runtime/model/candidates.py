"""The bounded list of what a UAV may do next, built so that the mission ends whichever entry a rule picks.

A tower is always progress, and in the air a pad only ends the sortie. On a pad the UAV could idle, so there
another pad is offered only as the next on the way to a tower, which then stays its goal until someone
takes it, and it may stay parked only while another UAV is working. "Charge on" takes the place of staying
until the battery is full, and each choice of it adds a step of charge.
"""

import math
from typing import NamedTuple

from polehop_runtime.model import Floats, Ints, guard
from polehop_runtime.model.charging import charge_step, missing, swaps, usual_charge
from polehop_runtime.model.fleet_state import (
    GONE,
    FleetState,
    Plan,
    expected_finish,
    has_planned_work,
    others_working,
)
from polehop_runtime.model.inspection import inspection
from polehop_runtime.model.leg import Leg, Point
from polehop_runtime.model.reach import PadSearch, Reach, end_pad, ferry_hop
from polehop_runtime.model.site_tables import NEAR_PADS, NONE, SiteTables, apart, is_tower, leg_from
from polehop_runtime.model.sorties import LAST_MARGIN, Row, best_break, pace_of
from polehop_runtime.model.tree import Found, nearest, size_of
from polehop_runtime.model.uav import Air, UavModel, endurance

NEAR_TOWERS = 8
MAX_CANDIDATES = 20  # the near towers and pads, four more towers and three more pads, rounded up
DETOURS = 1.25  # how much longer than the beeline a way from pad to pad is taken to be


class Situation(NamedTuple):
    uav: int
    node: int  # where it is or, in mid-leg, the nearest node
    at: Point
    energy: float
    now: float
    goal: int  # the tower that it is ferrying towards, or NONE
    hops: int  # how often it has flown from pad to pad for that goal
    may_charge: bool = False  # it is on a pad that could give it more, and its rule decides whether to wait
    time_left: float = math.inf  # until it has to be on a pad


class View(NamedTuple):
    """All that one decision depends on."""

    tables: SiteTables
    plan: Plan
    fleet_state: FleetState
    model: UavModel
    air: Air  # what the guard assumes
    reach: Reach
    own: Situation


class Candidates(NamedTuple):
    """Room for one decision. What the guard allows fills the lists from the front, the rest from the back."""

    counts: Ints  # of the allowed and the removed
    nodes: Ints
    slack: Floats
    length: Floats
    time: Floats
    found: Found
    search: PadSearch


class Aim(NamedTuple):
    goal: int  # the tower that the UAV is working towards, or NONE
    hint: int  # the allowed candidate that follows its own plan, or NONE
    released: int  # the released tower that it would turn to, or NONE
    relief: int  # the allowed candidate that leads there, or NONE
    wanted: float  # the energy for its next sortie, while "charge on" is offered
    charge_to: float  # the energy that "charge on" goes to; 0 if it is not offered


def nearest_open(view: View, found: Found, node: int, allowed: Ints, wanted: int) -> int:
    """Like `tree.nearest` around a node, for the open towers."""
    tables, is_open = view.tables, view.fleet_state.open
    count = 0
    for i in range(node * tables.neighbour_count, (node + 1) * tables.neighbour_count):
        tower = tables.neighbours[i]
        if is_open.has[tower] and allowed[tower] >= 0:
            found.items[count] = tower
            count += 1
            if count == wanted:
                return count
    if tables.neighbour_count == tables.tower_count:
        return count
    return nearest(tables.tree, is_open, allowed, tables.x[node], tables.y[node], wanted, found)


def _add(candidates: Candidates, node: int, slack: float, there: Leg) -> None:
    allowed = guard.allows(slack)
    i = candidates.counts[0] if allowed else MAX_CANDIDATES - 1 - candidates.counts[1]
    candidates.counts[0 if allowed else 1] += 1
    candidates.nodes[i], candidates.slack[i], candidates.length[i], candidates.time[i] = (
        node,
        slack,
        there.length,
        there.time,
    )


def _can_charge(view: View) -> bool:
    own, tables = view.own, view.tables
    return (
        own.may_charge
        and own.energy < view.model.full
        and view.reach.connected[own.node - tables.tower_count] == 1
        and not swaps(tables.chargers, own.node)
    )


def _is_late(view: View, node: int, there: Leg) -> bool:
    """Whether going to a node could keep the UAV in the air past its deadline."""
    left = view.own.time_left - there.time
    if not is_tower(view.tables, node):
        return left < 0
    left -= inspection(view.tables, view.model, view.air, node).time
    return not guard.in_time(view.tables, view.model, view.air, left, node, view.reach.home[node])


def _offer_new(view: View, candidates: Candidates, node: int) -> float:
    tables, model, air, own = view.tables, view.model, view.air, view.own
    there = leg_from(tables, model, air, own.at, own.node, node)
    if is_tower(tables, node):
        slack = guard.tower_slack(tables, model, air, own.energy, there, node, view.reach.home[node])
    else:
        slack = guard.pad_slack(model, own.energy, there)
    if own.time_left < math.inf and _is_late(view, node, there):
        slack = -math.inf
    _add(candidates, node, slack, there)
    return slack


def _slack_of(view: View, candidates: Candidates, node: int) -> float:
    """Put a node before the guard, once."""
    tables = view.tables
    if node == NONE or not (is_tower(tables, node) or view.reach.connected[node - tables.tower_count]):
        return -math.inf
    if view.own.at.landed and node == view.own.node:
        return -math.inf
    for i in range(candidates.counts[0]):
        if candidates.nodes[i] == node:
            return candidates.slack[i]
    for i in range(MAX_CANDIDATES - candidates.counts[1], MAX_CANDIDATES):
        if candidates.nodes[i] == node:
            return candidates.slack[i]
    return _offer_new(view, candidates, node)


def _offer(view: View, candidates: Candidates, node: int) -> bool:
    """Offer a node, and tell whether the guard allows it, or will once the UAV has charged here."""
    to_come = view.model.capacity - view.own.energy if _can_charge(view) else 0.0
    return guard.allows(_slack_of(view, candidates, node) + to_come)


def _can_take(view: View, node: int) -> bool:
    return (
        0 <= node < view.tables.tower_count
        and view.fleet_state.open.has[node] == 1
        and view.reach.home[node] >= 0
    )


def _next_planned(view: View) -> int:
    uav = view.own.uav
    for position in range(view.fleet_state.first[uav], view.fleet_state.last[uav] + 1):
        if _can_take(view, view.plan.stops[position]):
            return view.plan.stops[position]
    return NONE


def _nearest_released(view: View, found: Found) -> int:
    tables, released, node = view.tables, view.fleet_state.released, view.own.node
    if size_of(tables.tree, released) == 0:
        return NONE
    count = nearest(tables.tree, released, view.reach.home, tables.x[node], tables.y[node], 1, found)
    return found.items[0] if count else NONE


def _last_of_latest(view: View) -> int:
    """The last open planned tower of the peer that will finish last: the most useful one to take over."""
    tables, plan, fleet_state = view.tables, view.plan, view.fleet_state
    tower, latest = NONE, -math.inf
    for other in range(tables.uav_count):
        if (
            other != view.own.uav
            and fleet_state.status[other] != GONE
            and has_planned_work(fleet_state, other)
        ):
            finish = expected_finish(tables, plan, fleet_state, other, view.own.now)
            if finish > latest and _can_take(view, plan.stops[fleet_state.last[other]]):
                tower, latest = plan.stops[fleet_state.last[other]], finish
    return tower


def _planned_stop(view: View, goal: int, hops: int) -> int:
    """The next of the pads that the plan puts just before its own tower `goal`, or the tower after them."""
    plan, own = view.plan, view.own
    end = start = plan.position[goal]
    while start > plan.route_start[own.uav] and not is_tower(view.tables, plan.stops[start - 1]):
        start -= 1
    if not own.at.landed:
        return plan.stops[start]
    if hops < end - start:  # beyond that it has left the plan's way, and must not be led in a circle
        for position in range(end - 1, start - 1, -1):
            if plan.stops[position] == own.node:
                return plan.stops[position + 1]
    return goal


def _stop_towards(view: View, candidates: Candidates, goal: int, charged: bool) -> int:
    """The goal if it is allowed, or else the allowed pad that leads there."""
    tables, own = view.tables, view.own
    if _offer(view, candidates, goal):
        return goal
    if charged:
        hop = ferry_hop(tables, view.reach, candidates.search, own.node, goal)
        return hop if _offer(view, candidates, hop) else NONE
    if is_tower(tables, goal):
        _offer(view, candidates, view.reach.home[goal])
    stop, shortest = NONE, math.inf
    for i in range(candidates.counts[0]):
        node = candidates.nodes[i]
        length = candidates.length[i] + apart(tables, node, goal)
        if not is_tower(tables, node) and length < shortest:
            stop, shortest = node, length
    return stop


def _end(view: View) -> int:
    return end_pad(view.tables, view.model, view.reach)


def _must_turn_back(view: View, goal: int) -> bool:
    """Whether a UAV with a pad to finish on has no goal, or none that leaves it the time to get there."""
    if goal == NONE:
        return True
    way = apart(view.tables, view.own.node, goal) + apart(view.tables, goal, _end(view))
    return view.own.time_left < DETOURS * way * view.plan.pace + endurance(view.model) / 4


def own_row(view: View, goal: int) -> Row:
    """The UAV's own planned towers, from `goal` on."""
    state = view.fleet_state
    return Row(view.plan.stops, state.open.has, view.plan.position[goal], state.last[view.own.uav])


def _charge_to_finish(view: View, goal: int) -> float:
    """The energy for all that is left of its route, or a full battery if that takes more than one sortie."""
    own, row = view.own, own_row(view, goal)
    pace = pace_of(view.plan.paces, own.uav, view.fleet_state.drain[own.uav])
    _, end, needed = best_break(view.tables, pace, view.plan.breaks, row, own.node, pace.sortie)
    return view.model.capacity * (
        pace.floor + needed / pace.endurance + LAST_MARGIN if end == row.last else 1.0
    )


def _planned_charge(view: View, goal: int, stop: int) -> float:
    """The energy to leave this pad with for `stop`, on the way to the UAV's own planned tower `goal`."""
    plan, model = view.plan, view.model
    at = plan.position[goal]
    while plan.stops[at] != stop and at - 1 > plan.route_start[view.own.uav]:
        if is_tower(view.tables, plan.stops[at - 1]):
            break
        at -= 1
    planned = model.capacity * plan.charge[at] / 1000
    if planned > 0 and plan.stops[at] == stop and plan.stops[at - 1] == view.own.node:
        return planned
    usual = max(planned, usual_charge(view.tables.chargers, model))
    return min(usual, _charge_to_finish(view, goal)) if stop == goal else usual


def _wanted(view: View, candidates: Candidates, planned: int, stop: int) -> float:
    """The energy for a sortie that starts with `stop`: never less than the guard asks for that."""
    model = view.model
    if stop == NONE:
        return model.capacity
    least = view.own.energy - _slack_of(view, candidates, stop) + model.capacity - model.full
    if planned != NONE:
        least = max(least, _planned_charge(view, planned, stop))
    elif stop != _end(view):
        least = max(least, usual_charge(view.tables.chargers, model))
    return min(least, model.capacity)


def _offer_own_pad(view: View, candidates: Candidates, may_stay: bool) -> None:
    if view.own.at.landed and (candidates.counts[0] == 0 or may_stay or _can_charge(view)):
        spare = view.own.energy - view.model.floor
        _add(candidates, view.own.node, spare if spare > 0 else 0.0, Leg(0.0, 0.0, 0.0))


def _with_charge(view: View, candidates: Candidates, aim: Aim, planned: int, stop: int) -> Aim:
    if not _can_charge(view):
        return aim
    wanted = _wanted(view, candidates, planned, stop)
    step = charge_step(view.tables.chargers, view.model, view.own.energy, wanted)
    hint = (
        view.own.node if view.plan.present and missing(view.model, view.own.energy, wanted) > 0 else aim.hint
    )
    return Aim(aim.goal, hint, aim.released, aim.relief, wanted, step)


def _go_back(view: View, candidates: Candidates, charged: bool, forced: bool) -> Aim:
    """Offer the next pad on the way to the one that it finishes on; if forced, as the only way to go."""
    if forced:
        candidates.counts[0], candidates.counts[1] = 0, 0
        for i in range(NEAR_PADS * view.own.node, NEAR_PADS * (view.own.node + (0 if charged else 1))):
            _offer(view, candidates, view.tables.near_pads[i])
    stop = NONE
    if view.own.node != _end(view) or not view.own.at.landed:
        stop = _stop_towards(view, candidates, _end(view), charged)
    if forced and stop != NONE:
        candidates.counts[0], candidates.counts[1] = 0, 0
        _offer(view, candidates, stop)
    _offer_own_pad(view, candidates, False)
    return _with_charge(view, candidates, Aim(NONE, stop, NONE, NONE, 0.0, 0.0), NONE, stop)


def gather(view: View, candidates: Candidates) -> Aim:
    """Fill the list of candidates. It stays empty only for a UAV in the air that can reach no pad."""
    tables, plan, own = view.tables, view.plan, view.own
    candidates.counts[0], candidates.counts[1] = 0, 0
    charged = own.at.landed and view.reach.connected[own.node - tables.tower_count] == 1

    near = nearest_open(view, candidates.found, own.node, view.reach.home, NEAR_TOWERS)
    goal = candidates.found.items[0] if near else NONE
    for i in range(near):
        _offer_new(view, candidates, candidates.found.items[i])
    if not charged:
        for i in range(NEAR_PADS * own.node, NEAR_PADS * (own.node + 1)):
            _offer(view, candidates, tables.near_pads[i])

    planned, released = NONE, NONE
    if plan.present and near:
        planned, released = _next_planned(view), _nearest_released(view, candidates.found)
        _offer(view, candidates, _last_of_latest(view))
    hops = 0
    if own.at.landed and _can_take(view, own.goal):
        goal, hops = own.goal, own.hops
        released = goal if view.fleet_state.released.has[goal] else NONE
    elif planned != NONE or released != NONE:
        goal = released if planned == NONE else planned
    if _end(view) != NONE:
        forced = _must_turn_back(view, goal)
        idle = plan.present and planned == NONE and released == NONE and goal != own.goal
        away = own.node != _end(view) or not own.at.landed
        if forced or (idle and away):
            return _go_back(view, candidates, charged, forced)

    stop = NONE
    if goal != NONE and goal == planned:
        _offer(view, candidates, goal)
        stop = _planned_stop(view, goal, hops)
    if goal != NONE and not _offer(view, candidates, stop):
        stop = _stop_towards(view, candidates, goal, charged)
    relief = NONE
    if released != NONE:
        relief = stop if released == goal else _stop_towards(view, candidates, released, charged)

    _offer_own_pad(view, candidates, own.at.landed and others_working(tables, view.fleet_state, own.uav))
    aim = Aim(goal, stop if goal == planned else NONE, released, relief, 0.0, 0.0)
    return _with_charge(view, candidates, aim, planned if goal == planned else NONE, stop)


def remember(view: View, aim: Aim, chosen: int) -> tuple[int, int]:
    """The `goal` and `hops` of the UAV's next situation."""
    own = view.own
    if not own.at.landed or is_tower(view.tables, chosen):
        return NONE, 0
    goal = aim.released if chosen == aim.relief and chosen != aim.hint else aim.goal
    hops = own.hops if goal == own.goal else 0
    if chosen == own.node and hops == 0:
        return NONE, 0
    return goal, hops if chosen == own.node else hops + 1
