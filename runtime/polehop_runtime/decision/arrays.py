"""The flat sequences that the model reads."""

from array import array
from collections.abc import Iterable

from polehop_runtime.model import Floats, Ints


def ints(values: Iterable[int]) -> Ints:
    return array("i", values)


def floats(values: Iterable[float]) -> Floats:
    return array("d", values)


def flags(count: int, value: int = 0) -> Ints:
    return array("b", [value]) * count
