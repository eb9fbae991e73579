"""How high a UAV really was. Its autopilot's altitude follows a barometer, which drifts with the weather.

Two witnesses correct it: the pads, whose heights the site knows, and the satellite receiver's own altitude.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from polehop_sim.audit.places import PAD_RADIUS_M, Places
from polehop_sim.audit.track import MAX_SILENCE_S, Track
from polehop_sim.audit.verdict import Finding
from polehop_sim.logs.log import Reals

ON_GROUND_M = 5.0  # more than a corrected height is off, on the ground
_AGREE_M = 1.0  # a receiver wanders this much. From twice as much on, it is believed in full.
_SMOOTH_S = 10.0
_MAX_WINDOW = 51


class _Tie(NamedTuple):
    """How much too high each witness read at a moment on the ground."""

    time_s: float
    estimate_m: float
    receiver_m: float


def levelled(track: Track, places: Places) -> Track:
    """The track with its heights in the site's terms, and with drift taken out."""
    if not len(track.time_s):
        return track
    receiver_m = _receiver_m(track)
    times, estimate_errors, receiver_errors = np.array(_ties(track, receiver_m, places)).T
    z = track.reported_m - np.interp(track.time_s, times, estimate_errors)
    if receiver_m is not None:
        apart = receiver_m - np.interp(track.time_s, times, receiver_errors) - z
        z = z + apart * np.clip(np.abs(apart) / _AGREE_M - 1, 0, 1)
    return replace(track, xyz=np.c_[track.xyz[:, :2], z])


def start_offset_m(track: Track, places: Places) -> float:
    """The datum of a flight of version 1: sea level or, with no elevations, the altitude at its start."""
    if places.site.hilly or track.start_altitude_m is None:
        return 0.0
    return track.start_altitude_m - places.flat_m


def drift(track: Track, places: Places) -> Iterator[Finding]:
    """The worst drift within one sortie, if it could use up a third of the clearance."""
    errors, worst = track.reported_m - track.xyz[:, 2], (0.0, 0.0)
    for armed_s, disarmed_s in track.sorties if len(errors) else ():
        first = track.index_at(armed_s)
        moved = np.abs(errors[first : track.index_at(disarmed_s) + 1] - errors[first])
        worst = max(worst, (float(moved.max()), float(track.time_s[first + moved.argmax()])))
    if worst[0] > places.site.heights.clearance / 3:
        message = (
            f"UAV {track.uav}'s altitude drifted by {worst[0]:,.0f} m in one flight. "
            "Its heights were corrected from the pads and the satellite receiver."
        )
        yield Finding("drift", message, track.uav, worst[1])


def datum(track: Track, places: Places) -> Iterator[Finding]:
    """The pad on which the receiver most contradicts the site. All heights are counted from the pads."""
    gaps: list[tuple[float, float, str]] = []
    for armed_s, _ in track.sorties if len(track.time_s) else ():
        at = track.index_at(armed_s)
        around = slice(at, track.index_at(armed_s + _SMOOTH_S) + 1)
        apart = track.receiver_m[around] - track.xyz[around, 2]
        pad, distance_m = places.nearest_pad(*track.xyz[at, :2].tolist())
        if distance_m <= PAD_RADIUS_M and not np.isnan(apart).all():
            gaps.append((float(np.nanmedian(apart)), armed_s, pad.id))
    if not gaps:
        return
    first_m = 0.0 if places.site.hilly else gaps[0][0]  # a flat site is level with the first pad
    gap_m, time_s, name = max(gaps, key=lambda gap: abs(gap[0] - first_m))
    gap_m -= first_m
    if abs(gap_m) > places.site.heights.clearance / 3:
        side, nearer = ("higher", "the ceiling") if gap_m > 0 else ("lower", "the wires")
        message = (
            f"UAV {track.uav}'s satellite receiver puts pad {name} {abs(gap_m):,.0f} m {side} than the site "
            f"does. If the pad's elevation is wrong, it flew that much nearer to {nearer} than this says."
        )
        yield Finding("datum", message, track.uav, time_s)


def doubtful_pads(places: Places) -> Iterator[str]:
    """A simulated pad stands where the site says, so no replay can show that its elevation is wrong."""
    if places.site.elevation != "terrain":
        return
    gaps = np.array([places.foot_m(pad) for pad in places.site.pads]) - places.ground_m(*places.pad_xy.T)
    worst = int(np.argmax(np.abs(gaps)))
    if abs(gaps[worst]) > places.limit_m:
        side, error = ("above", "lower") if gaps[worst] > 0 else ("below", "higher")
        yield (
            f"The site puts pad {places.site.pads[worst].id} {abs(gaps[worst]):,.0f} m {side} its terrain. "
            f"If the terrain is right, a UAV that takes off there flies that much {error} than planned."
        )


def _receiver_m(track: Track) -> Reals | None:
    """The receiver's altitude at each position, with the estimate's smoothness."""
    known = ~np.isnan(track.receiver_m)
    if np.count_nonzero(known) < 3:
        return None
    times, apart = track.time_s[known], (track.receiver_m - track.reported_m)[known]
    half = int(min(_SMOOTH_S / max(np.median(np.diff(times)), 1e-3), _MAX_WINDOW)) // 2
    windows = np.lib.stride_tricks.sliding_window_view(np.pad(apart, half, "edge"), 2 * half + 1)
    return track.reported_m + np.interp(track.time_s, times, np.partition(windows, half, axis=1)[:, half])


def _ties(track: Track, receiver_m: Reals | None, places: Places) -> list[_Tie]:
    """At each take-off and landing. Where the ground's height is in doubt, the last tie is carried on."""
    witness = track.reported_m if receiver_m is None else receiver_m
    offset_m = start_offset_m(track, places)
    last = _Tie(float(track.time_s[0]), offset_m, offset_m + witness[0] - track.reported_m[0])
    if places.site.hilly:
        last = last._replace(receiver_m=0.0)
    changes = np.flatnonzero(np.diff(track.armed))
    # Before a take-off the log may have been silent for an hour: then it is tied as it begins again.
    resumes = (np.diff(track.time_s) > MAX_SILENCE_S) & (np.abs(track.above_home_m[1:]) < 1)
    rests = [(int(at) + int(track.armed[at] or resumes[at]), bool(track.armed[at])) for at in changes]
    if not track.armed[0] or track.above_home_m[0] < 1:
        rests.insert(0, (0, False))
    ties = []
    for at, landing in rests:
        x, y, _ = track.xyz[at].tolist()
        pad, distance_m = places.nearest_pad(x, y)
        time_s, believed_m = float(track.time_s[at]), float(witness[at]) - last.receiver_m
        true_m = float(np.clip(believed_m, *places.pad_heights_m(pad, x, y)))
        # Motors that stop in the air are no landing, and must not pass for drift.
        above_m = believed_m - true_m
        drifted = receiver_m is None and (above_m < 0 or track.says_landed(time_s))
        if distance_m <= PAD_RADIUS_M and (not landing or abs(above_m) <= ON_GROUND_M or drifted):
            last = _Tie(time_s, float(track.reported_m[at]) - true_m, float(witness[at]) - true_m)
        ties.append(last._replace(time_s=time_s))
    return ties or [last]
