"""`polehop audit`: the verdict on a flight, from its telemetry logs."""

from pathlib import Path
from typing import Annotated

import typer

from polehop import console, output
from polehop.api import auditing


def audit(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="The run that was flown, or its mission file.")],
    tlogs: Annotated[
        list[Path],
        typer.Argument(metavar="LOG...", help="Logs (.tlog, .bin, .ulg) or folders. UAV n is system id n."),
    ],
    folder: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="DIR", help="Where to write the verdict, report and CSV."),
    ] = None,
    force: output.Force = False,
) -> None:
    """Check a flight against its mission, from the autopilots' telemetry alone.

    It passes when every tower was inspected, no battery fell under its reserve, every UAV kept under the
    ceiling and clear of wires, zones and the others, and each ended disarmed on a pad. The fleet may be in
    one telemetry log, or each UAV in its own, or in its autopilot's onboard logs.

    Example: polehop audit run logs/*.tlog -o checked
    """
    with console.progress("Auditing") as progress:
        verdict = auditing.audit(run, tlogs, folder, force=force, progress=progress)
    console.tell(verdict.notes, verdict.warnings)
    if folder is None:
        console.finish([], "add -o DIR for verdict.json, the report and the table of inspections")
    else:
        next_step = f"open {folder / 'report.html'}"
        if verdict.missed and verdict.inspected:
            next_step += "; `polehop site ... --done LOG...` makes a site of the towers that are left"
        console.finish(verdict.files, next_step)
    raise typer.Exit(0 if verdict.passed else 1)


def register(app: typer.Typer) -> None:
    app.command()(audit)
