"""One UAV's pack, in shares of a full charge: what it reads at rest, and how fast it can charge."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, pairwise

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.model import charging
from polehop_runtime.model.charging import Chargers
from polehop_runtime.model.uav import UavModel

WORST_LIFT = 0.05  # of `full_voltage`: the most that a charger adds to the voltage of a pack that it charges
_VOLTAGE_DOUBT = 0.02  # of the span from empty to full: how far a reading and the curve may be apart


class _Polyline:
    """Straight parts through some points. The first and the last go on beyond the ends."""

    def __init__(self, points: Sequence[tuple[float, float]]) -> None:
        self._bends = [x for x, _ in points[1:-1]]
        self._parts = [(x0, y0, x1 - x0, y1 - y0) for (x0, y0), (x1, y1) in pairwise(points)]
        self._areas = [0.0, *accumulate(run * (y + rise / 2) for _, y, run, rise in self._parts)]

    def at(self, x: float) -> float:
        x0, y0, run, rise = self._parts[bisect_left(self._bends, x)]
        return y0 + (x - x0) * rise / run

    def area_to(self, x: float) -> float:
        """Under it, from the first point."""
        part = bisect_left(self._bends, x)
        x0, y0, run, rise = self._parts[part]
        return self._areas[part] + (x - x0) * (y0 + (x - x0) * rise / run / 2)


class PackCurves:
    def __init__(self, rated: UavType, chargers: Chargers, model: UavModel) -> None:
        self._chargers, self._model, self._reserve = chargers, model, rated.reserve
        points = rated.voltage_points()
        self._curve = curve = _Polyline(points)
        self.volts = curve.at  # at rest, of a share
        self.share = _Polyline([(volts, share) for share, volts in points]).at  # of a voltage at rest
        self._gauge_line = _Polyline([(share, curve.at(share)) for share in (rated.reserve, 1.0)])
        self._doubt_v = _VOLTAGE_DOUBT * (points[-1][1] - points[0][1])
        self._mean_v, self._reserve_area = curve.area_to(1.0), curve.area_to(rated.reserve)
        self.worst_lift_v = WORST_LIFT * rated.full_voltage
        self.least_v = curve.at(0.0) / 2  # with less, there is no pack

    def at_most(self, rest_volts: float) -> float:
        """The most that a pack with this voltage may hold. On a flat curve that is well above `share`."""
        return self.share(rest_volts + self._doubt_v)

    def from_line(self, reading: float) -> float:
        """The share behind a gauge that is straight in the voltage, right when full and at the reserve."""
        return self.share(self._gauge_line.at(reading))

    def energy_wh(self, share: float) -> float:
        """A share counts charge, and a low pack gives less energy for each ampere-hour."""
        if share > self._reserve:
            above = (self._curve.area_to(share) - self._reserve_area) / self._mean_v
            share = min(self._reserve + above, share)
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
