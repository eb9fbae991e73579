"""One mission as a sequence of events in time order. Numba compiles these functions for `rollout`.

A UAV's next event is either a decision or its touchdown on a pad, where it joins the queue for a bay.
"""

import math
from typing import Any, NamedTuple

from polehop_runtime.model import features, guard
from polehop_runtime.model.board import (
    GONE,
    PARKED,
    WORKING,
    Board,
    Plan,
    others_working,
    patience,
    set_open,
    set_status,
)
from polehop_runtime.model.candidates import Sheet, Situation, View, gather, remember
from polehop_runtime.model.leg import CALM, Air, Craft, charge_time, hover_power, leg
from polehop_runtime.model.reach import Reach
from polehop_runtime.model.world import NONE, World, is_tower, point_of
from polehop_trainer.field import scoring
from polehop_trainer.field.scoring import Program
from polehop_trainer.reference import reference

# What a mission is measured by. ENERGY is all that the fleet used; LOWEST is a share of a battery.
LENGTH, CHARGES, TIME, UNFINISHED, STRANDED, DIPS, LOWEST, ENERGY, SCORED, DECISIONS = range(10)
MEASURES = 10
ROUNDING = 1e-9  # of a battery: a planar guard leaves no margin, and sums of legs round


class Fleet(NamedTuple):
    """The true state of each UAV, of which its peers see only the board."""

    next_at: Any
    landing: Any  # 1 while its next event is a touchdown
    energy: Any
    goal: Any
    hops: Any
    retire_at: Any
    charged_at: Any  # when it leaves its bay; -inf unless it has queued on its target


class Day(NamedTuple):
    """A mission under way."""

    world: World
    plan: Plan
    board: Board
    fleet: Fleet
    sheet: Sheet
    values: Any  # the table that `scoring` works in
    inspection: Any
    measures: Any


class Uav(NamedTuple):
    number: int  # from 0
    craft: Craft
    air: Air  # the true conditions
    assumed: Air  # the guard's
    reach: Reach
    reserve: float


def start(day: Day, fresh: Board) -> None:
    board, fleet = day.board, day.fleet
    for tower in range(day.world.tower_count):
        board.open.has[tower], board.open.below[tower] = fresh.open.has[tower], fresh.open.below[tower]
        board.released.has[tower] = fresh.released.has[tower]
        board.released.below[tower] = fresh.released.below[tower]
    for uav in range(day.world.uav_count):
        board.status[uav], board.target[uav], board.free_at[uav] = WORKING, fresh.target[uav], 0.0
        board.first[uav], board.last[uav] = fresh.first[uav], fresh.last[uav]
        board.ticks_left[uav] = fresh.ticks_left[uav]
        fleet.next_at[uav], fleet.charged_at[uav] = 0.0, -math.inf
        fleet.landing[uav], fleet.goal[uav], fleet.hops[uav] = 0, NONE, 0
    for measure in range(MEASURES):
        day.measures[measure] = 0.0
    day.measures[LOWEST] = 1.0


def earliest(times: Any, count: int) -> int:
    first = 0
    for i in range(1, count):
        if times[i] < times[first]:
            first = i
    return first


def _wake_parked(day: Day, now: float) -> None:
    for uav in range(day.world.uav_count):
        if day.board.status[uav] == PARKED and day.fleet.next_at[uav] < math.inf:
            day.fleet.next_at[uav] = now


def retire(day: Day, uav: int) -> None:
    """It releases its towers at once, finishes the leg that it is on, and lands."""
    now = day.fleet.retire_at[uav]
    day.fleet.retire_at[uav] = math.inf
    set_status(day.world, day.plan, day.board, uav, GONE)
    _wake_parked(day, now)


def _free_bay_at(day: Day, pad: int, now: float) -> float:
    while day.world.bays[pad] > 0:
        ahead, first_done = 0, math.inf
        for other in range(day.world.uav_count):
            if day.board.target[other] == pad and day.fleet.charged_at[other] > now:
                ahead, first_done = ahead + 1, min(first_done, day.fleet.charged_at[other])
        if ahead < day.world.bays[pad]:
            break
        now = first_done
    return now


def touch_down(day: Day, uav: Uav) -> None:
    fleet, i = day.fleet, uav.number
    now = fleet.next_at[i]
    day.measures[CHARGES] += 1
    day.measures[TIME] = now
    done = _free_bay_at(day, day.board.target[i], now) + charge_time(uav.craft, fleet.energy[i])
    fleet.next_at[i] = fleet.charged_at[i] = day.board.free_at[i] = done
    fleet.energy[i], fleet.landing[i] = uav.craft.capacity, 0


def choose(day: Day, uav: Uav, program: Program) -> int:
    """The node that a UAV goes to or stays at, or NONE if the guard allows nothing."""
    world, board, fleet, sheet, i = day.world, day.board, day.fleet, day.sheet, uav.number
    node, now = board.target[i], fleet.next_at[i]
    if board.status[i] == GONE:
        return uav.reach.home[node] if is_tower(world, node) else node
    board.free_at[i] = now
    own = Situation(
        i, node, point_of(world, uav.craft, node), fleet.energy[i], now, fleet.goal[i], fleet.hops[i]
    )
    view = reference(View(world, day.plan, board, uav.craft, uav.assumed, uav.reach, own))
    aim = gather(view, sheet)
    count = sheet.counts[0]
    if count == 0:
        return NONE
    features.fill(view, sheet, aim, program.used, day.values)
    scoring.run(program, day.values, count)
    chosen = sheet.nodes[features.best(sheet.nodes, day.values, program.result, count)]
    fleet.goal[i], fleet.hops[i] = remember(view, aim, chosen)
    day.measures[SCORED] += count
    # No tower ever opens again here, so a UAV with none to take, or forced to stay, is done for good.
    if chosen == node and aim.goal != NONE and others_working(world, board, i):
        fleet.next_at[i] = now + patience(uav.craft, now - max(fleet.charged_at[i], 0.0))
    return chosen


def act(day: Day, uav: Uav, now: float, chosen: int) -> None:
    """Carry out what `choose` returned at the time `now`."""
    world, board, fleet, i = day.world, day.board, day.fleet, uav.number
    if chosen != NONE and chosen != board.target[i]:
        _fly(day, uav, now, chosen)
        return
    if chosen == NONE:
        day.measures[STRANDED] += 1
    if fleet.next_at[i] == now:
        fleet.next_at[i] = math.inf
    if board.status[i] == WORKING:
        board.status[i] = PARKED
        if not others_working(world, board, i):
            _wake_parked(day, now)


def _fly(day: Day, uav: Uav, now: float, node: int) -> None:
    world, board, fleet, craft, i = day.world, day.board, day.fleet, uav.craft, uav.number
    here, there = point_of(world, craft, board.target[i]), point_of(world, craft, node)
    flown = leg(world.ground, craft, uav.air, here, there)
    expected = leg(world.ground, craft, CALM, here, there)
    energy, time = fleet.energy[i] - flown.energy, flown.time
    if is_tower(world, node):
        set_open(world, day.plan, board, node, 0)
        hold = craft.inspect_time * day.inspection[node]
        if hold > craft.inspect_time and not craft.planar:  # the guard ends an inspection that overruns
            spare = guard.hold_slack(world, craft, uav.assumed, energy, node, uav.reach.home[node])
            hold = min(hold, spare * (1 - ROUNDING) / hover_power(craft, uav.assumed))
        energy, time = energy - hover_power(craft, uav.air) * hold, time + hold
        board.free_at[i] = now + expected.time + craft.inspect_time
    else:
        fleet.landing[i] = 1
        board.free_at[i] = now + expected.time + charge_time(craft, fleet.energy[i] - expected.energy)
    day.measures[LENGTH] += flown.length
    day.measures[ENERGY] += fleet.energy[i] - energy
    day.measures[LOWEST] = min(day.measures[LOWEST], energy / craft.capacity)
    if not energy >= uav.reserve - ROUNDING * craft.capacity:
        day.measures[DIPS] += 1
    if board.status[i] == PARKED:
        board.status[i] = WORKING
    board.target[i] = node
    fleet.energy[i], fleet.next_at[i], fleet.charged_at[i] = energy, now + time, -math.inf
