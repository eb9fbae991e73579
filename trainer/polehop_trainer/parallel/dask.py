"""A pool on the workers of a Dask scheduler."""

import logging
import threading
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from functools import partial
from importlib.metadata import version
from typing import Any, Generic

import distributed

from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown
from polehop_trainer.parallel.pool import Item, Job, Pool, Result, Source

CONNECT_TIMEOUT_S = 10
WORKER_TIMEOUT_S = 60
_BATCHES_PER_THREAD = 2  # each task costs the scheduler about a millisecond


class _Recipe(Generic[Source, Job]):
    """What travels in place of a job: each worker prepares its own, and keeps it as long as the recipe."""

    def __init__(self, prepare: Callable[[Source], Job], source: Source) -> None:
        self._prepare, self._source = prepare, source
        self._prepared: list[Job] = []
        self._lock = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return _Recipe, (self._prepare, self._source)

    def job(self) -> Job:
        with self._lock:
            if not self._prepared:
                self._prepared.append(self._prepare(self._source))
        return self._prepared[0]

    def run(self, function: Callable[[Job, Item], Result], batch: Sequence[Item]) -> list[Result]:
        job = self.job()
        return [function(job, item) for item in batch]


class _Cluster(Pool[Job]):
    def __init__(self, client: Any, recipe: _Recipe[Any, Job]) -> None:
        self.client = client
        self.size = max(1, sum(client.nthreads().values()))
        # The result of a task, unlike scattered data, is made again if the workers that hold it die.
        self._recipe = self._submit(lambda: recipe)

    def _submit(self, call: Callable[..., Any], *arguments: Any) -> Any:
        return self.client.submit(call, *arguments, key=f"polehop-{uuid.uuid4().hex}")

    def _batches(
        self, function: Callable[[Job, Item], Result], items: Sequence[Item], count: int
    ) -> Iterator[tuple[int, Result]]:
        # Bound with `partial`, since Dask would look inside plain arguments for keys and tasks.
        first_of = {
            self._submit(
                partial(_Recipe.run, function=function, batch=items[first::count]), self._recipe
            ): first
            for first in range(min(count, len(items)))
        }
        for future in distributed.as_completed(first_of, loop=self.client.loop):
            yield from zip(range(first_of[future], len(items), count), future.result(), strict=True)

    def completed(
        self, function: Callable[[Job, Item], Result], items: Sequence[Item]
    ) -> Iterator[tuple[int, Result]]:
        return self._batches(function, items, len(items))

    def map(self, function: Callable[[Job, Item], Result], items: Sequence[Item]) -> list[Result]:
        results = dict(self._batches(function, items, self.size * _BATCHES_PER_THREAD))
        return [results[index] for index in range(len(items))]


@contextmanager
def connect(address: str, prepare: Callable[[Source], Job], source: Source) -> Iterator[Pool[Job]]:
    place = f"--scheduler {shown(address)}"
    for name in ("distributed", "distributed.client"):  # they log tracebacks of what is told plainly below
        logging.getLogger(name).setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=CONNECT_TIMEOUT_S, set_as_default=False)
    except (OSError, ValueError):
        raise InputError(
            f"{place}: no Dask scheduler answers. Give the address that `dask scheduler` printed, "
            "such as tcp://HOST:8786."
        ) from None
    try:
        _check_workers(client, place)
        yield _Cluster(client, _Recipe(prepare, source))
    except distributed.KilledWorker:
        raise InputError(
            f"{place}: workers keep dying on this work. Check their memory, then add --resume."
        ) from None
    except Exception as error:  # a client that has lost its scheduler fails in many ways
        if client.status == "running" and not isinstance(
            error, CancelledError | distributed.comm.CommClosedError
        ):
            raise
        raise InputError(f"{place}: the scheduler went away. Start it again, then add --resume.") from None
    finally:
        client.close()


def _check_workers(client: Any, place: str) -> None:
    try:
        client.wait_for_workers(1, timeout=WORKER_TIMEOUT_S)
    except TimeoutError:
        raise InputError(f"{place}: it has no workers. Start some with `dask worker ADDRESS`.") from None
    ours = version("polehop")
    for worker, theirs in client.run(version, "polehop", on_error="return").items():
        if theirs != ours:
            raise InputError(f"{place}: the worker at {worker} lacks polehop {ours}. Install it there.")
