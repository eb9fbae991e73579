"""The kinds of argument that the API takes, and their checks."""

import math
import operator
import os
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Literal, get_args

from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown

File = str | os.PathLike[str]
Files = File | Iterable[File]
Conditions = Literal["calm", "rough", "mixed"]

CONDITIONS = get_args(Conditions)
MAX_SEED = 2**31 - 1


def paths(files: Files | None) -> list[Path]:
    if files is None:
        return []
    return [Path(files)] if isinstance(files, str | os.PathLike) else [Path(file) for file in files]


def texts(given: str | Iterable[str]) -> list[str]:
    """One text is not a list of its letters."""
    return [given] if isinstance(given, str) else list(given)


def whole(name: str, value: int) -> int:
    """A plain int, also from one of NumPy's, which no file that polehop writes can hold."""
    try:
        return operator.index(value)
    except TypeError:
        raise InputError(f"{name}: {value!r} is not a whole number. Give one that is.") from None


def check_choice(name: str, value: str | None, choices: Sequence[str]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{name}: {shown(value)} is not known. Use one of: {', '.join(choices)}.")


def check_range(name: str, value: float | None, least: float, most: float) -> None:
    if value is not None and (math.isnan(value) or not least <= value <= most):
        raise InputError(f"{name}: {value} is not a number from {least:,} to {most:,}. Give one that is.")


def unshown(done: float, note: str) -> None:
    """The progress that nobody looks at."""
