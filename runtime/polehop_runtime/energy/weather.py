"""Wind and drain beyond the fleet file's limits, inferred from progress and from the energy used.

Autopilots do not report the wind reliably. What is measured here only ever makes the guard stricter.
"""

from __future__ import annotations

import math

from polehop_runtime.model.uav import Air, UavModel, hover_power

_GALE_SHARE = 0.75  # of the speed that `max_wind` would leave
_DRAIN_WINDOW = 0.08  # of the battery
_READING_ERROR = 0.015  # of the battery, over both ends of the window
_LEAP = 0.03  # of the battery, between two readings
_DRAIN_STEP = 0.02  # each change of the air costs a new survey of the site


class MeasuredWeather:
    def __init__(self, model: UavModel, limits: Air) -> None:
        self._model, self.limits = model, limits
        self.air, self.worst_hover_power = limits, hover_power(model, limits)
        self.gale = False
        self._start_wh = self._last_wh = math.nan
        self._allowed_wh = 0.0
        self._last_speed = math.inf

    def forget(self) -> None:
        self.air, self.gale = self.limits, False

    def end_sortie(self) -> None:
        """The wind will have changed by the next one, but the drain is the aircraft's own."""
        self.air, self.gale = self.limits._replace(drain=self.air.drain), False
        self._start_wh, self._last_speed = math.nan, math.inf

    def see_progress(self, speed: float, east: float, north: float) -> None:
        """The speed made good along the unit vector (east, north), when asked for full cruise."""
        model = self._model
        slowest = min(model.speed, model.max_airspeed - self.limits.headwind)
        # One slow stretch may be a gust or a wait for a peer, so the better of two counts.
        speed, self._last_speed = max(speed, self._last_speed), speed
        if speed < 0.9 * slowest:
            excess = model.max_airspeed - speed - self.limits.headwind
            self.air = self.air._replace(wind_x=-east * excess, wind_y=-north * excess)
            self.gale = self.gale or speed < _GALE_SHARE * slowest

    def see_energy(self, energy_wh: float, allowed_wh: float) -> None:
        """The energy left now, and what the limits allow the UAV to have used since the last call."""
        fallen_wh, self._last_wh, capacity = self._last_wh - energy_wh, energy_wh, self._model.capacity
        leapt = fallen_wh > 2 * allowed_wh + _LEAP * capacity  # the gauge has corrected itself
        if math.isnan(self._start_wh) or leapt:
            self._start_wh, self._allowed_wh = energy_wh, 0.0
            return
        self._allowed_wh += allowed_wh
        if self._allowed_wh >= _DRAIN_WINDOW * capacity:
            ratio = (self._start_wh - energy_wh - _READING_ERROR * capacity) / self._allowed_wh
            drain = self.limits.drain * max(ratio, 1.0)
            if abs(drain - self.air.drain) > _DRAIN_STEP or drain == self.limits.drain != self.air.drain:
                self.air = self.air._replace(drain=drain)
