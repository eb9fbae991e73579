"""A replay in which each runtime is a real onboard process, on a loopback socket.

The aircraft are the embedded vehicles or a real autopilot's SITL. The clock waits for a process that falls
behind, so a busy machine makes the replay slower and not different; but it does not repeat byte for byte.
"""

from __future__ import annotations

import json
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

from polehop_runtime.formats.mission import FILE_NAME, Mission, pack_mission
from polehop_runtime.progress import Progress
from polehop_sim.aircraft import Aircraft, Berth
from polehop_sim.harness.child import Child
from polehop_sim.harness.loop import Harness, ReplayRecord
from polehop_sim.scenario import Scenario
from polehop_sim.sitl import Sitl, check_flyable
from polehop_sim.vehicle import embedded

MAX_LAG_S = 2.5  # a runtime sends a heartbeat for each second of the vehicle's clock
MAX_WAIT_S = 5.0  # on the wall, for one that lags

# The command for a UAV's number, its link's URL and a folder of its own, which is also its current folder.
Onboard = Callable[[int, str, Path], Sequence[str]]


def _installed_onboard(number: int, link: str, folder: Path) -> list[str]:
    program = [sys.executable, "-m", "polehop_runtime.onboard", str(folder.parent / FILE_NAME)]
    return [*program, "--uav", str(number), "--link", link, "--state", str(folder)]


@dataclass(frozen=True)
class Processes:
    onboard: Onboard = _installed_onboard
    speedup: float = 20.0  # at most
    sitl: Path | None = None  # an ArduCopter binary, to fly in place of the embedded vehicles


class _OnboardProcess:
    def __init__(self, number: int, onboard: Onboard, folder: Path) -> None:
        self._number, self._folder = number, folder
        self._child = Child(f"the onboard process of UAV {number}", folder)
        self._command = onboard(number, f"tcp:127.0.0.1:{self._child.port}", folder)
        self._arrived = b""

    @property
    def settled(self) -> bool | None:
        if self._child.status == 0:
            return True
        try:
            return bool(json.loads((self._folder / f"uav{self._number}.status.json").read_bytes())["settled"])
        except (OSError, ValueError, KeyError):
            return None

    def boot(self) -> None:
        self._child.start(self._command)

    def kill(self) -> None:
        self._child.kill()
        self._arrived = b""

    def exchange(self, now_s: float, data: bytes) -> bytes:
        if self._child.status and not (self._child.status == 1 and self.settled):  # 1: it left work undone
            raise self._child.failure("stopped by itself")
        self._child.send(data)
        arrived, self._arrived = self._arrived + self._child.read(), b""
        return arrived

    def wait(self) -> None:
        """Until it has sent something."""
        if not self._arrived and self._child.status is None:
            self._arrived = self._child.read(MAX_WAIT_S)

    def decisions(self) -> bytes:
        path = self._folder / f"uav{self._number}.decisions.jsonl"
        return path.read_bytes() if path.exists() else b""

    def close(self) -> None:
        self._child.close()


class _OverSockets(Harness):
    step_s = 0.25

    def fly(self, processes: Processes, progress: Progress | None) -> ReplayRecord:
        self._processes, self._onboard = processes, dict[int, _OnboardProcess]()
        with tempfile.TemporaryDirectory(prefix="polehop-") as scratch, ExitStack() as self._cleanup:
            self._scratch = Path(scratch)
            (self._scratch / FILE_NAME).write_bytes(pack_mission(self.mission))
            self.power_up()
            return self.run(progress)

    def _equip(self, berth: Berth) -> tuple[Aircraft, _OnboardProcess]:
        processes, number = self._processes, berth.number
        aircraft: Aircraft
        if processes.sitl:
            aircraft = Sitl(processes.sitl, berth, self._scratch / f"sitl{number}", processes.speedup)
        else:
            aircraft = embedded(berth)
        self._cleanup.callback(aircraft.close)
        self._onboard[number] = _OnboardProcess(number, processes.onboard, self._scratch / f"uav{number}")
        self._cleanup.callback(self._onboard[number].close)
        return aircraft, self._onboard[number]

    def step(self) -> None:
        next_step = time.monotonic() + self.step_s / self._processes.speedup
        super().step()
        for station in self.stations:
            cut_off = station.cable.has("link-drop", self.now_s)
            if station.running and not cut_off and self.now_s - station.heard_s > MAX_LAG_S:
                self._onboard[station.number].wait()
        time.sleep(max(next_step - time.monotonic(), 0.0))


def fly(
    mission: Mission,
    scenario: Scenario,
    folder: Path | None,
    seed: int,
    processes: Processes,
    progress: Progress | None = None,
) -> ReplayRecord:
    """However it ends, none of its processes is left."""
    harness = _OverSockets(mission, scenario, folder, seed)
    if processes.sitl:
        check_flyable(processes.sitl, mission.site, scenario)
    return harness.fly(processes, progress)
