"""Joins the links, the log and the page."""

import threading
from collections.abc import Iterator

from polehop.watch.clock import Clock
from polehop.watch.fleet import Fleet
from polehop.watch.recorder import Recorder
from polehop.watch.relay import Relay
from polehop.watch.state import fleet_state
from polehop.watch.uav import QUIET_S
from polehop_sim.logs import tlog


class Watcher:
    def __init__(self, fleet: Fleet, relay: Relay, recorder: Recorder) -> None:
        self._fleet, self._relay, self._recorder = fleet, relay, recorder
        self._clock, self._lock = Clock(), threading.Lock()

    def step(self) -> None:
        messages, clock, records = self._relay.exchange(), self._clock, []
        with self._lock:
            now_s = clock.wall_s
            for message in messages:
                clock.hear(message)
                self._fleet.hear(message, now_s)
                records.append(tlog.record(clock.fleet_s, message.raw))
            self._fleet.advance(now_s, clock.fleet_s)
        self._recorder.write(b"".join(records))

    def state(self) -> dict[str, object]:
        """For any thread. Ages count up to this call, so a stalled `step` shows as a quiet fleet."""
        with self._lock:
            return {
                **fleet_state(self._fleet, self._clock.wall_s),
                "quiet_s": QUIET_S,
                "simulated": self._clock.simulated,
                "problems": list(self._problems()),
            }

    def _problems(self) -> Iterator[str]:
        for link in (*self._relay.radios, *self._relay.forwards):
            if link.error:
                yield f"The link {link.url} is down ({link.error}). It is being tried again."
        if self._recorder.error:
            yield f"A part of the flight was not recorded ({self._recorder.error})."
        if strangers := ", ".join(map(str, sorted(self._fleet.strangers))):
            yield f"System id {strangers} is heard too. It is no UAV of this mission, and is not shown."
