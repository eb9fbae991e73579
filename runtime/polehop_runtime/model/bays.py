"""The one definition of the queue for a pad's charging bays: first come, first served."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from polehop_runtime.model import Floats, Ints


class Line(NamedTuple):
    """What each UAV of a fleet wants of a pad."""

    uav_count: int
    pad: Ints
    until: Floats  # when it leaves its bay
    absent: Ints  # not 0 if it is in no queue at all


def bay_free_at(line: Line, uav: int, pad: int, bays: int, arrival: float) -> float:
    """When a UAV that arrives behind all the others gets one of a pad's bays. No bays is no limit."""
    start = arrival
    while bays > 0:
        ahead, first_done = 0, math.inf
        for other in range(line.uav_count):
            if (
                other != uav
                and line.absent[other] == 0
                and line.pad[other] == pad
                and line.until[other] > start
            ):
                ahead, first_done = ahead + 1, min(first_done, line.until[other])
        if ahead < bays:
            break
        start = first_done
    return start


def longest_wait(bays: int, charge_times: Sequence[float]) -> float:
    """A bound on that wait, where nothing is known but how long each UAV ahead may take."""
    return sum(charge_times) / bays if bays and len(charge_times) >= bays else 0.0
