"""The pads' chargers: first come, first served, on as many bays as the pad has."""

import math
from bisect import bisect_right
from itertools import pairwise

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.site import Site
from polehop_sim.aircraft import Aircraft
from polehop_sim.vehicle.battery import SAG, mean_voltage, true_curve, volts_at

REACH_M = 30.0  # from the middle of a pad; landing spots are within 25 m


def nearest_pad(site: Site, place: tuple[float, float]) -> int:
    """As an index into `site.pads`."""
    return min(range(len(site.pads)), key=lambda pad: math.dist(place, (site.pads[pad].x, site.pads[pad].y)))


class _Charger:
    """One for a kind of pack."""

    def __init__(self, rated: UavType, lift: float) -> None:
        self._rated, self._lift_v = rated, lift * rated.full_voltage
        self._mean_v = mean_voltage(rated) / (1 - SAG)
        # Up to which charge each current flows; a current of 1 fills the pack in `charge_time`.
        self._currents = [
            (end, (end - start) / (b - a)) for (start, a), (end, b) in pairwise(rated.charge_points())
        ]
        self._curve = true_curve(rated)
        self._full_v = volts_at(self._curve, 1.0)
        self._most = max(current for _, current in self._currents)

    def charge(self, aircraft: Aircraft, seconds: float) -> None:
        """The voltage is lifted in proportion to the current, but never above that of a full pack."""
        rated, charge = self._rated, aircraft.battery.charge
        current = flowing = self._currents[bisect_right(self._currents, (charge, math.inf))][1]
        if rated.charge_curve == "linear":  # a steady power, so the current falls as the voltage rises
            flowing *= self._mean_v / volts_at(self._curve, charge)
        charge = min(charge + flowing * seconds / max(rated.charge_time, 1e-9), 1.0)
        headroom_v = self._full_v - volts_at(self._curve, charge)
        aircraft.battery.set_charge(charge, min(self._lift_v * current / self._most, headroom_v))

    def pretend(self, aircraft: Aircraft) -> None:
        """The pack takes nothing, and its terminals show the charger's own voltage."""
        charge = aircraft.battery.charge
        aircraft.battery.set_charge(charge, self._full_v - volts_at(self._curve, charge))


class SimulatedChargers:
    """A UAV takes a bay once it is connected, and gives it up when it is full or arms."""

    def __init__(self, site: Site, lift: float = 0.0) -> None:
        self._site = site
        self._chargers = [_Charger(site.rated(uav), lift) for uav in range(len(site.uavs))]
        self._queues: dict[int, list[tuple[int, Aircraft]]] = {}  # by pad; the first ones have the bays
        self.dead_until_s: dict[int, float] = {}  # by pad
        self.false_until_s: dict[int, float] = {}  # by UAV, and at most until it next arms
        self.busy = False

    def pad_under(self, aircraft: Aircraft) -> int | None:
        pad = nearest_pad(self._site, aircraft.place)
        middle = self._site.pads[pad].x, self._site.pads[pad].y
        return pad if math.dist(aircraft.place, middle) <= REACH_M and not aircraft.airborne else None

    def join(self, uav: int, aircraft: Aircraft, pad: int) -> None:
        self._queues.setdefault(pad, []).append((uav, aircraft))

    def leave(self, uav: int, aircraft: Aircraft, pad: int) -> None:
        if (uav, aircraft) in self._queues.get(pad, ()):
            self._queues[pad].remove((uav, aircraft))
            self.false_until_s.pop(uav, None)
            aircraft.battery.set_charge(aircraft.battery.charge)

    def is_charging(self, uav: int) -> bool:
        """Whether it is connected, on a bay or waiting for one."""
        return any(uav == queued for queue in self._queues.values() for queued, _ in queue)

    def step(self, now_s: float, seconds: float) -> None:
        self.busy = False
        for pad, queue in self._queues.items():
            if not queue:
                continue
            for uav, aircraft in [entry for entry in queue if entry[1].armed or entry[1].battery.charge >= 1]:
                self.leave(uav, aircraft, pad)
            for uav, aircraft in queue[: self._site.pads[pad].bays]:
                if now_s < self.dead_until_s.get(pad, 0.0):
                    aircraft.battery.set_charge(aircraft.battery.charge)
                elif now_s < self.false_until_s.get(uav, 0.0):
                    self._chargers[uav].pretend(aircraft)
                else:
                    self._chargers[uav].charge(aircraft, seconds)
                    self.busy = True
