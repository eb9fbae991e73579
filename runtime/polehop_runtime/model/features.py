"""The features of each candidate, and the choice among their scores.

They are scaled so that one rule serves many sites: a full battery is 20, and so are the distance and the time
that it lasts in calm cruise.
"""

import math

from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.board import GONE, WORKING, expected_finish
from polehop_runtime.model.candidates import MAX_CANDIDATES, Aim, Sheet, View, nearest_open
from polehop_runtime.model.leg import Craft, endurance
from polehop_runtime.model.tree import size_of
from polehop_runtime.model.world import NEAR_PADS, NONE, apart, is_tower

FULL = 20.0
TN, DFH, DFNT, DFNC, RE, FRT, SLACK, DFO, WAIT, STAY, HINT, DFP, OWN, BEHIND = range(14)  # `rule.FEATURES`
COUNT = 14


def _to_nearest_open(view: View, sheet: Sheet, node: int) -> float:
    count = nearest_open(view, sheet.found, node, view.reach.home, 2)
    for i in range(count):
        if sheet.found.items[i] != node:
            return apart(view.world, node, sheet.found.items[i])
    return 0.0


def _to_nearest_peer(view: View, node: int) -> float:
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


def _owner(view: View, node: int) -> int:
    if not (view.plan.present and is_tower(view.world, node)):
        return NONE
    owner = view.plan.owner[node]
    return NONE if owner == NONE or view.board.status[owner] == GONE else owner


def _behind(view: View, node: int) -> float:
    owner, own = _owner(view, node), view.own
    if owner == NONE:
        return 0.0
    theirs = expected_finish(view.world, view.plan, view.board, owner, own.now)
    return theirs - expected_finish(view.world, view.plan, view.board, own.uav, own.now)


def _scales(craft: Craft) -> tuple[float, float, float]:
    """What a length, a time and an energy are multiplied by."""
    return FULL / (endurance(craft) * craft.speed), FULL / endurance(craft), FULL / craft.capacity


def fill(view: View, sheet: Sheet, aim: Aim, used: int, values: Floats) -> None:
    """Set `values[feature·MAX_CANDIDATES + i]` for each candidate i and each feature whose bit `used` has."""
    world, own = view.world, view.own
    per_length, per_time, per_energy = _scales(view.craft)
    for i in range(sheet.counts[0]):
        node = sheet.nodes[i]
        tower, staying = is_tower(world, node), own.at.landed and node == own.node
        values[TN * MAX_CANDIDATES + i] = 1.0 if tower else 0.0
        values[DFH * MAX_CANDIDATES + i] = sheet.length[i] * per_length
        values[RE * MAX_CANDIDATES + i] = own.energy * per_energy
        values[FRT * MAX_CANDIDATES + i] = size_of(world.tree, view.board.open) / world.tower_count
        values[SLACK * MAX_CANDIDATES + i] = sheet.slack[i] * per_energy
        values[STAY * MAX_CANDIDATES + i] = 1.0 if staying else 0.0
        values[HINT * MAX_CANDIDATES + i] = 1.0 if node == aim.hint else 0.0
        if used & 1 << DFNT:
            values[DFNT * MAX_CANDIDATES + i] = _to_nearest_open(view, sheet, node) * per_length
        if used & 1 << DFNC:
            values[DFNC * MAX_CANDIDATES + i] = (
                apart(world, node, world.near_pads[NEAR_PADS * node]) * per_length
            )
        if used & 1 << DFO:
            values[DFO * MAX_CANDIDATES + i] = _to_nearest_peer(view, node) * per_length
        if used & 1 << WAIT:
            wait = 0.0 if staying else expected_wait(view, node, own.now + sheet.time[i])
            values[WAIT * MAX_CANDIDATES + i] = wait * per_time
        if used & 1 << DFP:
            values[DFP * MAX_CANDIDATES + i] = (
                0.0 if aim.goal == NONE else apart(world, node, aim.goal) * per_length
            )
        if used & 1 << OWN:
            owner = _owner(view, node)
            values[OWN * MAX_CANDIDATES + i] = 0.0 if owner == NONE else 1.0 if owner == own.uav else -1.0
        if used & 1 << BEHIND:
            values[BEHIND * MAX_CANDIDATES + i] = _behind(view, node) * per_time


def best(nodes: Ints, scores: Floats, first: int, count: int) -> int:
    """Which candidate wins: the highest of `scores[first:first + count]`, NaN last, then the lowest node."""
    winner = 0
    for i in range(1, count):
        score, leading = scores[first + i], scores[first + winner]
        if math.isnan(score) == math.isnan(leading) and not (score > leading or score < leading):
            wins = nodes[i] < nodes[winner]
        else:
            wins = score > leading or math.isnan(leading)
        if wins:
            winner = i
    return winner
