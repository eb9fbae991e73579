"""Any flight log as tables of MAVLink messages, and the autopilots in it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from itertools import product
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from polehop_runtime.errors import InputError
from polehop_runtime.mavlink.codec import kind, mav

Rows = NDArray[Any]  # a structured array: time_s, system, component, sequence and a message's own fields
Reals = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

YEAR_2000_S = 946_684_800  # a log stamped earlier has no real clock
HEADER = [("time_s", "f8"), ("system", "u1"), ("component", "u1"), ("sequence", "u1")]
_FRESH_S = 2.0
_CLOCKS_APART_S = 60.0


class Log(Protocol):
    source: str
    damaged: int  # in how many places
    cut_short: bool
    onboard: bool  # the autopilot's own, which may cover only the time that it was armed

    def table(self, name: str) -> Rows:
        """Every message of one kind, such as "HEARTBEAT", in the units of the wire."""


@dataclass(frozen=True)
class AutopilotLog:
    """What one vehicle's autopilot sent, over any number of logs."""

    system: int
    component: int
    logs: Sequence[Log]

    def system_table(self, name: str) -> Rows:
        """Messages from any component of the vehicle (camera, companion, ...), in time order."""
        return _from_system([log.table(name) for log in self.logs], self.system)

    def table(self, name: str) -> Rows:
        rows = self.system_table(name)
        return rows.compress(rows["component"] == self.component)

    @cached_property
    def heartbeats(self) -> Rows:
        return self.table("HEARTBEAT")

    @cached_property
    def armed(self) -> Mask:
        """For each heartbeat."""
        armed: Mask = self.heartbeats["base_mode"] & mav.MAV_MODE_FLAG_SAFETY_ARMED != 0
        return armed

    @cached_property
    def companion_times(self) -> Reals:
        """When its companion's heartbeats were heard."""
        rows = self.system_table("HEARTBEAT")
        times: Reals = rows["time_s"][rows["component"] == mav.MAV_COMP_ID_ONBOARD_COMPUTER]
        return times

    def armed_at(self, times: Reals) -> Mask:
        latest = np.searchsorted(self.heartbeats["time_s"], times, "right") - 1
        return self.armed[np.maximum(latest, 0)]

    def sorties(self) -> list[tuple[float, float]]:
        """When it was first seen armed and next seen disarmed; or last seen, if the log ends first."""
        times = self.heartbeats["time_s"]
        return [(float(times[a]), float(times[min(b, len(times) - 1)])) for a, b in runs(self.armed)]


def autopilots(logs: Iterable[Log]) -> dict[int, AutopilotLog]:
    """The autopilot of each system id. Ground stations, radios, gimbals and companions are not autopilots."""
    heard: dict[int, dict[int, list[Log]]] = {}
    for log in logs:
        beats = log.table("HEARTBEAT")
        flying = (beats["autopilot"] != mav.MAV_AUTOPILOT_INVALID) & (beats["type"] != mav.MAV_TYPE_GCS)
        for sender in np.unique((beats["system"].astype(int) << 8 | beats["component"])[flying]).tolist():
            heard.setdefault(sender >> 8, {}).setdefault(sender & 255, []).append(log)
    found = {}
    for system, components in sorted(heard.items()):
        # Some accessories claim a "generic" autopilot. Real ones are component 1, or 0 on old firmware.
        for component in {0, 1} & components.keys():
            found[system] = AutopilotLog(system, component, components[component])
            _refuse_twice_told(found[system])
    return found


def _refuse_twice_told(autopilot: AutopilotLog) -> None:
    """A ground station's clock is not the autopilot's, so their accounts of one flight cannot be merged."""
    if len({log.onboard for log in autopilot.logs}) < 2:
        return
    told = [
        (log, _from_system([log.table("HEARTBEAT")], autopilot.system)["time_s"]) for log in autopilot.logs
    ]
    for (own, own_s), (other, other_s) in product(told, told):
        apart_s = max(own_s[0] - other_s[-1], other_s[0] - own_s[-1])
        if own.onboard and not other.onboard and apart_s < _CLOCKS_APART_S:
            raise InputError(
                f"{own.source} and {other.source} both tell of system {autopilot.system} at the same time, "
                "by different clocks. Give one of them."
            )


def runs(mask: Mask) -> list[tuple[int, int]]:
    """The start and the end (exclusive) of each unbroken run of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))


def _from_system(tables: list[Rows], system: int) -> Rows:
    parts = [rows.compress(rows["system"] == system) for rows in tables]
    rows = parts[0] if len(parts) == 1 else np.concatenate(parts)
    return rows.take(np.argsort(rows["time_s"], kind="stable"))


@cache
def layout_of(name: str) -> tuple[int, np.dtype[np.void]]:
    message = kind(name)
    codes = re.findall(r"(\d*)([a-zA-Z])", mav.mavlink_map[message.id].unpacker.format)
    types = [f"S{count}" if code == "s" else f"{count}<{code}" for count, code in codes]
    return message.id, np.dtype(list(zip(message.fields, types, strict=True)))


def sampled(read_s: Reals, values: NDArray[np.generic], times: Reals) -> Reals:
    """The reading nearest to each moment; NaN where none is fresh."""
    if not len(read_s):
        return np.full(len(times), np.nan)
    at = np.searchsorted((read_s[1:] + read_s[:-1]) / 2, times)
    return np.where(np.abs(read_s[at] - times) <= _FRESH_S, values[at].astype(float), np.nan)
