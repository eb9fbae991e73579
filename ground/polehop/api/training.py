"""Plans a site, evolves a rule for it, and writes the run's folder."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from polehop.api.arguments import (
    CONDITIONS,
    MAX_SEED,
    Conditions,
    File,
    Files,
    check_choice,
    check_range,
    paths,
    unshown,
    whole,
)
from polehop_runtime.errors import InputError
from polehop_runtime.progress import Progress

MAX_SITES = 200


@dataclass(frozen=True)
class TrainResult:
    """The figures are the model's, for the first site on a calm day. A planar site has its own units."""

    files: tuple[Path, ...]
    rule: str  # as a formula
    complete: bool  # every tower is inspected, and every UAV ends on a pad
    cost: float
    time_s: float
    length_m: float
    planar: bool
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def train(
    sites: Files,
    output: File,
    *,
    classic: bool = False,
    no_plan: bool = False,
    full_charges: bool = False,
    conditions: Conditions | None = None,
    rule: File | None = None,
    population: int = 50,
    generations: int = 200,
    seed: int = 0,
    workers: int | None = None,
    scheduler: str | None = None,
    resume: bool = False,
    force: bool = False,
    head: int = 10,
    tournament: int = 3,
    mutation: float | None = None,
    inversion: float = 0.1,
    is_transposition: float = 0.1,
    ris_transposition: float = 0.1,
    one_point: float = 0.6,
    two_point: float = 0.4,
    progress: Progress = unshown,
    warn: Callable[[str], None] = lambda warning: None,
) -> TrainResult:
    """Plan, evolve a rule, and pack both into a mission in the folder `output`, as `polehop train` does.

    Each argument means what the option of that name does. The mission is for the first of the sites. `warn`
    hears each warning as it arises, which may be long before the result. Bad input raises `InputError`.
    """
    from polehop import runs, summary
    from polehop.named_rules import read_rule
    from polehop_runtime.formats.rule_format import pack_rule
    from polehop_runtime.formats.rule_text import format_rule
    from polehop_runtime.formats.site_format import load_site
    from polehop_trainer.field.options import FIELD_MUTATION, FieldOptions
    from polehop_trainer.gep import Settings
    from polehop_trainer.parallel import Workers

    files, out = paths(sites), Path(output)
    if not 1 <= len(files) <= MAX_SITES:
        raise InputError(
            f"{len(files)} sites were given; the limit is {MAX_SITES}. Give from 1 to that many."
        )
    check_choice("--conditions", conditions, CONDITIONS)
    seed = whole("--seed", seed)
    check_range("--seed", seed, 0, MAX_SEED)
    if classic and conditions not in (None, "calm"):
        raise InputError("--classic knows only calm conditions. Leave out --conditions or --classic.")
    if mutation is None:
        mutation = Settings.mutation if classic else FIELD_MUTATION
    rates = (mutation, inversion, is_transposition, ris_transposition, one_point, two_point)
    sizes = whole("--population", population), whole("--generations", generations), whole("--head", head)
    settings = Settings(*sizes, whole("--tournament", tournament), *rates, seed)
    loaded = [load_site(path) for path in files]
    options = FieldOptions(
        settings,
        with_plan=not (no_plan or classic),
        conditions=conditions,
        start=None if rule is None else read_rule(os.fspath(rule), not no_plan),
        workers=Workers(None if workers is None else whole("--workers", workers), scheduler),
        checkpoint=runs.claim(out, resume and generations > 0, force),
        resume=resume,
        full_charges=full_charges,
    )
    warnings = [warning for site in loaded for warning in summary.warnings_about(site)]
    for warning in warnings:
        warn(warning)
    run = (runs.train_classic if classic else runs.train_field)(loaded, options, progress)
    wrote = runs.write_run(run, out)

    site, flown, formula = run.mission.site, run.flown, format_rule(run.mission.rule)
    notes = [f"Rule ({len(pack_rule(run.mission.rule))} bytes): {formula}", summary.calm_line(site, flown)]
    if rough := [f"{of.name} {of.mean:,.0f}" for of in run.comparison if of.conditions == "rough"]:
        notes.append(f"Rough: mean cost {', '.join(rough)}")
    for warning in summary.flown_warnings(flown):
        warnings.append(warning)
        warn(warning)
    figures = (flown.cost(site), flown.time, flown.length)
    return TrainResult(
        tuple(wrote), formula, flown.complete, *figures, site.planar, (*notes, *run.notes), tuple(warnings)
    )
