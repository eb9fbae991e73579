"""The published method as a researcher would write it: geppy, and a rollout vectorised in NumPy.

It looks distances up in a matrix, scores only the candidates in reach, and updates DFNT only for the nodes
whose nearest tower has just closed.
"""

import operator
import random
import warnings
from collections.abc import Callable
from typing import Any

import geppy
import numpy as np
from deap import base, creator, tools

from polehop_runtime.formats.rule import CLASSIC_FEATURES
from polehop_runtime.formats.site import Site
from polehop_trainer.gep import Settings


def divide(a: Any, b: Any) -> Any:
    return np.where(b == 0, 1.0, np.divide(a, b))


class Rollout:
    def __init__(self, site: Site) -> None:
        self.site, self.towers = site, len(site.towers)
        places = np.array([(node.x, node.y) for node in site.nodes])
        self.apart = np.sqrt(((places[:, None] - places) ** 2).sum(2))
        self.is_tower = (np.arange(len(places)) < self.towers).astype(float)
        self.to_pad = self.apart[:, self.towers :].min(1)
        self.to_towers = self.apart[:, : self.towers].copy()
        np.fill_diagonal(self.to_towers, np.inf)
        self.nearest, self.to_nearest = self.to_towers.argmin(1), self.to_towers.min(1)

    def fitness(self, rule: Callable[..., Any]) -> float:
        site, towers = self.site, self.towers
        kind: Any = site.fleet[0]
        available, closed = np.ones(len(site.nodes), bool), np.zeros(towers)
        nearest, to_nearest = self.nearest.copy(), self.to_nearest.copy()
        at, energy = [site.start_node(0)] * kind.count, [kind.capacity] * kind.count
        length, inspected = [0.0] * kind.count, [0] * kind.count
        left, charges, flying = towers, 0, list(range(kind.count))
        while flying:
            for uav in flying.copy():
                away, seen = self.apart[at[uav]], None if at[uav] < towers else towers
                (options,) = (available[:seen] & (away[:seen] < energy[uav] / kind.drain)).nonzero()
                if not len(options):
                    flying.remove(uav)
                    continue
                scores = rule(
                    self.is_tower[options],
                    away[options],
                    to_nearest[options],
                    self.to_pad[options],
                    energy[uav],
                    left / towers,
                )
                node = at[uav] = int(options[np.asarray(scores).argmax()])
                length[uav] += away[node]
                if node >= towers:
                    energy[uav], charges = kind.capacity, charges + 1
                    continue
                energy[uav] -= away[node] * kind.drain
                available[node], closed[node], nearest[node] = False, np.inf, -1
                inspected[uav], left = inspected[uav] + 1, left - 1
                for stale in (nearest == node).nonzero()[0]:
                    lengths = self.to_towers[stale] + closed
                    best = nearest[stale] = lengths.argmin()
                    to_nearest[stale] = lengths[best] if lengths[best] < np.inf else 0.0
        time = max(
            flown / kind.speed + count * kind.inspect_time
            for flown, count in zip(length, inspected, strict=True)
        )
        return site.cost(sum(length), charges, time) + 10_000 * (left + sum(node < towers for node in at))


def train(site: Site, settings: Settings) -> float:
    """The best fitness of one run."""
    random.seed(settings.seed)
    symbols = geppy.PrimitiveSet("rule", CLASSIC_FEATURES)
    for function in (operator.add, operator.sub, operator.mul, divide, np.minimum, np.maximum):
        symbols.add_function(function, 2)
    symbols.add_ephemeral_terminal("constant", lambda: random.uniform(-10, 10))
    with warnings.catch_warnings(action="ignore"):  # DEAP warns when a second run makes the classes again
        creator.create("Cost", base.Fitness, weights=(-1,))
        creator.create("Individual", geppy.Chromosome, fitness=creator.Cost)
    rollout, toolbox = Rollout(site), geppy.Toolbox()
    toolbox.register("evaluate", lambda individual: (rollout.fitness(geppy.compile_(individual, symbols)),))
    toolbox.register("select", tools.selTournament, tournsize=settings.tournament)
    toolbox.register("mut_point", geppy.mutate_uniform, pset=symbols, ind_pb=settings.mutation, pb=1)
    toolbox.register("mut_invert", geppy.invert, pb=settings.inversion)
    toolbox.register("mut_is", geppy.is_transpose, pb=settings.is_transposition)
    toolbox.register("mut_ris", geppy.ris_transpose, pb=settings.ris_transposition)
    toolbox.register("cx_one", geppy.crossover_one_point, pb=settings.one_point)
    toolbox.register("cx_two", geppy.crossover_two_point, pb=settings.two_point)
    population = [
        creator.Individual(lambda: geppy.Gene(symbols, settings.head), n_genes=1)
        for _ in range(settings.population)
    ]
    with np.errstate(all="ignore"):
        population, _ = geppy.gep_simple(population, toolbox, settings.generations, verbose=False)
    return min(float(individual.fitness.values[0]) for individual in population)
