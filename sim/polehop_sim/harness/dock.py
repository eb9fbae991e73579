"""The machinery of a dock: a lid, a beacon, and contacts that meet only an aircraft exactly on them."""

import math
import random
from collections.abc import Sequence

from polehop_runtime.formats.site import Site
from polehop_sim.harness.chargers import SimulatedChargers
from polehop_sim.harness.station import Station
from polehop_sim.harness.swap import Swap
from polehop_sim.scenario import Pads

LID_S = 10.0  # to open or to close
SEATED_M = 0.3  # from the middle, within which the contacts meet
BODY_M = 1.5  # and within which an aircraft stands on the dock at all
MISS_M = 0.8
_SHINES_M = 30.0


class Dock:
    """It does as it is told, however unwisely. Deciding is the work of the dock's program."""

    def __init__(
        self, site: Site, pad: int, chargers: SimulatedChargers, habits: Pads, chance: random.Random
    ) -> None:
        self.pad, self.place = pad, (site.pads[pad].x, site.pads[pad].y)
        self._site, self._chargers, self._habits, self._chance = site, chargers, habits, chance
        self.lid = 0.0  # from 0, closed, to 1, open
        self.silent_until_s = 0.0  # its link carries nothing until then
        self.occupant: Station | None = None
        self._opening = False
        self._swap: Swap | None = None
        self._approaching: set[Station] = set()

    @property
    def is_open(self) -> bool:
        return self.lid >= 1

    @property
    def seated(self) -> Station | None:
        """The aircraft on its contacts."""
        station = self.occupant
        return station if station and math.dist(station.aircraft.place, self.place) <= SEATED_M else None

    @property
    def serving(self) -> bool:
        """Whether it is charging a pack, or changing one."""
        return bool(self._swap or (self.occupant and self._chargers.is_charging(self.occupant.number - 1)))

    @property
    def busy(self) -> bool:
        return self._swap is not None or 0 < self.lid < 1

    def open(self) -> None:
        self._opening = True

    def close(self) -> None:
        self._opening = False

    def serve(self, now_s: float) -> bool:
        """Start to charge or to swap. It fails unless a disarmed aircraft is seated."""
        station = self.seated
        if station is None or station.aircraft.armed:
            return False
        if self.serving:
            return True
        if self._site.pads[self.pad].service == "dock":
            self._chargers.join(station.number - 1, station.aircraft, self.pad)
        elif now_s >= self._chargers.dead_until_s.get(self.pad, 0.0):
            seconds = self._site.rated(station.number - 1).swap_time
            self._swap = Swap(station, now_s, seconds, self._habits.hot_swap)
        return self.serving

    def stop_charging(self) -> None:
        if station := self.occupant:
            self._chargers.leave(station.number - 1, station.aircraft, self.pad)

    def step(self, now_s: float, seconds: float, stations: Sequence[Station]) -> None:
        self.lid = min(max(round(self.lid + (seconds if self._opening else -seconds) / LID_S, 6), 0.0), 1.0)
        if self._swap and self._swap.step(now_s):
            self._swap = None
        if station := self.occupant:
            if station.aircraft.armed and (self._swap or not self.is_open):
                station.mishap("dock", "armed in a dock that was not ready to let it go")
            elif not self.is_open and not self.seated:
                station.mishap("dock", "was caught by a dock's lid")
            if station.aircraft.airborne:
                self.occupant = None
        for station in stations:
            if station.armed or station in self._approaching:
                self._meet(station)

    def _meet(self, station: Station) -> None:
        aircraft = station.aircraft
        out_m = math.dist(aircraft.place, self.place)
        if aircraft.airborne and self.is_open and out_m < _SHINES_M:
            if station not in self._approaching:
                self._approaching.add(station)
                aircraft.show_beacon(self._touchdown())
        elif station in self._approaching:
            self._approaching.remove(station)
            aircraft.show_beacon(None)
        if not aircraft.airborne and out_m <= BODY_M and station is not self.occupant:
            if self.occupant or not self.is_open:
                station.mishap("dock", "landed on a dock that was closed or taken")
            self.occupant = self.occupant or station

    def _touchdown(self) -> tuple[float, float]:
        """Where the beacon will lead this landing."""
        off_m = MISS_M if self._chance.random() < self._habits.miss else 0.0
        bearing = self._chance.uniform(0, math.tau)
        return self.place[0] + off_m * math.sin(bearing), self.place[1] + off_m * math.cos(bearing)
