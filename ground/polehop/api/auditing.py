"""The verdict on a flight, from its logs."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from polehop.api.arguments import File, Files, paths, unshown
from polehop_runtime.errors import InputError
from polehop_runtime.progress import Progress

if TYPE_CHECKING:
    from polehop_sim.audit import Verdict

_MOST_NAMED = 4


@dataclass(frozen=True)
class Violation:
    kind: str  # such as "reserve", "towers-missed" or "off-pad"
    message: str
    uav: int | None  # its number, from 1


@dataclass(frozen=True)
class AuditVerdict:
    """Batteries are fractions of a full charge. A figure is None where nothing shows it."""

    summary: str
    passed: bool  # no violation
    violations: tuple[Violation, ...]
    towers: int
    inspected: int
    duplicates: int
    missed: tuple[str, ...]  # the ids of the towers left
    landed_on_pad: bool
    lowest_battery: float | None  # as the autopilots reported it
    closest_approach_m: float | None
    time_s: float  # from the first arming to the last disarming
    highest_m: float | None  # above the ground
    closest_wire_m: float | None
    unchecked: tuple[str, ...]  # what there was no way to check
    files: tuple[Path, ...]
    notes: tuple[str, ...]
    warnings: tuple[str, ...]


def audit(
    run: File, logs: Files, output: File | None = None, *, force: bool = False, progress: Progress = unshown
) -> AuditVerdict:
    """Check a flight against its mission, as `polehop audit` does.

    `logs` are .tlog, .bin or .ulg files, or folders of them. `output` is a folder for the verdict, the report
    and the tables. A flight that fails is a result, and raises nothing. Bad input raises `InputError`.
    """
    from polehop import report
    from polehop.output import check_free, staged
    from polehop_runtime.formats.mission import load_mission
    from polehop_sim import audit as auditor
    from polehop_sim.logs.files import log_files, read_log

    if output is not None:
        check_free(Path(output), report.AUDIT_FILES, force)
    if not (given := paths(logs)):
        raise InputError("there are no logs to audit. Name some.")
    mission, files, read = load_mission(Path(run)), log_files(given), []
    for done, path in enumerate(files):
        progress(0.5 * done / len(files), path.name)
        read.append(read_log(path))
    progress(0.5, "checking")
    verdict = auditor.audit(mission, read)
    if output is not None:
        progress(0.7, "writing the report")
        subtitle = (
            ", ".join(path.name for path in files) if len(files) <= _MOST_NAMED else f"{len(files)} logs"
        )
        with staged(Path(output), report.AUDIT_FILES, force) as stage:
            report.write_audit(
                stage, mission, verdict, title="Audit", subtitle=subtitle, decisions=files[0].parent
            )
    return public_verdict(verdict, output)


def public_verdict(verdict: "Verdict", output: File | None) -> AuditVerdict:
    from polehop.verdict_text import verdict_lines, warning_lines

    files: tuple[Path, ...] = ()
    if output is not None:
        from polehop.report import AUDIT_FILES

        files = tuple(Path(output) / name for name in AUDIT_FILES)
    return AuditVerdict(
        summary=verdict.summary(),
        passed=verdict.passed,
        violations=tuple(Violation(found.kind, found.message, found.uav) for found in verdict.violations),
        towers=verdict.towers,
        inspected=verdict.inspected,
        duplicates=verdict.duplicates,
        missed=verdict.missed,
        landed_on_pad=verdict.landed_on_pad,
        lowest_battery=verdict.lowest_battery,
        closest_approach_m=verdict.closest_approach_m,
        time_s=verdict.time_s,
        highest_m=verdict.highest_m,
        closest_wire_m=verdict.closest_wire_m,
        unchecked=verdict.unchecked,
        files=files,
        notes=tuple(verdict_lines(verdict)),
        warnings=tuple(warning_lines(verdict)),
    )
