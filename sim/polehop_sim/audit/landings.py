"""Every sortie ends on a pad, and every UAV ends disarmed."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from polehop_runtime.mavlink.codec import mav
from polehop_sim.audit.places import Places
from polehop_sim.audit.track import MAX_SILENCE_S, Track
from polehop_sim.audit.verdict import Finding

PAD_RADIUS_M = 25.0  # every landing spot lies at least 3 m inside this
_FALL_M = 5.0  # more than an altitude estimate jumps on the ground
_FALL_S = 10.0


class Landings(NamedTuple):
    pad: str | None  # the one that the UAV ended on, disarmed
    arrivals: int
    violations: list[Finding]


def landings(track: Track, places: Places) -> Landings:
    uav, sorties, beats = track.uav, track.sorties, track.autopilot.heartbeats["time_s"]
    last_s, still_armed = float(beats[-1]), bool(track.autopilot.armed[-1])
    states = track.autopilot.table("EXTENDED_SYS_STATE")
    airborne_times = states["time_s"][states["landed_state"] == mav.MAV_LANDED_STATE_IN_AIR]
    arrivals, violations, pad = 0, [], None
    next_armed = [armed_s for armed_s, _ in sorties[1:]] + [np.inf]
    for (armed_s, disarmed_s), until_s in zip(
        sorties[: len(sorties) - still_armed], next_armed, strict=False
    ):
        until_s = min(until_s, disarmed_s + _FALL_S)
        reported = np.any((airborne_times >= disarmed_s + 2) & (airborne_times < until_s - 2))
        if reported or _drop_m(track, disarmed_s, until_s) > _FALL_M:
            pad, fault = None, Finding("disarmed-in-air", f"UAV {uav} disarmed in the air.", uav, disarmed_s)
            violations.append(fault)
            continue
        pad, faults = _resting_place(track, places, disarmed_s, "landed")
        violations += faults
        flown = track.xyz[track.index_at(armed_s) : track.index_at(disarmed_s) + 1, 2]
        arrivals += pad is not None and float(np.ptp(flown)) > _FALL_M

    if still_armed:
        height_m = track.above_home_m[-1] if len(track.time_s) else 0.0
        where = f", {height_m:,.0f} m above its take-off" if height_m > _FALL_M else ""
        message = f"UAV {uav} is still armed where its log ends{where}. It is not known to have landed."
        return Landings(None, arrivals, [*violations, Finding("still-armed", message, uav, last_s)])
    if pad is not None or not sorties:
        last_position_s = float(track.time_s[-1]) if len(track.time_s) else last_s
        pad, faults = _resting_place(track, places, last_position_s, "stands")
        violations += faults
    return Landings(pad, arrivals, violations)


def _drop_m(track: Track, start_s: float, end_s: float) -> float:
    heights = track.xyz[track.index_at(start_s) : track.index_at(end_s) + 1, 2]
    return float(heights[0] - heights.min()) if len(heights) else 0.0


def _resting_place(
    track: Track, places: Places, time_s: float, verb: str
) -> tuple[str | None, list[Finding]]:
    uav = track.uav
    at = int(np.searchsorted(track.time_s, time_s))
    if at == len(track.time_s) or track.armed[at]:
        at -= 1  # it gave no position on the ground; one from the last moments of the landing will do
        if at < 0 or time_s - track.time_s[at] > MAX_SILENCE_S:
            return None, [Finding("off-pad", f"The log does not show where UAV {uav} {verb}.", uav, time_s)]
    x, y, z = track.xyz[at].tolist()
    pad, distance_m = places.nearest_pad(x, y)
    height_m = z - places.offset_m(track) - places.foot_m(pad)
    if distance_m > PAD_RADIUS_M:
        lat, lon = places.frame.to_geo(x, y)
        message = (
            f"UAV {uav} {verb} {distance_m:,.0f} m from the nearest pad, {pad.id}, at {lat:.6f}, {lon:.6f}."
        )
        return None, [Finding("off-pad", message, uav, time_s)]
    if height_m > places.site.heights.tower + _FALL_M:  # pads that are taken as level still differ a little
        message = f"UAV {uav} was disarmed {height_m:,.0f} m above pad {pad.id}."
        return None, [Finding("disarmed-in-air", message, uav, time_s)]
    return pad.id, []
