"""What a UAV knows of the work and the fleet. It depends on the facts, not on the order they came in."""

from typing import NamedTuple

from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.leg import Craft, endurance
from polehop_runtime.model.tree import Subset, include
from polehop_runtime.model.world import NONE, World, apart, is_tower

WORKING, PARKED, GONE = range(3)  # a charging UAV is working; a gone one has released its towers


class Plan(NamedTuple):
    """The mission's plan. Its times are whole ticks, so that their sums do not depend on their order."""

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


class Board(NamedTuple):
    open: Subset  # towers that are neither inspected nor claimed
    released: Subset  # open towers that are in nobody's plan any more
    status: Ints  # for each UAV
    target: Ints  # the node that it is at or flying to
    free_at: Floats  # when it expects to be done there, charging included
    ticks_left: Ints  # of its open planned towers
    first: Ints  # where its first open planned tower is in `stops`; past its route if it has none
    last: Ints  # where its last one is; before its route if it has none


def _is_open_tower(world: World, board: Board, node: int) -> bool:
    return is_tower(world, node) and board.open.has[node] == 1


def set_open(world: World, plan: Plan, board: Board, tower: int, is_open: int) -> None:
    if board.open.has[tower] == is_open:
        return
    include(world.tree, board.open, tower, is_open)
    if not plan.present:
        return
    owner = plan.owner[tower]
    if owner == NONE or board.status[owner] == GONE:
        include(world.tree, board.released, tower, is_open)
    if owner == NONE:
        return
    first, last = board.first[owner], board.last[owner]
    if is_open:
        board.ticks_left[owner] += plan.ticks[tower]
        first, last = min(first, plan.position[tower]), max(last, plan.position[tower])
    else:
        board.ticks_left[owner] -= plan.ticks[tower]
        while first <= last and not _is_open_tower(world, board, plan.stops[first]):
            first += 1
        while first <= last and not _is_open_tower(world, board, plan.stops[last]):
            last -= 1
        if first > last:
            first, last = plan.route_start[owner + 1], plan.route_start[owner] - 1
    board.first[owner], board.last[owner] = first, last


def set_status(world: World, plan: Plan, board: Board, uav: int, status: int) -> None:
    gone = 1 if status == GONE else 0
    if (board.status[uav] == GONE) != (status == GONE):
        for position in range(board.first[uav], board.last[uav] + 1):
            if _is_open_tower(world, board, plan.stops[position]):
                include(world.tree, board.released, plan.stops[position], gone)
    board.status[uav] = status


def others_working(world: World, board: Board, uav: int) -> bool:
    for other in range(world.uav_count):  # noqa: SIM110 (Numba compiles no generators)
        if other != uav and board.status[other] == WORKING:
            return True
    return False


def patience(craft: Craft, parked_for: float) -> float:
    """How long a parked UAV waits before it looks at the board again: longer, the longer nothing came up."""
    return max(endurance(craft) / 8, parked_for / 3)


def has_planned_work(board: Board, uav: int) -> bool:
    return board.first[uav] <= board.last[uav]


def expected_finish(world: World, plan: Plan, board: Board, uav: int, now: float) -> float:
    """When a UAV will have inspected the towers left in its plan."""
    free_at = max(board.free_at[uav], now)
    if not has_planned_work(board, uav):
        return free_at
    ticks, target, tower = board.ticks_left[uav], board.target[uav], plan.stops[board.first[uav]]
    if not is_tower(world, target):
        ticks -= plan.lead_ticks[tower]  # `free_at` counts that charge already
    astray = apart(world, target, tower) - apart(world, plan.stops[board.first[uav] - 1], tower)
    return free_at + ticks * plan.tick + max(astray, 0.0) * plan.pace
