"""One row of the table: a parameter, the value to give it, and the other values that will do."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass

Values = Mapping[str, float]  # by the parameter's name
Test = Callable[[float], bool]


def anything(_: float) -> bool:
    return True


def nothing(_: float) -> bool:
    return False


def one_of(*values: float) -> Test:
    return lambda value: value in values


def between(low: float, high: float) -> Test:
    return lambda value: low - 1e-4 <= value <= high + 1e-4  # a parameter is a 32-bit float


def at_least(low: float) -> Test:
    return between(low, float("inf"))


def near(wanted: float, share: float = 0.05) -> Test:
    return between(wanted * (1 - share), wanted * (1 + share))


def with_bits(mask: int) -> Test:
    return lambda value: int(value) & mask == mask


@dataclass(frozen=True)
class Setting:
    name: str
    value: float  # an `int` where the parameter is a whole number
    why: str  # what goes wrong otherwise
    good: Test | None = None  # None: only `value`
    safe: Test = anything  # a value that is not good and not safe either bars a start
    applies: Callable[[Values], bool] = lambda _: True  # given the other parameters
    renamed: tuple[str, float] | None = None  # in later releases: the name, and how many old units make a new
    everywhere: bool = True  # false if only some releases have it
    fitted: bool = False  # it depends on the hardware, so `value` is an example that no file may impose
    limit: bool = False  # part of the operator's fence, which no file may widen
    vital: bool = False  # there is no start until the autopilot has reported it

    def spellings(self) -> dict[str, float]:
        """Each name, with the value in that name's unit."""
        if self.renamed is None:
            return {self.name: self.value}
        return {self.name: self.value, self.renamed[0]: self.value / self.renamed[1]}

    def is_good(self, value: float) -> bool:
        return (self.good or between(self.value, self.value))(value)
