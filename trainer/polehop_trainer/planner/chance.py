"""Random choices in the kernels. Each stage of a search seeds them."""

import numpy as np


def uniform() -> float:
    """From 0 up to, but not including, 1."""
    return np.random.random()


def pick(count: int) -> int:
    """A whole number below `count`."""
    return int(uniform() * count)
