"""Selection and the genetic operators, all drawing on one private random generator."""

import inspect
from collections.abc import Sequence
from random import Random
from types import FunctionType, ModuleType
from typing import Any

from deap.tools import crossover, selection

from polehop_runtime.formats.rule import OPERATORS, Rule, Symbol
from polehop_trainer.gep.algebra import OPERATION_OF
from polehop_trainer.gep.chromosome import Expression, Genes, decode, encode, expressed, head_needed, readable
from polehop_trainer.gep.settings import Settings
from polehop_trainer.gep.state import Individual

CONSTANT_LIMIT = 10.0
_NUDGE_SIGMA = 0.3  # of the logarithm of a constant


def _drawing_on(chance: Random, module: ModuleType) -> dict[str, Any]:
    """Copies of a DEAP module's functions that use `chance` where the originals use the global generator.

    Seeding the global one would not do: runs on other threads, and Dask, draw on it too.
    """
    names = {**vars(module), "random": chance}
    for name, value in vars(module).items():
        if inspect.isfunction(value) and value.__module__ == module.__name__:
            names[name] = FunctionType(value.__code__, names, name, value.__defaults__)
    return names


def _with_term(seed: Rule, weight: float, feature: str) -> Expression:
    return encode([*seed.postfix(), weight, feature, "*", "+"])


class Breeder:
    def __init__(
        self, settings: Settings, features: Sequence[str], seeds: Sequence[Rule], nudge: bool
    ) -> None:
        self.settings, self.features, self.seeds, self.nudge = settings, features, seeds, nudge
        self.head = max([settings.head, *(head_needed(_with_term(seed, 1.0, "TN")) for seed in seeds)])
        self.chance = Random(settings.seed)
        self._tournament = _drawing_on(self.chance, selection)["selTournament"]
        crossovers = _drawing_on(self.chance, crossover)
        self._crossovers = (
            (settings.one_point, crossovers["cxOnePoint"]),
            (settings.two_point, crossovers["cxTwoPoint"]),
        )
        self._rearrangements = (
            (settings.inversion, self.invert),
            (settings.is_transposition, self.transpose_is),
            (settings.ris_transposition, self.transpose_ris),
        )

    def terminal(self) -> Symbol:
        pick = int(self.chance.random() * (len(self.features) + 1))
        if pick < len(self.features):
            return self.features[pick]
        return round(self.chance.uniform(-CONSTANT_LIMIT, CONSTANT_LIMIT), 2)

    def symbol(self, place: int) -> Symbol:
        """A random symbol that may stand there: in the head, an operator half of the time."""
        if place < self.head and (pick := int(self.chance.random() * 2 * len(OPERATORS))) < len(OPERATORS):
            return OPERATORS[pick]
        return self.terminal()

    def _completed(self, start: Expression) -> Genes:
        return [*start, *map(self.symbol, range(len(start), 2 * self.head + 1))]

    def first_population(self) -> list[Genes]:
        """The seeds; up to half the population, seeds with one more term; and random rules that fit."""
        size = self.settings.population
        population = [self._completed(encode(seed.postfix())) for seed in self.seeds]
        while self.seeds and len(population) < size // 2:
            weight = readable(self.chance.choice((-1, 1)) * 10 ** self.chance.uniform(-2, 1))
            variant = _with_term(self.chance.choice(self.seeds), weight, self.chance.choice(self.features))
            population.append(self._completed(variant))
        while len(population) < size:
            if decode(expressed(genes := self._completed(()))):
                population.append(genes)
        return population

    def next_population(self, ranked: Sequence[Individual]) -> list[Genes]:
        """The best unchanged, then the winners of tournaments, varied."""
        draw = self.chance.random
        winners = self._tournament(ranked, self.settings.population - 1, self.settings.tournament, "merit")
        children = [winner.genes.copy() for winner in winners]
        for genes in children:
            self.mutate(genes)
            for rate, rearrange in self._rearrangements:
                if draw() < rate:
                    rearrange(genes)
        for rate, cross in self._crossovers:
            for second in range(1, len(children), 2):
                if draw() < rate:
                    cross(children[second - 1], children[second])
        return [ranked[0].genes, *children]

    def mutate(self, genes: Genes) -> None:
        draw, rate = self.chance.random, self.settings.mutation
        for place in range(len(genes)):
            if draw() < rate:
                old = genes[place]
                if self.nudge and isinstance(old, float) and abs(old) < 1e100 and draw() < 0.5:
                    genes[place] = readable(old * self.chance.lognormvariate(0, _NUDGE_SIGMA))
                else:
                    genes[place] = self.symbol(place)

    def invert(self, genes: Genes) -> None:
        """Reverse a stretch of the head."""
        if self.head > 1:
            length = self.chance.randint(2, self.head)
            start = self.chance.randint(0, self.head - length)
            genes[start : start + length] = reversed(genes[start : start + length])

    def transpose_is(self, genes: Genes) -> None:
        """Copy any stretch into the head, after the root."""
        if self.head > 1:
            length = self.chance.randint(1, self.head - 1)
            start = self.chance.randint(0, len(genes) - length)
            self._insert(genes, self.chance.randint(1, self.head - length), genes[start : start + length])

    def transpose_ris(self, genes: Genes) -> None:
        """Copy a stretch that starts with an operator to the root."""
        if starts := [place for place in range(self.head) if genes[place] in OPERATION_OF]:
            start = self.chance.choice(starts)
            self._insert(genes, 0, genes[start : start + self.chance.randint(1, self.head)])

    def _insert(self, genes: Genes, place: int, stretch: Genes) -> None:
        """What is pushed past the end of the head is lost, so the tail stays as it is."""
        genes[place : self.head] = stretch + genes[place : self.head - len(stretch)]
