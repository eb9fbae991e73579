"""What every pool of workers offers."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from typing import Generic, TypeVar

Source = TypeVar("Source")

Job = TypeVar("Job")

Item = TypeVar("Item")

Result = TypeVar("Result")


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
