"""The pads' chargers: first come, first served, on as many bays as the pad has."""

import math

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.site import Site
from polehop_sim.aircraft import Aircraft
from polehop_sim.vehicle.battery import rest_voltage

REACH_M = 30.0  # from the middle of a pad; landing spots are within 25 m


def nearest_pad(site: Site, place: tuple[float, float]) -> int:
    """As an index into `site.pads`."""
    return min(range(len(site.pads)), key=lambda pad: math.dist(place, (site.pads[pad].x, site.pads[pad].y)))


def _charged(rated: UavType, charge: float, seconds: float) -> float:
    """A charger gives a steady power, so its current falls as the voltage rises."""
    current = (rated.full_voltage + rated.empty_voltage) / 2 / rest_voltage(rated, charge)
    return min(charge + current * seconds / max(rated.charge_time, 1e-9), 1.0)


class Chargers:
    """A UAV takes a bay once it has disarmed, and gives it up when it is full or arms."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._queues: dict[int, list[tuple[int, Aircraft]]] = {}  # by pad; the first ones have the bays
        self.dead_until_s: dict[int, float] = {}  # by pad
        self.busy = False

    def pad_under(self, aircraft: Aircraft) -> int | None:
        pad = nearest_pad(self._site, aircraft.place)
        middle = self._site.pads[pad].x, self._site.pads[pad].y
        return pad if math.dist(aircraft.place, middle) <= REACH_M and not aircraft.airborne else None

    def join(self, uav: int, aircraft: Aircraft, pad: int) -> None:
        self._queues.setdefault(pad, []).append((uav, aircraft))

    def step(self, now_s: float, seconds: float) -> None:
        self.busy = False
        for pad, queue in self._queues.items():
            if not queue:
                continue
            queue[:] = [(uav, model) for uav, model in queue if not model.armed and model.battery.charge < 1]
            if now_s < self.dead_until_s.get(pad, 0.0):
                continue
            for uav, aircraft in queue[: self._site.pads[pad].bays]:
                aircraft.battery.set_charge(_charged(self._site.rated(uav), aircraft.battery.charge, seconds))
                self.busy = True
