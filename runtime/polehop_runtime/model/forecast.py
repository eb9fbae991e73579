"""Estimates behind the features: queues, who will finish when, and who is best placed for released work.

They only rank candidates. The guard uses none of them.
"""

import math

from polehop_runtime.model.board import GONE, WORKING, expected_finish, has_planned_work
from polehop_runtime.model.candidates import Aim, Sheet, View
from polehop_runtime.model.leg import charge_time, endurance
from polehop_runtime.model.world import NONE, apart, is_tower

SPENT_AT_FINISH = 0.6  # of a battery: a peer that has flown its plan must charge before it helps
HORIZON = 3.0  # batteries' worth of time: a peer that is later than this is no rival


def to_nearest_peer(view: View, node: int) -> float:
    world, board = view.world, view.board
    least = math.inf
    for other in range(world.uav_count):
        if other != view.own.uav and board.status[other] == WORKING:
            dx, dy = (
                world.x[board.target[other]] - world.x[node],
                world.y[board.target[other]] - world.y[node],
            )
            least = min(least, dx * dx + dy * dy)
    return math.sqrt(least) if least < math.inf else 0.0


def _in_line(view: View, pad: int, time: float) -> tuple[int, float]:
    """How many peers will still need a pad after a time, and when the first of them is done."""
    board, count, first = view.board, 0, math.inf
    for other in range(view.world.uav_count):
        there = other != view.own.uav and board.status[other] == WORKING and board.target[other] == pad
        if there and board.free_at[other] > time:
            count, first = count + 1, min(first, board.free_at[other])
    return count, first


def expected_wait(view: View, pad: int, arrival: float) -> float:
    """How long after `arrival` a bay will be free."""
    bays, start = view.world.bays[pad], arrival
    while bays > 0:
        count, first = _in_line(view, pad, start)
        if count < bays:
            break
        start = first
    return start - arrival


def owner_of(view: View, node: int) -> int:
    """The UAV that still has a tower in its plan, or NONE."""
    if not (view.plan.present and is_tower(view.world, node)):
        return NONE
    owner = view.plan.owner[node]
    return NONE if owner == NONE or view.board.status[owner] == GONE else owner


def behind(view: View, peer: int) -> float:
    own = view.own
    theirs = expected_finish(view.world, view.plan, view.board, peer, own.now)
    return theirs - expected_finish(view.world, view.plan, view.board, own.uav, own.now)


def spare_onward(view: View, sheet: Sheet, i: int) -> float:
    """The energy above the reserve after flying to candidate i, a planned tower, and its sortie's end."""
    craft = view.craft
    batteries = sheet.length[i] / (craft.speed * endurance(craft)) + view.plan.onward[sheet.nodes[i]] / 1000
    return view.own.energy - craft.floor - view.air.drain * batteries * craft.capacity


def nearer(view: View, tower: int) -> float:
    return max(to_nearest_peer(view, tower) - apart(view.world, view.own.node, tower), 0.0)


def _peers_get_to(view: View, tower: int) -> float:
    """How long until a peer could start on a released tower, plus each UAV's share of the released work."""
    world, plan, board, now = view.world, view.plan, view.board, view.own.now
    first, released_ticks, sharing = now + HORIZON * endurance(view.craft), 0, 1
    for other in range(world.uav_count):
        if board.status[other] == GONE:
            released_ticks += board.ticks_left[other]
        elif other != view.own.uav:
            sharing += 1
            end, free_at = board.target[other], expected_finish(world, plan, board, other, now)
            if has_planned_work(board, other):
                end = plan.stops[board.last[other]]
                free_at += SPENT_AT_FINISH * view.craft.charge_time
            first = min(first, free_at + apart(world, end, tower) * plan.pace)
    return first - now + released_ticks * plan.tick / sharing


def lead(view: View, sheet: Sheet, aim: Aim, i: int) -> float:
    """For candidate i, a released tower or the pad on the way to one. Below zero, going there is in vain."""
    node, time, craft = sheet.nodes[i], sheet.time[i], view.craft
    if is_tower(view.world, node):
        return _peers_get_to(view, node) - time
    time += expected_wait(view, node, view.own.now + time) + charge_time(craft, sheet.slack[i] + craft.floor)
    return _peers_get_to(view, aim.released) - time - apart(view.world, node, aim.released) * view.plan.pace
