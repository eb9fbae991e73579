"""A deal of blocks of towers among the working UAVs, and the move that changes it.

Two stretches of blocks, either of which may be empty, change places, and each is turned the way that fits
best. A move is judged by a quick estimate, whose work does not depend on the number of towers.
"""

import math
from typing import NamedTuple

from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.fleet_state import GONE, FleetState, Plan
from polehop_runtime.model.site_tables import NONE, SiteTables, apart
from polehop_runtime.model.sorties import PACE_WIDTH, above_floor, closing, duration, pace_of

TRIES = 20  # for one move
RIVALS = 4  # a block is moved next to the nearest of this many, drawn at random
_RADIUS, _END_PAD, _PRICE = 13, 14, 15  # in a `Pace`


class Blocks(NamedTuple):
    """Runs of open towers. The first `uav_count` stand for where each UAV starts, and hold none."""

    ends: Ints  # two for each: its first node and its last. A block is entered by an end, and left by end ^ 1
    places: Ints  # two for each: where those towers are in the shipped order
    length: Floats  # within it; this and `towers` are swollen by the trips to a pad that they will need
    towers: Floats
    radius: Floats  # of its tower that is farthest from a pad
    group: Ints  # of pads that link up


class Deal(NamedTuple):
    """Each UAV's blocks, in a row of `width` slots that begins with its start."""

    width: int
    counts: Ints  # for each UAV; then the number of blocks, and the state of the random numbers
    entered: Ints  # for each slot: an end
    length: Floats  # of the route up to that end; in the slot after the last, to the finish
    towers: Floats
    slots: Ints  # for each block, or NONE
    spare: Ints  # two rows
    ready: Floats  # for each UAV: how long until it can start, and what the last full estimate added to that
    times: Floats  # for each UAV: how long until it finishes
    total: Floats  # for each UAV: the length of its route
    travel: Floats  # for each UAV: the price of that, and what the last full estimate added to it


def _draw(tables: SiteTables, deal: Deal, below: int) -> int:
    state = (deal.counts[tables.uav_count + 1] * 1103515245 + 12345) & 0x7FFFFFFF
    deal.counts[tables.uav_count + 1] = state
    return state * below >> 31


def _time(plan: Plan, fleet_state: FleetState, deal: Deal, uav: int, length: float, towers: float) -> float:
    pace = pace_of(plan.paces, uav, fleet_state.drain[uav])
    energy = above_floor(pace, fleet_state.energy[uav])
    return max(deal.ready[uav] + duration(pace, length / pace.speed, towers, energy), 0.0)


def _price(plan: Plan, uav: int) -> float:
    """Of a unit of distance, in seconds of the mission."""
    return plan.paces[uav * PACE_WIDTH + _PRICE] / plan.paces[uav * PACE_WIDTH]


def _link(tables: SiteTables, plan: Plan, uav: int, a: int, b: int) -> float:
    if b == NONE:
        return closing(tables, plan.breaks.home, plan.paces[uav * PACE_WIDTH + _END_PAD], a)
    return apart(tables, a, b)


def measure(
    tables: SiteTables, plan: Plan, fleet_state: FleetState, blocks: Blocks, deal: Deal, uav: int
) -> None:
    """Bring all that follows from a UAV's row up to date."""
    first, end = uav * deal.width, uav * deal.width + deal.counts[uav]
    length, towers = 0.0, 0.0
    for slot in range(first, end):
        entered = deal.entered[slot]
        deal.length[slot], deal.towers[slot], deal.slots[entered >> 1] = length, towers, slot
        after = blocks.ends[deal.entered[slot + 1]] if slot + 1 < end else NONE
        length += blocks.length[entered >> 1] + _link(tables, plan, uav, blocks.ends[entered ^ 1], after)
        towers += blocks.towers[entered >> 1]
    deal.length[end], deal.towers[end] = length, towers
    deal.times[uav] = _time(plan, fleet_state, deal, uav, length, towers)
    deal.travel[uav] += (length - deal.total[uav]) * _price(plan, uav)
    deal.total[uav] = length


def can_serve(plan: Plan, blocks: Blocks, uav: int, block: int) -> bool:
    radius = plan.paces[uav * PACE_WIDTH + _RADIUS]
    return blocks.group[block] == blocks.group[uav] and blocks.radius[block] <= radius


def _can_serve_all(plan: Plan, blocks: Blocks, deal: Deal, uav: int, first: int, end: int) -> bool:
    for slot in range(first, end):  # noqa: SIM110 (Numba compiles no generators)
        if not can_serve(plan, blocks, uav, deal.entered[slot] >> 1):
            return False
    return True


def _exchange(
    tables: SiteTables,
    plan: Plan,
    blocks: Blocks,
    deal: Deal,
    uav: int,
    out: tuple[int, int],
    new: tuple[int, int],
) -> tuple[float, float, bool]:
    """The length and towers that a route gains if the slots `new` replace `out`, and whether they turn."""
    before = deal.entered[out[0] - 1]
    a = blocks.ends[before ^ 1]
    b = blocks.ends[deal.entered[out[1]]] if out[1] < uav * deal.width + deal.counts[uav] else NONE
    length = deal.length[out[0] - 1] + blocks.length[before >> 1] - deal.length[out[1]]
    towers = deal.towers[out[0]] - deal.towers[out[1]]
    if new[0] == new[1]:
        return length + _link(tables, plan, uav, a, b), towers, False
    last = deal.entered[new[1] - 1]
    head, tail = blocks.ends[deal.entered[new[0]]], blocks.ends[last ^ 1]
    forwards = apart(tables, a, head) + _link(tables, plan, uav, tail, b)
    backwards = apart(tables, a, tail) + _link(tables, plan, uav, head, b)
    length += deal.length[new[1] - 1] + blocks.length[last >> 1] - deal.length[new[0]]
    towers += deal.towers[new[1]] - deal.towers[new[0]]
    return length + min(forwards, backwards), towers, backwards < forwards


def _lift(deal: Deal, stretch: tuple[int, int], turned: bool, to: int) -> None:
    for i in range(stretch[1] - stretch[0]):
        deal.spare[to + i] = deal.entered[stretch[1] - 1 - i] ^ 1 if turned else deal.entered[stretch[0] + i]


def _splice(deal: Deal, uav: int, out: tuple[int, int], source: int, count: int) -> None:
    """Replace the slots `out` with ends from `spare`."""
    end, shift = uav * deal.width + deal.counts[uav], count - (out[1] - out[0])
    for i in range(end - out[1]):
        slot = end - 1 - i if shift > 0 else out[1] + i
        deal.entered[slot + shift] = deal.entered[slot]
    for i in range(count):
        deal.entered[out[0] + i] = deal.spare[source + i]
    deal.counts[uav] += shift


def _swap(deal: Deal, u: int, ours: tuple[int, int], v: int, theirs: tuple[int, int]) -> None:
    """The longer stretch goes first: a row that holds both has no room to grow in between."""
    first_from, second_from = 0, deal.width
    if ours[1] - ours[0] < theirs[1] - theirs[0]:
        u, ours, v, theirs, first_from, second_from = v, theirs, u, ours, second_from, first_from
    longer, shorter = ours[1] - ours[0], theirs[1] - theirs[0]
    shift = longer - shorter if u == v and theirs[0] > ours[0] else 0
    _splice(deal, u, ours, first_from, shorter)
    _splice(deal, v, (theirs[0] - shift, theirs[1] - shift), second_from, longer)


def _power(time: float) -> float:
    """The sixteenth."""
    square = time * time
    fourth = square * square
    return fourth * fourth * (fourth * fourth)


def _powers(tables: SiteTables, fleet_state: FleetState, deal: Deal) -> float:
    total = 0.0
    for uav in range(tables.uav_count):
        total += 0.0 if fleet_state.status[uav] == GONE else _power(deal.times[uav])
    return total


def _latest(tables: SiteTables, fleet_state: FleetState, deal: Deal) -> float:
    """The latest finish, blurred as chance will blur it, so that any UAV's saving counts for something."""
    return math.sqrt(math.sqrt(math.sqrt(math.sqrt(_powers(tables, fleet_state, deal)))))


def cost(tables: SiteTables, fleet_state: FleetState, deal: Deal) -> float:
    """In seconds of the mission."""
    total = _latest(tables, fleet_state, deal)
    for uav in range(tables.uav_count):
        total += 0.0 if fleet_state.status[uav] == GONE else deal.travel[uav]
    return total


def _stretch(tables: SiteTables, deal: Deal, room: int) -> int:
    """How many blocks to move, of those that there is room for: a few, any number, or all."""
    kind = _draw(tables, deal, 4)
    return room if kind == 0 else min(room, 1 + _draw(tables, deal, room if kind == 1 else 2))


def _pick(tables: SiteTables, blocks: Blocks, deal: Deal, node: int) -> int:
    """An end of a block that is fairly near a node."""
    nearest, least, uavs = NONE, math.inf, tables.uav_count
    for _ in range(RIVALS):
        end = 2 * uavs + _draw(tables, deal, 2 * (deal.counts[uavs] - uavs))
        dx, dy = tables.x[blocks.ends[end]] - tables.x[node], tables.y[blocks.ends[end]] - tables.y[node]
        if dx * dx + dy * dy < least and blocks.ends[end] != node and deal.slots[end >> 1] != NONE:
            nearest, least = end, dx * dx + dy * dy
    return nearest


def move(
    tables: SiteTables, plan: Plan, fleet_state: FleetState, blocks: Blocks, deal: Deal, allowance: float
) -> tuple[int, int]:
    """Make a move that seems to add less than a share of the cost. Give its two UAVs, or else NONE."""
    width, total = deal.width, _powers(tables, fleet_state, deal)
    limit = _latest(tables, fleet_state, deal) * (1 + allowance)
    for _ in range(TRIES):
        anchor = deal.slots[_draw(tables, deal, deal.counts[tables.uav_count])]
        near = NONE if anchor == NONE else _pick(tables, blocks, deal, blocks.ends[deal.entered[anchor] ^ 1])
        if near == NONE:
            continue
        slot = deal.slots[near >> 1]
        u, v = anchor // width, slot // width
        end_u, end_v = u * width + deal.counts[u], v * width + deal.counts[v]
        if deal.entered[slot] == near:
            theirs = slot, slot + _stretch(tables, deal, end_v - slot)
        else:
            theirs = slot + 1 - _stretch(tables, deal, slot - v * width), slot + 1
        given = _stretch(tables, deal, end_u - anchor - 1) if _draw(tables, deal, 2) else 0
        ours = anchor + 1, anchor + 1 + given
        turning = u == v and ours[0] <= theirs[1] and theirs[0] <= ours[1]  # they touch: turn them as one
        if turning:
            ours = theirs = min(ours[0], theirs[0]), max(ours[1], theirs[1])

        length_u, towers_u, turn_u = _exchange(tables, plan, blocks, deal, u, ours, theirs)
        length_v, towers_v, turn_v = 0.0, 0.0, False
        if not turning:
            length_v, towers_v, turn_v = _exchange(tables, plan, blocks, deal, v, theirs, ours)
        travel = (length_u + length_v) * _price(plan, u)
        after = total - _power(deal.times[u])
        if u == v:
            length_u, towers_u = length_u + length_v, 0.0
        else:
            time = _time(
                plan, fleet_state, deal, v, deal.length[end_v] + length_v, deal.towers[end_v] + towers_v
            )
            after += _power(time) - _power(deal.times[v])
        time = _time(plan, fleet_state, deal, u, deal.length[end_u] + length_u, deal.towers[end_u] + towers_u)
        if limit <= travel or after + _power(time) >= _power(limit - travel) or (turning and not turn_u):
            continue
        if not (
            _can_serve_all(plan, blocks, deal, u, theirs[0], theirs[1])
            and _can_serve_all(plan, blocks, deal, v, ours[0], ours[1])
        ):
            continue

        _lift(deal, theirs, turn_u, 0)
        _lift(deal, ours, turn_v, width)
        if turning:
            _splice(deal, u, ours, 0, ours[1] - ours[0])
        else:
            _swap(deal, u, ours, v, theirs)
        measure(tables, plan, fleet_state, blocks, deal, u)
        measure(tables, plan, fleet_state, blocks, deal, v)
        return u, v
    return NONE, NONE


def copy_row(source: Deal, deal: Deal, uav: int) -> None:
    """All but what `measure` works out for the slots."""
    deal.times[uav], deal.total[uav] = source.times[uav], source.total[uav]
    deal.counts[uav], deal.ready[uav], deal.travel[uav] = (
        source.counts[uav],
        source.ready[uav],
        source.travel[uav],
    )
    for slot in range(uav * deal.width, uav * deal.width + source.counts[uav]):
        deal.entered[slot] = source.entered[slot]
