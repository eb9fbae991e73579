"""The parts of a replay that a scenario's events look at and act on."""

from collections.abc import Callable
from typing import Protocol

from polehop_runtime.formats.site import Site
from polehop_sim.harness.chargers import SimulatedChargers
from polehop_sim.harness.dock import Dock
from polehop_sim.harness.operator import Operator
from polehop_sim.harness.station import Station
from polehop_sim.world import World


class HarnessState(Protocol):
    site: Site
    world: World
    stations: list[Station]
    operator: Operator
    chargers: SimulatedChargers
    docks: dict[int, Dock]
    later: dict[tuple[str, int], tuple[float, Callable[[], None]]]
    now_s: float
    progress: float
