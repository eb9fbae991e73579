"""The wind of a replay: it turns, gusts, and fades near the ground."""

import math
import random

from polehop_sim.scenario import MAX_WIND, Wind

FULL_WIND_HEIGHT_M = 40.0  # below this it falls with the square root of the height, as in ArduCopter SITL
_GUST_PERIODS_S = (17.0, 53.0)


class Weather:
    def __init__(self, wind: Wind, max_wind: float, chance: random.Random) -> None:
        self._wind = wind
        self._peak = min(wind.speed + wind.share * max_wind, MAX_WIND)
        self._first_deg = chance.uniform(0, 360) if wind.from_deg is None else wind.from_deg
        self._phases = [chance.uniform(0, math.tau) for _ in _GUST_PERIODS_S]
        self.uniform = wind.uniform
        self.speed, self.from_deg = 0.0, self._first_deg  # aloft
        self._east = self._north = 0.0

    def advance(self, now_s: float) -> None:
        wind = self._wind
        if not self._peak or now_s < wind.from_s:
            return
        quick, slow = (
            math.sin(phase + math.tau * now_s / period)
            for phase, period in zip(self._phases, _GUST_PERIODS_S, strict=True)
        )
        self.speed = self._peak * (1 - wind.gust * (2 + quick + slow) / 4)
        self.from_deg = (self._first_deg + wind.turn_deg_min * now_s / 60) % 360
        self._east = -self.speed * math.sin(math.radians(self.from_deg))
        self._north = -self.speed * math.cos(math.radians(self.from_deg))

    def at(self, height_m: float) -> tuple[float, float]:
        """The velocity of the air, east and north."""
        if height_m >= FULL_WIND_HEIGHT_M or self.uniform:
            return self._east, self._north
        share = math.sqrt(max(height_m, 0.0) / FULL_WIND_HEIGHT_M)
        return share * self._east, share * self._north
