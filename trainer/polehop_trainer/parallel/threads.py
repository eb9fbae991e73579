"""A pool of threads on this machine. Kernels release the GIL."""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from queue import Empty, SimpleQueue
from typing import Any

from polehop_trainer.parallel.pool import Item, Job, Pool, Result


class _Threads(Pool[Job]):
    """Its threads are daemons, unlike an executor's: Ctrl-C does not wait for a long item to end."""

    def __init__(self, job: Job, size: int) -> None:
        self.job, self.size = job, size
        self._tasks: SimpleQueue[tuple[Callable[..., Any], int, Any, SimpleQueue[Any]] | None] = SimpleQueue()
        for _ in range(size if size > 1 else 0):
            threading.Thread(target=self._serve, name="polehop worker", daemon=True).start()

    def _serve(self) -> None:
        while task := self._tasks.get():
            function, index, item, outcomes = task
            try:
                outcomes.put((index, function(self.job, item), None))
            except BaseException as error:
                outcomes.put((index, None, error))

    def completed(
        self, function: Callable[[Job, Item], Result], items: Sequence[Item]
    ) -> Iterator[tuple[int, Result]]:
        if self.size == 1 or len(items) == 1:
            yield from enumerate(function(self.job, item) for item in items)
            return
        outcomes: SimpleQueue[tuple[int, Result, BaseException | None]] = SimpleQueue()
        for index, item in enumerate(items):
            self._tasks.put((function, index, item, outcomes))
        for _ in items:
            index, result, error = outcomes.get()
            if error:
                raise error
            yield index, result

    def close(self) -> None:
        try:
            while True:
                self._tasks.get_nowait()
        except Empty:
            for _ in range(self.size):
                self._tasks.put(None)


@contextmanager
def thread_pool(job: Job, size: int) -> Iterator[Pool[Job]]:
    pool = _Threads(job, size)
    try:
        yield pool
    finally:
        pool.close()


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
