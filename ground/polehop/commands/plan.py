"""polehop plan"""

from pathlib import Path
from typing import Annotated

import typer

from polehop import console
from polehop.options import FullCharges, Seed
from polehop.output import check_routes_file
from polehop_runtime.errors import InputError

MAX_SECONDS = 86_400


def register(app: typer.Typer) -> None:
    app.command()(plan)


def plan(
    site_file: Annotated[Path, typer.Argument(metavar="SITE")],
    out: Annotated[Path, typer.Option("-o", "--output", metavar="FILE", help="The routes file to write.")],
    seconds: Annotated[
        float | None,
        typer.Option(help="Search for this long. Default: a fixed amount of search, which repeats exactly."),
    ] = None,
    full_charges: FullCharges = False,
    seed: Seed = 0,
) -> None:
    """Write the cheapest routes that a search finds for calm conditions.

    Example: polehop plan site.json --seconds 10 -o routes.json
    """
    if seconds is not None and not 0 < seconds <= MAX_SECONDS:
        raise InputError(f"--seconds is {seconds:g}. Give more than 0 and at most {MAX_SECONDS:,}.")

    from polehop import summary
    from polehop_runtime.files import write_whole
    from polehop_runtime.formats.routes import routes_json
    from polehop_runtime.formats.site_format import load_site
    from polehop_trainer import planner

    site = load_site(site_file)
    check_routes_file(out, site_file)
    console.tell([], summary.warnings_about(site))
    with console.progress("Planning") as progress:
        flown = planner.plan(
            site,
            seed=seed,
            seconds=seconds,
            partial_charges=not full_charges,
            progress=lambda done: progress(done, ""),
        )
    write_whole(out, routes_json(site, flown))
    console.tell([summary.calm_line(site, flown)], summary.flown_warnings(flown))
    console.finish([out], console.command("train", site_file, "-o", "run"))
    raise typer.Exit(0 if flown.complete else 1)
