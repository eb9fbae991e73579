"""No battery under its reserve, and no flight with a battery that cannot be known."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from polehop_runtime.formats.fleet import UavType
from polehop_sim.audit.gaps import silences
from polehop_sim.audit.track import LoggedReadings, Track
from polehop_sim.audit.verdict import Finding
from polehop_sim.logs.log import runs

_STUCK_SHARE = 0.15  # of the battery, at hover power: no true reading stands still for that long
_REST_S = 20.0  # for the voltage to recover after landing
_VOLTAGE_SLACK = 0.05  # of the charge


def lowest_battery(track: Track, rated: UavType) -> float | None:
    return min((float(r.values.min()) for r in _in_use(track, rated) if len(r.values)), default=None)


def under_reserve(track: Track, rated: UavType) -> Iterator[Finding]:
    for number, readings in enumerate(_in_use(track, rated), 1):
        name = "battery" if number == 1 else f"battery {number}"
        low = readings.values < rated.reserve - 1e-9
        # A reading that flickers about the reserve is one event, which only a charge ends.
        for first, after in runs(readings.values < rated.reserve + 0.05):
            if low[first:after].any():
                yield Finding(
                    "reserve",
                    f"UAV {track.uav}'s {name} fell to {readings.values[first:after].min():.0%}, "
                    f"under its reserve of {rated.reserve:.0%}.",
                    track.uav,
                    float(readings.time_s[first + np.argmax(low[first:after])]),
                )


def unknown_battery(track: Track, rated: UavType) -> Iterator[Finding]:
    times, values = track.batteries[0]
    for start_s, end_s in silences(times, track):
        message = f"UAV {track.uav} flew {end_s - start_s:,.0f} s with no battery percentage in the log."
        yield Finding("unknown-battery", message, track.uav, start_s)
    longest_s = _STUCK_SHARE * rated.battery_wh * 3600 / rated.hover_power
    for armed_s, disarmed_s in track.sorties:
        first, after = np.searchsorted(times, [armed_s, disarmed_s])
        if after == first:
            continue
        falls = np.flatnonzero(np.diff(np.minimum.accumulate(values[first:after])))
        marks = np.r_[first, first + falls + 1, after - 1]
        worst = int(np.argmax(spans := np.diff(times[marks])))
        if spans[worst] > longest_s and values[marks[worst]] > 0:
            yield Finding(
                "unknown-battery",
                f"UAV {track.uav}'s battery read {values[marks[worst]]:.0%} through {spans[worst]:,.0f} s "
                "of flight, so the reading cannot be true. Check its current sensor.",
                track.uav,
                float(times[marks[worst]]),
            )


def low_voltage(track: Track, rated: UavType) -> Iterator[Finding]:
    """A worn pack holds less than the percentage says, and only its voltage at rest shows it."""
    (times, volts), (read_s, read) = track.voltage, track.batteries[0]
    shares, resting = zip(*rated.voltage_points(), strict=True)
    limit = np.interp(rated.reserve - _VOLTAGE_SLACK, shares, resting)
    for _, disarmed_s in track.sorties:
        first, after = np.searchsorted(times, [disarmed_s, disarmed_s + _REST_S], "right")
        reads_low = np.any(read[np.abs(read_s - disarmed_s) < _REST_S] < rated.reserve)  # reported already
        if after > first and (rest := volts[first:after].max()) < limit and not reads_low:
            yield Finding(
                "low-voltage",
                f"UAV {track.uav}'s battery rested at {rest:.1f} V after landing (empty is "
                f"{rated.empty_voltage:g} V, full {rated.full_voltage:g} V). It may hold less than it reads.",
                track.uav,
                disarmed_s,
            )


def _in_use(track: Track, rated: UavType) -> list[LoggedReadings]:
    """The readings in flight and just after it. A pack may be powered up low, and charged before it flies."""
    kept = []
    armed_s, disarmed_s = np.array([(-np.inf, -np.inf), *track.sorties]).T
    for times, values in track.batteries:
        used = times <= disarmed_s[np.searchsorted(armed_s, times, "right") - 1] + _REST_S
        # An autopilot reads 0% on the ground as it boots, or on USB power.
        absent = (values == 0) & ~track.autopilot.armed_at(times)
        if absent.any() and len(track.voltage.values):
            nearest = np.minimum(np.searchsorted(track.voltage.time_s, times), len(track.voltage.values) - 1)
            stale = np.abs(track.voltage.time_s[nearest] - times) > 2
            absent &= stale | (track.voltage.values[nearest] < rated.empty_voltage / 2)
        kept.append(LoggedReadings(times[used & ~absent], values[used & ~absent]))
    return kept
