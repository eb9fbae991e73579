"""The loop of evolution: score, rank, breed, and save."""

import hashlib
import math
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from operator import attrgetter

from polehop_runtime.formats.rule import Rule
from polehop_runtime.formats.rule_format import pack_rule
from polehop_runtime.progress import Progress
from polehop_trainer.gep.algebra import simplify
from polehop_trainer.gep.breeding import Breeder
from polehop_trainer.gep.checkpoint import Checkpoint
from polehop_trainer.gep.chromosome import Expression, Genes, decode, expressed
from polehop_trainer.gep.settings import Settings
from polehop_trainer.gep.state import Generation, Individual, Record, State

CHAMPIONS = 10
FINALISTS = 20
SAVE_EVERY_S = 1.0
REVIEW_EVERY, REVIEWED = 5, 3  # generations; and how many of their champions are reviewed
LEAST_PATIENCE, PATIENCE = (
    10,
    0.05,
)  # generations with no new record; and as a share of all that were asked for
LEAST_GAIN = 0.003  # for a new record
_REMEMBERED = 100_000  # expressions: past that, scoring some again is better than growing without end


@dataclass(frozen=True)
class Problem:
    features: Sequence[str]
    score: Callable[[Sequence[Rule], int], Sequence[float]]  # distinct rules and the generation, to costs
    seeds: Sequence[Rule] = ()
    fresh: bool = False  # the draws differ in each generation, so no score carries over
    nudge: bool = True  # mutation may adjust a constant, where the published method only replaces it
    # Costs on the same draws each time. If it is given, evolution stops once they no longer fall.
    review: Callable[[Sequence[Rule]], Sequence[float]] | None = None


@dataclass(frozen=True)
class Evolution:
    rule: Rule
    cost: float
    finalists: tuple[Rule, ...]  # `rule`, recent generations' best, then the top of the last population
    history: tuple[Generation, ...]
    evaluations: int  # the distinct rules of each generation, summed


class _Judge:
    """Ranks populations, decoding and scoring nothing twice."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.rules: dict[Expression, Rule | None] = {}
        self.merits: dict[Rule | None, tuple[float, float]] = {}

    def _rule_of(self, genes: Genes) -> Rule | None:
        expression = expressed(genes)
        rule = self.rules.get(expression)
        if rule is None:
            rule = self.rules[expression] = decode(expression)
        return rule

    def rank(self, population: Sequence[Genes], generation: int) -> tuple[list[Individual], int]:
        """The population with the best first, and the number of distinct rules in it."""
        if self.problem.fresh or len(self.rules) > _REMEMBERED:
            self.rules.clear()
            self.merits.clear()
        self.merits[None] = (-math.inf, -math.inf)
        rules = list(map(self._rule_of, population))
        distinct = [rule for rule in dict.fromkeys(rules) if rule is not None]
        if new := [rule for rule in distinct if rule not in self.merits]:
            for rule, cost in zip(new, self.problem.score(new, generation), strict=True):
                self.merits[rule] = (-math.inf if math.isnan(cost) else -float(cost), -len(rule.code))
        individuals = map(Individual, population, rules, map(self.merits.__getitem__, rules))
        return sorted(individuals, key=attrgetter("merit"), reverse=True), len(distinct)


def _distinct(individuals: Iterable[Individual]) -> dict[Rule, Individual]:
    return {one.rule: one for one in individuals if one.rule is not None}


def _advance(state: State, breeder: Breeder, judge: _Judge) -> State:
    population = breeder.next_population(state.ranked) if state.history else breeder.first_population()
    ranked, evaluations = judge.rank(population, len(state.history))
    champions = list(_distinct([ranked[0], *state.champions]).values())[:CHAMPIONS]
    return State(
        ranked,
        champions,
        [*state.history, Generation(ranked[0].cost, ranked[len(ranked) // 2].cost)],
        state.evaluations + evaluations,
        breeder.chance.getstate(),
        _reviewed(judge.problem, champions, state.record, len(state.history)),
    )


def _reviewed(
    problem: Problem, champions: Sequence[Individual], record: Record | None, generation: int
) -> Record | None:
    if problem.review is None or generation % REVIEW_EVERY:
        return record
    rivals = _distinct(champions[:REVIEWED])
    for one, cost in zip(rivals.values(), problem.review(list(rivals)), strict=True):
        if record is None or cost < record.holder.cost * (1 - LEAST_GAIN):
            record = Record(one._replace(merit=(-float(cost), one.merit[1])), generation)
    return record


def _is_stale(state: State, settings: Settings) -> bool:
    patience = max(LEAST_PATIENCE, PATIENCE * settings.generations)
    return state.record is not None and len(state.history) > state.record.generation + patience


def evolve(
    settings: Settings,
    problem: Problem,
    checkpoint: Checkpoint | None = None,
    progress: Progress | None = None,
) -> Evolution:
    """Evolve the rule of lowest cost; of two that cost the same, the smaller."""
    seeds = [simplify(seed) for seed in problem.seeds]
    packed_seeds = [pack_rule(seed) for seed in seeds]  # refuses one that could never be shipped
    breeder, judge = Breeder(settings, problem.features, seeds, problem.nudge), _Judge(problem)
    state = State([], [], [], 0, breeder.chance.getstate())
    if checkpoint:
        inputs = (checkpoint.fingerprint, list(problem.features), packed_seeds, problem.fresh, problem.nudge)
        checkpoint = replace(checkpoint, fingerprint=hashlib.sha256(repr(inputs).encode()).hexdigest())
        state = checkpoint.load(settings) or state
        breeder.chance.setstate(state.random)
        if state.ranked:  # a population of an earlier release was sized for other seeds
            breeder.head = len(state.ranked[0].genes) // 2
    saved, saved_at = state, time.monotonic()
    try:
        while (generation := len(state.history)) <= settings.generations and not _is_stale(state, settings):
            state = _advance(state, breeder, judge)
            if checkpoint and time.monotonic() - saved_at >= SAVE_EVERY_S:
                checkpoint.save(settings, state)
                saved, saved_at = state, time.monotonic()
            if progress:
                note = f"generation {generation}, cost {state.ranked[0].cost:,.1f}"
                progress((generation + 1) / (settings.generations + 1), note)
    finally:  # states are never changed, so Ctrl-C at any moment finds a whole one here
        if checkpoint and state is not saved:
            checkpoint.save(settings, state)
    holders = [state.record.holder] if state.record else []
    finalists = tuple(_distinct([*holders, *state.champions, *state.ranked]))[:FINALISTS]
    return Evolution(finalists[0], state.ranked[0].cost, finalists, tuple(state.history), state.evaluations)
