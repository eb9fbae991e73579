"""Routing and training by the published method."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from polehop_runtime.errors import InputError
from polehop_runtime.formats.routes import Flown
from polehop_runtime.formats.rule import CLASSIC_FEATURES, Rule
from polehop_runtime.formats.site import Site
from polehop_runtime.progress import Progress
from polehop_trainer.gep import Checkpoint, Evolution, Problem, Settings, evolve, fingerprint
from polehop_trainer.parallel import Workers
from polehop_trainer.research.classic.candidates import ClassicTables, lay_out
from polehop_trainer.research.classic.plane import measure, plane_of
from polehop_trainer.research.classic.rollout import fitnesses, routes_of

_EVERY_CORE = Workers()


def _check(rule: Rule) -> None:
    if foreign := [name for name in rule.features if name not in CLASSIC_FEATURES]:
        raise InputError(
            f"the rule reads {foreign[0]}, which classic mode lacks. "
            f"Use only {', '.join(CLASSIC_FEATURES)}, or leave out --classic."
        )


def route(site: Site, rule: Rule) -> Flown:
    """What a rule flies by the published method, which may leave towers and strand UAVs."""
    _check(rule)
    return measure(site, routes_of(lay_out(plane_of(site)), rule))


def _lay_out_all(sites: Sequence[Site]) -> list[ClassicTables]:
    return [lay_out(plane_of(site)) for site in sites]


def _score(layouts: Sequence[ClassicTables], rules: Sequence[Rule]) -> list[float]:
    costs: list[float] = sum((fitnesses(layout, rules) for layout in layouts), np.zeros(len(rules))).tolist()
    return costs


def _share_count(work: int, threads: int) -> int:
    """Handing out a share costs about 100,000 units of work, so only large work is cut fine."""
    return 1 if work < 200_000 else threads if work < 10_000_000 * threads else 4 * threads


def train(
    sites: Sequence[Site],
    settings: Settings,
    workers: Workers = _EVERY_CORE,
    seeds: Sequence[Rule] = (),
    checkpoint: Path | None = None,
    resume: bool = False,
    progress: Progress | None = None,
) -> Evolution:
    """Evolve the rule whose fitness, summed over the sites, is lowest."""
    for seed in seeds:
        _check(seed)
    work_of_a_rule = sum(len(site.nodes) ** 2 for site in sites)
    with workers.start(_lay_out_all, sites) as pool:

        def score(rules: Sequence[Rule], _: int) -> list[float]:
            count = min(len(rules), _share_count(len(rules) * work_of_a_rule, pool.size))
            costs = [0.0] * len(rules)
            for first, share in enumerate(pool.map(_score, [rules[first::count] for first in range(count)])):
                costs[first::count] = share
            return costs

        saving = Checkpoint(checkpoint, f"classic {fingerprint(sites)}", resume) if checkpoint else None
        return evolve(settings, Problem(CLASSIC_FEATURES, score, seeds, nudge=False), saving, progress)
