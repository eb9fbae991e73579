"""polehop train"""

from pathlib import Path
from typing import Annotated, Any

import typer

from polehop import console
from polehop.api import training
from polehop.options import (
    RULE_FORMS,
    Classic,
    ConditionsOption,
    FullCharges,
    NoPlan,
    Seed,
)
from polehop.output import Force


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
    try:
        with console.progress("Training") as progress:
            run = training.train(
                sites,
                out,
                classic=classic,
                no_plan=no_plan,
                full_charges=full_charges,
                conditions=conditions,
                rule=rule,
                population=population,
                generations=generations,
                seed=seed,
                workers=workers,
                scheduler=scheduler,
                resume=resume,
                force=force,
                head=head,
                tournament=tournament,
                mutation=mutation,
                inversion=inversion,
                is_transposition=is_transposition,
                ris_transposition=ris_transposition,
                one_point=one_point,
                two_point=two_point,
                progress=progress,
                warn=console.warn,
            )
    except KeyboardInterrupt:
        console.warn("stopped. The same command with --resume goes on from here.")
        raise
    console.tell(run.notes, [])
    console.finish(
        run.files,
        console.command("evaluate", out) if run.planar else console.command("replay", out, "-o", "flight"),
    )
    raise typer.Exit(0 if run.complete else 1)
