"""Estimates behind the features: queues, who will finish when, and who is best placed for released work.

They only rank candidates. The guard uses none of them.
"""

import math

from polehop_runtime.model.bays import Line, bay_free_at
from polehop_runtime.model.candidates import Aim, Candidates, View, own_row
from polehop_runtime.model.charging import charge_time, is_dock, service_time, usual_charge
from polehop_runtime.model.fleet_state import (
    GONE,
    WORKING,
    FleetState,
    Plan,
    expected_finish,
    has_planned_work,
)
from polehop_runtime.model.site_tables import NONE, SiteTables, apart, is_tower
from polehop_runtime.model.sorties import above_floor, after_stop, best_break, pace_of
from polehop_runtime.model.uav import UavModel, endurance

SPENT_AT_FINISH = 0.6  # of a battery: a peer that has flown its plan must charge before it helps
HORIZON = 3.0  # batteries' worth of time: a peer that is later than this is no rival


def to_nearest_peer(view: View, node: int) -> float:
    tables, fleet_state = view.tables, view.fleet_state
    least = math.inf
    for other in range(tables.uav_count):
        if other != view.own.uav and fleet_state.status[other] == WORKING:
            dx, dy = (
                tables.x[fleet_state.target[other]] - tables.x[node],
                tables.y[fleet_state.target[other]] - tables.y[node],
            )
            least = min(least, dx * dx + dy * dy)
    return math.sqrt(least) if least < math.inf else 0.0


def expected_wait(view: View, pad: int, arrival: float) -> float:
    """How long after `arrival` a bay will be free, with the hop onto a dock that waiting makes necessary."""
    state = view.fleet_state
    line = Line(view.tables.uav_count, state.target, state.free_at, state.status)  # only WORKING is 0
    wait = bay_free_at(line, view.own.uav, pad, view.tables.bays[pad], arrival) - arrival
    return wait + view.model.hop_time if wait > 0 and is_dock(view.tables.chargers, pad) else wait


def likely_charge(
    tables: SiteTables, plan: Plan, fleet_state: FleetState, model: UavModel, uav: int
) -> float:
    """The energy that a UAV whose rule decides will probably leave its next pad with."""
    if not has_planned_work(fleet_state, uav) or plan.charge[fleet_state.first[uav]] == 0:
        return usual_charge(tables.chargers, model)
    return model.capacity * plan.charge[fleet_state.first[uav]] / 1000


def _unplanned_charge(view: View) -> float:
    return usual_charge(view.tables.chargers, view.model) if view.plan.partial else view.model.capacity


def owner_of(view: View, node: int) -> int:
    """The UAV that still has a tower in its plan, or NONE."""
    if not (view.plan.present and is_tower(view.tables, node)):
        return NONE
    owner = view.plan.owner[node]
    return NONE if owner == NONE or view.fleet_state.status[owner] == GONE else owner


def behind(view: View, peer: int) -> float:
    own = view.own
    theirs = expected_finish(view.tables, view.plan, view.fleet_state, peer, own.now)
    return theirs - expected_finish(view.tables, view.plan, view.fleet_state, own.uav, own.now)


def spare_onward(view: View, candidates: Candidates, i: int) -> float:
    """The energy above the reserve after flying to candidate i, a planned tower, and its sortie's end."""
    model = view.model
    batteries = (
        candidates.length[i] / (model.speed * endurance(model)) + view.plan.onward[candidates.nodes[i]] / 1000
    )
    return view.own.energy - model.floor - view.air.drain * batteries * model.capacity


def nearer(view: View, tower: int) -> float:
    return max(to_nearest_peer(view, tower) - apart(view.tables, view.own.node, tower), 0.0)


def _peers_get_to(view: View, tower: int) -> float:
    """How long until a peer could start on a released tower, plus each UAV's share of the released work."""
    tables, plan, fleet_state, now = view.tables, view.plan, view.fleet_state, view.own.now
    first, released_ticks, sharing = now + HORIZON * endurance(view.model), 0, 1
    left = (1 - SPENT_AT_FINISH) * view.model.capacity
    recharge = charge_time(tables.chargers, view.model, left, _unplanned_charge(view))
    for other in range(tables.uav_count):
        if fleet_state.status[other] == GONE:
            released_ticks += fleet_state.ticks_left[other]
        elif other != view.own.uav:
            sharing += 1
            end, free_at = fleet_state.target[other], expected_finish(tables, plan, fleet_state, other, now)
            if has_planned_work(fleet_state, other):
                end = plan.stops[fleet_state.last[other]]
                free_at += recharge
            first = min(first, free_at + apart(tables, end, tower) * plan.pace)
    return first - now + released_ticks * plan.tick / sharing


def lead(view: View, candidates: Candidates, aim: Aim, i: int) -> float:
    """For candidate i, a released tower or the pad on the way to one. Below zero, going there is in vain."""
    node, time, model = candidates.nodes[i], candidates.time[i], view.model
    if is_tower(view.tables, node):
        return _peers_get_to(view, node) - time
    time += expected_wait(view, node, view.own.now + time)
    time += service_time(
        view.tables.chargers, model, node, candidates.slack[i] + model.floor, _unplanned_charge(view)
    )
    return _peers_get_to(view, aim.released) - time - apart(view.tables, node, aim.released) * view.plan.pace


def turnaround(view: View, pad: int, arrival: float) -> float:
    """How long a pad would take over a battery that is down to its floor, the wait included."""
    model = view.model
    serving = service_time(view.tables.chargers, model, pad, model.floor, _unplanned_charge(view))
    return expected_wait(view, pad, arrival) + serving


def added_time(view: View, goal: int, node: int) -> float:
    """What pads and detours add to the rest of its route if a UAV in the air goes to `node` next."""
    tables, own, row = view.tables, view.own, own_row(view, goal)
    pace = pace_of(view.plan.paces, own.uav, view.fleet_state.drain[own.uav])
    if not is_tower(tables, node):
        return (1 + pace.recharge) * after_stop(tables, pace, view.plan.breaks, row, own.node, node)
    energy = above_floor(pace, own.energy / view.model.capacity)
    return (1 + pace.recharge) * best_break(tables, pace, view.plan.breaks, row, own.node, energy)[0]
