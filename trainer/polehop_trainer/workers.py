"""One way to spread work: threads on this machine (kernels release the GIL), or a Dask cluster.

A *job* is the large read-only part of the work, prepared once in each process. Results never depend on who
computed them, so they are the same for any number of workers.
"""

import os
import threading
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Any, Generic, TypeVar

from polehop_runtime.errors import InputError

Source = TypeVar("Source")
Job = TypeVar("Job")
Item = TypeVar("Item")
Result = TypeVar("Result")

MAX_WORKERS = 1024


class Pool(ABC, Generic[Job]):
    size: int  # threads that work at once

    @abstractmethod
    def completed(
        self, function: Callable[[Job, Item], Result], items: Sequence[Item]
    ) -> Iterator[tuple[int, Result]]:
        """Each item's index and `function(job, item)`, as they finish. The function is module-level."""

    def map(self, function: Callable[[Job, Item], Result], items: Sequence[Item]) -> list[Result]:
        """The same results, in the order of the items."""
        results = dict(self.completed(function, items))
        return [results[index] for index in range(len(items))]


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
def _threads(job: Job, size: int) -> Iterator[Pool[Job]]:
    pool = _Threads(job, size)
    try:
        yield pool
    finally:
        pool.close()


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Workers:
    count: int | None = None  # threads on this machine; None is one for each core
    scheduler: str | None = None  # the address of a Dask scheduler, whose workers are used instead

    def __post_init__(self) -> None:
        if self.count is not None and not 1 <= self.count <= MAX_WORKERS:
            raise InputError(f"--workers is {self.count}. Give a whole number from 1 to {MAX_WORKERS}.")
        if self.scheduler is not None and not self.scheduler.strip():
            raise InputError(
                "--scheduler is empty. Give an address such as tcp://HOST:8786, or leave it out."
            )

    def start(self, prepare: Callable[[Source], Job], source: Source) -> AbstractContextManager[Pool[Job]]:
        """A pool whose job is `prepare(source)`. The function is module-level, and the source small."""
        if self.scheduler is None:
            return _threads(prepare(source), self.count or _cores())
        try:
            from polehop_trainer.cluster import connect
        except ModuleNotFoundError:
            raise InputError("--scheduler needs Dask. Install it: pip install 'polehop[cluster]'") from None
        return connect(self.scheduler, prepare, source)
