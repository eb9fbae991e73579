"""How much energy is left: the lower of what the autopilot counts and what the voltage shows."""

from __future__ import annotations

import math

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.telemetry import Telemetry

VOLTAGE_DOUBT = 0.02  # of the battery: the voltage overrules the count only when it is lower by more
_SAG_WINDOW_S = (5.0, 25.0)  # after lift-off: the voltage has settled, and little has been used
_TYPICAL_SAG = 0.04  # of the voltage, where none was measured
_SMOOTHING_S = 10.0
_STUCK = 0.05  # of the battery: what hovering would have used while the percentage has not moved


class Gauge:
    """Shares are of a full battery. `energy_wh` is NaN until the first reading."""

    def __init__(self, rated: UavType) -> None:
        self.rated = rated
        self.energy_wh = math.nan
        self.voltage_share = math.nan
        self.sag = math.nan  # volts for each ampere; plain volts if no current is reported
        self.stuck = False
        self._span_v = rated.full_voltage - rated.empty_voltage
        self._counted = self._percent = math.nan
        self._now = self._read_s = self._changed_s = -math.inf
        self._lifted_s = math.inf
        self._at_rest = (math.nan, math.nan)  # volts and counted share before lift-off
        self._sags: list[float] = []

    def update(self, seen: Telemetry, flying: bool, worst_power: float) -> None:
        """`worst_power`, in Wh a second, is assumed wherever the readings leave room for doubt."""
        now = seen.now
        if flying:
            self._lifted_s = min(self._lifted_s, now)
            used = worst_power * (now - self._now) / self.rated.battery_wh
            self._counted, self.voltage_share = self._counted - used, self.voltage_share - used / 2
        else:
            self._lifted_s, self._changed_s, self.stuck = math.inf, now, False
        self._now = now
        if seen.battery_s > self._read_s:
            self._count(seen, flying)
            self._read_voltage(seen, flying)
            self._read_s = seen.battery_s
        elif not flying:
            return
        share = self._as_energy(self._counted)
        if self.voltage_share + VOLTAGE_DOUBT < share:  # false while there is no voltage
            share = self.voltage_share + VOLTAGE_DOUBT
        self.energy_wh = share * self.rated.battery_wh

    def _count(self, seen: Telemetry, flying: bool) -> None:
        """A whole percent stands for a range: enter it at the top, and cross it at the worst rate."""
        low = seen.percent / 100
        if seen.percent != self._percent:
            stepped = flying and seen.percent == self._percent - 1
            self._counted = low + 0.009 if stepped else low
            self._percent, self._changed_s = seen.percent, seen.now
        hovered_wh = self.rated.hover_power / 3600 * (seen.now - self._changed_s)
        if hovered_wh > _STUCK * self.rated.battery_wh and not self.stuck:
            self.stuck, self._counted = True, low - _STUCK * self.rated.max_drain
        if not self.stuck:
            self._counted = max(self._counted, low)

    def _read_voltage(self, seen: Telemetry, flying: bool) -> None:
        volts, load = seen.volts, 1.0 if math.isnan(seen.amps) else max(seen.amps, 1.0)
        if not flying:
            self._at_rest, self._sags = (volts, self._counted), []
            self.voltage_share = self._share_at(volts)
            return
        flown_s = seen.now - self._lifted_s
        if flown_s < _SAG_WINDOW_S[0]:
            return
        rest_volts, rest_share = self._at_rest
        sag = (rest_volts - (rest_share - self._counted) * self._span_v - volts) / load
        if flown_s <= _SAG_WINDOW_S[1] and not math.isnan(sag):
            self._sags.append(max(sag, 0.0))
            self.sag = sum(self._sags) / len(self._sags)
        share = self._share_at(volts + (volts * _TYPICAL_SAG if math.isnan(self.sag) else self.sag * load))
        weight = min((seen.battery_s - self._read_s) / _SMOOTHING_S, 1.0)
        before = share if math.isnan(self.voltage_share) else self.voltage_share
        self.voltage_share = before + weight * (share - before)

    def _share_at(self, rest_volts: float) -> float:
        return (rest_volts - self.rated.empty_voltage) / self._span_v

    def _as_energy(self, counted: float) -> float:
        """The percentage counts charge, and a low pack gives less energy for each ampere-hour."""
        rated = self.rated
        volts = rated.empty_voltage + self._span_v * (counted + rated.reserve) / 2
        worth = min(2 * volts / (rated.full_voltage + rated.empty_voltage), 1.0)
        return min(counted, rated.reserve + (counted - rated.reserve) * worth)
