"""A lithium pack as it really is, whatever the autopilot believes."""

import math

from polehop_runtime.formats.fleet import UavType

SAG = 0.03  # the share of its voltage that the pack loses under hover load
LANDING_FROM_M, FLARE_S = 80.0, 18.0  # a typical landing

# (charge, the way from empty to full voltage): ArduCopter SITL's pack shows this plateau near the middle.
_CURVE = ((0.0, 0.0), (0.2, 0.2), (0.45, 0.485), (0.8, 0.8), (1.0, 1.0))


def rest_voltage(rated: UavType, charge: float) -> float:
    low_charge, low = _CURVE[0]
    for high_charge, high in _CURVE[1:]:
        if charge <= high_charge:
            break
        low_charge, low = high_charge, high
    else:
        return rated.full_voltage
    way = low + (high - low) * (charge - low_charge) / (high_charge - low_charge)
    return rated.empty_voltage + way * (rated.full_voltage - rated.empty_voltage)


def mean_voltage(rated: UavType) -> float:
    """At the terminals, over a whole discharge in a hover."""
    return (1 - SAG) * (rated.full_voltage + rated.empty_voltage) / 2


def capacity_mah(rated: UavType) -> float:
    """The label on a pack that delivers `battery_wh`."""
    return round(1000 * rated.battery_wh / mean_voltage(rated))


def resistance_ohm(rated: UavType) -> float:
    return SAG / (1 - SAG) * mean_voltage(rated) ** 2 / rated.hover_power


def failsafe_share(rated: UavType) -> float:
    """The charge at which an autopilot should land: within the reserve, and if that allows, enough to."""
    landing_wh = rated.hover_power * (LANDING_FROM_M / rated.descent_speed + FLARE_S) / 3600
    return min(max(1.4 * landing_wh / rated.battery_wh, 0.75 * rated.reserve), 0.95 * rated.reserve)


class Battery:
    """`holds` is the share of its label that the pack really takes."""

    def __init__(self, rated: UavType, holds: float = 1.0) -> None:
        self._rated = rated
        self.capacity_mah = holds * capacity_mah(rated)
        self._resistance_ohm = resistance_ohm(rated)
        self.charge = self.lowest_charge = 1.0
        self.voltage = self.rest_voltage = rated.full_voltage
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
        self.rest_voltage = rest_voltage(self._rated, self.charge)

    def set_charge(self, charge: float) -> None:
        """Leave the pack at rest with this share of a full charge."""
        self.charge, self.current_a = charge, 0.0
        self.voltage = self.rest_voltage = rest_voltage(self._rated, charge)
