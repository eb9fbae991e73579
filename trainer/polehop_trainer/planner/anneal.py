"""The search's kernels: load routes into a draft, and improve it by ruin and recreate under annealing."""

import math
from typing import NamedTuple

import numpy as np

from polehop_runtime.model import Floats, Ints
from polehop_trainer.compiled import kernel, pointers, share, share_model
from polehop_trainer.planner import chance, cost, pads, reconnect, recreate, ruin, service, steps, stops
from polehop_trainer.planner.chance import uniform
from polehop_trainer.planner.cost import (
    Best,
    Queues,
    cost_with,
    keep_if_best,
    latest_finish,
    queue,
    smooth_cost,
)
from polehop_trainer.planner.pads import PadProgramme, Toll, place_pads
from polehop_trainer.planner.recreate import Basket
from polehop_trainer.planner.steps import RoutingProblem, home_of
from polehop_trainer.planner.stops import NONE, Draft, begin, extend, link, measure, undo
from polehop_trainer.reference import reference

share_model()
share(chance, steps, service, stops, cost, pads, ruin, recreate, reconnect)

RECONNECT = 0.1  # the share of iterations
TOLLED = 0.4  # likewise, where bays are limited
STOPS_FOR_A_PASS = 1500  # a pass over this many towers takes about as long as an iteration
DWELL = 8  # iterations near one tower, while its steps are in the processor's cache


class AnnealRoom(NamedTuple):
    table: PadProgramme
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
def load(tables: RoutingProblem, empty: Draft, queues: Queues, nodes: Ints, asked: Floats) -> float:
    """Fill an empty draft with routes written as in `Best`, and give their cost.

    `asked` has for each of `nodes` the energy to charge to there, or 0 to leave that to the search.
    """
    problem, draft = reference(pointers(tables)), reference(pointers(empty))
    at = 0
    for uav in range(problem.uavs):
        first = last = problem.towers + uav
        at += 1
        while nodes[at] != NONE:
            last = extend(problem, draft, last, nodes[at])
            draft.stops[last].asked = asked[at]
            at += 1
        at += 1
        if last < problem.towers:
            last = extend(problem, draft, last, home_of(problem, uav, last))
        link(problem, draft, last, NONE)
        measure(problem, draft, first, last)
    queue(problem, draft, pointers(queues))
    return cost_with(problem, draft, latest_finish(problem, draft))


@kernel
def advance(tables: RoutingProblem, arrays: Draft, memory: AnnealRoom, stage: Stage) -> bool:
    """Run a stage. With no iterations, place the pads of a loaded draft; False if that cannot be done."""
    np.random.seed(stage.seed)
    problem, draft = reference(pointers(tables)), reference(pointers(arrays))
    room = reference(pointers(memory))
    draft.tally[0].power = stage.power
    queued, every = room.queues.limited, 1 + problem.towers // STOPS_FOR_A_PASS
    current, seed = smooth_cost(problem, draft), 0
    for iteration in range(max(stage.iterations, 1)):
        count, threshold, toll = 0, math.inf, Toll(NONE, 0.0)
        if stage.iterations > 0:
            begin(problem, draft)
            seed = ruin.next_seed(problem, draft, seed, every > 1 and iteration % DWELL > 0)
            threshold = current - stage.temperature * math.log(uniform() + 1e-300)
            if queued and uniform() < TOLLED:
                toll = pads.draw_toll(problem, draft, seed)
            if uniform() >= RECONNECT:
                count = ruin.ruin(problem, draft, seed, room.basket.towers)
            elif not reconnect.reconnect(problem, draft, seed, room.table.gaps):
                continue
        whole = count == 0 or recreate.recreate(problem, draft, room.basket, count)
        if not (whole and place_pads(problem, draft, room.table, toll)):
            if stage.iterations == 0:
                return False
            undo(problem, draft)
            continue

        passing = iteration % every == 0
        if queued and every == 1:
            for uav in range(problem.uavs):
                draft.routes[uav].wait = 0.0
            if smooth_cost(problem, draft) < threshold:
                queue(problem, draft, room.queues)
        proposed = smooth_cost(problem, draft)
        if proposed < threshold:
            current = proposed
            recreate.note_visits(problem, draft, room.basket)
        else:
            undo(problem, draft)
        if passing:
            if queued and every > 1:  # in between, each UAV's wait is taken to stay as it is
                queue(problem, draft, room.queues)
                current = smooth_cost(problem, draft)
            keep_if_best(problem, draft, room.best)
    return True
