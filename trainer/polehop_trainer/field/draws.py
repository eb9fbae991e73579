"""The conditions of missions, as the compiled rollout reads them. `conditions` draws them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Draws(NamedTuple):
    """One row for each mission."""

    wind: NDArray[np.float64]  # x and y
    drain: NDArray[np.float64]  # for each UAV
    retire_at: NDArray[np.float64]  # for each UAV; infinite if it does not
    inspection: NDArray[np.float64]  # for each tower, as a multiple of `inspect_time`
