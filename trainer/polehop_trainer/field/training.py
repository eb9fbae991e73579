"""Training in field mode: plan, evolve on fresh draws, then pick the winner on draws that it has not seen."""

import hashlib
import math
from collections.abc import Sequence
from typing import NamedTuple, get_args

from polehop_runtime.formats.mission import ChargeTo, Mission, Routes
from polehop_runtime.formats.rule import Rule
from polehop_runtime.formats.site import Site
from polehop_runtime.progress import Progress
from polehop_trainer.field.conditions import (
    CONFIRMATION,
    EVOLUTION,
    PRUNING,
    REVIEW,
    SELECTION,
    TUNING,
    Conditions,
    for_evaluation,
    for_training,
)
from polehop_trainer.field.judge import Budget, Judge, PlannedSite, prepare
from polehop_trainer.field.options import FieldOptions
from polehop_trainer.field.planning import make_plan, unplanned_charges
from polehop_trainer.field.pruning import prune
from polehop_trainer.field.seeds import evolved_features, starting_rules, templates
from polehop_trainer.field.tuning import tune
from polehop_trainer.gep import Checkpoint, Generation, Problem, Settings, evolve, simplify, stored_conditions
from polehop_trainer.stock_rules import FOLLOWER, general_rule, reads_charge

# Generations for each step of tuning. It gains most on one calm day, and least where a plan leads the rule.
_STEP_WHEN_CALM, _STEP_WITHOUT_PLAN, _STEP_WITH_PLAN = 4, 10, 40
_FINALISTS = 10  # that race on drawn days, beside the starting rules
_EQUAL = 1e-4  # rules whose costs differ by less than this share are equal, and the smaller wins

# What each stage may spend on one rule, at the default number of generations.
_GENERATION = Budget(1_200, 1, 16)
_REVIEW = Budget(4_000, 2, 64)
_TUNING_STEP = Budget(2_000, 2, 32)
_SELECTION = Budget(24_000, 8, 400)
_PRUNING = Budget(0, 1, 1), Budget(600, 2, 8), Budget(16_000, 6, 48)
_CONFIRMATION = Budget(24_000, 16, 400)


class Trained(NamedTuple):
    rule: Rule
    plans: tuple[Routes | None, ...]  # for each site
    history: tuple[Generation, ...]  # in the first site's costs
    fell_back: bool  # nothing beat the follower, so the rule is the follower
    charges: tuple[ChargeTo | None, ...]  # for each site, as in a `Mission`


def _part(progress: Progress, start: float, end: float) -> Progress:
    return lambda done, note: progress(start + (end - start) * done, note)


def conditions_of(sites: Sequence[Site], options: FieldOptions) -> list[Conditions]:
    """For each site. Unless some are given, a resumed training keeps those of its checkpoint."""
    if options.conditions:
        return [options.conditions] * len(sites)
    if not (options.resume and options.checkpoint and options.checkpoint.exists()):
        return [for_training(site) for site in sites]
    stored = stored_conditions(options.checkpoint)
    if stored is None:  # release 0.1.0 trained under the conditions that it evaluated under
        return [for_evaluation(site) for site in sites]
    named = [kind for name in str(stored).split() for kind in get_args(Conditions) if kind == name]
    return named if len(named) == len(sites) else [for_training(site) for site in sites]


def train(sites: Sequence[Site], options: FieldOptions, progress: Progress = lambda *_: None) -> Trained:
    """With no generations the starting rule, or else the general rule, comes back unchanged."""
    settings = options.settings
    planning = 0.0 if not options.with_plan else 0.3 if settings.generations else 1.0  # its share of the work
    partial = not options.full_charges and (
        settings.generations > 0 or reads_charge(options.start or general_rule(options.with_plan))
    )
    planned: list[PlannedSite] = []

    def advance(done: float) -> None:
        progress(planning * (len(planned) + done) / len(sites), "planning")

    for site, conditions in zip(sites, conditions_of(sites, options), strict=True):
        if not options.with_plan:
            planned.append(PlannedSite(site, None, conditions, unplanned_charges(site, partial)))
            continue
        rough, effort = conditions != "calm", options.plan_effort
        found = make_plan(site, rough, settings.seed, effort, advance, partial, options.workers.count)
        planned.append(PlannedSite(site, found.routes, conditions, found.charge_to))
    if settings.generations == 0:
        return _trained(options.start or general_rule(options.with_plan), planned, (), False)
    return evolve_rule(planned, options, _part(progress, planning, 1.0))


def _trained(
    rule: Rule, planned: Sequence[PlannedSite], history: tuple[Generation, ...], fell_back: bool
) -> Trained:
    plans, charges = tuple(one.plan for one in planned), tuple(one.charge_to for one in planned)
    return Trained(FOLLOWER if fell_back else rule, plans, history, fell_back, charges)


def evolve_rule(planned: Sequence[PlannedSite], options: FieldOptions, progress: Progress) -> Trained:
    settings, seeds = options.settings, starting_rules(options.with_plan, options.start)
    checkpoint = None
    if options.checkpoint:
        conditions = " ".join(one.conditions for one in planned)
        checkpoint = Checkpoint(options.checkpoint, _fingerprint(planned), options.resume, conditions)
    with options.workers.start(prepare, planned) as pool:
        judge = Judge(
            pool, planned, settings.seed, min(math.sqrt(settings.generations / Settings.generations), 4.0)
        )
        problem = Problem(
            evolved_features(options.with_plan),
            lambda rules, generation: judge.race(rules, (EVOLUTION, generation), _GENERATION, 3, screen=True),
            seeds,
            fresh=judge.drawn,
            review=(lambda rules: judge.means(rules, (REVIEW, 0), _REVIEW)) if judge.drawn else None,
        )
        evolution = evolve(settings, problem, checkpoint, _part(progress, 0.0, 0.5))
        finalists = evolution.finalists[:_FINALISTS] if judge.drawn else evolution.finalists
        leader = _pruned(judge, _winner(judge, [*finalists, *map(simplify, seeds)], 0))
        tuned = _tuned(judge, leader, options, _part(progress, 0.5, 0.95))
        rule = _winner(judge, [leader, *tuned], 1)
        rule = rule if rule == leader else _pruned(judge, rule)
        fell_back = options.with_plan and not judge.beats_follower(rule, (CONFIRMATION, 0), _CONFIRMATION)
    return _trained(rule, planned, evolution.history, fell_back)


def _tuned(judge: Judge, leader: Rule, options: FieldOptions, progress: Progress) -> list[Rule]:
    """Where there is only the calm day to fly, templates are tuned too: they may overtake the leader."""
    untuned = [] if judge.drawn else [options.start] if options.start else templates(options.with_plan)[:2]
    to_tune, tuned = dict.fromkeys([leader, *map(simplify, untuned)]), list[list[Rule]]()
    when_drawn = _STEP_WITH_PLAN if options.with_plan else _STEP_WITHOUT_PLAN
    steps = math.ceil(options.settings.generations / (when_drawn if judge.drawn else _STEP_WHEN_CALM))

    def score(rules: Sequence[Rule], step: int) -> list[float]:
        progress((len(tuned) + step / steps) / len(to_tune), "tuning constants")
        return judge.means(rules, (TUNING, step), _TUNING_STEP)

    for rule in to_tune:
        tuned.append(tune(rule, score, steps, options.settings.seed))
    return [variant for variants in tuned for variant in variants]


def _winner(judge: Judge, entrants: Sequence[Rule], round_: int) -> Rule:
    rules = list(dict.fromkeys(entrants))
    rules = judge.fit_for_calm(rules) or rules
    costs = judge.race(rules, (SELECTION, round_), _SELECTION, max(1, (len(rules) - 1).bit_length()))
    means = dict(zip(rules, costs, strict=True))
    equals = [rule for rule in rules if means[rule] <= min(costs) * (1 + _EQUAL)]
    return min(equals, key=lambda rule: (len(rule.code), means[rule]))


def _pruned(judge: Judge, rule: Rule) -> Rule:
    """Rules decide alike if every mission costs them the same to the last bit, on ever more days."""

    own = [judge.outcomes([rule], (PRUNING, stage), budget)[0] for stage, budget in enumerate(_PRUNING)]

    def passing(rules: Sequence[Rule], stage: int) -> list[Rule]:
        if not rules:
            return []
        flown = judge.outcomes(rules, (PRUNING, stage), _PRUNING[stage])
        return [other for other, costs in zip(rules, flown, strict=True) if (costs == own[stage]).all()]

    def first_alike(rules: Sequence[Rule]) -> Rule | None:
        return next((other for other in passing(passing(rules, 0), 1) if passing([other], 2)), None)

    return prune(rule, first_alike)


def _fingerprint(planned: Sequence[PlannedSite]) -> str:
    missions = (Mission(one.site, FOLLOWER, one.plan, one.charge_to) for one in planned)
    return hashlib.sha256(b"".join(mission.checksum for mission in missions)).hexdigest()
