"""One UAV's telemetry in the terms of a site: where it was, and what its battery read."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from polehop_runtime.formats.geo import MAX_RADIUS_M, Frame
from polehop_runtime.mavlink.codec import mav
from polehop_sim.logs.log import AutopilotLog, Mask, Reals, Rows, runs

MAX_SILENCE_S = 10.0  # in flight; in longer than this a UAV can go 100 m astray unseen
_EQUATOR_M, _ECCENTRICITY2 = 6_378_137.0, 6.69437999014e-3
_NO_VOLTAGE = 65535
_STEP_M = 1.0
_ONE_EVENT_S = 10.0
_FRESH_S = 2.5
_REST_S = 4.0  # with its motors stopped, an aircraft would have fallen far in this time


class LoggedReadings(NamedTuple):
    time_s: Reals
    values: Reals


class FlownPath(NamedTuple):
    """Places in flight, close enough together that no wire or narrow zone lies between two."""

    time_s: Reals
    xyz: Reals
    lasts_s: Reals  # until the next one; 0 at the end of a sortie, and before a silence


@dataclass(frozen=True, eq=False)
class Track:
    autopilot: AutopilotLog
    time_s: Reals  # of each trusted position
    boot_s: Reals  # the same moments by the autopilot's own clock
    xyz: Reals  # a row for each, in the site's frame, with z as reported until `heights.levelled`
    reported_m: Reals  # the autopilot's own altitude above sea level
    receiver_m: Reals  # the satellite receiver's; NaN where it gave none
    above_home_m: Reals
    elsewhere: bool  # it also gave positions far from the site
    battery_id: int = 0  # of the flight battery

    @property
    def uav(self) -> int:
        return self.autopilot.system

    @cached_property
    def armed(self) -> Mask:
        return self.autopilot.armed_at(self.time_s)

    @cached_property
    def sorties(self) -> list[tuple[float, float]]:
        return self.autopilot.sorties()

    @cached_property
    def length_m(self) -> float:
        steps = np.diff(self.xyz[:, :2], axis=0)[self.armed[1:] & self.armed[:-1]]
        return float(np.hypot(*steps.T).sum())

    @cached_property
    def start_altitude_m(self) -> float | None:
        """The altitude that it measured on the ground as it first armed, which then became its home."""
        if not len(self.time_s):
            return None
        first = int(np.argmax(self.armed))
        if first > 0:
            return float(self.reported_m[first - 1])
        return float(self.reported_m[0] - self.above_home_m[0])

    @cached_property
    def batteries(self) -> list[LoggedReadings]:
        """The known percentages, as fractions, for each battery; the flight battery comes first."""
        status, own, others = self._power
        groups = [[status, own], *([others[others["id"] == other]] for other in np.unique(others["id"]))]
        return [_known(group) for group in groups]

    @cached_property
    def voltage(self) -> LoggedReadings:
        status, packs, _ = self._power
        known = status[(status["voltage_battery"] != _NO_VOLTAGE) & (status["voltage_battery"] > 0)]
        if len(known) or not len(packs):
            return LoggedReadings(known["time_s"], known["voltage_battery"] / 1000)
        cells = np.hstack([packs["voltages"], packs["voltages_ext"]])
        volts = np.where(cells == _NO_VOLTAGE, 0, cells).sum(axis=1) / 1000
        return LoggedReadings(packs["time_s"][volts > 0], volts[volts > 0])

    @cached_property
    def _power(self) -> tuple[Rows, Rows, Rows]:
        """SYS_STATUS, which tells of the first battery; the flight battery's own messages; the others'."""
        status, packs = self.autopilot.table("SYS_STATUS"), self.autopilot.table("BATTERY_STATUS")
        first = packs["id"].min(initial=255)
        own = self.battery_id if np.any(packs["id"] == self.battery_id) else first
        return status if own == first else status[:0], packs[packs["id"] == own], packs[packs["id"] != own]

    @cached_property
    def flown(self) -> FlownPath:
        flying = np.flatnonzero(self.armed | np.r_[False, self.armed[:-1]][: len(self.armed)])
        rows = np.c_[self.time_s, self.xyz]
        moves = np.diff(rows, axis=0, append=np.nan)[flying]
        moves[~(moves[:, 0] <= MAX_SILENCE_S) | ~self.armed[flying]] = 0
        counts = np.clip(np.ceil(np.linalg.norm(moves[:, 1:], axis=1) / _STEP_M), 1, 200).astype(np.intp)
        moves /= counts[:, None]
        steps = np.repeat(moves, counts, axis=0)
        numbers = np.arange(len(steps)) - np.repeat(np.cumsum(counts) - counts, counts)
        fine = np.repeat(rows[flying], counts, axis=0) + numbers[:, None] * steps
        return FlownPath(fine[:, 0], fine[:, 1:], steps[:, 0])

    @cached_property
    def landed_states(self) -> LoggedReadings:
        rows = self.autopilot.table("EXTENDED_SYS_STATE")
        return LoggedReadings(rows["time_s"], rows["landed_state"])

    def says_landed(self, disarmed_s: float) -> bool:
        """Whether the autopilot felt the ground. Once disarmed it says so anywhere, so it must also rest."""
        times, states = self.landed_states
        rests = self.time_s[self.index_at(disarmed_s + 2 * _REST_S)] >= disarmed_s + _REST_S
        until_s = disarmed_s + (_REST_S if rests else -1)
        first, after = np.searchsorted(times, [disarmed_s - MAX_SILENCE_S, until_s])
        return bool(after > first and states[after - 1] == mav.MAV_LANDED_STATE_ON_GROUND)

    def index_at(self, time_s: float) -> int:
        """The last position at or before a moment; the first, if there is none."""
        return max(int(np.searchsorted(self.time_s, time_s, "right")) - 1, 0)


def read_track(autopilot: AutopilotLog, frame: Frame, battery_id: int = 0) -> Track:
    rows = autopilot.table("GLOBAL_POSITION_INT")
    # The message has no validity flag: 0/0 means none yet, and without a fix it is dead reckoning.
    trusted = ((rows["lat"] != 0) | (rows["lon"] != 0)) & _has_fix(autopilot, rows["time_s"])
    rows = rows.compress(trusted)
    x, y, near = _to_plane(frame, rows["lat"] / 1e7, rows["lon"] / 1e7)
    xyz, rows = np.stack([x, y, rows["alt"] / 1000], axis=1)[near], rows.compress(near)
    boot_s, above_home_m = rows["time_boot_ms"] / 1000, rows["relative_alt"] / 1000
    times = rows["time_s"].copy()
    altitudes = xyz[:, 2].copy(), _receiver_m(autopilot, times)
    return Track(autopilot, times, boot_s, xyz, *altitudes, above_home_m, not near.all(), battery_id)


def events(wrong: Mask, times: Reals) -> list[tuple[int, int]]:
    """The runs of True, joined where little time lies between them."""
    found: list[tuple[int, int]] = []
    for first, after in runs(wrong):
        if found and times[first] - times[found[-1][1] - 1] < _ONE_EVENT_S:
            first = found.pop()[0]
        found.append((first, after))
    return found


def _receiver_m(autopilot: AutopilotLog, times: Reals) -> Reals:
    for name in ("GPS_RAW_INT", "GPS2_RAW"):
        rows = autopilot.table(name)
        rows = rows.compress(rows["fix_type"] >= mav.GPS_FIX_TYPE_3D_FIX)
        if len(rows) > 1 and np.ptp(rows["alt"]) > 0:  # one that never changes is no measurement
            after = np.clip(np.searchsorted(rows["time_s"], times), 1, len(rows) - 1)
            read_s = rows["time_s"][after - 1], rows["time_s"][after]
            fresh = (read_s[1] - read_s[0] <= _FRESH_S) & (read_s[0] <= times) & (times <= read_s[1])
            return np.where(fresh, np.interp(times, rows["time_s"], rows["alt"] / 1000), np.nan)
    return np.full(len(times), np.nan)


def _has_fix(autopilot: AutopilotLog, times: Reals) -> Mask:
    """Whether either receiver last reported a 3D fix. A log with no receiver's messages is believed."""
    fixes = [
        rows["fix_type"][np.maximum(np.searchsorted(rows["time_s"], times, "right") - 1, 0)]
        for rows in (autopilot.table("GPS_RAW_INT"), autopilot.table("GPS2_RAW"))
        if len(rows)
    ]
    has_fix: Mask = np.max(fixes, axis=0) >= mav.GPS_FIX_TYPE_3D_FIX if fixes else np.ones(len(times), bool)
    return has_fix


def _known(tables: list[Rows]) -> LoggedReadings:
    times = np.concatenate([rows["time_s"] for rows in tables])
    percents = np.concatenate([rows["battery_remaining"] for rows in tables])
    order = np.argsort(times, kind="stable")
    order = order[(percents[order] >= 0) & (percents[order] <= 100)]
    return LoggedReadings(times[order], percents[order] / 100)


def _to_plane(frame: Frame, lat: Reals, lon: Reals) -> tuple[Reals, Reals, Mask]:
    """`Frame.to_plane` and `Frame.covers`, for whole columns."""
    lat, turn = np.radians(np.r_[frame.lat, lat]), np.radians(np.r_[frame.lon, lon] - frame.lon)
    sin_lat, cos_lat = np.sin(lat), np.cos(lat)
    normal = _EQUATOR_M / np.sqrt(1 - _ECCENTRICITY2 * sin_lat**2)
    outward, polar = normal * cos_lat * np.cos(turn), normal * (1 - _ECCENTRICITY2) * sin_lat
    east, outward, polar = (
        (normal * cos_lat * np.sin(turn))[1:],
        outward[1:] - outward[0],
        polar[1:] - polar[0],
    )
    near = east**2 + outward**2 + polar**2 <= MAX_RADIUS_M**2
    return east, polar * cos_lat[0] - outward * sin_lat[0], near
