"""What a UAV knows of the work and the fleet. It depends on the facts, not on the order they came in."""

from typing import NamedTuple

from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.site_tables import NONE, SiteTables, apart, is_tower
from polehop_runtime.model.sorties import Breaks
from polehop_runtime.model.tree import Subset, include
from polehop_runtime.model.uav import UavModel, endurance

WORKING, PARKED, GONE = range(3)  # a charging UAV is working; a gone one has released its towers
DRAIN_MEMORY = 1.5  # batteries
LEAST_DRAIN, MOST_DRAIN = 0.5, 2.5


class Plan(NamedTuple):
    """The shipped routes, until `shares` replaces them.

    Times are whole ticks, so that their sums do not depend on their order.
    """

    present: bool
    tick: float
    pace: float  # the time that a unit of distance takes, with the charging that it makes necessary
    route_start: Ints  # UAV u's route is stops[route_start[u]:route_start[u + 1]]
    stops: Ints
    owner: Ints  # for each tower: a UAV, or NONE
    position: Ints  # for each tower: where it is in `stops`
    ticks: Ints  # for each tower: the time from leaving the planned tower before it to leaving it
    lead_ticks: Ints  # for each tower: the part of that which passes before it takes off from a first pad
    onward: Ints  # for each tower: thousandths of a battery to inspect it and end its sortie, in calm air
    partial: bool  # whether the rule may end a charge early; it holds with no plan present too
    charge: Ints  # for each of `stops`: thousandths of a battery to leave a pad for it with; 0 if not planned
    paces: Floats  # a `sorties.Pace` for each UAV
    breaks: Breaks


class FleetState(NamedTuple):
    open: Subset  # towers that are neither inspected nor claimed
    released: Subset  # open towers that are in nobody's plan any more
    status: Ints  # for each UAV
    target: Ints  # the node that it is at or flying to
    free_at: Floats  # when it expects to be done there, charging included
    ticks_left: Ints  # of its open planned towers
    first: Ints  # where its first open planned tower is in `stops`; past its route if it has none
    last: Ints  # where its last one is; before its route if it has none
    energy: Floats  # the share of its battery that it expects to have at `free_at`
    drain: Floats  # the energy that it uses today, as a multiple of the calm figure


def _is_open_tower(tables: SiteTables, fleet_state: FleetState, node: int) -> bool:
    return is_tower(tables, node) and fleet_state.open.has[node] == 1


def set_open(tables: SiteTables, plan: Plan, fleet_state: FleetState, tower: int, is_open: int) -> None:
    if fleet_state.open.has[tower] == is_open:
        return
    include(tables.tree, fleet_state.open, tower, is_open)
    if not plan.present:
        return
    owner = plan.owner[tower]
    if owner == NONE or fleet_state.status[owner] == GONE:
        include(tables.tree, fleet_state.released, tower, is_open)
    if owner == NONE:
        return
    first, last = fleet_state.first[owner], fleet_state.last[owner]
    if is_open:
        fleet_state.ticks_left[owner] += plan.ticks[tower]
        first, last = min(first, plan.position[tower]), max(last, plan.position[tower])
    else:
        fleet_state.ticks_left[owner] -= plan.ticks[tower]
        while first <= last and not _is_open_tower(tables, fleet_state, plan.stops[first]):
            first += 1
        while first <= last and not _is_open_tower(tables, fleet_state, plan.stops[last]):
            last -= 1
        if first > last:
            first, last = plan.route_start[owner + 1], plan.route_start[owner] - 1
    fleet_state.first[owner], fleet_state.last[owner] = first, last


def set_status(tables: SiteTables, plan: Plan, fleet_state: FleetState, uav: int, status: int) -> None:
    gone = 1 if status == GONE else 0
    if (fleet_state.status[uav] == GONE) != (status == GONE):
        for position in range(fleet_state.first[uav], fleet_state.last[uav] + 1):
            if _is_open_tower(tables, fleet_state, plan.stops[position]):
                include(tables.tree, fleet_state.released, plan.stops[position], gone)
    fleet_state.status[uav] = status


def others_working(tables: SiteTables, fleet_state: FleetState, uav: int) -> bool:
    for other in range(tables.uav_count):  # noqa: SIM110 (Numba compiles no generators)
        if other != uav and fleet_state.status[other] == WORKING:
            return True
    return False


def patience(model: UavModel, parked_for: float) -> float:
    """How long a parked UAV waits before it looks for work again: longer, the longer nothing came up."""
    return max(endurance(model) / 8, parked_for / 3)


def has_planned_work(fleet_state: FleetState, uav: int) -> bool:
    return fleet_state.first[uav] <= fleet_state.last[uav]


def expected_finish(tables: SiteTables, plan: Plan, fleet_state: FleetState, uav: int, now: float) -> float:
    """When a UAV will have inspected the towers left in its plan."""
    free_at = max(fleet_state.free_at[uav], now)
    if not has_planned_work(fleet_state, uav):
        return free_at
    ticks, target, tower = (
        fleet_state.ticks_left[uav],
        fleet_state.target[uav],
        plan.stops[fleet_state.first[uav]],
    )
    if not is_tower(tables, target):
        ticks -= plan.lead_ticks[tower]  # `free_at` counts that charge already
    astray = apart(tables, target, tower) - apart(tables, plan.stops[fleet_state.first[uav] - 1], tower)
    return free_at + ticks * plan.tick + max(astray, 0.0) * plan.pace


def note_use(fleet_state: FleetState, uav: int, model: UavModel, used: float, calm: float) -> None:
    """Learn the day's drain from a leg and its inspection, which take the energy `calm` in calm air."""
    drain = fleet_state.drain[uav]
    drain += (used - drain * calm) / (DRAIN_MEMORY * model.capacity)
    fleet_state.drain[uav] = min(max(drain, LEAST_DRAIN), MOST_DRAIN)
