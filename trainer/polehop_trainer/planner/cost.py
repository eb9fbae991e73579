"""What a draft costs: truly, with the queues at the pads, and smoothly, as the search sees it.

Under the latest finish itself, relief for any UAV but the last counts for nothing, and a search stalls with
too few UAVs in use. A p-norm of all the finishes stands in for it, and p rises as the search cools.
"""

import math
from typing import NamedTuple

from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.bays import Line, bay_free_at
from polehop_runtime.model.charging import is_dock
from polehop_trainer.planner.service import service_time
from polehop_trainer.planner.steps import RoutingProblem
from polehop_trainer.planner.stops import NONE, Draft


class Best(NamedTuple):
    cost: Floats  # one number
    nodes: Ints  # each route from its start, then NONE


class Queues(NamedTuple):
    """Room to work out the waits in."""

    line: Line
    limited: bool  # whether any pad has too few bays for the fleet
    landing: Ints  # each UAV's next pad stop
    lands_at: Floats


def latest_finish(problem: RoutingProblem, draft: Draft) -> float:
    latest = 0.0
    for uav in range(problem.uavs):
        latest = max(latest, draft.routes[uav].finish + draft.routes[uav].wait)
    return latest


def cost_with(problem: RoutingProblem, draft: Draft, time: float) -> float:
    tally = draft.tally[0]
    cost: float = problem.per_length * tally.length + problem.per_charge * tally.charges
    return cost + problem.per_time * time


def smooth_cost(problem: RoutingProblem, draft: Draft) -> float:
    """It also renews the norm and each route's pressure."""
    tally, latest = draft.tally[0], max(latest_finish(problem, draft), 1e-30)
    total = 0.0
    for uav in range(problem.uavs):
        route = draft.routes[uav]
        share = (route.finish + route.wait) / latest
        route.pressure = share ** (tally.power - 1) if share > 0.05 else 0.0
        total += route.pressure * share
    total = max(total, 1.0)
    root = total ** (1.0 / tally.power)
    tally.norm = latest * root
    for uav in range(problem.uavs):
        draft.routes[uav].pressure *= problem.per_time * root / total
    return cost_with(problem, draft, tally.norm)


def delay_cost(draft: Draft, uav: int, delay: float) -> float:
    """How much the norm grows if one UAV finishes later."""
    tally, route = draft.tally[0], draft.routes[uav]
    before = route.finish + route.wait
    after = max(before + delay, 0.0)
    top = max(tally.norm, after)
    total = (tally.norm / top) ** tally.power - (before / top) ** tally.power
    total = max(total, 0.0) + (after / top) ** tally.power
    growth: float = top * total ** (1.0 / tally.power) - tally.norm
    return growth


def queue(problem: RoutingProblem, draft: Draft, queues: Queues) -> None:
    """Find each UAV's wait for bays: first come, first served, and the lower number first in a tie."""
    line = queues.line
    for uav in range(problem.uavs):
        draft.routes[uav].wait, draft.routes[uav].hopped, line.pad[uav] = 0.0, 0.0, NONE
        queues.landing[uav], queues.lands_at[uav] = problem.towers + uav, -1.0
    while True:
        uav = 0
        for other in range(problem.uavs):
            if queues.lands_at[other] < queues.lands_at[uav]:
                uav = other
        clock, stop = queues.lands_at[uav], draft.stops[queues.landing[uav]]
        if clock == math.inf:
            return
        if stop.previous == NONE:
            clock = problem.ready[uav]
        elif problem.timed and (stop.dwell > 0 or stop.next == NONE):
            pack, charging = problem.packs[uav], stop.dwell
            if stop.next == NONE:
                charging = service_time(problem, uav, stop.node, stop.arrival, pack.capacity)
            wait = bay_free_at(line, uav, stop.node, problem.tables.bays[stop.node], clock) - clock
            if wait > 0 and is_dock(problem.tables.chargers, stop.node):
                longer = service_time(problem, uav, stop.node, stop.arrival - pack.hop_energy, stop.level)
                wait += pack.hop_time + longer - charging
                draft.routes[uav].hopped += pack.hop_energy
            line.pad[uav], line.until[uav] = stop.node, clock + wait + charging
            clock += wait + charging
            if stop.next != NONE:
                draft.routes[uav].wait += wait
        if stop.next == NONE:
            queues.lands_at[uav] = math.inf
            continue
        clock += stop.time - problem.charge_rates[uav] * stop.total
        index = stop.next
        while index < problem.towers:
            clock += draft.stops[index].time
            index = draft.stops[index].next
        queues.landing[uav], queues.lands_at[uav] = index, clock


def keep_if_best(problem: RoutingProblem, draft: Draft, best: Best) -> None:
    true_cost = cost_with(problem, draft, latest_finish(problem, draft))
    if true_cost < best.cost[0] * (1 - 1e-12):
        best.cost[0], at = true_cost, 0
        for uav in range(problem.uavs):
            index = problem.towers + uav
            while index != NONE:
                best.nodes[at] = draft.stops[index].node
                index, at = draft.stops[index].next, at + 1
            best.nodes[at] = NONE
            at += 1
