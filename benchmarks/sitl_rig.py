"""One autopilot, real or embedded, on which the parts of `benchmarks.sitl` fly."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from polehop_runtime.formats.mission import Mission
from polehop_sim.processes import Processes
from polehop_sim.replay import Replay, replay
from polehop_sim.scenario import AUTOPILOTS, Scenario
from polehop_sim.sitl import autopilot_of
from polehop_sim.sitl.px4 import SensorsStopped

_REPEATS = 2

Rows = Iterator[tuple[dict[str, str], bool]]  # each with its cells by heading, and whether it met its mark


@dataclass(frozen=True)
class Rig:
    binary: str
    folder: Path

    @property
    def real(self) -> bool:
        return self.binary not in AUTOPILOTS

    @property
    def autopilot(self) -> str:
        return autopilot_of(Path(self.binary)) if self.real else self.binary

    def folder_of(self, name: str) -> Path:
        return self.folder / re.sub(r"\W+", "-", name)

    def fly(self, mission: Mission, scenario: Scenario, seed: int = 0, **choices: bool) -> Replay:
        sitl = Path(self.binary) if self.real else None
        processes = Processes(speedup=100, sitl=sitl, **choices) if sitl or choices else None
        folder = self.folder_of(scenario.name)
        folder.mkdir(parents=True, exist_ok=True)
        scenario = replace(scenario, autopilot=self.autopilot)
        for _ in range(_REPEATS):
            try:
                return replay(mission, scenario, folder, seed, processes)
            except SensorsStopped:
                print(f"(SIH stopped its sensors in '{scenario.name}', which is flown again.)", flush=True)
        return replay(mission, scenario, folder, seed, processes)


def outcome(result: Replay) -> str:
    return ", ".join(sorted(result.verdict.kinds)) or "passed"
