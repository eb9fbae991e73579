"""Every sortie ends gently on a pad, and every UAV ends disarmed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from polehop_runtime.mavlink.codec import mav
from polehop_sim.audit.heights import ON_GROUND_M
from polehop_sim.audit.places import PAD_RADIUS_M, Places
from polehop_sim.audit.track import MAX_SILENCE_S, Track, events
from polehop_sim.audit.verdict import Finding
from polehop_sim.logs.log import Reals

_FALL_S = 10.0
_SHORT_DROP_M, _SHORT_DROP_S = 2.5, 3.0
_HEARTBEAT_S = 1.0  # so late may a disarming be seen
_FALL_SPEED = 4.0  # m/s faster than the UAV's `descent_speed`
_TOUCHDOWN_SPEED = 4.0  # m/s
_TOUCHDOWN_M = 1.0


class Landings(NamedTuple):
    pad: str | None  # the one that the UAV ended on, disarmed
    arrivals: int
    violations: list[Finding]


def landings(track: Track, places: Places) -> Landings:
    uav, sorties, beats = track.uav, track.sorties, track.autopilot.heartbeats["time_s"]
    last_s, still_armed = float(beats[-1]), bool(track.autopilot.armed[-1])
    airborne_times = track.landed_states.time_s[track.landed_states.values == mav.MAV_LANDED_STATE_IN_AIR]
    arrivals, violations, pad = 0, list(_falls(track, places)), None
    next_armed = [armed_s for armed_s, _ in sorties[1:]] + [np.inf]
    for (armed_s, disarmed_s), until_s in zip(
        sorties[: len(sorties) - still_armed], next_armed, strict=False
    ):
        until_s = min(until_s, disarmed_s + _FALL_S)
        reported = np.any((airborne_times >= disarmed_s + 2) & (airborne_times < until_s - 2))
        if reported or _dropped(track, disarmed_s, until_s):
            pad = None
            violations += _stopped(uav, "in the air", disarmed_s)
            continue
        pad, faults = _resting_place(track, places, disarmed_s, "landed")
        violations += faults
        flown = track.xyz[track.index_at(armed_s) : track.index_at(disarmed_s) + 1, 2]
        arrivals += pad is not None and float(np.ptp(flown)) > ON_GROUND_M

    if still_armed:
        message = f"UAV {uav} is still armed where its log ends. It is not known to have landed."
        violations.append(Finding("still-armed", message, uav, last_s))
        if len(track.time_s) and (height_m := _height_m(track, places, -1)) > ON_GROUND_M:
            message = f"UAV {uav}'s log ends {height_m:,.0f} m above the ground."
            violations.append(Finding("hard-landing", message, uav, last_s))
        return Landings(None, arrivals, violations)
    if pad is not None or not sorties:
        last_position_s = float(track.time_s[-1]) if len(track.time_s) else last_s
        pad, faults = _resting_place(track, places, last_position_s, "stands")
        violations += faults
    return Landings(pad, arrivals, violations)


def _falls(track: Track, places: Places) -> Iterator[Finding]:
    """Descents that are far too fast, or that meet the ground too fast. Each is timed over 1 s."""
    times, z = track.time_s, track.xyz[:, 2]
    before = np.maximum(np.searchsorted(times, times - 0.9, "right") - 1, 0)
    lasted_s = np.maximum(times - times[before], 0.9)
    # A jump in one witness alone is no fall.
    sinks = np.fmin(z[before] - z, track.receiver_m[before] - track.receiver_m + 1) / lasted_s
    fast = np.flatnonzero((sinks > _TOUCHDOWN_SPEED) & track.armed[before] & (lasted_s <= MAX_SILENCE_S))
    hits = z[fast] - places.ground_m(track.xyz[fast, 0], track.xyz[fast, 1]) < _TOUCHDOWN_M
    wrong = np.zeros(len(times), bool)
    wrong[fast] = hits | (sinks[fast] > places.site.rated(track.uav - 1).descent_speed + _FALL_SPEED)
    for first, after in events(wrong, times):
        drop_m, speed = z[before[first]] - z[after - 1], sinks[first:after].max()
        message = f"UAV {track.uav} fell {drop_m:,.0f} m, at up to {speed:.0f} m/s."
        yield Finding("hard-landing", message, track.uav, float(times[before[first]]))


def _stopped(uav: int, where: str, time_s: float) -> list[Finding]:
    """The cause, and its effect."""
    return [
        Finding("disarmed-in-air", f"UAV {uav}'s motors stopped {where}.", uav, time_s),
        Finding("hard-landing", f"UAV {uav}'s flight did not end in a landing.", uav, time_s),
    ]


def _height_m(track: Track, places: Places, at: int) -> float:
    x, y, z = track.xyz[at].tolist()
    pad, distance_m = places.nearest_pad(x, y)
    if distance_m <= PAD_RADIUS_M:
        return float(z - places.pad_heights_m(pad, x, y)[1])
    return float(z - places.ground_m(np.array([x]), np.array([y]))[0])


def _dropped(track: Track, disarmed_s: float, until_s: float) -> bool:
    """A barometer jumps as the downwash stops, so the receiver must see a short drop too."""
    if not len(track.time_s):
        return False

    def drop_m(heights: Reals, start_s: float, end_s: float) -> float:
        between = heights[track.index_at(start_s) : track.index_at(end_s) + 1]
        return float(between[0] - np.fmin.reduce(between))

    sudden = disarmed_s - _HEARTBEAT_S, min(until_s, disarmed_s + _SHORT_DROP_S)
    return drop_m(track.xyz[:, 2], disarmed_s, until_s) > ON_GROUND_M or all(
        drop_m(heights, *sudden) > _SHORT_DROP_M for heights in (track.reported_m, track.receiver_m)
    )


def _resting_place(
    track: Track, places: Places, time_s: float, verb: str
) -> tuple[str | None, list[Finding]]:
    uav = track.uav
    at = int(np.searchsorted(track.time_s, time_s))
    if at == len(track.time_s) or track.armed[at]:
        at -= 1  # it gave no position on the ground; one from the last moments of the landing will do
        if at < 0 or time_s - track.time_s[at] > MAX_SILENCE_S:
            return None, [Finding("off-pad", f"The log does not show where UAV {uav} {verb}.", uav, time_s)]
    x, y, _ = track.xyz[at].tolist()
    pad, distance_m = places.nearest_pad(x, y)
    faults = []
    if distance_m > PAD_RADIUS_M:
        lat, lon = places.frame.to_geo(x, y)
        message = (
            f"UAV {uav} {verb} {distance_m:,.0f} m from the nearest pad, {pad.id}, at {lat:.6f}, {lon:.6f}."
        )
        faults.append(Finding("off-pad", message, uav, time_s))
    height_m = _height_m(track, places, at)
    # A pad may be higher than the site says. There, an autopilot that felt the ground is believed.
    if verb == "landed" and height_m > ON_GROUND_M and not (track.says_landed(time_s) and not faults):
        faults += _stopped(uav, f"{height_m:,.0f} m above the ground", time_s)
    return None if faults else pad.id, faults
