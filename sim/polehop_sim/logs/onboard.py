"""An autopilot's own log, retold as the telemetry that it would have sent."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike, NDArray

from polehop_runtime.mavlink.codec import mav
from polehop_sim.logs.log import HEADER, Indices, Mask, Reals, Rows, layout_of

MAX_BYTES = 1_000_000_000
_PERIOD_S = 0.2  # positions and readings come no faster than this
_MAX_BOOT_S = 30 * 86_400.0
_UNKNOWN = 65535


class OnboardLog:
    """A reader adds each kind of message as columns, timed in seconds since the autopilot booted."""

    onboard = True

    def __init__(
        self, source: str, system: int, booted_s: float | None, damaged: int, cut_short: bool
    ) -> None:
        """`booted_s` is Unix time, if the log knows it."""
        self.source, self.damaged, self.cut_short = source, damaged, cut_short
        self._system, self._booted_s = system, booted_s or 0.0
        self._tables: dict[str, list[Rows]] = {}

    def table(self, name: str) -> Rows:
        return np.concatenate([_blank(name, 0), *self._tables.get(name, [])])

    def add(self, name: str, boot_s: Reals, component: int = 1, **columns: ArrayLike) -> None:
        rows = _blank(name, len(boot_s))
        rows["time_s"], rows["system"], rows["component"] = self._booted_s + boot_s, self._system, component
        for key, values in columns.items():
            kind = rows.dtype[key].base
            if kind.kind in "iu":
                limits = np.iinfo(kind)
                values = np.clip(np.rint(np.nan_to_num(np.asarray(values, float))), limits.min, limits.max)
            rows[key] = values
        self._tables.setdefault(name, []).append(rows)

    def add_positions(
        self, boot_s: Reals, place: Reals, above_home_m: Reals, velocity: Reals, heading_deg: Reals
    ) -> None:
        """`place` has rows of latitude, longitude and altitude; `velocity` of north, east and down."""
        kept = thinned(boot_s)
        kept = kept[np.isfinite(place[kept]).all(axis=1)]
        (lat, lon, alt), (vx, vy, vz) = place[kept].T, 100 * velocity[kept].T
        self.add(
            "GLOBAL_POSITION_INT", boot_s[kept], time_boot_ms=1000 * boot_s[kept],
            lat=1e7 * lat, lon=1e7 * lon, alt=1000 * alt, relative_alt=1000 * above_home_m[kept],
            vx=vx, vy=vy, vz=vz, hdg=np.nan_to_num(heading_deg[kept] % 360 * 100, nan=_UNKNOWN),
        )  # fmt: skip

    def add_battery(self, number: int, boot_s: Reals, volts: Reals, amperes: Reals, percent: Reals) -> None:
        """NaN stands for what is unknown."""
        kept = thinned(boot_s)
        # The whole pack goes in the first cell's place, and what does not fit there in the next ones.
        cells = np.clip(
            1000 * np.nan_to_num(volts[kept])[:, None] - (_UNKNOWN - 1) * np.arange(10), 0, _UNKNOWN - 1
        )
        self.add(
            "BATTERY_STATUS", boot_s[kept], id=number, voltages=np.where(cells >= 1, cells, _UNKNOWN),
            current_battery=np.nan_to_num(100 * amperes[kept], nan=-1),
            battery_remaining=np.nan_to_num(percent[kept], nan=-1),
        )  # fmt: skip

    def add_states(
        self,
        boot_s: Reals,
        autopilot: int,
        kind: int,
        mode: ArrayLike,
        armed: Mask,
        landed: Mask,
        failsafe: Mask,
    ) -> None:
        status = np.where(armed & ~landed, mav.MAV_STATE_ACTIVE, mav.MAV_STATE_STANDBY)
        self.add(
            "HEARTBEAT", boot_s, autopilot=autopilot, type=kind, custom_mode=mode,
            base_mode=armed * mav.MAV_MODE_FLAG_SAFETY_ARMED,
            system_status=np.where(failsafe, mav.MAV_STATE_CRITICAL, status),
        )  # fmt: skip
        states = np.where(landed, mav.MAV_LANDED_STATE_ON_GROUND, mav.MAV_LANDED_STATE_IN_AIR)
        self.add("EXTENDED_SYS_STATE", boot_s, landed_state=states)


def _blank(name: str, count: int) -> Rows:
    return np.zeros(count, HEADER + layout_of(name)[1].descr)


def in_sequence(boot_s: Reals) -> Mask:
    """No checksum covers a record: one whose time lies far from its neighbours' is damaged."""
    if len(boot_s) < 3:
        return boot_s < _MAX_BOOT_S
    before, after = np.r_[boot_s[0], boot_s[:-1]], np.r_[boot_s[1:], boot_s[-1]]
    stray = (before <= after) & ((boot_s < before - 1) | (boot_s > after + 1))
    fits: Mask = ~stray & (boot_s < _MAX_BOOT_S)
    return fits


def thinned(boot_s: Reals, period_s: float = _PERIOD_S) -> Indices:
    """The first row of each period."""
    return np.flatnonzero(np.diff(boot_s // period_s, prepend=-1) != 0)


def beat_times(alive_s: Reals, *changes_s: Reals) -> Reals:
    """A heartbeat each second that the log was written, and one at each change of state."""
    return np.unique(np.concatenate([alive_s[thinned(alive_s, 1.0)], alive_s[-1:], *changes_s]))


def held(changed_s: Reals, values: NDArray[np.generic], times: Reals, initially: float) -> Reals:
    """A state at each moment."""
    states: Reals = np.r_[initially, values][np.searchsorted(changed_s, times, "right")]
    return states
