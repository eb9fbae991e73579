"""Sharing the open towers out again: when it is due, what it would gain, and making it the plan.

New shares are a short list of *pieces*: runs of the shipped order of the towers, each with its UAV. One UAV
works them out and announces them, and each UAV then lays them out from what it knows itself. They are advice,
like the plan that they replace, so the guard and the list of candidates keep their promises whatever they are.
"""

import math
from typing import NamedTuple

from polehop_runtime.model import Floats, Ints, cut
from polehop_runtime.model.cut import Blocks, Deal
from polehop_runtime.model.fleet_state import GONE, FleetState, Plan, expected_finish
from polehop_runtime.model.site_tables import NEAR_PADS, NONE, SiteTables, apart, is_tower
from polehop_runtime.model.sorties import (
    Breaks,
    Pace,
    Row,
    above_floor,
    best_break,
    closing,
    duration,
    find_breaks,
    first_stop,
    pace_of,
    stop_time,
)
from polehop_runtime.model.tree import include, size_of

DRIFT = 0.2  # of a battery's time: shares have drifted apart when their finishes differ by more
FEWEST_BLOCKS, BLOCKS_FOR_A_UAV = 24, 3  # that the open towers are cut into; gaps make up to twice as many
MOVES_FOR_A_BLOCK = 40  # in the first round of the search; later rounds have a quarter of that
MOST_ROUNDS, TOWERS_IN_ALL_ROUNDS = 8, 4000
HEAT = 0.03
NOT_BEFORE, OPEN_THEN, FLEET_THEN = range(3)  # in `Shares.last`


class Shares(NamedTuple):
    """What sharing again remembers, and room for its work."""

    order: Ints  # every tower: the shipped routes one after another, then the towers in none
    dead: Ints  # for each pad: 1 if it gives no charge
    last: Floats  # of the last try: when the next may be, how many towers were open, and who was working
    pieces: Ints  # their count; then for each: its UAV, and its first and last place in `order`
    groups: Ints  # for each pad
    row: Ints
    trial: Breaks
    blocks: Blocks
    deal: Deal


def most_blocks(uav_count: int) -> int:
    return 2 * max(FEWEST_BLOCKS, BLOCKS_FOR_A_UAV * uav_count) + uav_count


def _fleet_mark(tables: SiteTables, fleet_state: FleetState, shares: Shares) -> int:
    """A number that changes when a UAV retires or returns, or a pad dies."""
    mark = 0
    for uav in range(tables.uav_count):
        mark = (3 * mark + (1 if fleet_state.status[uav] == GONE else 0)) % 1000003
    for pad in range(tables.pad_count):
        mark = (3 * mark + (1 if shares.dead[pad] else 0)) % 1000003
    return mark


def is_due(tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares, now: float) -> bool:
    """Between two tries a tower is taken or the fleet changes, so a mission cannot go on sharing for ever."""
    left = size_of(tables.tree, fleet_state.open)
    if not plan.present or left == 0:
        return False
    if _fleet_mark(tables, fleet_state, shares) != shares.last[FLEET_THEN]:
        return True
    if now < shares.last[NOT_BEFORE] or left >= shares.last[OPEN_THEN]:
        return False
    first, last = math.inf, -math.inf
    for uav in range(tables.uav_count):
        if fleet_state.status[uav] != GONE:
            finish = expected_finish(tables, plan, fleet_state, uav, now)
            first, last = min(first, finish), max(last, finish)
    drifted = last - first > DRIFT * pace_of(plan.paces, 0, 1.0).endurance
    return drifted or size_of(tables.tree, fleet_state.released) > 0


def forget(tables: SiteTables, shares: Shares) -> None:
    """As at the start of a mission."""
    shares.last[NOT_BEFORE], shares.last[OPEN_THEN], shares.last[FLEET_THEN] = (
        -math.inf,
        tables.tower_count,
        0.0,
    )


def _note(tables: SiteTables, fleet_state: FleetState, shares: Shares, not_before: float) -> None:
    shares.last[NOT_BEFORE], shares.last[OPEN_THEN] = not_before, size_of(tables.tree, fleet_state.open)
    shares.last[FLEET_THEN] = _fleet_mark(tables, fleet_state, shares)


def _home_pad(tables: SiteTables, dead: Ints, node: int) -> int:
    for i in range(NEAR_PADS * node, NEAR_PADS * (node + 1)):
        if tables.near_pads[i] != NONE and not dead[tables.near_pads[i] - tables.tower_count]:
            return tables.near_pads[i]
    return tables.near_pads[NEAR_PADS * node]


def find_homes(tables: SiteTables, dead: Ints, home: Floats) -> None:
    for tower in range(tables.tower_count):
        home[tower] = apart(tables, tower, _home_pad(tables, dead, tower))


def _group_pads(tables: SiteTables, shares: Shares) -> None:
    """Give pads that link up through live pads the number of the first of them."""
    groups, queue = shares.groups, shares.row
    for pad in range(tables.pad_count):
        groups[pad] = NONE
    for first in range(tables.pad_count):
        if groups[first] == NONE and not shares.dead[first]:
            groups[first], queue[0], waiting = first, first, 1
            while waiting:
                waiting -= 1
                pad = queue[waiting]
                for link in range(tables.link_start[pad], tables.link_start[pad + 1]):
                    other = tables.links[link]
                    if groups[other] == NONE and not shares.dead[other]:
                        groups[other], queue[waiting] = first, other
                        waiting += 1


def _begin_block(blocks: Blocks, block: int, node: int, place: int, group: int) -> None:
    blocks.ends[2 * block] = blocks.ends[2 * block + 1] = node
    blocks.places[2 * block] = blocks.places[2 * block + 1] = place
    blocks.length[block] = blocks.towers[block] = blocks.radius[block] = 0.0
    blocks.group[block] = group


def _make_blocks(tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares, pace: Pace) -> int:
    """Cut the open towers into runs of about equal work, and at each long gap."""
    blocks, uavs, wanted = shares.blocks, tables.uav_count, 0
    for uav in range(uavs):
        node = fleet_state.target[uav]
        _begin_block(
            blocks, uav, node, NONE, shares.groups[_home_pad(tables, shares.dead, node) - tables.tower_count]
        )
        wanted += 0 if fleet_state.status[uav] == GONE else BLOCKS_FOR_A_UAV
    total, before, hold = 0.0, NONE, pace.hold * pace.speed
    for place in range(tables.tower_count):
        tower = shares.order[place]
        if fleet_state.open.has[tower]:
            total, before = total + hold + (0.0 if before == NONE else apart(tables, before, tower)), tower
    quota, block, filled = total / max(wanted, FEWEST_BLOCKS), uavs - 1, math.inf
    for place in range(tables.tower_count):
        tower = shares.order[place]
        if not fleet_state.open.has[tower]:
            continue
        before, home = blocks.ends[2 * block + 1], plan.breaks.home[tower]
        step, group = (
            apart(tables, before, tower),
            shares.groups[_home_pad(tables, shares.dead, tower) - tables.tower_count],
        )
        filled += step + hold
        ended = block < uavs or filled > quota or group != blocks.group[block]
        if (ended or plan.owner[tower] != plan.owner[before]) and block + 1 < most_blocks(uavs):
            block, step, filled = block + 1, 0.0, hold
            _begin_block(blocks, block, tower, place, group)
        trips = stop_time(pace) + 1.3 * home / pace.speed
        useful = pace.sortie / pace.drain - trips - (pace.caution - 1) * home / pace.speed
        swell = 1 + trips / max(useful, 0.15 * pace.sortie)
        blocks.ends[2 * block + 1], blocks.places[2 * block + 1] = tower, place
        blocks.length[block] += step * swell + (swell - 1) * pace.hold_energy * pace.speed
        blocks.towers[block] += 1
        blocks.radius[block] = max(blocks.radius[block], home)
    return block + 1


def _first_deal(tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares, count: int) -> None:
    """Each UAV keeps its blocks in their order, and then the one that ends nearest takes each of the rest."""
    blocks, deal, uavs = shares.blocks, shares.deal, tables.uav_count
    deal.counts[uavs], deal.counts[uavs + 1] = count, 1
    for block in range(count):
        deal.slots[block] = NONE
    for uav in range(uavs):
        deal.counts[uav], deal.entered[uav * deal.width] = 1, 2 * uav
    for block in range(uavs, count):
        head, tail = blocks.ends[2 * block], blocks.ends[2 * block + 1]
        uav = plan.owner[head]
        if uav != NONE and fleet_state.status[uav] != GONE and cut.can_serve(plan, blocks, uav, block):
            slot = uav * deal.width + deal.counts[uav]
            while slot - 1 > uav * deal.width and (
                plan.position[blocks.ends[deal.entered[slot - 1] & ~1]] > plan.position[head]
            ):
                deal.entered[slot] = deal.entered[slot - 1]
                slot -= 1
            deal.entered[slot] = 2 * block + (1 if plan.position[tail] < plan.position[head] else 0)
            deal.counts[uav], deal.slots[block] = deal.counts[uav] + 1, slot
    for block in range(uavs, count):
        taker, least = NONE, math.inf
        for uav in range(uavs if deal.slots[block] == NONE else 0):
            end = blocks.ends[deal.entered[uav * deal.width + deal.counts[uav] - 1] ^ 1]
            length = apart(tables, end, blocks.ends[2 * block])
            if length < least and fleet_state.status[uav] != GONE and cut.can_serve(plan, blocks, uav, block):
                taker, least = uav, length
        if taker != NONE:
            deal.entered[taker * deal.width + deal.counts[taker]] = 2 * block
            deal.counts[taker] += 1


def _add_piece(fleet_state: FleetState, shares: Shares, count: int, first: int, last: int) -> int:
    step = 1 if first <= last else -1
    for place in range(first, last + step, step):
        if fleet_state.open.has[shares.order[place]]:
            shares.row[count] = shares.order[place]
            count += 1
    return count


def _estimate(
    tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares, uav: int, count: int
) -> tuple[float, float]:
    """How long a UAV takes over the first `count` towers of `shares.row` once it is free, and its travel."""
    pace, node = pace_of(plan.paces, uav, fleet_state.drain[uav]), fleet_state.target[uav]
    energy, row = (
        above_floor(pace, fleet_state.energy[uav]),
        Row(shares.row, fleet_state.open.has, 0, count - 1),
    )
    if count == 0:
        travel = closing(tables, plan.breaks.home, pace.end_pad, node) / pace.speed
        return travel, travel
    find_breaks(tables, pace, shares.trial, shares.dead, row)
    travel = first_stop(tables, pace, shares.trial, shares.dead, row, node, energy)[0]
    for i in range(count):
        travel, node = travel + apart(tables, node, shares.row[i]) / pace.speed, shares.row[i]
    return duration(pace, travel, float(count), energy), travel


def _cost(
    tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares, now: float, dealt: bool
) -> float:
    """Of the deal, whose own estimates are corrected on the way, or else of the plan. It is in seconds."""
    deal, latest, travel = shares.deal, 0.0, 0.0
    for uav in range(tables.uav_count):
        if fleet_state.status[uav] == GONE:
            continue
        count, wait = 0, max(fleet_state.free_at[uav] - now, 0.0)
        if dealt:
            for slot in range(uav * deal.width + 1, uav * deal.width + deal.counts[uav]):
                end = deal.entered[slot]
                count = _add_piece(
                    fleet_state, shares, count, shares.blocks.places[end], shares.blocks.places[end ^ 1]
                )
        else:
            for position in range(fleet_state.first[uav], fleet_state.last[uav] + 1):
                if is_tower(tables, plan.stops[position]) and fleet_state.open.has[plan.stops[position]]:
                    shares.row[count] = plan.stops[position]
                    count += 1
        time, flown = _estimate(tables, plan, fleet_state, shares, uav, count)
        latest = max(latest, time + wait if time > 0 else 0.0)
        travel += flown * pace_of(plan.paces, uav, 1.0).price
        if dealt and count:
            deal.ready[uav] += time + wait - deal.times[uav]
            deal.times[uav] = time + wait
    return latest + travel


def _keep_pieces(tables: SiteTables, shares: Shares) -> None:
    """Blocks that follow each other in the shipped order become one piece."""
    deal, pieces, at = shares.deal, shares.pieces, -2
    for uav in range(tables.uav_count):
        for slot in range(uav * deal.width + 1, uav * deal.width + deal.counts[uav]):
            end = deal.entered[slot]
            if slot == uav * deal.width + 1 or end - deal.entered[slot - 1] != (-2 if end & 1 else 2):
                at += 3
                pieces[at], pieces[at + 1] = uav, shares.blocks.places[end]
            pieces[at + 2] = shares.blocks.places[end ^ 1]
    pieces[0] = (at + 2) // 3


def propose(
    tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares, uav: int, now: float
) -> float:
    """Work out new `pieces`, and give what they would save, in seconds of the mission."""
    deal, pace = shares.deal, pace_of(plan.paces, uav, fleet_state.drain[uav])
    find_homes(tables, shares.dead, plan.breaks.home)
    _group_pads(tables, shares)
    count = _make_blocks(tables, plan, fleet_state, shares, pace)
    _first_deal(tables, plan, fleet_state, shares, count)
    for other in range(tables.uav_count):
        deal.ready[other] = max(fleet_state.free_at[other] - now, 0.0)
        if fleet_state.status[other] != GONE:
            cut.measure(tables, plan, fleet_state, shares.blocks, deal, other)
    best = present = _cost(tables, plan, fleet_state, shares, now, True)
    _keep_pieces(tables, shares)
    if size_of(tables.tree, fleet_state.released) == 0:  # or else the first deal stands for carrying on
        present = _cost(tables, plan, fleet_state, shares, now, False)
    rounds = min(1 + TOWERS_IN_ALL_ROUNDS // size_of(tables.tree, fleet_state.open), MOST_ROUNDS)
    for round_ in range(rounds):
        moves = MOVES_FOR_A_BLOCK * (count - tables.uav_count) // (4 if round_ else 1)
        cut.improve(tables, plan, fleet_state, shares.blocks, deal, moves, HEAT / (2 if round_ else 1))
        cost = _cost(tables, plan, fleet_state, shares, now, True)
        if cost < best:
            best = cost
            _keep_pieces(tables, shares)
    _note(tables, fleet_state, shares, now + best / 5)
    return present - best


def _lay_out(
    tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares, uav: int, count: int
) -> None:
    """Make the first `count` towers of `shares.row`, with the pads that they need, a UAV's route."""
    pace, node = pace_of(plan.paces, uav, fleet_state.drain[uav]), fleet_state.target[uav]
    at, energy, pad, first = plan.route_start[uav], above_floor(pace, fleet_state.energy[uav]), NONE, 0
    plan.stops[at], plan.charge[at], fleet_state.ticks_left[uav] = node, 0, 0
    if count:
        row = Row(shares.row, fleet_state.open.has, 0, count - 1)
        find_breaks(tables, pace, plan.breaks, shares.dead, row)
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
    find_homes(tables, shares.dead, plan.breaks.home)
    for tower in range(tables.tower_count):
        plan.owner[tower] = NONE
    for uav in range(tables.uav_count):
        count = 0
        for at in range(1, 3 * pieces[0], 3):
            if pieces[at] == uav:
                count = _add_piece(fleet_state, shares, count, pieces[at + 1], pieces[at + 2])
        _lay_out(tables, plan, fleet_state, shares, uav, count)
    for tower in range(tables.tower_count):
        owner = plan.owner[tower]
        nobodys = owner == NONE or fleet_state.status[owner] == GONE
        include(tables.tree, fleet_state.released, tower, fleet_state.open.has[tower] if nobodys else 0)
    _note(tables, fleet_state, shares, shares.last[NOT_BEFORE])
