"""Training in field mode: plan, evolve on fresh draws, then pick the winner on draws that it has not seen."""

import hashlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from polehop_runtime.formats.mission import ChargeTo, Mission, Routes
from polehop_runtime.formats.rule import Rule
from polehop_runtime.formats.rule_text import parse_rule
from polehop_runtime.formats.site import Site
from polehop_runtime.progress import Progress
from polehop_trainer.field.conditions import CONFIRMATION, EVOLUTION, SELECTION, TUNING, draws_for
from polehop_trainer.field.options import FieldOptions
from polehop_trainer.field.planning import make_plan, unplanned_charges
from polehop_trainer.field.seeds import evolved_features, starting_rules, templates
from polehop_trainer.field.simulation import Simulation
from polehop_trainer.field.tuning import tune
from polehop_trainer.gep import Checkpoint, Generation, Problem, evolve, simplify
from polehop_trainer.stock_rules import FOLLOWER, general_rule, reads_charge

GENERATIONS_FOR_A_TUNING_STEP = 4
_ONE_DRAW_ABOVE = 10_000  # towers: a mission that long ranks a generation well enough by itself
_EQUAL = 1e-4  # rules whose costs differ by less than this share are equal, and the smaller wins
_CONFIDENCE = 2.0  # standard errors by which a rule must beat the follower
# Stored checkpoints name their sites and plans by the checksum of a mission with this rule.
_ANY_RULE = parse_rule("200 * HINT + 50 * (RELIEF + min(OWN, 0)) + 25 * TN - DFH")


class Trained(NamedTuple):
    rule: Rule
    plans: tuple[Routes | None, ...]  # for each site
    history: tuple[Generation, ...]  # in the first site's costs
    fell_back: bool  # nothing beat the follower, so the rule is the follower
    charges: tuple[ChargeTo | None, ...]  # for each site, as in a `Mission`


class _Trial(NamedTuple):
    """Some rules to fly on one site."""

    site: int
    rules: Sequence[Rule]
    stream: tuple[int, ...]
    draws: int


_Source = Sequence[tuple[Site, Routes | None, bool, ChargeTo | None]]


def _prepare(source: _Source) -> list[Simulation]:
    return [Simulation.of(*setting) for setting in source]


def _run(simulations: list[Simulation], trial: _Trial) -> NDArray[np.float64]:
    """Each rule's fitness in each draw, scaled so that every site counts as much as the first."""
    simulation = simulations[trial.site]
    first, this = (float(each.cost(each.baseline)) for each in (simulations[0], simulation))
    fitness = simulation.fitness(simulation.fly(trial.rules, (*trial.stream, trial.site), range(trial.draws)))
    return fitness * (first / this if first > 0 and this > 0 else 1.0)


@dataclass(frozen=True)
class _FieldJudge:
    pool: Any
    sites: Sequence[Site]
    seed: int

    def costs(
        self, rules: Sequence[Rule], stream: tuple[int, int], budget: tuple[int, int, int]
    ) -> list[Any]:
        """For each site, each rule's fitness in each draw. The sites share the `draws_for` budget."""
        towers, least, most = budget
        size = math.ceil(len(rules) / min(len(rules), math.ceil(3 * self.pool.size / len(self.sites))))
        batches = [rules[i : i + size] for i in range(0, len(rules), size)]
        trials = [
            _Trial(
                index, batch, (*stream, self.seed), draws_for(site, towers // len(self.sites), least, most)
            )
            for index, site in enumerate(self.sites)
            for batch in batches
        ]
        results = self.pool.map(_run, trials)
        return [np.concatenate(results[i : i + len(batches)]) for i in range(0, len(results), len(batches))]

    def means(
        self, rules: Sequence[Rule], stream: tuple[int, int], budget: tuple[int, int, int]
    ) -> list[float]:
        by_site = [
            [math.fsum(row) / len(row) for row in costs] for costs in self.costs(rules, stream, budget)
        ]
        return [math.fsum(column) / len(column) for column in zip(*by_site, strict=True)]

    def score(self, rules: Sequence[Rule], generation: int) -> list[float]:
        huge = max(len(site.towers) for site in self.sites) > _ONE_DRAW_ABOVE
        return self.means(rules, (EVOLUTION, generation), (2_000, 1 if huge else 2, 32))

    def winner(self, entrants: Sequence[Rule], round_: int) -> Rule:
        rules = list(dict.fromkeys(entrants))
        means = dict(zip(rules, self.means(rules, (SELECTION, round_), (100_000, 8, 600)), strict=True))
        equals = [rule for rule in rules if means[rule] <= min(means.values()) * (1 + _EQUAL)]
        return min(equals, key=lambda rule: (len(rule.code), means[rule]))

    def beats_follower(self, rule: Rule) -> bool:
        gains = [
            theirs - ours
            for ours, theirs in self.costs([rule, FOLLOWER], (CONFIRMATION, 0), (400_000, 24, 1000))
        ]
        variance = sum(gain.var(ddof=1) / len(gain) for gain in gains if len(gain) > 1)
        return bool(sum(gain.mean() for gain in gains) > _CONFIDENCE * math.sqrt(variance) + 1e-6)


def _part(progress: Progress, start: float, end: float) -> Progress:
    return lambda done, note: progress(start + (end - start) * done, note)


def train(sites: Sequence[Site], options: FieldOptions, progress: Progress = lambda *_: None) -> Trained:
    """With no generations the starting rule, or else the general rule, comes back unchanged."""
    settings = options.settings
    planning = 0.0 if not options.with_plan else 0.3 if settings.generations else 1.0  # its share of the work
    partial = not options.full_charges and (
        settings.generations > 0 or reads_charge(options.start or general_rule(options.with_plan))
    )
    plans: list[Routes | None] = []
    charges: list[ChargeTo | None] = []

    def advance(done: float) -> None:
        progress(planning * (len(plans) + done) / len(sites), "planning")

    for site in sites:
        rough, effort = options.is_rough(site), options.plan_effort
        found = make_plan(site, rough, settings.seed, effort, advance, partial) if options.with_plan else None
        plans.append(found.routes if found else None)
        charges.append(found.charge_to if found else unplanned_charges(site, partial))
    if settings.generations == 0:
        return Trained(
            options.start or general_rule(options.with_plan), tuple(plans), (), False, tuple(charges)
        )
    return evolve_rule(sites, plans, options, _part(progress, planning, 1.0), charges)


def evolve_rule(
    sites: Sequence[Site],
    plans: Sequence[Routes | None],
    options: FieldOptions,
    progress: Progress,
    charges: Sequence[ChargeTo | None] = (),
) -> Trained:
    settings, seeds = options.settings, starting_rules(options.with_plan, options.start)
    charges = tuple(charges) or (None,) * len(sites)
    source = list(zip(sites, plans, map(options.is_rough, sites), charges, strict=True))
    checkpoint = None
    if options.checkpoint:
        checkpoint = Checkpoint(options.checkpoint, _fingerprint(source), options.resume)
    steps = math.ceil(settings.generations / GENERATIONS_FOR_A_TUNING_STEP)
    with options.workers.start(_prepare, source) as pool:
        judge = _FieldJudge(pool, sites, settings.seed)
        features = evolved_features(options.with_plan)
        problem = Problem(features, judge.score, seeds, fresh=any(rough for _, _, rough, _ in source))
        evolution = evolve(settings, problem, checkpoint, _part(progress, 0.0, 0.7))
        leader = judge.winner([*evolution.finalists, *map(simplify, seeds)], 0)

        def score(rules: Sequence[Rule], step: int) -> list[float]:
            _part(progress, 0.7, 1.0)((len(tuned) + step / steps) / len(to_tune), "tuning constants")
            return judge.means(rules, (TUNING, step), (12_000, 3, 64))

        # Templates are tuned too: once their weights fit the site, they may overtake the leader.
        untuned = [options.start] if options.start else templates(options.with_plan)
        to_tune, tuned = dict.fromkeys([leader, *map(simplify, untuned)]), list[list[Rule]]()
        for rule in to_tune:
            tuned.append(tune(rule, score, steps, settings.seed))
        rule = judge.winner([leader, *(variant for variants in tuned for variant in variants)], 1)
        fell_back = options.with_plan and not judge.beats_follower(rule)
    return Trained(FOLLOWER if fell_back else rule, tuple(plans), evolution.history, fell_back, charges)


def _fingerprint(source: _Source) -> str:
    parts = (Mission(site, _ANY_RULE, plan).checksum + bytes([rough]) for site, plan, rough, _ in source)
    return hashlib.sha256(b"".join(parts)).hexdigest()
