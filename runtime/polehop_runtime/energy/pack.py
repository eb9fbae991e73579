"""One UAV's pack, in shares of a full charge: what it reads at rest, and how fast it can charge."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.model import charging
from polehop_runtime.model.charging import Chargers
from polehop_runtime.model.uav import UavModel

WORST_LIFT = 0.05  # of `full_voltage`: the most that a charger adds to the voltage of a pack that it charges
_VOLTAGE_DOUBT = 0.02  # of the span from empty to full: how far a reading and the curve may be apart


def _along(points: Sequence[tuple[float, float]], x: float) -> float:
    """The first and the last straight part go on beyond the ends."""
    (x0, y0), (x1, y1) = next((part for part in pairwise(points) if x <= part[1][0]), points[-2:])
    return y0 + (x - x0) * (y1 - y0) / (x1 - x0)


class PackCurves:
    def __init__(self, rated: UavType, chargers: Chargers, model: UavModel) -> None:
        self._chargers, self._model, self._reserve = chargers, model, rated.reserve
        self._volts = rated.voltage_points()
        self._shares = [(volts, share) for share, volts in self._volts]
        self._doubt_v = _VOLTAGE_DOUBT * (self._volts[-1][1] - self._volts[0][1])
        self._mean_v = self._mean_between(0.0, 1.0)
        self.worst_lift_v = WORST_LIFT * rated.full_voltage

    def volts(self, share: float) -> float:
        return _along(self._volts, share)

    def share(self, rest_volts: float) -> float:
        return _along(self._shares, rest_volts)

    def at_most(self, rest_volts: float) -> float:
        """The most that a pack with this voltage may hold. On a flat curve that is well above `share`."""
        return self.share(rest_volts + self._doubt_v)

    def from_line(self, reading: float) -> float:
        """The share behind a gauge that is straight in the voltage, right when full and at the reserve."""
        line = ((self._reserve, self.volts(self._reserve)), (1.0, self.volts(1.0)))
        return self.share(_along(line, reading))

    def energy_wh(self, share: float) -> float:
        """A share counts charge, and a low pack gives less energy for each ampere-hour."""
        reserve = self._reserve
        if share > reserve:
            share = reserve + (share - reserve) * min(self._mean_between(reserve, share) / self._mean_v, 1.0)
        return share * self._model.capacity

    def after(self, share: float, seconds: float) -> float:
        """The most that so long on a charger can make of a share."""
        capacity = self._model.capacity
        return charging.energy_after(self._chargers, self._model, share * capacity, seconds) / capacity

    def charge_time(self, share: float, goal: float) -> float:
        capacity = self._model.capacity
        return charging.charge_time(self._chargers, self._model, share * capacity, goal * capacity)

    def taper(self, share: float) -> float:
        return charging.taper(self._chargers, self._model, share * self._model.capacity)

    def _mean_between(self, low: float, high: float) -> float:
        points = [(low, self.volts(low)), *(each for each in self._volts if low < each[0] < high)]
        parts = pairwise([*points, (high, self.volts(high))])
        return sum((x1 - x0) * (y0 + y1) / 2 for (x0, y0), (x1, y1) in parts) / (high - low)
