"""The methods that can be compared, and one trial of one of them. Each method's code loads on first use."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from polehop_runtime.formats.routes import Flown
from polehop_runtime.formats.rule_text import format_rule
from polehop_runtime.formats.site import Site
from polehop_trainer.gep import Settings
from polehop_trainer.parallel import Workers
from polehop_trainer.research import baselines


class Trial(NamedTuple):
    site: int
    method: str
    settings: Settings  # the seed, and the budget: population x generations
    random_start: bool  # for a baseline


class MethodOutcome(NamedTuple):
    flown: Flown  # in calm conditions
    curve: tuple[float, ...] = ()  # the best fitness after each generation, or as many evaluations
    rule: str = ""


def _classic(site: Site, trial: Trial) -> MethodOutcome:
    from polehop_trainer.research import classic

    found = classic.train([site], trial.settings, Workers(1))
    curve = tuple(generation.best for generation in found.history)
    return MethodOutcome(classic.route(site, found.rule), curve, format_rule(found.rule))


def _baseline(site: Site, trial: Trial) -> MethodOutcome:
    from polehop_trainer.research.baselines.solving import solve

    step, seed = trial.settings.population, trial.settings.seed
    flown, record = solve(site, trial.method, seed, step * trial.settings.generations, trial.random_start)
    return MethodOutcome(flown, tuple(record[step - 1 :: step].tolist()))


def _planner(site: Site, trial: Trial) -> MethodOutcome:
    from polehop_trainer.planner import plan

    return MethodOutcome(plan(site, seed=trial.settings.seed))


def _field(site: Site, trial: Trial) -> MethodOutcome:
    from polehop_trainer.field.options import FIELD_MUTATION, FieldOptions
    from polehop_trainer.field.simulation import Simulation
    from polehop_trainer.field.training import train

    settings = replace(trial.settings, mutation=FIELD_MUTATION)
    found = train(
        [site],
        FieldOptions(settings, with_plan=trial.method == "field", conditions="calm", workers=Workers(1)),
    )
    curve = tuple(generation.best for generation in found.history)
    return MethodOutcome(
        Simulation.of(site, found.plans[0], "calm", found.charges[0]).calm(found.rule),
        curve,
        format_rule(found.rule),
    )


METHODS: dict[str, Callable[[Site, Trial], MethodOutcome]] = {
    "classic": _classic,
    **dict.fromkeys(baselines.NAMES, _baseline),
    "planner": _planner,
    "field": _field,
    "field-no-plan": _field,
}
PUBLISHED = ("classic", *baselines.NAMES)
GROUPS = {"published": PUBLISHED, "baselines": baselines.NAMES, "all": tuple(METHODS)}


def run_trial(sites: Sequence[Site], trial: Trial) -> MethodOutcome:
    return METHODS[trial.method](sites[trial.site], trial)
