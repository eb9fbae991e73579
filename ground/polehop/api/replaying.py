"""Replays for users' own tests. `polehop replay` writes its folders with the same code."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

from polehop.api.arguments import File, unshown, whole
from polehop.api.auditing import Violation, public_verdict
from polehop_runtime.errors import InputError
from polehop_runtime.progress import Progress

if TYPE_CHECKING:
    from polehop_runtime.formats.mission import Mission
    from polehop_runtime.formats.site import Site
    from polehop_sim.replay import Replay
    from polehop_sim.scenario import Scenario

RESULTS = (
    "verdict.json",
    "report.html",
    "inspections.csv",
    "shots.csv",
    "uav*.tlog",
    "uav*.decisions.jsonl",
    "seed-[0-9]*",
)


@dataclass(frozen=True)
class ReplayVerdict:
    """All that an `AuditVerdict` has, and what only a simulator knows. Batteries are fractions of full."""

    summary: str
    passed: bool  # no violation
    as_expected: bool  # none but those that the scenario excuses
    violations: tuple[Violation, ...]
    towers: int
    inspected: int
    duplicates: int
    missed: tuple[str, ...]  # the ids of the towers left
    landed_on_pad: bool
    lowest_battery: float | None  # as the autopilots reported it
    lowest_true_charge: float
    closest_approach_m: float | None
    time_s: float  # from the first arming to the last disarming
    highest_m: float | None = None  # above the ground
    closest_wire_m: float | None = None
    unchecked: tuple[str, ...] = ()  # what there was no way to check
    files: tuple[Path, ...] = field(default=(), compare=False)  # the verdict, the report and the tables
    notes: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()


def replay(
    run: File,
    scenario: File = "calm",
    *,
    seed: int = 0,
    autopilot: str | None = None,
    sitl: File | None = None,
    output: File | None = None,
    force: bool = False,
    progress: Progress = unshown,
) -> ReplayVerdict:
    """Fly a run's mission under a scenario, given by a built-in name or as a file, and audit it.

    `autopilot` is "arducopter" or "px4", in place of the scenario's. `sitl` is an ArduCopter or PX4 SITL
    binary to fly in place of the embedded vehicle. `output` is a folder for the logs and the report, and
    `force` replaces earlier ones there. Bad input raises `InputError`.
    """
    from polehop_runtime.formats.mission import load_mission
    from polehop_sim import replay as sim
    from polehop_sim.processes import Processes

    seed = whole("--seed", seed)
    mission, chosen = load_mission(Path(run)), choose_scenario(scenario, autopilot, sitl)
    processes = None if sitl is None else Processes(sitl=Path(sitl))
    if output is None:
        return _public(mission, sim.replay(mission, chosen, None, seed, processes, progress), None)
    from polehop.output import staged

    with staged(Path(output), RESULTS, force) as folder:
        result = sim.replay(mission, chosen, folder, seed, processes, progress)
        write_report(folder, mission, result, sitl)
    return _public(mission, result, output)


def warnings_before(site: Site) -> list[str]:
    """What a replay of this site cannot show."""
    from polehop_runtime.formats.site_format import warnings_of_age

    warnings = warnings_of_age(site)
    if not site.planar and site.elevation == "unknown":
        warnings.append("the site has no elevations, so this replay takes the ground as flat.")
    return warnings


def choose_scenario(source: File, autopilot: str | None, sitl: File | None) -> Scenario:
    from polehop_sim.scenario import AUTOPILOTS
    from polehop_sim.scenario_format import load_scenario
    from polehop_sim.sitl import autopilot_of

    scenario = load_scenario(source if isinstance(source, str) else Path(source))
    autopilot = "arducopter" if autopilot == "ardupilot" else autopilot  # as `export` calls it
    if autopilot not in (None, *AUTOPILOTS):
        raise InputError(f"there is no autopilot {autopilot!r}. Use one of: {', '.join(AUTOPILOTS)}.")
    if sitl and (built := autopilot_of(Path(sitl))) == "px4":
        if autopilot not in (None, built):
            raise InputError(
                f"{sitl}: this is PX4, and the autopilot was given as {autopilot}. Leave that out."
            )
        autopilot = built
    return replace(scenario, autopilot=autopilot or scenario.autopilot)


def write_report(folder: Path, mission: Mission, result: Replay, sitl: File | None) -> None:
    from polehop.report import write_audit
    from polehop_runtime.files import write_whole

    vehicle = f"{result.scenario.autopilot} SITL" if sitl else f"embedded {result.scenario.autopilot}"
    subtitle = f"scenario {result.scenario.name}, seed {result.seed}, {vehicle}"
    write_audit(
        folder,
        mission,
        result.verdict,
        title="Replay",
        subtitle=subtitle,
        decisions=folder,
        staged=result.staged,
    )
    write_whole(folder / "verdict.json", result.to_json())


def _public(mission: Mission, result: Replay, output: File | None) -> ReplayVerdict:
    audited = public_verdict(result.verdict, output)
    audited = replace(audited, warnings=(*warnings_before(mission.site), *audited.warnings))
    lowest = min(uav.lowest_charge for uav in result.flight.uavs)
    return ReplayVerdict(**vars(audited), as_expected=result.held, lowest_true_charge=lowest)
