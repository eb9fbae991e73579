"""Any flight log as tables of MAVLink messages, and the autopilots in it."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from polehop_runtime.mavlink.codec import kind, mav

Rows = NDArray[Any]  # a structured array: time_s, system, component, sequence and a message's own fields
Reals = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]

HEADER = [("time_s", "f8"), ("system", "u1"), ("component", "u1"), ("sequence", "u1")]


class Log(Protocol):
    source: str
    damaged: int  # in how many places
    cut_short: bool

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
    return found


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
