"""Sharing the open towers out again: when it is due, and making new shares the plan.

New shares are a short list of *pieces*: runs of the shipped order of the towers, each with its UAV. One UAV
works them out (see `dealing`) and announces them, and each UAV then lays them out from what it knows itself.
They are advice, like the plan that they replace, so the guard and the list of candidates keep their promises
whatever they are.
"""

import math
from typing import NamedTuple

from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.cut import Blocks, Deal
from polehop_runtime.model.fleet_state import GONE, FleetState, Plan, expected_finish
from polehop_runtime.model.site_tables import NONE, SiteTables, apart
from polehop_runtime.model.sorties import (
    Breaks,
    Row,
    above_floor,
    best_break,
    find_breaks,
    first_stop,
    pace_of,
)
from polehop_runtime.model.tree import include, size_of

# Shares have drifted apart when their finishes differ by so much of a battery's time and of the time left.
DRIFT, DRIFT_OF_TIME_LEFT = 0.2, 0.03
CAREFUL_TOWERS = 2000  # that get the best pads. This bounds the work on a large site.
NOT_BEFORE, OPEN_THEN, FLEET_THEN = range(3)  # in `Shares.last`


class Shares(NamedTuple):
    """What sharing again remembers, and room for its work."""

    order: Ints  # every tower: the shipped routes one after another, then the towers in none
    dead: Ints  # for each pad: 1 if it gives no charge; `Breaks.home` must follow it
    last: Floats  # of the last try: when the next may be, how many towers were open, and who was working
    pieces: Ints  # their count; then for each: its UAV, and its first and last place in `order`
    groups: Ints  # for each pad
    row: Ints
    trial: Breaks
    blocks: Blocks
    deal: Deal
    held: Deal  # the last that was accepted


def _fleet_mark(tables: SiteTables, fleet_state: FleetState, shares: Shares) -> int:
    """A number that changes when a UAV retires or returns, or a pad dies."""
    mark = 0
    for uav in range(tables.uav_count):
        mark = (3 * mark + (1 if fleet_state.status[uav] == GONE else 0)) % 1000003
    for pad in range(tables.pad_count):
        mark = (3 * mark + (1 if shares.dead[pad] else 0)) % 1000003
    return mark


def fleet_has_changed(tables: SiteTables, fleet_state: FleetState, shares: Shares) -> bool:
    """Since the last try."""
    return _fleet_mark(tables, fleet_state, shares) != shares.last[FLEET_THEN]


def is_due(tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares, now: float) -> bool:
    """Between two tries a tower is taken or the fleet changes, so a mission cannot go on sharing for ever."""
    left = size_of(tables.tree, fleet_state.open)
    if not plan.present or left == 0:
        return False
    if fleet_has_changed(tables, fleet_state, shares):
        return True
    if now < shares.last[NOT_BEFORE] or left >= shares.last[OPEN_THEN]:
        return False
    first, last = math.inf, -math.inf
    for uav in range(tables.uav_count):
        if fleet_state.status[uav] != GONE:
            finish = expected_finish(tables, plan, fleet_state, uav, now)
            first, last = min(first, finish), max(last, finish)
    drifted = last - first > DRIFT * pace_of(plan.paces, 0, 1.0).endurance + DRIFT_OF_TIME_LEFT * (last - now)
    return drifted or size_of(tables.tree, fleet_state.released) > 0


def forget(tables: SiteTables, shares: Shares) -> None:
    """As at the start of a mission. Nothing can have drifted while each UAV is on its first leg."""
    shares.last[NOT_BEFORE], shares.last[FLEET_THEN] = -math.inf, 0.0
    shares.last[OPEN_THEN] = tables.tower_count - tables.uav_count


def note_try(tables: SiteTables, fleet_state: FleetState, shares: Shares, not_before: float) -> None:
    shares.last[NOT_BEFORE], shares.last[OPEN_THEN] = not_before, size_of(tables.tree, fleet_state.open)
    shares.last[FLEET_THEN] = _fleet_mark(tables, fleet_state, shares)


def add_piece(fleet_state: FleetState, shares: Shares, count: int, first: int, last: int) -> int:
    """Put its open towers after the first `count` of `shares.row`, and give the new count."""
    step = 1 if first <= last else -1
    for place in range(first, last + step, step):
        if fleet_state.open.has[shares.order[place]]:
            shares.row[count] = shares.order[place]
            count += 1
    return count


def _lay_out(
    tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares, uav: int, count: int
) -> None:
    """Make the first `count` towers of `shares.row`, with the pads that they need, a UAV's route."""
    pace, node = pace_of(plan.paces, uav, fleet_state.drain[uav]), fleet_state.target[uav]
    at, energy, pad, first = plan.route_start[uav], above_floor(pace, fleet_state.energy[uav]), NONE, 0
    plan.stops[at], plan.charge[at], fleet_state.ticks_left[uav] = node, 0, 0
    if count:
        row = Row(shares.row, fleet_state.open.has, 0, count - 1)
        careful = count * CAREFUL_TOWERS // size_of(tables.tree, fleet_state.open)
        find_breaks(tables, pace, plan.breaks, shares.dead, row, careful)
        pad = first_stop(tables, pace, plan.breaks, shares.dead, row, node, energy)[1]
    while first < count:
        time, lead = 0.0, 0.0
        if pad != NONE and pad != node:
            time = apart(tables, node, pad) / pace.speed + pace.landing
            at, node, energy = at + 1, pad, energy - pace.drain * time
            plan.stops[at], plan.charge[at] = pad, 0
            time += pace.service
        row = Row(shares.row, fleet_state.open.has, first, count - 1)
        _, end, needed = best_break(
            tables, pace, plan.breaks, row, node, energy if pad == NONE else max(energy, pace.sortie)
        )
        if pad != NONE:
            leaving = min(needed, pace.sortie) if end == count - 1 and pace.waste == 0 else pace.sortie
            time, energy = time + pace.recharge * max(leaving - energy, 0.0), max(energy, leaving)
            lead = time if at > plan.route_start[uav] else 0.0
            time, energy = time + pace.take_off, energy - pace.drain * pace.take_off
        for i in range(first, end + 1):
            tower = shares.row[i]
            step = apart(tables, node, tower) / pace.speed
            at, node, energy = at + 1, tower, energy - pace.drain * (step + pace.hold_energy)
            plan.stops[at], plan.charge[at], plan.owner[tower], plan.position[tower] = tower, 0, uav, at
            most = 2**31 // (tables.tower_count + 1)
            plan.ticks[tower] = int(min((time + step + pace.hold) / plan.tick + 0.5, most))
            plan.lead_ticks[tower] = int(min(lead / plan.tick + 0.5, most))
            fleet_state.ticks_left[uav] += plan.ticks[tower]
            time, lead = 0.0, 0.0
        pad = after = plan.breaks.pad[node]
        onward = pace.landing
        for i in range(end, first - 1, -1):
            onward, after = (
                onward + apart(tables, shares.row[i], after) / pace.speed + pace.hold_energy,
                shares.row[i],
            )
            plan.onward[after] = int(1000 * min(onward / pace.endurance, 2.0))
        first = end + 1
    plan.route_start[uav + 1] = at + 1
    fleet_state.first[uav] = plan.position[shares.row[0]] if count else at + 1
    fleet_state.last[uav] = at if count else at - 1


def take(tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares) -> None:
    """Make `pieces`, which must not overlap, the plan. An open tower that is in none is released."""
    pieces = shares.pieces
    for tower in range(tables.tower_count):
        plan.owner[tower] = NONE
    for uav in range(tables.uav_count):
        count = 0
        for at in range(1, 3 * pieces[0], 3):
            if pieces[at] == uav:
                count = add_piece(fleet_state, shares, count, pieces[at + 1], pieces[at + 2])
        _lay_out(tables, plan, fleet_state, shares, uav, count)
    for tower in range(tables.tower_count):
        owner = plan.owner[tower]
        nobodys = owner == NONE or fleet_state.status[owner] == GONE
        include(tables.tree, fleet_state.released, tower, fleet_state.open.has[tower] if nobodys else 0)
    note_try(tables, fleet_state, shares, shares.last[NOT_BEFORE])
