"""The people at a `crew` pad, who change the pack of each UAV that lands and then release it."""

from polehop_runtime.formats.site import Site
from polehop_sim.harness.operator import Operator
from polehop_sim.harness.station import Station
from polehop_sim.harness.swap import Swap

PATIENCE_S = 120.0  # for a UAV to accept its release


class Crew:
    """They work on as many UAVs at once as the pad has bays, in the order of landing."""

    def __init__(self, site: Site, pad: int, operator: Operator, hot_swap: bool) -> None:
        self._site, self._bays, self._operator, self._hot = site, site.pads[pad].bays, operator, hot_swap
        self._queue: dict[Station, Swap | None] = {}

    @property
    def busy(self) -> bool:
        return any(self._queue.values())

    def receive(self, station: Station) -> None:
        self._queue.setdefault(station)

    def step(self, now_s: float, working: bool) -> None:
        for place, (station, swap) in enumerate(list(self._queue.items())):
            if station.aircraft.armed:
                station.mishap("crew", "armed before the crew had released it")
                del self._queue[station]
            elif swap is None:
                if working and (self._bays is None or place < self._bays):
                    seconds = self._site.rated(station.number - 1).swap_time
                    self._queue[station] = Swap(station, now_s, seconds, self._hot)
            elif swap.step(now_s):
                del self._queue[station]
                if station.running and not station.withdrawn:
                    self._operator.suggest("release", station.number, now_s + PATIENCE_S)
