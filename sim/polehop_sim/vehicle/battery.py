"""A lithium pack as it really is, whatever the autopilot believes."""

import math
from itertools import pairwise

from polehop_runtime.formats.curves import Curve
from polehop_runtime.formats.fleet import UavType

SAG = 0.03  # the share of its voltage that the pack loses under hover load

# Even a "linear" pack is not quite: ArduCopter SITL's shows this plateau near the middle.
_NEARLY_LINEAR = ((0.0, 0.0), (0.2, 0.2), (0.45, 0.485), (0.8, 0.8), (1.0, 1.0))


def true_curve(rated: UavType) -> Curve:
    if rated.chemistry != "linear" or rated.voltage_curve:
        return rated.voltage_points()
    span_v = rated.full_voltage - rated.empty_voltage
    return tuple((charge, rated.empty_voltage + way * span_v) for charge, way in _NEARLY_LINEAR)


def volts_at(curve: Curve, charge: float) -> float:
    low_charge, low = curve[0]
    for high_charge, high in curve:
        if charge < high_charge:
            return low + (high - low) * (charge - low_charge) / (high_charge - low_charge)
        low_charge, low = high_charge, high
    return low


def rest_voltage(rated: UavType, charge: float) -> float:
    return volts_at(true_curve(rated), max(charge, 0.0))


def mean_voltage(rated: UavType) -> float:
    """At the terminals, over a whole discharge in a hover."""
    pieces = pairwise(rated.voltage_points())
    return (1 - SAG) * sum((end - start) * (low + high) / 2 for (start, low), (end, high) in pieces)


def capacity_mah(rated: UavType) -> float:
    """The label on a pack that delivers `battery_wh`."""
    return round(1000 * rated.battery_wh / mean_voltage(rated))


def resistance_ohm(rated: UavType) -> float:
    return SAG / (1 - SAG) * mean_voltage(rated) ** 2 / rated.hover_power


class Battery:
    """`holds` is the share of its label that the pack really takes."""

    def __init__(self, rated: UavType, holds: float = 1.0) -> None:
        self._curve = true_curve(rated)
        self.capacity_mah = holds * capacity_mah(rated)
        self._resistance_ohm = resistance_ohm(rated)
        self.charge = self.lowest_charge = 1.0
        self.voltage = self.rest_voltage = self._curve[-1][1]
        self.current_a = 0.0
        self.drawn_mah = 0.0  # through the autopilot's sensor, which the charger bypasses
        self.drawn_wh = 0.0

    def draw(self, power_w: float, seconds: float) -> None:
        rest = self.rest_voltage
        self.voltage = (rest + math.sqrt(max(rest * rest - 4 * power_w * self._resistance_ohm, 0))) / 2
        self.current_a = power_w / self.voltage
        used_mah = self.current_a * seconds / 3.6
        self.drawn_mah += used_mah
        self.drawn_wh += power_w * seconds / 3600
        self.charge = max(self.charge - used_mah / self.capacity_mah, 0.0)
        self.lowest_charge = min(self.lowest_charge, self.charge)
        self.rest_voltage = volts_at(self._curve, self.charge)

    def set_charge(self, charge: float, lift_v: float = 0.0) -> None:
        """A share of a full charge. A charger holds the voltage `lift_v` above what it is at rest."""
        self.charge, self.current_a, self.rest_voltage = charge, 0.0, volts_at(self._curve, charge)
        self.voltage = self.rest_voltage + lift_v
