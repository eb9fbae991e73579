"""polehop compare"""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated

import typer

from polehop import console, output
from polehop.options import Seed
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown

MAX_SITES = 200
_TABLES = ("comparison.md", "feasible.csv", "costs.csv", "wins.csv", "runs.csv", "convergence.csv")
_RESULTS = (*_TABLES, "convergence-*.png", "routes-*.png")
_METHODS_HELP = (
    "Any of classic; cga, ts, sa-vnd and ga-ts, each with -fh or -rh; planner; field; field-no-plan. Or the "
    "groups baselines, published (the default: classic and the baselines) and all. Separate them with "
    "commas. The others are tested against classic, or without it against the first."
)


def register(app: typer.Typer) -> None:
    app.command()(compare)


def _sites_and_methods(arguments: Sequence[Path], named: Sequence[str]) -> tuple[list[Path], list[str]]:
    """After `--methods classic planner`, all but the first method arrive among the sites."""
    from polehop_trainer.research.compare.methods import GROUPS, METHODS

    known = {method: (method,) for method in METHODS} | GROUPS
    strays = [path for path in arguments if named and str(path).lower() in known and not path.is_file()]
    methods: list[str] = []
    for word in " ".join([*named, *map(str, strays)]).replace(",", " ").split() if named else ["published"]:
        if word.lower() not in known:
            raise InputError(f"--methods: {shown(word)} is unknown. Use any of: {', '.join(known)}.")
        methods += known[word.lower()]
    sites = [path for path in arguments if path not in strays]
    if not methods:
        raise InputError(f"--methods is empty. Use any of: {', '.join(known)}.")
    if not 1 <= len(sites) <= MAX_SITES:
        raise InputError(f"{len(sites)} sites were given. Name from 1 to {MAX_SITES} site files.")
    return sites, sorted(dict.fromkeys(methods), key=lambda method: method != "classic")


def compare(
    sites: Annotated[list[Path], typer.Argument(metavar="SITE...", help="Site files.")],
    out: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write.")],
    methods: Annotated[list[str] | None, typer.Option(metavar="NAMES", help=_METHODS_HELP)] = None,
    runs: Annotated[int, typer.Option(min=1, max=1000, help="Of each method on each site.")] = 10,
    population: Annotated[int, typer.Option(help="Rules in each generation.")] = 50,
    generations: Annotated[
        int, typer.Option(min=1, max=10_000, help="A baseline gets population x generations evaluations.")
    ] = 200,
    random_start: Annotated[
        bool,
        typer.Option("--random-start", help="Start baselines from random orders, not constructed routes."),
    ] = False,
    seed: Seed = 0,
    workers: Annotated[int | None, typer.Option(help="Cores to use. Default: all.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask cluster.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Keep the trials of a finished comparison, and redo its tables.")
    ] = False,
    force: output.Force = False,
) -> None:
    """Run methods side by side, and write tables of their costs, convergence curves and routes.

    After an interruption, the same command goes on from the trials that were finished.

    Example: polehop compare S1.json S2.json --methods classic,ga-ts-rh,planner -o comparison
    """
    from polehop_runtime.formats.site_format import load_site
    from polehop_trainer.gep import Settings
    from polehop_trainer.parallel import Workers
    from polehop_trainer.research.compare.study import Study, conduct

    paths, names = _sites_and_methods(sites, methods or [])
    settings, pool = Settings(population, generations, seed=seed), Workers(workers, scheduler)
    study = Study([load_site(path) for path in paths], names, runs, settings, random_start)
    output.check_free(out, _RESULTS, force or resume)
    try:
        with console.progress("Comparing") as progress:
            outcomes = conduct(study, out / "trials", pool, resume or not force, progress)
        from polehop.comparison.folder import write_results
        from polehop.comparison.tables import ComparisonTables

        tables = ComparisonTables(study, outcomes)
        with console.progress("Drawing") as progress, output.staged(out, _RESULTS, force or resume) as stage:
            write_results(tables, stage, progress)
    except KeyboardInterrupt:
        console.warn("stopped. The same command with --resume goes on from here.")
        raise

    console.table(
        ("method", "feasible", "geometric mean cost", f"{names[0]} wins/ties/loses"), tables.overview()
    )
    for caveat in tables.caveats():
        console.warn(caveat)
    console.finish([out], f"read {out / 'comparison.md'}")
