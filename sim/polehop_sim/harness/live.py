"""Puts a replay on a link as it happens, slowly enough for a person to follow."""

from __future__ import annotations

import time
from collections.abc import Sequence

from polehop_runtime.mavlink.codec import Message, Reader, Writer
from polehop_runtime.mavlink.commands import COMPANION
from polehop_runtime.mavlink.links import Link, wait
from polehop_sim.harness.station import Station

CLOCK = (248, 25)  # the system and the component that tell the simulated time; no UAV has this number
_MAX_CATCH_UP_S = 0.25


class Live:
    """Sends all that the logs hold, each batch after its time. Orders for a companion are let in."""

    def __init__(self, link: Link, speedup: float) -> None:
        self._link, self._speedup = link, speedup
        self._writer, self._reader = Writer(*CLOCK), Reader(["COMMAND_LONG", "COMMAND_INT"])
        self._began_s = time.time()
        self._due_s, self._now_s = time.monotonic(), 0.0
        self._frames: list[bytes] = []
        self._stations: dict[int, Station] = {}

    def attach(self, stations: Sequence[Station]) -> None:
        for station in stations:
            station.tap, self._stations[station.number] = self._overhear, station
        self._link.receive()  # which opens it

    def step(self, now_s: float) -> None:
        """After each step of the replay. It returns when the next one is due."""
        self._link.send_frames(self._frames)
        self._frames = []
        late_s = time.monotonic() - _MAX_CATCH_UP_S
        self._due_s, self._now_s = max(self._due_s, late_s) + (now_s - self._now_s) / self._speedup, now_s
        while True:
            for message in self._reader.feed(self._link.receive()):
                self._deliver(message)
            if (left_s := self._due_s - time.monotonic()) <= 0:
                return
            wait([self._link], left_s)

    def _deliver(self, message: Message) -> None:
        station = self._stations.get(message.target_system)
        if station and not station.silent and message.target_component == COMPANION:
            station.deliver(message.raw)

    def _overhear(self, now_s: float, frames: Sequence[bytes]) -> None:
        times = {"time_unix_usec": round(1e6 * (self._began_s + now_s)), "time_boot_ms": round(1e3 * now_s)}
        stamp = self._writer.encode("SYSTEM_TIME", **times)
        self._frames += [stamp, *frames]
