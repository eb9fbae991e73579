"""polehop train"""

from pathlib import Path
from typing import Annotated, Any

import typer

from polehop import console
from polehop.options import (
    RULE_FORMS,
    Classic,
    Conditions,
    ConditionsOption,
    FullCharges,
    NoPlan,
    Seed,
    read_rule,
)
from polehop.output import Force
from polehop_runtime.errors import InputError

MAX_SITES = 200


def register(app: typer.Typer) -> None:
    app.command()(train)


def _rate(operator: str) -> Any:
    return typer.Option(help=f"Rate of {operator}.", show_default=False, metavar="RATE")


def train(
    sites: Annotated[
        list[Path], typer.Argument(metavar="SITE...", help="The run's mission is for the first.")
    ],
    out: Annotated[Path, typer.Option("-o", "--output", metavar="RUN", help="The folder to write.")],
    classic: Classic = False,
    no_plan: NoPlan = False,
    full_charges: FullCharges = False,
    conditions: ConditionsOption = None,
    rule: Annotated[str | None, typer.Option(help=f"Start from this rule: {RULE_FORMS}.")] = None,
    population: Annotated[int, typer.Option(help="Rules in each generation.")] = 50,
    generations: Annotated[
        int, typer.Option(help="0 packs --rule, or else the general rule, unchanged.")
    ] = 200,
    seed: Seed = 0,
    workers: Annotated[int | None, typer.Option(help="Cores to use. Default: all.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on from RUN's checkpoint.")] = False,
    force: Force = False,
    head: Annotated[int, typer.Option(help="Symbols in a chromosome's head.")] = 10,
    tournament: Annotated[int, typer.Option(help="Rules in a tournament.")] = 3,
    mutation: Annotated[
        float | None, _rate("point mutation, for each symbol (classic 0.1, field 0.04)")
    ] = None,
    inversion: Annotated[float, _rate("inversion (0.1)")] = 0.1,
    is_transposition: Annotated[float, _rate("IS transposition (0.1)")] = 0.1,
    ris_transposition: Annotated[float, _rate("RIS transposition (0.1)")] = 0.1,
    one_point: Annotated[float, _rate("one-point crossover (0.6)")] = 0.6,
    two_point: Annotated[float, _rate("two-point crossover (0.4)")] = 0.4,
) -> None:
    """Plan a site, evolve a rule for it, and pack both into a mission.

    Example: polehop train site.json -o run
    """
    from polehop import runs, summary
    from polehop_runtime.formats.rule_format import pack_rule
    from polehop_runtime.formats.rule_text import format_rule
    from polehop_runtime.formats.site_format import load_site
    from polehop_trainer.field.options import FIELD_MUTATION, FieldOptions
    from polehop_trainer.gep import Settings
    from polehop_trainer.parallel import Workers

    if len(sites) > MAX_SITES:
        raise InputError(f"{len(sites)} sites were given; the limit is {MAX_SITES}. Train on fewer.")
    if classic and conditions is Conditions.ROUGH:
        raise InputError("--classic knows only calm conditions. Leave out --conditions or --classic.")
    if mutation is None:
        mutation = Settings.mutation if classic else FIELD_MUTATION
    rates = (mutation, inversion, is_transposition, ris_transposition, one_point, two_point)
    settings = Settings(population, generations, head, tournament, *rates, seed)
    loaded = [load_site(path) for path in sites]
    options = FieldOptions(
        settings,
        with_plan=not (no_plan or classic),
        rough=None if conditions is None else conditions is Conditions.ROUGH,
        start=None if rule is None else read_rule(rule, not no_plan),
        workers=Workers(workers, scheduler),
        checkpoint=runs.claim(out, resume and generations > 0, force),
        resume=resume,
        full_charges=full_charges,
    )
    for site in loaded:
        summary.warn_about(site)
    try:
        with console.progress("Training") as progress:
            run = (runs.train_classic if classic else runs.train_field)(loaded, options, progress)
            wrote = runs.write_run(run, out)
    except KeyboardInterrupt:
        console.warn("stopped. The same command with --resume goes on from here.")
        raise

    site = run.mission.site
    console.say(f"Rule ({len(pack_rule(run.mission.rule))} bytes): {format_rule(run.mission.rule)}")
    summary.say_flown(site, run.flown)
    if rough := [f"{of.name} {of.mean:,.0f}" for of in run.comparison if of.conditions == "rough"]:
        console.say(f"Rough: mean cost {', '.join(rough)}")
    for note in run.notes:
        console.say(note)
    console.finish(
        wrote,
        console.command("evaluate", out) if site.planar else console.command("replay", out, "-o", "flight"),
    )
    raise typer.Exit(0 if run.flown.complete else 1)
