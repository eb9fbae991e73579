"""`polehop replay`: fly a mission in the simulator, and audit it."""

from __future__ import annotations

import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from polehop import console, output
from polehop.api.replaying import RESULTS, choose_scenario, warnings_before, write_report
from polehop_runtime.errors import InputError
from polehop_runtime.files import write_whole

if TYPE_CHECKING:
    from polehop_sim.harness.live import Live

MAX_SEEDS = 100_000


def register(app: typer.Typer) -> None:
    app.command()(replay)


def replay(
    run: Annotated[Path, typer.Argument(help="The folder that `polehop train` wrote, or its mission file.")],
    folder: Annotated[
        Path, typer.Option("-o", "--output", metavar="DIR", help="For the logs and the verdict.")
    ],
    scenario: Annotated[str, typer.Option(metavar="NAME|FILE", help="The conditions and faults.")] = "calm",
    seed: Annotated[
        int, typer.Option(min=0, help="Decides the wind's direction and who is struck when.")
    ] = 0,
    seeds: Annotated[
        int,
        typer.Option(min=1, max=MAX_SEEDS, help="Fly this many seeds from --seed on, each in DIR/seed-N."),
    ] = 1,
    junit: Annotated[Path | None, typer.Option(metavar="FILE", help="Also write JUnit XML.")] = None,
    autopilot: Annotated[
        str | None, typer.Option(metavar="arducopter|px4", help="The embedded vehicle's autopilot.")
    ] = None,
    sitl: Annotated[
        Path | None, typer.Option(metavar="ARDUCOPTER|PX4", help="Fly this SITL binary instead.")
    ] = None,
    speedup: Annotated[
        float, typer.Option(min=1, max=100, help="How fast --sitl and --live may run, times real time.")
    ] = 20,
    url: Annotated[
        str | None,
        typer.Option(
            "--live", metavar="URL", help="Send it to `polehop watch` or a ground station as it flies."
        ),
    ] = None,
    force: output.Force = False,
) -> None:
    """Fly a mission over MAVLink in the simulator, and audit its telemetry.

    Built-in scenarios: calm, wind, gale, weak-battery, worn-pack, lossy-radio, no-radio, uav-retires,
    uav-vanishes, companion-restart, companion-dies, dead-pad, pilot-takeover, bad-telemetry,
    rc-loss, baro-drift, power-cycle, false-charge, dock-silent, chaos.

    Example: polehop replay run --scenario wind -o flight
    """
    from polehop.verdict_text import verdict_lines, warning_lines
    from polehop_runtime.formats.mission import load_mission
    from polehop_sim import replay as sim
    from polehop_sim.junit import Case, junit_xml
    from polehop_sim.processes import Processes

    mission, chosen = load_mission(run), choose_scenario(scenario, autopilot, sitl)
    processes = Processes(speedup=speedup, sitl=sitl) if sitl else None
    if junit and (junit.is_dir() or (junit.exists() and not force)):
        raise InputError(f"{junit}: it exists already. Give --junit a new file, or add --force.")
    console.tell([], warnings_before(mission.site))

    if url is not None and seeds > 1:
        raise InputError("--live shows one flight. Leave out --seeds.")

    cases = []
    with output.staged(folder, RESULTS, force) as stage, _live(url, speedup) as live:
        for each in range(seed, seed + seeds):
            place, began = stage if seeds == 1 else stage / f"seed-{each}", time.monotonic()
            with console.progress(f"Flying seed {each}") as progress:
                result = sim.replay(mission, chosen, place, each, processes, progress, live=live)
                write_report(place, mission, result, sitl)
            summary = result.verdict.summary()
            failures = [found.message for found in result.verdict.violations]
            cases.append(Case(f"seed-{each}", time.monotonic() - began, summary, failures))
            if seeds > 1:
                console.say(f"seed {each}: {'FAILED' if failures else 'passed'}, {summary}")

    failed = [case.name for case in cases if case.failures]
    if seeds == 1:
        console.tell(verdict_lines(result.verdict), warning_lines(result.verdict))
        if result.held and not result.passed:
            console.say(f"The scenario {chosen.name} expects this: the UAVs did what they still could.")
    else:
        console.say(f"{seeds - len(failed)} of {seeds} seeds passed.")
    if junit:
        write_whole(junit, junit_xml(f"polehop.replay.{chosen.name}", cases))
    if failed:
        next_step = (
            f"open {(folder if seeds == 1 else folder / failed[0]) / 'report.html'} to see what happened"
        )
    elif chosen.name == "calm":
        next_step = console.command("replay", run, "--scenario", "chaos", "-o", f"{folder}-chaos")
    else:
        next_step = console.command("export", run, "--format", "bundle", "-o", "bundle")
    console.finish([folder, junit] if junit else [folder], next_step)
    raise typer.Exit(1 if failed else 0)


@contextmanager
def _live(url: str | None, speedup: float) -> Iterator[Live | None]:
    from polehop_runtime.mavlink.links import open_link
    from polehop_sim.harness.live import Live

    if url is None:
        yield None
        return
    with closing(open_link(url)) as link:
        console.say(f"Sending the flight to {url}, at {speedup:g} times real time; --speedup changes that.")
        yield Live(link, speedup)
        if link.error:
            console.warn(f"{url} was down at the end ({link.error}).")
