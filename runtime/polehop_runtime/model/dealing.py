"""Working out new shares: a short search that makes the working UAVs finish early and together.

The open towers are cut into blocks, and the moves of `cut` deal those out. Its quick estimate knows little of
sorties, so a full one, from `sorties`, has the last word. Above `CAREFUL_TOWERS` the quick one must do.
"""

import math

from polehop_runtime.model import cut
from polehop_runtime.model.cut import Blocks
from polehop_runtime.model.fleet_state import GONE, FleetState, Plan
from polehop_runtime.model.shares import CAREFUL_TOWERS, Shares, add_piece, fleet_has_changed, note_try
from polehop_runtime.model.site_tables import NONE, SiteTables, apart, is_tower
from polehop_runtime.model.sorties import (
    Pace,
    Row,
    above_floor,
    closing,
    duration,
    find_breaks,
    first_stop,
    home_pad,
    pace_of,
    stop_time,
)
from polehop_runtime.model.tree import size_of

FEWEST_BLOCKS, BLOCKS_FOR_A_UAV = 18, 3  # that the open towers are cut into; gaps make more
NEXT_IN_PLAN = 3  # stops: towers that are further apart in the plan are in different blocks
MOVES_FOR_A_BLOCK = 3  # in a round, by the quick estimate alone
HEAT = 0.015  # the share of the cost that the first move of a round may add; the last may add nothing
# Single moves are then weighed in full, until so many towers have been: for each open one, and in all.
WORK_FOR_A_TOWER, WORK_OF_A_MOVE = 60, 15
# Shares that have only drifted are nearly right, and are tried often. A change in the fleet calls for more.
DRIFT_ROUNDS, DRIFT_WORK, CHANGE_ROUNDS, CHANGE_WORK = 1, 400, 4, 4000
PAUSE, PAUSE_OF_TIME_LEFT = 0.03, 0.2  # until the next try; the first is of a battery's time


def most_blocks(uav_count: int) -> int:
    return 3 * max(FEWEST_BLOCKS, BLOCKS_FOR_A_UAV * uav_count) + uav_count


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


def _follows(plan: Plan, tower: int, before: int) -> bool:
    return plan.owner[tower] == plan.owner[before] and (
        plan.owner[tower] == NONE or abs(plan.position[tower] - plan.position[before]) <= NEXT_IN_PLAN
    )


def _make_blocks(tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares, pace: Pace) -> int:
    """Cut the open towers into runs of about equal work, and at each long gap."""
    blocks, uavs, wanted = shares.blocks, tables.uav_count, 0
    for uav in range(uavs):
        node = fleet_state.target[uav]
        _begin_block(
            blocks, uav, node, NONE, shares.groups[home_pad(tables, shares.dead, node) - tables.tower_count]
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
            shares.groups[home_pad(tables, shares.dead, tower) - tables.tower_count],
        )
        filled += step + hold
        ended = block < uavs or filled > quota or group != blocks.group[block]
        if (ended or not _follows(plan, tower, before)) and block + 1 < most_blocks(uavs):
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
    find_breaks(tables, pace, shares.trial, shares.dead, row, count)
    travel = first_stop(tables, pace, shares.trial, shares.dead, row, node, energy)[0]
    for i in range(count):
        travel, node = travel + apart(tables, node, shares.row[i]) / pace.speed, shares.row[i]
    return duration(pace, travel, float(count), energy), travel


def _weigh(
    tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares, uav: int, now: float, dealt: bool
) -> int:
    """Correct the deal by a full estimate of a UAV's row, or else of its plan. Give the count of towers."""
    deal, places, count = shares.deal, shares.blocks.places, 0
    deal.ready[uav], deal.total[uav], deal.travel[uav] = max(fleet_state.free_at[uav] - now, 0.0), 0.0, 0.0
    cut.measure(tables, plan, fleet_state, shares.blocks, deal, uav)
    if size_of(tables.tree, fleet_state.open) > CAREFUL_TOWERS:
        return 0
    if dealt:
        for slot in range(uav * deal.width + 1, uav * deal.width + deal.counts[uav]):
            end = deal.entered[slot]
            count = add_piece(fleet_state, shares, count, places[end], places[end ^ 1])
    else:
        for position in range(fleet_state.first[uav], fleet_state.last[uav] + 1):
            if is_tower(tables, plan.stops[position]) and fleet_state.open.has[plan.stops[position]]:
                shares.row[count] = plan.stops[position]
                count += 1
    time, travel = _estimate(tables, plan, fleet_state, shares, uav, count)
    time += deal.ready[uav] if time > 0 else 0.0
    deal.ready[uav] += time - deal.times[uav] if count else 0.0
    deal.times[uav], deal.travel[uav] = time, travel * pace_of(plan.paces, uav, 1.0).price
    return count


def _weigh_all(
    tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares, now: float, dealt: bool
) -> float:
    for uav in range(tables.uav_count):
        if fleet_state.status[uav] != GONE:
            _weigh(tables, plan, fleet_state, shares, uav, now, dealt)
    return cut.cost(tables, fleet_state, shares.deal)


def _settle(
    tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares, uav: int, better: bool
) -> None:
    """Hold on to a UAV's row of the deal, or go back to the one that is held."""
    if fleet_state.status[uav] == GONE:
        return
    if better:
        cut.copy_row(shares.deal, shares.held, uav)
    else:
        cut.copy_row(shares.held, shares.deal, uav)
        cut.measure(tables, plan, fleet_state, shares.blocks, shares.deal, uav)
        shares.deal.times[uav] = shares.held.times[uav]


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


def _polish(
    tables: SiteTables,
    plan: Plan,
    fleet_state: FleetState,
    shares: Shares,
    now: float,
    best: float,
    most: int,
) -> float:
    """Make single moves, keep those that lower the cost from `best`, and give the last cost."""
    work = min(WORK_FOR_A_TOWER * size_of(tables.tree, fleet_state.open), most)
    while work > 0:
        u, v = cut.move(tables, plan, fleet_state, shares.blocks, shares.deal, 0.0)
        work -= WORK_OF_A_MOVE
        if u != NONE:
            work -= _weigh(tables, plan, fleet_state, shares, u, now, True)
            work -= _weigh(tables, plan, fleet_state, shares, v, now, True) if v != u else 0
            cost = cut.cost(tables, fleet_state, shares.deal)
            _settle(tables, plan, fleet_state, shares, u, cost < best)
            _settle(tables, plan, fleet_state, shares, v, cost < best)
            best = min(best, cost)
    return best


def propose(
    tables: SiteTables, plan: Plan, fleet_state: FleetState, shares: Shares, uav: int, now: float
) -> float:
    """Work out new `shares.pieces`, and give what they would save, in seconds of the mission."""
    pace = pace_of(plan.paces, uav, fleet_state.drain[uav])
    changed = fleet_has_changed(tables, fleet_state, shares)
    _group_pads(tables, shares)
    count = _make_blocks(tables, plan, fleet_state, shares, pace)
    _first_deal(tables, plan, fleet_state, shares, count)
    present = best = math.inf
    if size_of(tables.tree, fleet_state.released) == 0:  # or else the first deal stands for carrying on
        present = _weigh_all(tables, plan, fleet_state, shares, now, False)
    for round_ in range(1 + (CHANGE_ROUNDS if changed else DRIFT_ROUNDS)):
        moves = MOVES_FOR_A_BLOCK * (count - tables.uav_count) if round_ else 0
        for move in range(moves):
            cut.move(tables, plan, fleet_state, shares.blocks, shares.deal, HEAT * (moves - 1 - move) / moves)
        cost = _weigh_all(tables, plan, fleet_state, shares, now, True)
        better = round_ == 0 or cost < best
        for other in range(tables.uav_count):
            _settle(tables, plan, fleet_state, shares, other, better)
        best, present = cost if better else best, cost if present == math.inf else present
    best = _polish(tables, plan, fleet_state, shares, now, best, CHANGE_WORK if changed else DRIFT_WORK)
    _keep_pieces(tables, shares)
    note_try(tables, fleet_state, shares, now + PAUSE * pace.endurance + PAUSE_OF_TIME_LEFT * best)
    return present - best
