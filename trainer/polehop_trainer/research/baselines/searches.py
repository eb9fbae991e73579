"""Genetic, tabu and annealing searches over tours. Each spends evaluations until its record is full."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polehop_trainer.compiled import kernel
from polehop_trainer.research.baselines.moves import KINDS, Mover, below, copy, move
from polehop_trainer.research.baselines.pads import Placer, fitness
from polehop_trainer.research.classic.plane import PENALTY, Floats, Ints

POPULATION, CROSSOVER, MUTATION, TOURNAMENT = 50, 0.6, 0.1, 3
TABU_CANDIDATES, TABU_STEPS = 50, 10
_PATIENCE = 5  # moves of one kind that fail before descent tries the next kind
_HOT, _COLD = 0.5, 0.01  # temperatures, as shares of the cost for each tower


class BaselineSearch(NamedTuple):
    placer: Placer
    mover: Mover
    best: Ints  # the best tour so far
    record: Floats  # the best fitness after each evaluation; its length is the budget
    spent: Ints  # one number: the evaluations so far


@kernel
def evaluate(search: BaselineSearch, tour: Ints) -> float:
    """A tour's fitness, or infinity once the budget is spent: no search can overrun it."""
    spent = search.spent[0]
    if spent == len(search.record):
        return math.inf
    found = fitness(search.placer, tour)
    if spent == 0 or found < search.record[spent - 1]:
        search.record[spent] = found
        copy(tour, search.best)
    else:
        search.record[spent] = search.record[spent - 1]
    search.spent[0] += 1
    return found


@kernel
def _tournament(chance: np.random.Generator, costs: Floats) -> int:
    winner = below(chance, len(costs))
    for _ in range(TOURNAMENT - 1):
        rival = below(chance, len(costs))
        winner = rival if costs[rival] < costs[winner] else winner
    return winner


@kernel
def _cross(chance: np.random.Generator, child: Ints, mate: Ints, chosen: Ints) -> bool:
    """Order crossover: put a stretch of the child in the mate's order. Returns whether that changed it."""
    a, b, changed = below(chance, len(child)), below(chance, len(child)), False
    for i in range(len(child)):
        chosen[child[i]] = min(a, b) <= i <= max(a, b)
    place = min(a, b)
    for item in mate:
        if chosen[item]:
            changed |= child[place] != item
            child[place] = item
            place += 1
    return changed


@kernel
def genetic(
    search: BaselineSearch, parents: NDArray[np.int64], children: NDArray[np.int64], until: int
) -> None:
    """`parents` is the first population, and `children` room for another."""
    chance, costs, child_costs = search.mover.chance, np.empty(POPULATION), np.empty(POPULATION)
    chosen = np.empty(parents.shape[1], np.int64)
    for i in range(POPULATION):
        costs[i] = evaluate(search, parents[i])
    while search.spent[0] < until:
        copy(search.best, children[0])
        child_costs[0] = search.record[search.spent[0] - 1]
        for i in range(1, POPULATION):
            copy(parents[_tournament(chance, costs)], children[i])
            mate = parents[_tournament(chance, costs)]
            changed = chance.random() < CROSSOVER and _cross(chance, children[i], mate, chosen)
            if chance.random() < MUTATION or not changed:  # an evaluation spent on a clone is wasted
                move(search.mover, children[i], below(chance, KINDS))
            child_costs[i] = evaluate(search, children[i])
        parents, children, costs, child_costs = children, parents, child_costs, costs


@kernel
def tabu(search: BaselineSearch) -> None:
    """From the best tour, take the best of some moves. Moving a tower again soon needs a new best."""
    current, candidate, chosen = search.best.copy(), search.best.copy(), search.best.copy()
    free_at, step = np.zeros(len(current), np.int64), 0
    while search.spent[0] < len(search.record):
        record, least, moved = search.record[search.spent[0] - 1], math.inf, 0
        for _ in range(TABU_CANDIDATES):
            copy(current, candidate)
            tower = move(search.mover, candidate, below(search.mover.chance, KINDS))
            cost = evaluate(search, candidate)
            if cost < least and (free_at[tower] <= step or cost < record):
                least, moved = cost, tower
                copy(candidate, chosen)
        step += 1
        if least < math.inf:
            copy(chosen, current)
            free_at[moved] = step + TABU_STEPS


@kernel
def _descend(search: BaselineSearch, tour: Ints, cost: float, candidate: Ints) -> float:
    """Try moves of each kind in turn, and go back to the first kind after every gain."""
    failures = 0
    while failures < KINDS * _PATIENCE:
        copy(tour, candidate)
        move(search.mover, candidate, failures // _PATIENCE)
        failures += 1
        found = evaluate(search, candidate)
        if found < cost:
            cost, failures = found, 0
            copy(candidate, tour)
    return cost


@kernel
def anneal(search: BaselineSearch) -> None:
    """From the best tour: a random move, descent, and the Metropolis test of what came of both."""
    chance, cost = search.mover.chance, search.record[search.spent[0] - 1]
    current, trial, candidate = search.best.copy(), search.best.copy(), search.best.copy()
    while search.spent[0] < len(search.record):
        done = search.spent[0] / len(search.record)
        temperature = _HOT * (_COLD / _HOT) ** done * min(cost, PENALTY) / search.mover.tower_count
        copy(current, trial)
        move(search.mover, trial, below(chance, KINDS))
        found = _descend(search, trial, evaluate(search, trial), candidate)
        if found <= cost - temperature * math.log(1.0 - chance.random()):
            cost = found
            copy(trial, current)
