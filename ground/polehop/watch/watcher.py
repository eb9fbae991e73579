"""Joins the links, the log and the page."""

import threading
from collections.abc import Callable, Iterator

from polehop.watch.clock import Clock
from polehop.watch.fleet import Fleet
from polehop.watch.recorder import Recorder
from polehop.watch.relay import Relay
from polehop.watch.state import fleet_state
from polehop.watch.streams import StreamRequests
from polehop.watch.uav import QUIET_S
from polehop_sim.logs import tlog


class Watcher:
    def __init__(self, new_fleet: Callable[[], Fleet], relay: Relay, recorder: Recorder) -> None:
        self._new_fleet, self._relay, self._recorder = new_fleet, relay, recorder
        self._fleet = new_fleet()
        self._streams, self._clock, self._lock = StreamRequests(self._fleet.site), Clock(), threading.Lock()

    def step(self) -> None:
        """A rehearsal shares neither the page nor a log with any other flight, whose audit it would pass."""
        messages, clock = self._relay.exchange(), self._clock
        records, earlier = list[bytes](), None
        with self._lock:
            now_s = clock.wall_s
            for message in messages:
                if clock.hear(message, now_s) and earlier is None:
                    self._fleet, records, earlier = self._new_fleet(), [], records
                self._fleet.hear(message, now_s)
                records.append(tlog.record(clock.fleet_s, message.raw))
            self._fleet.advance(now_s, clock.fleet_s)
        if earlier is not None:
            self._recorder.write(b"".join(earlier))
            self._recorder.begin_another()
        self._recorder.write(b"".join(records))
        for message in messages:
            if requests := self._streams.hear(message):
                self._relay.ask(message.from_system, requests)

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
