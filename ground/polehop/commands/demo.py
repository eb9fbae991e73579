"""polehop demo"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from polehop import console, output

INPUTS = ("towers.csv", "pads.csv", "fleet.toml", "zones.geojson", "*.hgt.zip", "bad-day.toml")
RESULTS = ("site.json", "routes.png", "run", "flight")
GENERATIONS, PLAN_EFFORT = 20, 0.1  # a taste: `polehop train` works ten times as long


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    folder: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write.")
    ] = Path("demo"),
    force: output.Force = False,
) -> None:
    """Import a made-up network in the hills, train for it, and fly and audit a bad day.

    Example: polehop demo -o demo
    """
    with output.staged(folder, INPUTS + RESULTS, force) as stage:
        passed = _run(stage)
    console.finish(
        [folder / name for name in RESULTS],
        f"open {folder / 'flight' / 'report.html'}",
    )
    raise typer.Exit(0 if passed else 1)


def _run(folder: Path) -> bool:
    from polehop import runs, summary
    from polehop.api.replaying import replay
    from polehop.api.sites import make_site
    from polehop.demo_files import TERRAIN, demo_files
    from polehop.report.picture import routes_picture
    from polehop_runtime.files import write_whole
    from polehop_runtime.formats.rule_text import format_rule
    from polehop_runtime.formats.site_format import load_site, save_site
    from polehop_trainer.field.options import FIELD_MUTATION, FieldOptions
    from polehop_trainer.gep import Settings

    for name, content in demo_files().items():
        write_whole(folder / name, content)
    console.say("1. Importing three lines in the hills, a village to avoid, two pads and a dock.")
    made = make_site(
        folder / "towers.csv",
        folder / "site.json",
        pads=folder / "pads.csv",
        fleet=folder / "fleet.toml",
        terrain=folder / TERRAIN,
        zones=folder / "zones.geojson",
    )
    console.say(made.summary)
    site = replace(load_site(made.path), name="Demo network")
    save_site(site, made.path)

    console.say(
        "2. Planning routes and charges, and evolving a rule. The first run also compiles the trainer."
    )
    options = FieldOptions(
        Settings(generations=GENERATIONS, mutation=FIELD_MUTATION), plan_effort=PLAN_EFFORT
    )
    with console.progress("Training") as progress:
        run = runs.train_field([site], options, progress)
    runs.write_run(run, folder / "run")
    write_whole(folder / "routes.png", routes_picture(site, run.flown))
    console.say(f"Rule: {format_rule(run.mission.rule)}")
    console.say(summary.calm_line(site, run.flown))

    console.say(
        "3. Flying a bad day in the simulator: UAV 2 is retired, and UAV 4's companion computer dies."
    )
    with console.progress("Flying") as progress:
        verdict = replay(folder / "run", folder / "bad-day.toml", output=folder / "flight", progress=progress)
    console.say(f"{'Passed' if verdict.passed else 'FAILED'}: {verdict.summary}.")
    return verdict.passed
