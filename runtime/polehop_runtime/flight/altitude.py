"""Watches the altitude datum in flight.

The datum is measured on the pad before each take-off. After that the autopilot's altitude follows its
barometer, and so the weather. The GPS receiver's own altitude is noisier, but does not.
"""

from __future__ import annotations

import math

from polehop_runtime.mavlink.telemetry import Telemetry

# Shares of the clearance.
_CORRECTED = 0.1
_TRUSTED = 1 / 3  # if it is the receiver that is wrong, the corrections have cost this much

_WARM_AIR = 0.05  # of a change of height: what a barometer misjudges in air 15 K off the standard
_SKEW_S = 0.7  # the two altitudes may be of moments so far apart: a receiver reports late
_WEIGHT = 0.2  # of each reading: with more, a receiver's noise of 0.5 m passes for drift


class Drift:
    def __init__(self, clearance_m: float) -> None:
        self._clearance_m = clearance_m
        self._read_s = -math.inf
        self._bias_m = self._first_bias_m = self._first_altitude_m = math.nan
        self._corrected_m = 0.0
        self.excessive = False

    def start(self) -> None:
        """The datum has just been measured."""
        self._first_bias_m, self._first_altitude_m = self._bias_m, math.nan
        self._corrected_m, self.excessive = 0.0, False

    def correction_m(self, seen: Telemetry, flying: bool) -> float:
        """What to add to the altitude offset now. Call it at every step."""
        if seen.fix_s <= self._read_s or not abs(seen.fix_s - seen.position_s) <= 1.0:
            return 0.0
        self._read_s = seen.fix_s
        bias_m = seen.altitude_m + seen.climb_speed * (seen.fix_s - seen.position_s) - seen.gps_altitude_m
        if math.isnan(bias_m):
            return 0.0
        if math.isnan(self._bias_m):
            self._bias_m = bias_m
        news_m, doubt_m = bias_m - self._bias_m, _SKEW_S * abs(seen.climb_speed)
        self._bias_m += _WEIGHT * math.copysign(max(abs(news_m) - doubt_m, 0.0), news_m)
        if not flying:
            return 0.0
        if math.isnan(self._first_bias_m):  # restarted in flight
            self._first_bias_m = self._bias_m
        if math.isnan(self._first_altitude_m):
            self._first_altitude_m = seen.gps_altitude_m
        drift_m = self._bias_m - self._first_bias_m
        explained_m = _WARM_AIR * abs(seen.gps_altitude_m - self._first_altitude_m)
        self.excessive |= abs(drift_m) > _TRUSTED * self._clearance_m + explained_m
        change_m = drift_m - self._corrected_m
        if abs(change_m) < _CORRECTED * self._clearance_m:
            return 0.0
        self._corrected_m = drift_m
        return change_m
