"""A replay in which each runtime is a real onboard process, on a loopback socket.

The aircraft are the embedded vehicles or a real autopilot's SITL. The clock waits for a process that falls
behind, so a busy machine makes the replay slower and not different; but it does not repeat byte for byte.
"""

from __future__ import annotations

import json
import secrets
import shutil
import sys
import tempfile
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path

from polehop_runtime.formats.mission import FILE_NAME, Mission, pack_mission
from polehop_runtime.mavlink.codec import kind
from polehop_runtime.progress import Progress
from polehop_sim import sitl
from polehop_sim.aircraft import Aircraft, Berth
from polehop_sim.harness.child import Child
from polehop_sim.harness.frames import Cutter, message_id
from polehop_sim.harness.live import Live
from polehop_sim.harness.loop import Harness, ReplayRecord
from polehop_sim.harness.signed_operator import SignedOperator
from polehop_sim.scenario import Scenario
from polehop_sim.vehicle import embedded

MAX_LAG_S = 2.5  # a runtime sends a heartbeat for each second of the vehicle's clock
MAX_WAIT_S = 5.0  # on the wall, for one that lags
_ITEM_WAIT_S = 0.5  # on the wall, for the mission item that an autopilot has asked for
_ITEM_REQUESTS = {kind("MISSION_REQUEST").id, kind("MISSION_REQUEST_INT").id}

# The command for a UAV's number, its link's URL and a folder of its own, which is also its current folder.
Onboard = Callable[[int, str, Path], Sequence[str]]


def _installed_onboard(number: int, link: str, folder: Path) -> list[str]:
    program = [sys.executable, "-m", "polehop_runtime.onboard", str(folder.parent / FILE_NAME)]
    return [*program, "--uav", str(number), "--link", link, "--state", str(folder)]


@dataclass(frozen=True)
class Processes:
    onboard: Onboard = _installed_onboard
    speedup: float = 20.0  # at most
    sitl: Path | None = None  # an ArduCopter or PX4 binary, to fly in place of the embedded vehicles
    autopilot_logs: bool = False  # keep each SITL's own logs beside the tlogs
    signed: bool = False  # give the fleet a key


class _OnboardProcess:
    def __init__(self, number: int, onboard: Onboard, folder: Path, key_file: Path | None) -> None:
        self._number, self._folder = number, folder
        self._child = Child(f"the onboard process of UAV {number}", folder)
        self._command = [*onboard(number, f"tcp:127.0.0.1:{self._child.port}", folder)]
        if key_file:
            self._command += ["--key-file", str(key_file)]
        self.overhear: Callable[[int, bytes], None] | None = None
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
        asked = any(message_id(frame) in _ITEM_REQUESTS for frame in Cutter().feed(data))
        arrived, self._arrived = self._arrived + self._child.read(_ITEM_WAIT_S if asked else 0.0), b""
        if self.overhear:
            self.overhear(self._number, arrived)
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

    def fly(self, processes: Processes, progress: Progress | None, live: Live | None) -> ReplayRecord:
        self._processes, self._onboard = processes, dict[int, _OnboardProcess]()
        with tempfile.TemporaryDirectory(prefix="polehop-") as scratch, ExitStack() as self._cleanup:
            self._scratch = Path(scratch)
            (self._scratch / FILE_NAME).write_bytes(pack_mission(self.mission))
            self._key_file = self._scratch / "fleet.key" if processes.signed else None
            if self._key_file:
                key = secrets.token_bytes(32)
                self._key_file.write_text(key.hex())
                self.operator = SignedOperator(len(self._berths), key)
            self.power_up(key=key if self._key_file else None)
            record = self.run(progress, live)
            self._keep_autopilot_logs()
            return record

    def _keep_autopilot_logs(self) -> None:
        for station in self.stations:
            if self._folder and isinstance(station.aircraft, sitl.Sitl):
                for index, log in enumerate(station.aircraft.logs(), 1):
                    shutil.copy(log, self._folder / f"uav{station.number}-{index:02}{log.suffix.lower()}")

    def _equip(self, berth: Berth) -> tuple[Aircraft, _OnboardProcess]:
        processes, number = self._processes, berth.number
        aircraft: Aircraft
        if processes.sitl:
            folder = self._scratch / f"sitl{number}"
            launch = sitl.Launch(
                processes.sitl, folder, self.site, processes.speedup, processes.autopilot_logs
            )
            aircraft = sitl.start(launch, berth)
        else:
            aircraft = embedded(berth)
        self._cleanup.callback(aircraft.close)
        onboard = _OnboardProcess(number, processes.onboard, self._scratch / f"uav{number}", self._key_file)
        self._cleanup.callback(onboard.close)
        if isinstance(self.operator, SignedOperator):
            onboard.overhear = self.operator.overhear
        self._onboard[number] = onboard
        return aircraft, onboard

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
    live: Live | None = None,
) -> ReplayRecord:
    """However it ends, none of its processes is left."""
    if processes.sitl:
        sitl.check_flyable(processes.sitl, mission.site, scenario)
        scenario = replace(scenario, autopilot=sitl.autopilot_of(processes.sitl))
    return _OverSockets(mission, scenario, folder, seed).fly(processes, progress, live)
