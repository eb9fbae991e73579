"""The search's kernels: load routes into a draft, and improve it by ruin and recreate under annealing."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polehop_trainer.compiled import kernel, pointers
from polehop_trainer.planner.cost import Queues, cost_with, latest_finish, queue, smooth_cost
from polehop_trainer.planner.jit import part, pick
from polehop_trainer.planner.pads import Table, Toll, place_pads
from polehop_trainer.planner.reconnect import reconnect
from polehop_trainer.planner.recreate import Basket, recreate
from polehop_trainer.planner.ruin import ruin
from polehop_trainer.planner.steps import NEAR_PADS, Problem, home_of
from polehop_trainer.planner.stops import NONE, Draft, begin, extend, link, measure, undo

RECONNECT = 0.1  # the share of iterations
STOPS_FOR_A_PASS = 1500  # a pass over this many towers takes about as long as an iteration
DWELL = 8  # iterations near one tower, while its steps are in the processor's cache


class Best(NamedTuple):
    cost: NDArray[Any]  # one number
    nodes: NDArray[Any]  # each route from its start, then NONE


class Room(NamedTuple):
    table: Table
    basket: Basket
    queues: Queues
    best: Best


class Stage(NamedTuple):
    """A stretch of the search at one temperature."""

    seed: int
    iterations: int
    temperature: float
    power: int


@kernel
def load(tables: Problem, draft: Draft, queues: Queues, nodes: NDArray[Any]) -> float:
    """Fill an empty draft with routes written as in `Best`, and give their cost."""
    return _load(pointers(tables), draft, queues, nodes)


@part
def _load(problem: Problem, draft: Draft, queues: Queues, nodes: NDArray[Any]) -> float:
    at = 0
    for uav in range(problem.uavs):
        first = last = problem.towers + uav
        at += 1
        while nodes[at] != NONE:
            last = extend(problem, draft, last, nodes[at])
            at += 1
        at += 1
        if last < problem.towers:
            last = extend(problem, draft, last, home_of(problem, uav, last))
        link(problem, draft, last, NONE)
        measure(problem, draft, first, last)
    queue(problem, draft, queues)
    return cost_with(problem, draft, latest_finish(problem, draft))


@kernel
def advance(tables: Problem, draft: Draft, room: Room, stage: Stage) -> bool:
    """Run a stage. With no iterations, place the pads of a loaded draft; False if that cannot be done."""
    np.random.seed(stage.seed)
    problem, tally = pointers(tables), draft.tally[0]
    tally.power = stage.power
    queued, every = len(room.queues.free_at) > 0, 1 + problem.towers // STOPS_FOR_A_PASS
    current, seed = smooth_cost(problem, draft), 0
    for iteration in range(max(stage.iterations, 1)):
        count, threshold, toll = 0, math.inf, Toll(NONE, 0.0)
        if stage.iterations > 0:
            begin(draft)
            seed = _next_seed(problem, draft, seed, every > 1 and iteration % DWELL > 0)
            threshold = current - stage.temperature * math.log(np.random.random() + 1e-300)
            if queued and np.random.random() < 0.5:
                toll = _draw_toll(problem, draft, seed)
            if np.random.random() >= RECONNECT:
                count = ruin(problem, draft, seed, room.basket.towers)
            elif not reconnect(problem, draft, seed, room.table.gaps):
                continue
        whole = count == 0 or recreate(problem, draft, room.basket, count)
        if not (whole and place_pads(problem, draft, room.table, toll)):
            if stage.iterations == 0:
                return False
            undo(draft)
            continue

        passing = iteration % every == 0
        if queued and every == 1:
            for uav in range(problem.uavs):
                draft.routes[uav].wait = 0.0
            if smooth_cost(problem, draft) < threshold:
                queue(problem, draft, room.queues)
        cost = smooth_cost(problem, draft)
        if cost < threshold:
            current = cost
            _note_visits(problem, draft, room.basket)
        else:
            undo(draft)
        if passing:
            if queued and every > 1:  # in between, each UAV's wait is taken to stay as it is
                queue(problem, draft, room.queues)
                current = smooth_cost(problem, draft)
            _keep_if_best(problem, draft, room.best)
    return True


@part
def _next_seed(problem: Problem, draft: Draft, seed: int, dwell: bool) -> int:
    """A tower on a route: any, or one a few stops after the last."""
    if dwell:
        for _ in range(pick(4)):
            after: int = draft.stops[seed].next
            seed = after if after < problem.towers else seed
        return seed
    while True:
        seed = pick(problem.towers)
        if draft.stops[seed].uav != NONE:
            return seed


@part
def _draw_toll(problem: Problem, draft: Draft, seed: int) -> Toll:
    """Up to the cost of waiting for one whole charge, on a pad that the seed's sortie uses or is near."""
    stop = draft.stops[seed]
    pad = draft.stops[stop.head].node if np.random.random() < 0.5 else problem.near_pads[NEAR_PADS * seed]
    charge = problem.charge_rates[stop.uav] * problem.batteries[stop.uav]
    return Toll(pad, problem.per_time / problem.uavs * charge * np.random.random() ** 2)


@part
def _note_visits(problem: Problem, draft: Draft, basket: Basket) -> None:
    for entry in range(draft.tally[0].noted):
        stop = draft.stops[draft.journal[entry].index]
        if stop.index >= problem.towers + problem.uavs and stop.uav != NONE:
            basket.visits[(stop.node - problem.towers) * problem.uavs + stop.uav] = stop.index


@part
def _keep_if_best(problem: Problem, draft: Draft, best: Best) -> None:
    cost = cost_with(problem, draft, latest_finish(problem, draft))
    if cost < best.cost[0] * (1 - 1e-12):
        best.cost[0], at = cost, 0
        for uav in range(problem.uavs):
            index = problem.towers + uav
            while index != NONE:
                best.nodes[at] = draft.stops[index].node
                index, at = draft.stops[index].next, at + 1
            best.nodes[at] = NONE
            at += 1
