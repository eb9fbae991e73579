"""Where evolution stands after a generation: all that the next one depends on."""

from typing import Any, NamedTuple

from polehop_runtime.formats.rule import Rule
from polehop_trainer.gep.chromosome import Genes


class Individual(NamedTuple):
    genes: Genes  # never changed: children are copies
    rule: Rule | None  # None if it is too large
    merit: tuple[float, float]  # minus its cost, then minus its size: the greatest wins

    @property
    def cost(self) -> float:
        return -self.merit[0]


class Generation(NamedTuple):
    """The costs of one population."""

    best: float
    median: float


class Record(NamedTuple):
    """The best rule that a review has found."""

    holder: Individual  # with the review's cost
    generation: int


class State(NamedTuple):
    ranked: list[Individual]  # the best first
    champions: list[Individual]  # the best of recent generations, the latest first, each rule once
    history: list[Generation]
    evaluations: int
    random: tuple[Any, ...]  # as `Random.getstate` gives it
    record: Record | None = None
