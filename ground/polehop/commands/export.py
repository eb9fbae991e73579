"""`polehop export`: a run as an onboard bundle, C99, parameters, mission files or a map."""

from pathlib import Path
from typing import Annotated

import typer

from polehop import console, output
from polehop.api import exporting
from polehop.api.exporting import AutopilotName, Format

_MOST_NAMED = 4


def register(app: typer.Typer) -> None:
    app.command()(export)


def export(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A folder made by `polehop train`.")],
    kind: Annotated[Format, typer.Option("--format", case_sensitive=False, help="What to write.")],
    folder: Annotated[Path, typer.Option("-o", "--output", metavar="DIR", help="The folder to write to.")],
    autopilot: Annotated[
        AutopilotName | None,
        typer.Option(case_sensitive=False, help="For params, plan and waypoints.  [default: ardupilot]"),
    ] = None,
    force: output.Force = False,
) -> None:
    """Write a run as an onboard bundle, C99, parameters, mission files or a map.

    \b
    bundle           one .pyz for a companion computer, and its systemd unit
    c                the guard, the features and the rule for a microcontroller
    params           each UAV's autopilot parameters, for QGroundControl or Mission Planner
    plan, waypoints  a fixed file for each sortie, for QGroundControl or Mission Planner
    kml, geojson     the routes for GIS

    Example: polehop export run --format plan --autopilot px4 -o sorties
    """
    with console.progress(f"Exporting {kind}"):
        made = exporting.export(run, kind, folder, autopilot=autopilot, force=force)
    console.tell(made.notes, made.warnings)
    console.finish(made.files if len(made.files) <= _MOST_NAMED else [folder], made.next_step)
    raise typer.Exit(1 if made.towers_left else 0)
