"""How much energy is left: the lowest of the autopilot's count, the voltage and, on a pad, what is proven."""

from __future__ import annotations

import math

from polehop_runtime.energy.charge_proof import NEARLY_FULL, RISE, ChargeProof
from polehop_runtime.energy.pack import PackCurves
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.mavlink.autopilots import BY_FIRMWARE
from polehop_runtime.mavlink.telemetry import Telemetry

_SAG_WINDOW_S = (5.0, 25.0)  # after lift-off: the voltage has settled, and little has been used
_TYPICAL_SAG = 0.04  # of the voltage, where none was measured
_OTHER_SAG = 1.3  # times the last known: the most that is believed of another pack or another day
_CHECK_READINGS = 2
_SMOOTHING_S = 10.0
# Shares of the battery.
_OVERSTATED = 0.03  # by which the charge may exceed the most that the voltage under load allows
_STUCK = 0.05  # what hovering would have used while the percentage has not moved


class Gauge:
    """Shares are of a full charge. `energy_wh` is NaN until the first reading."""

    def __init__(self, rated: UavType, pack: PackCurves) -> None:
        self.rated, self.pack = rated, pack
        self.energy_wh = math.nan
        self.proven_wh = math.nan  # on the ground: what that will be once the count has been set
        self.proof: ChargeProof | None = None  # on the ground
        self.sag = math.nan  # volts for each ampere; plain volts if no current is reported
        self.stuck = False
        self.packs = 0  # how many changes of pack it has seen
        self.checked = False  # under load, since this lift-off
        self.overstated = False  # that check failed, and the last did not: landing again may help
        self.on_trial = False  # this flight is only to see under load what a doubtful charger gave
        self.trial_failed = False  # the last flight was one, and showed no gain
        self._counted = self._percent = self._lowest_percent = self._rest_volts = math.nan
        self._now = self._read_s = self._changed_s = -math.inf
        self._lifted_s = math.inf
        self._left_with = (math.nan, math.nan, math.nan)  # volts, share, and share by time alone
        self._own_sag = self._most_sag = math.nan  # of this pack when no charger lifted it; of this sortie
        self._sags: list[float] = []
        self._expected = math.nan  # the least that is left of what it took off with
        self._surplus = 0.0  # of the autopilot's count over what was proven at lift-off
        self._flown = self._was_short = False
        self._uncounted = False  # the autopilot's count may be that of another pack

    def count_to_set(self, seen: Telemetry) -> float | None:
        """The percentage that an autopilot which only counts what was drawn should be told, if any."""
        proof = self.proof
        if proof and (proof.has_risen or self._uncounted or 100 * proof.share > seen.percent + 1):
            wrong = not seen.percent - 1 <= 100 * proof.share <= seen.percent + 1
            return 100 * proof.share if wrong and self._is_counted(seen) else None
        return None

    def expect_charger(self, now: float) -> None:
        """A leap in the voltage about now is a charger's, and not a change of pack."""
        if self.proof:
            self.proof.expect_charger(now)

    def take_as_new(self, seen: Telemetry) -> None:
        """On the ground, when the pack is known to have been changed."""
        self.proof = self._of_new_pack(seen)
        self._read_on_the_ground(seen)

    def update(self, seen: Telemetry, flying: bool, worst_power: float) -> None:
        """`worst_power`, in Wh a second, is assumed wherever the readings leave room for doubt."""
        now, fresh = seen.now, seen.battery_s > self._read_s
        if flying:
            self._lifted_s = self._lifted_s if seen.on_ground else min(self._lifted_s, now)
            used = worst_power * (now - self._now) / self.rated.battery_wh
            self._counted, self._expected = self._counted - used, self._expected - used
            if fresh:
                self._count(seen)
                self._read_under_load(seen)
            elif self.checked:
                self._rest_volts = self.pack.volts(self.pack.share(self._rest_volts) - used / 2)
            most = self.pack.at_most(self._rest_volts)
            self.energy_wh = self.pack.energy_wh(most if most < self._counted else self._counted)
        else:
            self._lifted_s, self._changed_s, self.stuck = math.inf, now, False
            if fresh:
                self._read_on_the_ground(seen)
        self._now, self._read_s = now, seen.battery_s

    def _is_counted(self, seen: Telemetry) -> bool:
        """Whether the percentage is a count of what was drawn, and neither a pack's own nor a voltage."""
        autopilot = BY_FIRMWARE.get(seen.firmware)
        return self.rated.gauge == "counted" and (autopilot is None or autopilot.counts_charge)

    def _share_of(self, seen: Telemetry, percent: float) -> float:
        from_voltage = self.rated.gauge == "counted" and not (
            self._is_counted(seen) or math.isnan(seen.volts)
        )
        return self.pack.from_line(percent / 100) if from_voltage else percent / 100

    def _own_reading(self, seen: Telemetry) -> float:
        """The pack's own, or NaN. With no voltage, a percentage that rises by itself has to serve as that."""
        own = self.rated.gauge == "smart" or (math.isnan(seen.volts) and math.isnan(self._rest_volts))
        return seen.percent / 100 if own else math.nan

    def _of_new_pack(self, seen: Telemetry) -> ChargeProof:
        share, shown = self._own_reading(seen), self.pack.share(seen.volts)
        self._uncounted, self._own_sag = True, math.nan
        if math.isnan(share):
            share = 0.0 if math.isnan(shown) else min(max(shown, 0.0), 1.0)
        return ChargeProof(self.pack, seen.now, share, shown, True)

    def _read_on_the_ground(self, seen: Telemetry) -> None:
        now, volts, pack = seen.now, seen.volts, self.pack
        reading, is_counted = self._own_reading(seen), self._is_counted(seen)
        if self.proof is None:
            self.proof = self._after_landing(now) if self._flown else self._at_first_sight(seen)
        elif self.proof.is_other_pack(now, volts, reading):
            self.proof, self.packs = self._of_new_pack(seen), self.packs + 1
        elif is_counted and seen.percent == self._lowest_percent - 1:  # the avionics draw too
            self.proof.spend(0.01)
        if seen.percent != self._lowest_percent + 1:  # a real count flickers between two figures
            self._lowest_percent = seen.percent
        self.proof.see(now, volts, reading)
        self._counted, self._percent = (
            min(self.proof.share, self._share_of(seen, seen.percent + 1)),
            seen.percent,
        )
        self.energy_wh, self.checked, self.overstated = pack.energy_wh(self._counted), False, False
        self.proven_wh = self.energy_wh
        if is_counted and self.proof.share != self._counted:
            self.proven_wh = pack.energy_wh(self.proof.share)
        self._expected = self._counted
        counts = is_counted or self.rated.gauge == "smart"
        self._surplus = max(seen.percent / 100 - self._counted, 0.0) * counts
        self._left_with, self._sags = (volts, self._counted, self.proof.allowed), []
        if not math.isnan(volts):
            self._rest_volts = volts

    def _at_first_sight(self, seen: Telemetry) -> ChargeProof:
        share, shown = self._share_of(seen, seen.percent), self.pack.share(seen.volts)
        if (
            self._is_counted(seen)
            and seen.volts >= self.pack.least_v
            and self.pack.at_most(seen.volts) < share
        ):
            return self._of_new_pack(seen)
        knows_count = self._is_counted(seen) and seen.percent < 100  # at power-up it counts any pack as full
        if knows_count and shown >= NEARLY_FULL:
            shown = min(shown, share)
        return ChargeProof(self.pack, seen.now, share, shown, not knows_count)

    def _after_landing(self, now: float) -> ChargeProof:
        share, shown = self._counted, self.pack.share(self._rest_volts)
        if self.on_trial and shown > share:
            _, left_with, allowed = self._left_with
            share = max(share, min(shown, allowed - (left_with - share)))
        most = self.pack.at_most(self._rest_volts)
        self.trial_failed = self.on_trial and share < self._left_with[1] + RISE
        self.on_trial = self._uncounted = False
        return ChargeProof(self.pack, now, most if most < share else share, shown, False)

    def _count(self, seen: Telemetry) -> None:
        """A whole percent stands for a range: enter it at the top, and cross it at the worst rate."""
        low = self._share_of(seen, seen.percent) - self._surplus
        if seen.percent != self._percent:
            stepped = seen.percent == self._percent - 1
            self._counted = self._share_of(seen, seen.percent + 0.9) - self._surplus if stepped else low
            self._percent, self._changed_s = seen.percent, seen.now
        hovered_wh = self.rated.hover_power / 3600 * (seen.now - self._changed_s)
        if hovered_wh > _STUCK * self.rated.battery_wh and not self.stuck:
            self.stuck, self._counted = True, low - _STUCK * self.rated.max_drain
        if not self.stuck:
            self._counted = max(self._counted, low)
        if self._counted > self._left_with[1]:  # the reading may still be a lifted one
            self._counted = self._left_with[1]

    def _read_under_load(self, seen: Telemetry) -> None:
        flown_s = seen.now - self._lifted_s
        if seen.on_ground or flown_s < _SAG_WINDOW_S[0]:
            return
        volts, load = seen.volts, 1.0 if math.isnan(seen.amps) else max(seen.amps, 1.0)
        if first := self.proof is not None or not self._flown:
            self._set_most_sag(volts * _TYPICAL_SAG / load)
            self.proof, self._flown = None, True
        if math.isnan(volts):
            self._rest_volts, self.checked = math.nan, True
            return
        if flown_s <= _SAG_WINDOW_S[1]:
            self._measure_sag(volts, load)
        rest = volts + (volts * _TYPICAL_SAG if math.isnan(self.sag) else self.sag * load)
        weight = min((seen.battery_s - self._read_s) / _SMOOTHING_S, 1.0) if self.checked else 0.5
        before = rest if first or math.isnan(self._rest_volts) else self._rest_volts
        self._rest_volts = before + weight * (rest - before)
        if not self.checked and len(self._sags) not in range(1, _CHECK_READINGS):
            self.checked = True
            short = self._expected - self.pack.at_most(self._rest_volts) > _OVERSTATED
            self.overstated, self._was_short = short and not self._was_short, short

    def _set_most_sag(self, typical: float) -> None:
        """A lift looks like sag when the load comes on, so a charge must not make the sag seem greater."""
        self._own_sag = self.sag if self._own_sag == math.inf else self._own_sag
        charged = self.proof is not None and (self.proof.has_risen or self.proof.doubtful)
        if not math.isnan(self._own_sag):
            self._most_sag = self._own_sag
        elif charged:
            self._most_sag = typical if math.isnan(self.sag) else self.sag
        else:
            self._most_sag = math.inf if math.isnan(self.sag) else _OTHER_SAG * self.sag
            self._own_sag = math.inf if self.proof else self.sag  # infinite: this sortie measures it

    def _measure_sag(self, volts: float, load: float) -> None:
        rest_volts, share, _ = self._left_with
        sag = (rest_volts - self.pack.volts(share) + self.pack.volts(self._counted) - volts) / load
        if not math.isnan(sag):
            self._sags.append(max(sag, 0.0))
            self.sag = min(sum(self._sags) / len(self._sags), self._most_sag)
