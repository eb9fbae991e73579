"""Places the pads along a fixed order of towers, by dynamic programming.

A *label* is one way to get as far as the current tower: its cost, and the energy used since the last pad. In
each gap between towers a label flies on, or lands, perhaps ferries, and sets off again as a new label. Only
labels that no other beats in both cost and energy are kept, and only sorties near a change are placed again.
"""

import math
from typing import NamedTuple

from polehop_runtime.model.site_tables import apart
from polehop_trainer.planner.chance import uniform
from polehop_trainer.planner.jit import Rows, row_type
from polehop_trainer.planner.service import after_landing, level_for, service_time, swaps, taper_time
from polehop_trainer.planner.steps import NEAR_PADS, RoutingProblem, home_of, next_hop, step
from polehop_trainer.planner.stops import NONE, Draft, extend, link, measure, release

WIDE = 0.1  # how often three sorties either side of a change are placed again, and not one
MAX_LIVE = 48  # labels at one tower
MAX_OPTIONS = 2 * NEAR_PADS + 3
LABELS_FOR_A_GAP, SPARE_LABELS = (
    12,
    2000,
)  # past any limit only a label from home is made: it always gets back

# `least` is the energy that its sortie takes off with if it needs no more; `load` is what the guard wants.
LIVE = row_type(cost=float, used=float, least=float, load=float, label=int)
OPTION = row_type(pad=int, cost=float, held=float, label=int)  # `held` is the energy before any charging
LABEL = row_type(parent=int, gap=int, landing=int, departure=int)
GAP = row_type(tower=int, rest=float, landing=int, departure=int)


class PadProgramme(NamedTuple):
    """Room for the dynamic programme."""

    gaps: Rows  # each before its tower; `rest` is the least energy from there to the route's end
    labels: Rows
    live: Rows
    options: Rows  # the pads worth a look in the current gap, and the cheapest landing on each


class Toll(NamedTuple):
    """An extra cost on one pad. Queues are beyond the programme, so the search tries tolls at random."""

    pad: int
    cost: float


class _Window(NamedTuple):
    uav: int
    first: int  # these two pad stops stay
    last: int  # NONE where the window takes in the route's end, which is then free to move
    towers: int  # how many
    per_time: float
    toll: Toll


def place_pads(problem: RoutingProblem, draft: Draft, table: PadProgramme, toll: Toll) -> bool:
    """Place the pads around every stale stop. False if a tower cannot be flown to."""
    margin = 3 if uniform() < WIDE else 1
    for entry in range(draft.tally[0].noted):
        index = draft.journal[entry].index
        if draft.stops[index].stale:
            first, last = _widen(problem, draft, index, margin)
            uav = draft.stops[index].uav
            count = _list_towers(problem, draft, table, first, last)
            per_time = max(draft.routes[uav].pressure, 0.1 * problem.per_time / problem.uavs)
            window = _Window(uav, first, last, count, per_time, toll)
            if not _solve(problem, draft, table, window):
                return False
            _rewrite(problem, draft, table, window)
    return True


def _widen(problem: RoutingProblem, draft: Draft, index: int, margin: int) -> tuple[int, int]:
    """The pad stops that lie `margin` untouched sorties with towers before and after a stale stop."""
    stops, towers = draft.stops, problem.towers
    first, passed, clean = index, 0, index >= towers
    while stops[first].previous != NONE and passed < margin:
        first = stops[first].previous
        clean = clean and not stops[first].stale
        if first >= towers:
            passed += clean and stops[first].next < towers
            clean = True
    last, passed, clean = index, 0, False
    while last != NONE and passed < margin:
        clean = clean and not stops[last].stale
        last = stops[last].next
        if last >= towers:
            passed += clean and stops[last].previous < towers
            clean = True
    if last != NONE and stops[last].next == NONE:
        last = NONE
    return first, last


def _list_towers(problem: RoutingProblem, draft: Draft, table: PadProgramme, first: int, last: int) -> int:
    count, index = 0, first
    while index != last:
        if index < problem.towers:
            table.gaps[count].tower = index
            count += 1
        index = draft.stops[index].next
    uav, rest = draft.stops[first].uav, math.inf
    if (last == NONE or problem.swapping) and problem.charge_rates[uav] > 0:
        rest = 0.0
    for gap in range(count - 1, -1, -1):
        table.gaps[gap].rest = rest
        if gap > 0 and rest < problem.batteries[uav] and not problem.swapping:
            rest += step(problem, uav, table.gaps[gap - 1].tower, table.gaps[gap].tower)[2]
    return count


def _offer(table: PadProgramme, count: int, pad: int) -> int:
    for option in range(count):
        if table.options[option].pad == pad:
            return count
    table.options[count].pad = pad
    return count + 1


def _list_options(
    problem: RoutingProblem, table: PadProgramme, window: _Window, before: int, after: int
) -> int:
    """The pads for a gap: homes, and near pads unless another is nearer to both ends."""
    count, tables = 0, problem.tables
    length = apart(tables, before, after)
    enough = False
    for side in range(2):
        node, other = (after, before) if side else (before, after)
        if node >= problem.towers:
            count = _offer(table, count, node)
            continue
        home = home_of(problem, window.uav, node)
        count = _offer(table, count, home)
        nearest, limit = math.inf, math.inf
        for i in range(NEAR_PADS * node, NEAR_PADS * (node + 1)):
            pad = problem.near_pads[i]
            enough = enough or pad == NONE or apart(tables, node, pad) > limit
            if enough:
                break
            onward = apart(tables, pad, other)
            if onward < nearest and next_hop(problem, window.uav, home, pad) >= problem.towers:
                count = _offer(table, count, pad)
                if pad != window.toll.pad:
                    nearest, limit = onward, min(limit, onward + length)
    return count


def _take_off(problem: RoutingProblem, window: _Window, held: float) -> tuple[float, float]:
    """The cost of the charging that any sortie gets, and the energy after it."""
    if not problem.timed:
        return 0.0, held
    least = level_for(problem, window.uav, held, 0.0)
    return window.per_time * taper_time(problem, window.uav, held, least), least


def _land(
    problem: RoutingProblem, window: _Window, sortie: tuple[float, float, float], pad: int, final: bool
) -> tuple[float, float]:
    """The cost of the further charging that a sortie turns out to need, and the energy held after it."""
    least, load, use = sortie
    level = level_for(problem, window.uav, least, load)
    time, held = after_landing(problem, window.uav, pad, level - use, final)
    return window.per_time * (time + taper_time(problem, window.uav, least, level)), held


def _ferry(
    problem: RoutingProblem, window: _Window, start: tuple[int, float], goal: int, final: bool
) -> tuple[float, float]:
    """The cost of going from a pad, with the energy held there, to another; and the energy held then."""
    cost, (pad, held) = 0.0, start
    while pad != goal:
        hop = next_hop(problem, window.uav, pad, goal)
        if hop < problem.towers:
            return math.inf, held
        length, time, use, need = step(problem, window.uav, pad, hop)
        cost += problem.per_length * length + window.per_time * time + _landing_cost(problem, window, hop)
        if problem.timed:
            before, least = _take_off(problem, window, held)
            after, held = _land(problem, window, (least, need, use), hop, final and hop == goal)
            cost += before + after
        pad = hop
    return cost, held


def _landing_cost(problem: RoutingProblem, window: _Window, pad: int) -> float:
    return problem.per_charge + (window.toll.cost if pad == window.toll.pad else 0.0)


def _solve(problem: RoutingProblem, draft: Draft, table: PadProgramme, window: _Window) -> bool:
    """Fill in each gap's landing and departure: NONE where the UAV flies straight on."""
    uav, gaps, live, options = window.uav, table.gaps, table.live, table.options
    battery, refund = problem.batteries[uav], window.per_time * problem.charge_rates[uav]
    start, pack = draft.stops[window.first], problem.packs[uav]
    before, alive, made = start.node, 0, 0
    at_start = pack.capacity if start.previous == NONE or swaps(problem, before) else start.arrival
    best, landing, departure = NONE, NONE, NONE
    for gap in range(window.towers + 1):
        closing = gap == window.towers
        finishing = closing and window.last == NONE
        anywhere = finishing and pack.end_pad == NONE
        if finishing:
            after = before if anywhere else pack.end_pad
        else:
            after = draft.stops[window.last].node if closing else gaps[gap].tower

        count = _list_options(problem, table, window, before, after)
        for i in range(count):
            option = options[i]
            option.cost, option.label = 0.0 if option.pad == before else math.inf, NONE
            option.held, final = at_start, anywhere or (finishing and option.pad == after)
            if gap > 0:
                length, time, use, need = step(problem, uav, before, option.pad)
                cost = problem.per_length * length + window.per_time * time
                cost += _landing_cost(problem, window, option.pad)
                for j in range(alive):
                    total, held, load = cost + live[j].cost, 0.0, max(live[j].load, live[j].used + need)
                    if load <= battery and problem.timed:
                        sortie = live[j].least, load, live[j].used + use
                        more, held = _land(problem, window, sortie, option.pad, final)
                        total += more
                    if load <= battery and total < option.cost:
                        option.cost, option.held, option.label = total, held, live[j].label

        if gap > 0 and not closing:
            length, time, use, need = step(problem, uav, before, after)
            kept = 0
            for j in range(alive):
                if live[j].used + need <= battery:
                    onward = live[j].cost + problem.per_length * length + window.per_time * time
                    live[kept].least, live[kept].load = live[j].least, max(live[j].load, live[j].used + need)
                    live[kept].cost, live[kept].used, live[kept].label = (
                        onward,
                        live[j].used + use,
                        live[j].label,
                    )
                    kept += 1
            alive = kept

        least = math.inf
        for i in range(count):
            pad, cost, held, source = options[i].pad, options[i].cost, options[i].held, i
            if closing and not anywhere and pad != after:
                continue
            for j in range(0 if anywhere else count):
                hop = problem.per_charge + problem.per_length * apart(problem.tables, options[j].pad, pad)
                if options[j].cost + hop < cost:
                    ferried, left = _ferry(problem, window, (options[j].pad, options[j].held), pad, finishing)
                    if options[j].cost + ferried < cost:
                        cost, held, source = options[j].cost + ferried, left, j
            if closing:
                if cost < least:
                    least, best, landing, departure = cost, options[source].label, options[source].pad, pad
                continue
            length, time, use, need = step(problem, uav, pad, after)
            charging, held = _take_off(problem, window, held)
            cost += problem.per_length * length + window.per_time * time + charging
            roomy = alive < MAX_LIVE - 1 and made < LABELS_FOR_A_GAP * gap + SPARE_LABELS
            if need <= battery and cost < math.inf and (roomy or pad == home_of(problem, uav, after)):
                ending = refund, battery - gaps[gap].rest
                place = _make_room(table, alive, (cost, use, held), pack.capacity, ending)
                if place != NONE:
                    live[place].cost, live[place].used, live[place].label = cost, use, made
                    live[place].least, live[place].load = held, need
                    label = table.labels[made]
                    label.parent, label.gap = options[source].label, gap
                    label.landing, label.departure = options[source].pad, pad
                    alive, made = place + 1, made + 1
        gaps[gap].landing, before = NONE, after

    if landing == NONE:
        return False
    gaps[window.towers].landing, gaps[window.towers].departure = landing, departure
    while best != NONE:
        label = table.labels[best]
        gaps[label.gap].landing, gaps[label.gap].departure = label.landing, label.departure
        best = label.parent
    return True


def _make_room(
    table: PadProgramme, alive: int, new: tuple[float, float, float], full: float, ending: tuple[float, float]
) -> int:
    """Drop the labels that a new one beats and give its place, or NONE if it is beaten itself.

    `new` is its cost, used and least energy. A label that took off full is compared only with its like.
    `ending` is the refund on each unit of the last sortie's energy, which is never waited for, and the most
    that a label may have used and still be that sortie.
    """
    live, (cost, used, least), (refund, most) = table.live, new, ending
    for j in range(alive):
        edge = refund * (used - live[j].used) if used <= most else 0.0
        if (
            live[j].used <= used
            and live[j].cost + edge <= cost
            and (live[j].least == full) == (least == full)
        ):
            return NONE
    kept = 0
    for j in range(alive):
        edge = refund * (live[j].used - used) if live[j].used <= most else 0.0
        if not (
            used <= live[j].used
            and cost + edge <= live[j].cost
            and (live[j].least == full) == (least == full)
        ):
            live[kept].least, live[kept].load = live[j].least, live[j].load
            live[kept].cost, live[kept].used, live[kept].label = live[j].cost, live[j].used, live[j].label
            kept += 1
    return min(kept, MAX_LIVE - 1)


def _rewrite(problem: RoutingProblem, draft: Draft, table: PadProgramme, window: _Window) -> None:
    stops = draft.stops
    index = stops[window.first].next
    while index != window.last:
        index = stops[index].next if index < problem.towers else release(problem, draft, index)
    index = window.first
    for i in range(window.towers + 1):
        gap = table.gaps[i]
        pad = gap.landing
        if pad != NONE:
            kept = gap.departure if i == window.towers and window.last != NONE else NONE
            if i > 0 and pad != kept:
                index = extend(problem, draft, index, pad)
            while pad != gap.departure:
                pad = next_hop(problem, window.uav, pad, gap.departure)
                if pad != kept:
                    index = extend(problem, draft, index, pad)
        if i < window.towers:
            index = extend(problem, draft, index, gap.tower)
    link(problem, draft, index, window.last)
    measure(problem, draft, window.first, index)
    index = window.first
    while index != window.last:
        stops[index].stale = 0
        index = stops[index].next


def draw_toll(problem: RoutingProblem, draft: Draft, seed: int) -> Toll:
    """Up to the cost of waiting for one whole charge, on a pad that the seed's sortie uses or is near."""
    stop = draft.stops[seed]
    pad = draft.stops[stop.head].node if uniform() < 0.5 else problem.near_pads[NEAR_PADS * seed]
    charge = service_time(problem, stop.uav, pad, 0.0, problem.batteries[stop.uav])
    return Toll(pad, problem.per_time / problem.uavs * charge * uniform() ** 2)
