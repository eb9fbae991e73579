"""Fits a fleet file's `[[uav]]` entry to flights, and says which values they cannot tell."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

import numpy as np

from polehop.gis import pack_curves
from polehop.gis.flights import LoggedFlight
from polehop_runtime.formats.curves import Curve
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.model.leg import CLIMB_POWER, FLARE_SPEED

_LEAST_S = 5.0  # of steady flight, for a figure to be measured
_STEADY = 0.3  # m/s², or m/s of climb
_LEAST_CRUISE = 3.0  # m/s
_LEAST_PERCENT = 5
_WINDY_TILT_DEGREES = 5.0
_CELL_FULL_V, _CELL_EMPTY_V = 4.2, 3.3
_IDLE_SHARE = 0.1  # of the hover power
_GUESSED_CHARGE_S = 3600
_CHOICES = ("inspect_time", "reserve", "max_wind", "max_drain")


class Rating(NamedTuple):
    value: float | None  # None where no stand-in would be safe
    measured: bool
    basis: str


@dataclass
class Calibration:
    ratings: dict[str, Rating] = field(default_factory=dict)
    curves: dict[str, tuple[Curve, str]] = field(default_factory=dict)  # each with its basis
    warnings: list[str] = field(default_factory=list)

    def value(self, key: str) -> float | None:
        return self.ratings[key].value

    @property
    def untold(self) -> list[str]:
        return [key for key, rating in self.ratings.items() if not rating.measured and key not in _CHOICES]

    def energy_wh(self, flight: LoggedFlight) -> float | None:
        """What these ratings give for a flight's speeds and climbs, in calm air."""
        hover, cruise, speed = map(self.value, ("hover_power", "cruise_power", "cruise_speed"))
        if hover is None:
            return None
        squared = 0.0
        if cruise is not None and speed is not None:
            squared, _ = UavType(
                hover_power=hover, cruise_power=cruise, cruise_speed=speed, max_airspeed=speed
            ).power_curve()
        power_w = hover * (1 + CLIMB_POWER * flight.climb.clip(min=0)) + squared * flight.speed**2
        return float((power_w * flight.lasts_s)[flight.airborne].sum() / 3600)

    def toml(self) -> str:
        lines = ["[[uav]]", 'name = "calibrated"', "count = 1"]
        for key in (entry.name for entry in fields(UavType) if entry.name in self.ratings):
            value, measured, basis = self.ratings[key]
            setting = f"# {key} = ?" if value is None else f"{key} = {float(f'{value:.4g}'):g}"
            status = "measured" if measured else "your choice" if key in _CHOICES else "NOT IN THE LOGS"
            lines.append(f"{setting:<22} # {status}: {basis}")
        for key, (curve, basis) in self.curves.items():
            lines += [f"# measured: {basis}", f"{key} = {[list(point) for point in curve]}"]
        return "\n".join(lines) + "\n"


def calibrate(flights: Sequence[LoggedFlight]) -> Calibration:
    fit = Calibration(warnings=[note for flight in flights for note in flight.notes])
    air = _Pool(flights)
    _fit_level_flight(air, fit)
    _fit_vertical(air, fit)
    _fit_capacity(flights, fit)
    _fit_voltages(air, fit)
    _fit_charging(flights, fit)
    _fit_voltage_curve(flights, fit)
    if battery_id := flights[0].battery_id:
        fit.ratings["battery_id"] = Rating(battery_id, True, "the pack that the motors empty first")
    top = fit.value("max_airspeed")
    wind = UavType.max_wind if top is None else min(UavType.max_wind, round(top / 2, 1))
    for key in _CHOICES:
        fit.ratings[key] = Rating(
            wind if key == "max_wind" else getattr(UavType, key), False, "a usual value"
        )
    return fit


class _Pool:
    """The samples of several flights as one."""

    def __init__(self, flights: Sequence[LoggedFlight]) -> None:
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(one, name) for one in flights])
            for name, value in vars(flights[0]).items()
            if isinstance(value, np.ndarray)
        }
        self.all = LoggedFlight("", **columns)
        self.steady = self.all.airborne & (self.all.acceleration < _STEADY)

    def seconds(self, chosen: np.ndarray) -> float:
        return float(self.all.lasts_s[chosen].sum())

    def mean(self, readings: np.ndarray, chosen: np.ndarray, what: str, remedy: str) -> Rating:
        chosen = chosen & np.isfinite(readings)
        if (seconds := self.seconds(chosen)) < _LEAST_S:
            return Rating(
                None, False, remedy if np.isfinite(readings).any() else "they hold no current readings"
            )
        mean = np.average(readings[chosen], weights=self.all.lasts_s[chosen])
        return Rating(float(mean), True, f"{seconds:.0f} s of {what}")


def _fit_level_flight(air: _Pool, fit: Calibration) -> None:
    samples = air.all
    # The slow end of a landing takes the power of a hover, and is all that some flights have of one.
    hovering = (
        air.steady & (samples.speed < 1) & (samples.climb < _STEADY) & (samples.climb > -FLARE_SPEED - 0.2)
    )
    fit.ratings["hover_power"] = air.mean(samples.power_w, hovering, "hover", "hover for half a minute")
    tilts = samples.tilt_degrees[hovering & np.isfinite(samples.tilt_degrees)]
    if len(tilts) and (tilt := np.percentile(tilts, 75)) > _WINDY_TILT_DEGREES:
        fit.warnings.append(
            f"the UAV leans {tilt:.0f}° to hover, so there was wind, and speeds over the ground are not "
            "airspeeds. Calibrate on a calm day for the powers to hold."
        )

    level = air.steady & (abs(samples.climb) < _STEADY) & (samples.speed >= _LEAST_CRUISE)
    speeds = np.unique(samples.speed[level].round(1)).tolist()

    def near(speed: float) -> np.ndarray:
        return np.asarray(level & (abs(samples.speed - speed) <= 0.05 * speed))

    cruising = near(max(speeds, key=lambda speed: speed * air.seconds(near(speed)), default=0.0))
    remedy = "fly straight and level at the speed you want, out and back"
    speed = fit.ratings["cruise_speed"] = air.mean(samples.speed, cruising, "level flight", remedy)
    power = fit.ratings["cruise_power"] = air.mean(samples.power_w, cruising, "level flight", remedy)
    fit.ratings["max_airspeed"] = Rating(
        speed.value, False, "see the maker's data; cruise_speed errs on the safe side"
    )
    fit.ratings["max_power"] = Rating(
        power.value, False, "the power at max_airspeed; change the two together"
    )


def _fit_vertical(air: _Pool, fit: Calibration) -> None:
    for key, rates in (("climb_speed", air.all.climb), ("descent_speed", -air.all.climb)):
        moving = air.steady & (rates > FLARE_SPEED + 0.2)
        if (seconds := air.seconds(moving)) >= 2:
            fit.ratings[key] = Rating(
                float(np.median(rates[moving])), True, f"{seconds:.0f} s at a steady rate"
            )
        else:
            fit.ratings[key] = Rating(1.0, False, "go up and down 30 m; this is a slow stand-in")


def _fit_capacity(flights: Sequence[LoggedFlight], fit: Calibration) -> None:
    capacities, lowest = {}, 100.0
    for flight in flights:
        drawn_wh = np.concatenate([[0], np.nancumsum(flight.power_w * flight.lasts_s)]) / 3600
        ends = [(ticks[0], ticks[-1]) for ticks in pack_curves.ticks_of(flight, -9, 0)]
        percent = sum(flight.percent[first] - flight.percent[last] for first, last in ends)
        energy_wh = sum(drawn_wh[last] - drawn_wh[first] for first, last in ends)
        if percent >= _LEAST_PERCENT and energy_wh > 0:
            capacities[flight.name] = 100 * energy_wh / percent
            lowest = min(lowest, *(flight.percent[last] for _, last in ends))
    if not capacities:
        fit.ratings["battery_wh"] = Rating(
            None, False, "it takes current readings and a fall of several percent"
        )
        return
    least, most = min(capacities, key=capacities.__getitem__), max(capacities, key=capacities.__getitem__)
    fit.ratings["battery_wh"] = Rating(
        capacities[least], True, f"energy drawn for each percent, down to {lowest:.0f}%"
    )
    if capacities[most] > 1.15 * capacities[least]:
        fit.warnings.append(
            f"the battery holds {capacities[least]:.0f} Wh in {least}, but {capacities[most]:.0f} Wh in "
            f"{most}. The smaller is used. If these are different types, calibrate each from its own logs."
        )
    if lowest > 50:
        fit.warnings.append(
            f"the battery was never under {lowest:.0f}%. Voltage falls further down, so battery_wh may be "
            "up to a tenth too high: fly it nearer to the reserve."
        )


def _fit_voltages(air: _Pool, fit: Calibration) -> None:
    samples = air.all
    # An onboard log begins only at the arming, with the rotors idling.
    idle = ~samples.airborne & (samples.power_w < _IDLE_SHARE * (fit.value("hover_power") or 0))
    resting = samples.voltage[(~samples.armed | idle) & (samples.percent >= 98) & (samples.voltage > 0)]
    if not len(resting):
        fit.ratings["full_voltage"] = Rating(None, False, "begin a log with a full battery, before arming")
        fit.ratings["empty_voltage"] = Rating(None, False, "see the battery's data")
        return
    full = float(np.percentile(resting, 75))  # a reset counter also reads full, at a lower voltage
    cells = max(1, round(full / _CELL_FULL_V))
    fit.ratings["full_voltage"] = Rating(full, True, "at rest while the battery read full")
    fit.ratings["empty_voltage"] = Rating(cells * _CELL_EMPTY_V, False, f"this is for {cells} lithium cells")


def _fit_voltage_curve(flights: Sequence[LoggedFlight], fit: Calibration) -> None:
    full, rest = fit.value("full_voltage"), pack_curves.resting(flights)
    if full is not None and rest is not None and abs(rest.curve[-1][1] - full) < 0.05 * full:
        basis = f"down to {rest.lowest:.0f}%, with the sag of {1000 * rest.ohms:.0f} milliohms taken out"
        fit.curves["voltage_curve"] = rest.curve, basis


def _fit_charging(flights: Sequence[LoggedFlight], fit: Calibration) -> None:
    charged = pack_curves.charging(flights)
    if charged is None:
        fit.ratings["charge_time"] = Rating(_GUESSED_CHARGE_S, False, "time a charge from empty to full")
        return
    basis = f"charging from {charged.lowest}% to {charged.highest}%"
    fit.ratings["charge_time"] = Rating(charged.seconds, True, basis)
    if charged.curve:
        fit.curves["charge_curve"] = charged.curve, basis
    elif not charged.whole:
        fit.warnings.append(
            f"the logs show {basis} only. A pack charges slowest near full, so log a whole charge for "
            "charge_time to hold, and for a charge_curve."
        )
