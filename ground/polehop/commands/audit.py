"""`polehop audit`: the verdict on a flight, from its telemetry logs."""

from pathlib import Path
from typing import Annotated

import typer

from polehop import console, output
from polehop_runtime.errors import InputError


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
    from polehop import report
    from polehop.report.terminal import say_verdict
    from polehop_runtime.formats.mission import load_mission
    from polehop_sim import audit as auditor
    from polehop_sim.logs.files import read_log

    if folder:
        output.check_free(folder, report.AUDIT_FILES, force)
    mission, paths, logs = load_mission(run), _log_files(tlogs), []
    with console.progress("Auditing") as show:
        for done, path in enumerate(paths):
            show(0.5 * done / len(paths), path.name)
            logs.append(read_log(path))
        show(0.5, "checking")
        verdict = auditor.audit(mission, logs)
        if folder:
            show(0.7, "writing the report")
            subtitle = ", ".join(path.name for path in paths) if len(paths) <= 4 else f"{len(paths)} logs"
            with output.staged(folder, report.AUDIT_FILES, force) as stage:
                report.write_audit(
                    stage, mission, verdict, title="Audit", subtitle=subtitle, decisions=paths[0].parent
                )
    say_verdict(verdict)
    if folder is None:
        console.finish([], "add -o DIR for verdict.json, the report and the table of inspections")
    else:
        next_step = f"open {folder / 'report.html'}"
        if verdict.missed and verdict.inspected:
            next_step += "; `polehop site ... --done LOG...` makes a site of the towers that are left"
        console.finish([folder / name for name in report.AUDIT_FILES], next_step)
    raise typer.Exit(0 if verdict.passed else 1)


def _log_files(given: list[Path]) -> list[Path]:
    """Each file once, however it was named."""
    from polehop_sim.logs.files import logs_in

    paths: dict[Path, Path] = {}
    for path in given:
        found = logs_in(path) if path.is_dir() else [path]
        if not found:
            raise InputError(f"{path}: this folder holds no .tlog file, and no .bin or .ulg. Name the logs.")
        paths |= {file.resolve(): file for file in found}
    return list(paths.values())


def register(app: typer.Typer) -> None:
    app.command()(audit)
