"""What steers evolution. The defaults are the published ones."""

from dataclasses import dataclass, fields

from polehop_runtime.errors import InputError
from polehop_runtime.formats.rule import MAX_SYMBOLS

_COUNTS = {
    "population": (2, 100_000),
    "generations": (0, 1_000_000),
    "head": (1, MAX_SYMBOLS // 2),
    "tournament": (1, 1000),
    "seed": (0, 2**63 - 1),
}


@dataclass(frozen=True)
class Settings:
    population: int = 50
    generations: int = 200
    head: int = 10  # symbols that may be operators; the tail has one more
    tournament: int = 3
    mutation: float = 0.1  # for each symbol; the other rates are for each chromosome or pair
    inversion: float = 0.1
    is_transposition: float = 0.1
    ris_transposition: float = 0.1
    one_point: float = 0.6
    two_point: float = 0.4
    seed: int = 0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.name in _COUNTS:
                low, high = _COUNTS[field.name]
                if not isinstance(value, int) or not low <= value <= high:
                    raise InputError(
                        f"{flag(field.name)} is {value}. Give a whole number from {low} to {high:,}."
                    )
            elif not 0 <= value <= 1:
                raise InputError(f"{flag(field.name)} is {value}. Give a rate from 0 to 1.")


def flag(setting: str) -> str:
    return "--" + setting.replace("_", "-")
