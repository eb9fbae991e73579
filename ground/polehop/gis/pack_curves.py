"""A pack's charge curve and voltage curve, where flights show them."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from polehop.gis.flights import LoggedFlight
from polehop_runtime.formats.curves import Curve
from polehop_sim.logs.log import runs

_CHARGE_KNOTS = (0, 50, 70, 80, 85, 90, 95, 100)
_LEAST_CHARGED = 10  # percent
_STRAIGHT = 0.03  # of the time: a charge that keeps this near to a line is linear
_FULL, _LOW = 97, 40  # a voltage curve needs readings from the one down to the other
_KNOT_PERCENT = 10
_LEAST_LOAD_CHANGE = 0.5  # of the highest current


class Charging(NamedTuple):
    seconds: float  # from empty to full
    curve: Curve | None  # None where it is straight, or its end was not seen
    lowest: int  # the percentages that were seen
    highest: int
    whole: bool  # enough of it to show a curve


class Resting(NamedTuple):
    curve: Curve
    lowest: float  # percent
    ohms: float


def ticks_of(flight: LoggedFlight, least: float, most: float) -> Iterator[np.ndarray]:
    """In each run of samples whose percent changes by `least` to `most`, the samples at which it ticks over.

    Readings are whole percents, so only the moment of a tick says exactly how full the battery is.
    """
    change = np.diff(flight.percent)
    unbroken = (flight.lasts_s[:-1] > 0) | (change == 0)
    for start, end in runs((change >= least) & (change <= most) & unbroken):
        ticks = start + 1 + np.flatnonzero(change[start:end])
        if len(ticks) > 1:
            yield ticks


def charging(flights: Sequence[LoggedFlight]) -> Charging | None:
    """Most autopilots only count what is drawn, so their percent jumps when reset and shows no rate."""
    seconds, seen = np.zeros(100), np.zeros(100)  # for each step to the next percent
    for flight in flights:
        for ticks in ticks_of(flight, 0, 5):
            levels = flight.percent[ticks].astype(int)
            if levels[-1] - levels[0] >= _LEAST_CHARGED / 2 and not flight.armed[ticks].any():
                lasted = np.add.reduceat(flight.lasts_s, ticks)[:-1]
                seconds[levels[0] : levels[-1]] += np.repeat(lasted / np.diff(levels), np.diff(levels))
                seen[levels[0] : levels[-1]] += 1
    known = np.flatnonzero(seen)
    if len(known) < _LEAST_CHARGED or not seconds.any():
        return None
    steps = seconds[known] / seen[known]
    lowest, highest = int(known[0]), int(known[-1]) + 1
    if highest < _FULL or lowest > 70:
        return Charging(100 * float(steps.mean()), None, lowest, highest, False)
    # Below what was seen, a charger keeps the rate at which it began.
    taken = np.r_[0, np.cumsum(np.interp(np.arange(100), known, steps, left=steps[:10].mean()))]
    shares = taken[list(_CHARGE_KNOTS)] / taken[-1]
    curve = tuple(
        (knot / 100, round(float(share), 3)) for knot, share in zip(_CHARGE_KNOTS, shares, strict=True)
    )
    bends = any(abs(share - time) > _STRAIGHT for share, time in curve)
    return Charging(float(taken[-1]), curve if bends and _rises(curve) else None, lowest, highest, True)


def resting(flights: Sequence[LoggedFlight]) -> Resting | None:
    """Fits volts = curve(percent) - ohms × current to the time armed, when no charger lifts the voltage."""
    percent, volts, amperes = np.concatenate(
        [np.c_[one.percent, one.voltage, one.current][one.armed] for one in flights]
    ).T
    known = np.isfinite(percent + volts + amperes)
    percent, volts, amperes = percent[known], volts[known], amperes[known]
    if not len(percent) or percent.max() < _FULL or percent.min() > _LOW:
        return None
    if np.ptp(amperes) < _LEAST_LOAD_CHANGE * amperes.max():
        return None  # the sag cannot be told from the curve
    lowest = float(percent.min())
    knots = np.linspace(lowest, 100, round((100 - lowest) / _KNOT_PERCENT) + 1)
    shares = [np.interp(percent, knots, row) for row in np.eye(len(knots))]
    solution, _, rank, _ = np.linalg.lstsq(np.column_stack([*shares, -amperes]), volts, rcond=None)
    *fitted, ohms = solution.tolist()
    points = [
        (round(knot / 100, 2), round(value, 2)) for knot, value in zip(knots.tolist(), fitted, strict=True)
    ]
    if lowest >= 1:  # a real pack falls away faster than this, so its charge is underrated, never overrated
        slope = (fitted[1] - fitted[0]) / (knots[1] - knots[0])
        points.insert(0, (0.0, round(float(fitted[0] - slope * lowest), 2)))
    curve = tuple(points)
    plausible = rank == len(solution) and _rises(curve) and curve[0][1] > 0 and ohms * amperes.max() > -0.05
    return Resting(curve, lowest, max(ohms, 0.0)) if plausible else None


def _rises(curve: Curve) -> bool:
    return bool((np.diff(curve, axis=0) > 0).all())
