"""How long work on the ground reports its progress."""

from collections.abc import Callable

Progress = Callable[[float, str], None]  # the share done, from 0 to 1, and a short note

COMPILING = "polehop.compiling"  # the logger that the trainer tells of each function that it compiles
