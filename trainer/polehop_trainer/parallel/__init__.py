"""One way to spread work: threads on this machine (kernels release the GIL), or a Dask cluster.

A *job* is the large read-only part of the work, prepared once in each process. Results never depend on who
computed them, so they are the same for any number of workers.
"""

from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass

from polehop_runtime.errors import InputError
from polehop_trainer.parallel.pool import Job, Pool, Source
from polehop_trainer.parallel.threads import cores, thread_pool

MAX_WORKERS = 1024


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
            return thread_pool(prepare(source), self.count or cores())
        try:
            from polehop_trainer.parallel.dask import connect
        except ModuleNotFoundError:
            raise InputError("--scheduler needs Dask. Install it: pip install 'polehop[cluster]'") from None
        return connect(self.scheduler, prepare, source)
