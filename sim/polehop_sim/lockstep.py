"""The default replay: embedded vehicles and runtimes in one process, on a simulated clock.

They share nothing but MAVLink bytes. The same mission, scenario and seed give the same logs, byte for byte.
"""

from pathlib import Path

from polehop_runtime.core import Runtime
from polehop_runtime.formats.mission import Mission
from polehop_sim.aircraft import Berth
from polehop_sim.harness.companion import InProcess
from polehop_sim.harness.loop import Harness
from polehop_sim.scenario import Scenario
from polehop_sim.vehicle import Vehicle, embedded
from polehop_sim.world import World


class Lockstep(Harness):
    def __init__(
        self,
        mission: Mission,
        scenario: Scenario | None = None,
        folder: Path | None = None,
        seed: int = 0,
        start: bool = True,
        world: World | None = None,
    ) -> None:
        """Without `start`, the operator gives no order until told to."""
        super().__init__(mission, scenario or Scenario(), folder, seed, world)
        self.vehicles: list[Vehicle] = []
        self.companions: list[InProcess] = []
        self.power_up(start)

    @property
    def runtimes(self) -> list[Runtime | None]:
        return [companion.runtime for companion in self.companions]

    def _equip(self, berth: Berth) -> tuple[Vehicle, InProcess]:
        self.vehicles.append(embedded(berth))
        self.companions.append(InProcess(self.mission, berth.number))
        return self.vehicles[-1], self.companions[-1]
