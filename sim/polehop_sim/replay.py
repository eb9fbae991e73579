"""One replay from end to end: fly it, audit the logs, and add what only the simulator can know."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from polehop_runtime.files import write_whole
from polehop_runtime.formats.mission import Mission
from polehop_runtime.progress import Progress
from polehop_sim.audit import Finding, Verdict, audit
from polehop_sim.harness.live import Live
from polehop_sim.harness.loop import ReplayRecord
from polehop_sim.lockstep import Lockstep
from polehop_sim.logs.tlog import parse_tlog
from polehop_sim.processes import Processes, fly
from polehop_sim.scenario import Expect, Scenario
from polehop_sim.world import World


@dataclass(frozen=True)
class Replay:
    """The verdict says whether the mission succeeded; `broken`, whether it went as the scenario expects.

    They differ where a scenario excuses a violation: in a gale, a UAV may land off its pad.
    """

    scenario: Scenario
    seed: int
    flight: ReplayRecord
    verdict: Verdict

    @property
    def passed(self) -> bool:
        return self.verdict.passed

    @property
    def broken(self) -> tuple[str, ...]:
        excused = self.scenario.expect.allow
        return tuple(finding.message for finding in self.verdict.violations if finding.kind not in excused)

    @property
    def held(self) -> bool:
        return not self.broken

    @property
    def staged(self) -> list[tuple[float, str]]:
        """The scenario's events that happened, each with its seconds since the first arming."""
        return [(round(time_s - self.verdict.start_s, 1), what) for time_s, what in self.flight.happened]

    def to_json(self) -> str:
        """verdict.json: the audit's, and under "replay" the rest."""
        document = json.loads(self.verdict.to_json())
        document["replay"] = {
            "scenario": self.scenario.name,
            "seed": self.seed,
            "as_expected": self.held,
            "unexpected": self.broken,
            "ended": self.flight.ended,
            "lowest_true_charge": round(min(uav.lowest_charge for uav in self.flight.uavs), 4),
            "energy_wh": round(sum(uav.energy_wh for uav in self.flight.uavs), 1),
            "events": [{"time_s": time_s, "what": what} for time_s, what in self.staged],
        }
        return json.dumps(document, indent=1) + "\n"


def replay(
    mission: Mission,
    scenario: Scenario,
    folder: Path | None = None,
    seed: int = 0,
    processes: Processes | None = None,
    progress: Progress | None = None,
    world: World | None = None,
    live: Live | None = None,
) -> Replay:
    """Writes the logs and verdict.json, if there is a folder. A `world` needs the embedded vehicles."""
    if processes is None:
        flight = Lockstep(mission, scenario, folder, seed, world=world).run(progress, live)
    else:
        flight = fly(mission, scenario, folder, seed, processes, progress, live)
    result = Replay(scenario, seed, flight, judge(mission, flight, scenario.expect))
    if folder:
        write_whole(folder / "verdict.json", result.to_json())
    return result


def judge(mission: Mission, flight: ReplayRecord, expect: Expect) -> Verdict:
    logs = (parse_tlog(log, f"uav{number}.tlog") for number, log in enumerate(flight.logs, 1) if log)
    verdict = audit(mission, logs)
    unused = [
        Finding("no-event", f"The scenario's '{event.what}' never happened: no UAV was in its place in time.")
        for event in flight.never_happened
    ]
    violations = [*_of_the_fleet(flight, verdict, expect), *_of_each_uav(mission, flight, verdict, expect)]
    verdict = verdict.adding(*violations, warnings=unused)
    reported = {finding.kind for finding in verdict.violations + verdict.warnings}
    missing = [kind for kind in expect.require if kind not in reported]
    return verdict.adding(
        *(
            Finding("unreported", f"The scenario requires a '{kind}' finding, and there is none.")
            for kind in missing
        )
    )


def _of_the_fleet(flight: ReplayRecord, verdict: Verdict, expect: Expect) -> Iterator[Finding]:
    if flight.ended == "time limit":
        yield Finding("time-limit", "The replay was stopped: the UAVs went on, but inspected nothing new.")
    if expect.max_duplicates is not None and verdict.duplicates > expect.max_duplicates * verdict.towers:
        allowed = int(expect.max_duplicates * verdict.towers)
        yield Finding(
            "duplicates", f"{verdict.duplicates} inspections were repeats; the scenario allows {allowed}."
        )


def _of_each_uav(
    mission: Mission, flight: ReplayRecord, verdict: Verdict, expect: Expect
) -> Iterator[Finding]:
    under_reserve = {finding.uav for finding in verdict.violations if finding.kind == "reserve"}
    for number, truth in enumerate(flight.uavs, 1):
        reserve = mission.site.rated(number - 1).reserve
        too_low = truth.lowest_charge < reserve - expect.reserve_points / 100 and number not in under_reserve
        for broken, kind, what in (
            (too_low, "reserve", f"really fell to {truth.lowest_charge:.1%}; its reserve is {reserve:.0%}"),
            (truth.crashed, "crash", f"crashed into {truth.struck or 'the ground'}"),
            (truth.lowest_charge <= 0, "empty", "ran its battery empty"),
            (truth.false_resets, "false-reset", "told its autopilot of more charge than it had"),
            (truth.commands_after_takeover, "command-after-takeover", "sent commands after a takeover"),
            (truth.blind_launches, "blind-launch", "tried to arm on stale or unknown telemetry"),
            (truth.forced, "forced", "armed or disarmed by force"),
            *((True, kind, what) for kind, what in truth.mishaps),
        ):
            if broken:
                yield Finding(kind, f"UAV {number} {what}.", number)
