"""Legs, the guard, candidates and features: the one definition that the runtime and the trainer share.

The runtime runs these functions as they stand and the trainer compiles them with Numba, so they keep to what
both can do with the same bits: named tuples, flat sequences that are only indexed (never with a negative
index, and `len` is not available), and no arithmetic beyond + - * / and square roots.
"""

from collections.abc import MutableSequence

Floats = MutableSequence[float]
Ints = MutableSequence[int]

WORKSPACE = 256


def workspace() -> Floats:
    """Room for `WORKSPACE` numbers. Compiled, it lies on the caller's stack and holds anything at first."""
    return [0.0] * WORKSPACE
