"""How far an autopilot is wrong about where it is."""

import math
import random

_GPS_PERIODS_S = (71.0, 233.0)
_BARO_PERIODS_S = (97.0, 1900.0)
_RENEWAL_S = 3.0


class PositionError:
    """What it adds to the truth. The GPS wanders within `gps_m`, and the barometer within `baro_m`."""

    def __init__(self, gps_m: float, baro_m: float, chance: random.Random) -> None:
        axes = (
            (gps_m / math.sqrt(2), _GPS_PERIODS_S),
            (gps_m / math.sqrt(2), _GPS_PERIODS_S),
            (baro_m, _BARO_PERIODS_S),
        )
        self._waves = [
            (
                most_m / 2,
                *(
                    n
                    for s in periods
                    for n in (chance.uniform(0.8, 1.2) * math.tau / s, chance.uniform(0, math.tau))
                ),
            )
            for most_m, periods in axes
        ]
        self._drifts: list[tuple[float, float, float]] = []  # from when, for how long, how far
        self._due_s = 0.0
        self.x = self.y = self.z = 0.0
        self.gps_z = 0.0  # the GPS's own altitude is noisier than the barometer's, but does not drift
        self.advance(0.0)

    def drift(self, now_s: float, metres: float, seconds: float) -> None:
        """The pressure changes, until the barometer reads so much higher."""
        self._drifts.append((now_s, max(seconds, 1e-3), metres))

    def forget_drift(self, now_s: float) -> None:
        """At power-up, the altitude is taken from the GPS again. What the pressure has yet to do remains."""
        self._drifts = [
            (now_s, left_s, metres * left_s / seconds)
            for from_s, seconds, metres in self._drifts
            if (left_s := from_s + seconds - now_s) > 0
        ]
        self._due_s = 0.0

    def advance(self, now_s: float) -> None:
        if now_s < self._due_s:
            return
        self._due_s = now_s + _RENEWAL_S
        self.x, self.y, self.z = (
            size * (math.sin(quick * now_s + first) + math.sin(slow * now_s + second))
            for size, quick, first, slow, second in self._waves
        )
        self.gps_z = self.x - self.y
        for from_s, seconds, metres in self._drifts:
            self.z += metres * min((now_s - from_s) / seconds, 1.0)
