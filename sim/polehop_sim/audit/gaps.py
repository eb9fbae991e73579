"""What the logs do not show. A flight that was not seen is not passed."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from polehop_sim.audit.track import MAX_SILENCE_S, Track
from polehop_sim.audit.verdict import Finding
from polehop_sim.logs.log import Log, Reals

_MOVED_M = 30.0  # more than a receiver wanders on the ground
_AIRBORNE_M = 3.0
_FELL_SILENT_S = 120.0


def silences(times: Reals, track: Track) -> Iterator[tuple[float, float]]:
    """The long stretches of each sortie that have none of the times in them."""
    for armed_s, disarmed_s in track.sorties:
        first, after = np.searchsorted(times, [armed_s, disarmed_s])
        marks = np.r_[armed_s, times[first:after], disarmed_s]
        for at in np.flatnonzero(np.diff(marks) > MAX_SILENCE_S):
            yield float(marks[at]), float(marks[at + 1])


def unseen_flight(track: Track) -> Iterator[Finding]:
    uav = track.uav
    if track.elsewhere:
        yield Finding("wrong-site", f"UAV {uav}'s log has positions far from this site. Check the log.", uav)
    for start_s, end_s in silences(track.time_s, track):
        message = (
            f"UAV {uav} flew {end_s - start_s:,.0f} s with no position in the log (no link, or no GPS fix)."
        )
        yield Finding("log-gap", message, uav, start_s)
    if not len(track.time_s):
        return
    if track.autopilot.armed[0] and track.above_home_m[0] > _AIRBORNE_M:
        message = f"UAV {uav}'s log begins in the air. Add the log of the flight's start."
        yield Finding("log-gap", message, uav, float(track.time_s[0]))
    # Whole sorties can be missing: only the place, or a battery that has fallen, gives them away.
    parked = ~track.armed[:-1] & (np.diff(track.time_s) > MAX_SILENCE_S)
    for at in np.flatnonzero(parked):
        start_s, end_s = track.time_s[at : at + 2].tolist()
        moved_m = float(np.linalg.norm(track.xyz[at + 1] - track.xyz[at]))
        if moved_m > _MOVED_M or (track.armed[at + 1] and track.above_home_m[at + 1] > _AIRBORNE_M):
            message = f"UAV {uav} moved {moved_m:,.0f} m during {end_s - start_s:,.0f} s that its log lacks."
            yield Finding("log-gap", message, uav, start_s)
        elif (used := _battery_fall(track, start_s, end_s)) > 0.1:
            message = (
                f"UAV {uav} used {used:.0%} of its battery in {end_s - start_s:,.0f} s that its log lacks."
            )
            yield Finding("log-gap", message, uav, start_s)
    beats = track.autopilot.heartbeats["time_s"]
    marks = np.r_[track.time_s[0], beats, track.time_s[-1]]
    for at in np.flatnonzero(np.diff(marks) > MAX_SILENCE_S):
        first, after = np.searchsorted(track.time_s, marks[at : at + 2])
        aloft = track.above_home_m[first:after] > _MOVED_M
        if first:  # a UAV that is switched off on a high pad still counts from where it last took off
            aloft &= np.linalg.norm(track.xyz[first:after] - track.xyz[first - 1], axis=1) > _MOVED_M
        if np.any(aloft & ~track.armed[first:after]):
            yield Finding(
                "log-gap", f"UAV {uav} took off with no heartbeat in the log.", uav, float(marks[at])
            )


def wrong_clock(track: Track) -> Iterator[Finding]:
    """A simulator that runs fast while its log is stamped by the wall clock shortens every hold."""
    stamped, own = np.diff(track.time_s), np.diff(track.boot_s)
    steady = (stamped < MAX_SILENCE_S) & (own > 0) & (own < MAX_SILENCE_S)
    stamped_s, own_s = stamped[steady].sum(), own[steady].sum()
    if abs(stamped_s - own_s) > max(0.1 * own_s, MAX_SILENCE_S):
        yield Finding(
            "clock",
            f"UAV {track.uav}'s log counts {stamped_s:,.0f} s where its autopilot counts {own_s:,.0f} s. "
            "Holds were timed by the log.",
            track.uav,
        )


def _battery_fall(track: Track, start_s: float, end_s: float) -> float:
    times, values = track.batteries[0]
    before, after = np.searchsorted(times, start_s, "right") - 1, np.searchsorted(times, end_s)
    return float(values[before] - values[after]) if before >= 0 and after < len(times) else 0.0


def fell_silent(track: Track, end_s: float) -> Iterator[Finding]:
    """`end_s` is when the last UAV of the fleet landed."""
    if all(log.onboard for log in track.autopilot.logs):
        return  # such a log ends soon after each landing
    last_s = float(track.autopilot.heartbeats["time_s"][-1])
    if end_s - last_s > _FELL_SILENT_S and not track.autopilot.armed[-1]:
        message = (
            f"UAV {track.uav}'s log ends on the ground, {(end_s - last_s) / 60:,.0f} min before the others."
        )
        yield Finding("silent", message, track.uav, last_s)


def damage(log: Log) -> Iterator[Finding]:
    faults = [f"is damaged in {log.damaged:,} place{'s' * (log.damaged > 1)}"] if log.damaged else []
    faults += ["ends in the middle of a message"] if log.cut_short else []
    if faults:
        yield Finding("damaged-log", f"{log.source} {' and '.join(faults)}. The rest of it was read.")
