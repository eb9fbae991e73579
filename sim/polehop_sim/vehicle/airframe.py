"""The power that a multirotor draws, from momentum theory.

This shares nothing with the leg model on purpose: a replay is worth something only if the vehicle can
disagree with the runtime. The two meet at the fleet file's three ratings and nowhere else.
"""

import math

from polehop_runtime.formats.fleet import UavType

GRAVITY = 9.81
DOWNWASH = 6.0  # m/s through the rotors in a hover
IDLE_SHARE = 0.08  # of hover power, armed on the ground


def _inflow(airspeed: float) -> float:
    """Induced power as a share of its value in a hover: rotors that meet fresh air work less."""
    ratio = airspeed * airspeed / (2 * DOWNWASH * DOWNWASH)
    return math.sqrt(math.sqrt(1 + ratio * ratio) - ratio)


class Airframe:
    """Power = blade drag and avionics + induced power + the body's drag, fitted through the ratings."""

    def __init__(self, rated: UavType) -> None:
        hover, cruise, top = rated.hover_power, rated.cruise_speed, rated.max_airspeed
        # Half of hover power is induced, or more where the ratings fall too steeply for that.
        self._induced_w = max(0.5 * hover, (1.05 * hover - rated.cruise_power) / (1 - _inflow(cruise)))
        self._steady_w = hover - self._induced_w
        self._drag_w = rated.cruise_power - self._steady_w - self._induced_w * _inflow(cruise)
        top_drag_w = rated.max_power - self._steady_w - self._induced_w * _inflow(top)
        self._exponent = math.log(top_drag_w / self._drag_w) / math.log(top / cruise) if top > cruise else 3
        self._cruise_speed, self._top_speed = cruise, top
        # Theory promises a saving at a low airspeed. ArduCopter SITL shows none, so none is granted.
        self._least_w = min(hover, rated.cruise_power)
        self.idle_w = IDLE_SHARE * hover

    def power_w(self, airspeed: float, climb: float = 0.0, acceleration: float = 0.0) -> float:
        """Descending saves nothing: a multirotor sinks into its own wake."""
        induced_w = self._induced_w * _inflow(airspeed)
        if climb > 0:
            half = climb / (2 * DOWNWASH)
            induced_w *= half + math.sqrt(1 + half * half)
        if acceleration:
            induced_w *= (1 + (acceleration / GRAVITY) ** 2) ** 0.75
        drag_w = self._drag_w * math.pow(min(airspeed, self._top_speed) / self._cruise_speed, self._exponent)
        return max(self._steady_w + induced_w + drag_w, self._least_w)
