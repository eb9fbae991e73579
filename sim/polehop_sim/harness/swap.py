"""A change of pack, by a dock or by hand."""

from polehop_sim.harness.station import Station

_PACK_OUT, _PACK_IN = 0.25, 0.5  # shares of `swap_time`; the rest is for the autopilot to find itself


class Swap:
    """Unless it is `hot`, the aircraft and its companion have no power while the pack is out."""

    def __init__(self, station: Station, now_s: float, seconds: float, hot: bool) -> None:
        self.station, self._from_s, self._seconds, self._hot = station, now_s, seconds, hot
        self._out = self._changed = False

    def step(self, now_s: float) -> bool:
        """Whether it is over."""
        elapsed_s = now_s - self._from_s
        if not self._out and elapsed_s >= _PACK_OUT * self._seconds:
            self._out = True
            if not self._hot:
                self.station.switch_off()
        elif self._out and not self._changed and elapsed_s >= _PACK_IN * self._seconds:
            self._changed = True
            self.station.aircraft.battery.set_charge(1.0)
            self.station.switch_on(now_s)
        return self._changed and elapsed_s >= self._seconds
