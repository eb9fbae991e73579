"""polehop demo"""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from polehop import console, output

RESULTS = ("towers.csv", "pads.csv", "site.json", "routes.png", "run", "flight")
SEED, TOWERS, UAVS = 9, 120, 3
GENERATIONS, PLAN_EFFORT = 20, 0.1  # a taste: `polehop train` works ten times as long


def register(app: typer.Typer) -> None:
    app.command()(demo)


def demo(
    folder: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write.")
    ] = Path("demo"),
    force: output.Force = False,
) -> None:
    """Import, train, replay and audit a made-up power network.

    Example: polehop demo -o demo
    """
    with output.staged(folder, RESULTS, force) as stage:
        passed = _run(stage)
    console.finish(
        [folder / name for name in RESULTS],
        f"open {folder / 'routes.png'} and {folder / 'flight' / 'report.html'}",
    )
    raise typer.Exit(0 if passed else 1)


def _run(folder: Path) -> bool:
    from polehop import runs, summary
    from polehop.api.replaying import replay
    from polehop.gis.build import make_site
    from polehop.report.picture import routes_picture
    from polehop_runtime.files import write_whole
    from polehop_runtime.formats.fleet import UavType
    from polehop_runtime.formats.rule_text import format_rule
    from polehop_runtime.formats.site_format import save_site
    from polehop_trainer.field.options import FIELD_MUTATION, FieldOptions
    from polehop_trainer.generated import line_site
    from polehop_trainer.gep import Settings

    network = line_site(SEED, TOWERS, UavType(count=UAVS))
    for name, places in (("towers.csv", network.towers), ("pads.csv", network.pads)):
        write_whole(folder / name, "id,lat,lon\n" + "".join(f"{at.id},{at.lat},{at.lon}\n" for at in places))
    site = make_site(folder / "towers.csv", folder / "pads.csv", uavs=UAVS, flat=True)
    site = replace(site, name="Demo network")
    save_site(site, folder / "site.json")
    console.say(f"1. Imported {len(site.towers)} towers and {len(site.pads)} pads for {len(site.uavs)} UAVs.")

    console.say("2. Planning and training. The first run also compiles the trainer.")
    options = FieldOptions(
        Settings(generations=GENERATIONS, mutation=FIELD_MUTATION), plan_effort=PLAN_EFFORT
    )
    with console.progress("Training") as progress:
        run = runs.train_field([site], options, progress)
    runs.write_run(run, folder / "run")
    write_whole(folder / "routes.png", routes_picture(site, run.flown))
    console.say(f"Rule: {format_rule(run.mission.rule)}")
    console.say(summary.calm_line(site, run.flown))

    console.say("3. Flying the mission over MAVLink in the simulator, and auditing its telemetry.")
    verdict = replay(folder / "run", output=folder / "flight")
    console.say(f"{'Passed' if verdict.passed else 'FAILED'}: {verdict.summary}")
    return verdict.passed
