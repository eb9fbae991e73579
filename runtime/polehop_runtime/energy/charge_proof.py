"""How much charge one stay on a pad has proven. An autopilot believes any count, so only this may set it.

A pack gains no faster than its charge curve allows, and no more than its voltage shows. A charger lifts that
voltage, but at once, whereas charge raises it slowly: so whatever comes too fast is lift, and is taken off.
Near full a charger holds the voltage still, and there the time counts, at the pace seen on the way up.
"""

from __future__ import annotations

import math

from polehop_runtime.energy.pack import PackCurves

# Shares of a full charge.
NEARLY_FULL = 0.9  # a charger that stops here, or a sensor that reads low, does not make a dead pad
RISE = 0.015  # the least gain that shows a charger at work
_FULL = 0.99
_PACE_SPAN = 0.05  # of gain, over which a charger's pace is worth measuring
_OTHER_PACK = 0.1  # a leap in a pack's own reading

_FASTEST = 2.0  # times the curve's pace: a voltage that rises faster is being lifted
_WATCHED = 3.0  # times the time that `RISE` takes: a voltage that has not risen by then is the pack's own
_CONNECTING_S = 10.0  # after the motors stop, in which nobody can have changed the pack


class ChargeProof:
    """Shares are of a full charge."""

    def __init__(self, pack: PackCurves, now: float, share: float, shown: float, may_be_lifted: bool) -> None:
        """`shown` is what the voltage says at first. Unless that was read in flight, it may be lifted."""
        self._pack, self._may_be_lifted = pack, may_be_lifted
        self.share = share
        self.allowed = share  # by the time alone
        self.risen_s = -math.inf  # when it last gained `RISE`
        self.doubtful = False  # the voltage is near full, and neither charge nor lift accounts for that
        self._first, self._first_shown, self._shown, self._mark = share, shown, shown, share
        self._lift_v = 0.0  # at the current of a half-empty pack
        self._pace, self._paced_from = 1.0, (math.nan, math.nan)
        self._read_s, self._volts, self._reading = now, math.nan, math.nan
        self._watch_until_s = now + pack.charge_time(0.5, 0.5 + _WATCHED * RISE)
        self.expect_charger(now)

    @property
    def may_hide_a_lift(self) -> bool:
        """Whether it is too early to tell that no charger was on the pack from the first reading."""
        by_voltage = self._may_be_lifted and math.isnan(self._reading) and self._first_shown < _FULL
        return by_voltage and self._read_s < self._watch_until_s

    @property
    def has_risen(self) -> bool:
        return self.risen_s > -math.inf

    def expect_charger(self, now: float) -> None:
        self._connecting_until_s = now + _CONNECTING_S

    def spend(self, share: float) -> None:
        self.share, self._first, self._mark = self.share - share, self._first - share, self._mark - share
        self._shown, self._first_shown = self._shown - share, self._first_shown - share

    def is_other_pack(self, now: float, volts: float, reading: float) -> bool:
        """Whether no charger explains the step to these readings. `reading` is the pack's own, or NaN."""
        pack, seconds = self._pack, _FASTEST * (now - self._read_s)
        if self._volts < pack.least_v:  # there was none
            return volts >= pack.least_v
        if not math.isnan(reading + self._reading):
            return (
                not -_OTHER_PACK < reading - self._reading < self._gain(self._reading, seconds) + _OTHER_PACK
            )
        if now <= self._connecting_until_s or not volts >= pack.least_v or math.isnan(self._volts):
            return False
        charged_v = pack.volts(self.share + self._gain(self.share, seconds)) - pack.volts(self.share)
        return not -self._lift_v - pack.worst_lift_v < volts - self._volts < charged_v + pack.worst_lift_v

    def see(self, now: float, volts: float, reading: float) -> None:
        pack, seconds, first = self._pack, now - self._read_s, math.isnan(self._volts)
        self._read_s, self._volts, self._reading = now, volts, reading
        self.allowed = pack.after(self.allowed, seconds)
        if volts >= pack.least_v:
            self._take_off_the_lift(volts, seconds)
            if math.isnan(reading):
                self._advance(volts, seconds)
        if not math.isnan(reading):
            self.share = reading
        if volts >= pack.least_v:
            self.share = min(self.share, pack.at_most(volts))
        if first or not math.isnan(reading):  # but a voltage that dips and recovers is no charge
            self._mark = min(self._mark, self.share)
        if self.share >= self._mark + RISE or (self.may_hide_a_lift and self._voltage_has_risen()):
            self._note_rise(now, volts)

    def _voltage_has_risen(self) -> bool:
        """As for a half-empty pack: a lifted one may be on a flatter part of the curve than it seems."""
        volts = self._pack.volts
        return volts(self._shown) - volts(self._first_shown) >= volts(0.5 + RISE) - volts(0.5)

    def _gain(self, share: float, seconds: float) -> float:
        return self._pack.after(share, seconds) - share

    def _take_off_the_lift(self, volts: float, seconds: float) -> None:
        pack, taper = self._pack, self._pack.taper(self.share)
        if math.isnan(self._shown):
            self._shown = self._first_shown = pack.share(volts)
        lift_v = max(self._lift_v / taper, volts - pack.volts(pack.after(self._shown, _FASTEST * seconds)))
        self._lift_v, self._shown = lift_v * taper, max(self._shown, pack.share(volts - lift_v))
        unexplained_v = volts - pack.volts(max(self._shown, self.share))
        self.doubtful = pack.share(volts) >= NEARLY_FULL and unexplained_v > pack.worst_lift_v

    def _advance(self, volts: float, seconds: float) -> None:
        pack, most, reads = self._pack, self._shown, self._pack.share(volts)
        if (
            self._first < self._first_shown < 1
        ):  # the voltage flattered it from the start: only its rise counts
            most = self._first + (most - self._first_shown) * (1 - self._first) / (1 - self._first_shown)
        if reads >= NEARLY_FULL and not self.doubtful:
            most = max(
                most, min(pack.after(self.share, self._pace * seconds), 1.0 if reads >= _FULL else reads)
            )
        self.share = max(self.share, min(pack.after(self.share, seconds), most))

    def _note_rise(self, now: float, volts: float) -> None:
        pack = self._pack
        if self._may_be_lifted and math.isnan(self._reading):  # so a charger was on it from the first reading
            self._may_be_lifted, self._lift_v = False, pack.worst_lift_v
            self._shown = pack.share(volts - pack.worst_lift_v)
            self.share = self.allowed = self._first = self._first_shown = max(
                min(self.share, self._shown), 0.0
            )
        since_s, then = self._paced_from
        if math.isnan(then) or now - self.risen_s > 4 * pack.charge_time(self._mark, self.share):
            self._paced_from = (now, self.share)  # the charge has begun, or begun again
        elif self.share - then >= _PACE_SPAN and pack.share(volts) < NEARLY_FULL:
            self._pace = min(pack.charge_time(then, self.share) / (now - since_s), 1.0)
        self._mark, self.risen_s = self.share, now
