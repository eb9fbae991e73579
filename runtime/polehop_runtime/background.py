"""Work that may block, such as a write to a failing card or a full pipe, kept off the flight loop."""

from __future__ import annotations

import queue
import threading
from collections.abc import Callable

_MOST_WAITING = 1000


class Background:
    """Does its jobs in order. While it is far behind, it drops new ones."""

    def __init__(self) -> None:
        self._jobs: queue.Queue[tuple[Callable[[], None], threading.Event] | None] = queue.Queue()
        self._awaited = threading.Event()
        self._awaited.set()
        self._thread = threading.Thread(target=self._work, daemon=True)
        self._thread.start()

    def do(self, job: Callable[[], None], wait_s: float = 0.0) -> None:
        """Once a wait has run out, there is no other until the thread has caught up."""
        if self._jobs.qsize() >= _MOST_WAITING:
            return
        done = threading.Event()
        self._jobs.put((job, done))
        if wait_s and self._awaited.is_set():
            self._awaited = done
            done.wait(wait_s)

    def close(self, wait_s: float = 3.0) -> None:
        self._jobs.put(None)
        self._thread.join(wait_s)

    def _work(self) -> None:
        while entry := self._jobs.get():
            job, done = entry
            job()
            done.set()
