"""Random changes to a tour: the towers of every UAV in order, with a number that is no tower between UAVs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polehop_trainer.compiled import kernel
from polehop_trainer.research.classic.plane import Ints

SWAP, RELOCATE, TWO_OPT, KINDS = range(4)
NEIGHBOURS = 8
_NEAR_SHARE = 0.8  # on a large site, hardly any move between two random places is of use


class Mover(NamedTuple):
    chance: np.random.Generator
    tower_count: int
    nearest: NDArray[np.int32]  # towers, for each tower
    clustered: bool  # no tower changes its UAV


@kernel
def below(chance: np.random.Generator, limit: int) -> int:
    return int(chance.random() * limit)


@kernel
def copy(source: Ints, target: Ints) -> None:
    """Numba's own assignment to a slice takes seconds to compile."""
    for i in range(len(source)):
        target[i] = source[i]


@kernel
def _reverse(tour: Ints, first: int, end: int) -> None:
    for i in range((end - first) // 2):
        tour[first + i], tour[end - 1 - i] = tour[end - 1 - i], tour[first + i]


@kernel
def _exchange(tour: Ints, a: int, a_end: int, b: int, b_end: int) -> None:
    """Exchange two stretches, the first of which lies before the second. Either may be empty."""
    _reverse(tour, a, a_end)
    _reverse(tour, a_end, b)
    _reverse(tour, b, b_end)
    _reverse(tour, a, b_end)


@kernel
def _route_around(tour: Ints, tower_count: int, place: int) -> tuple[int, int]:
    first, end = place, place
    while first > 0 and tour[first - 1] < tower_count:
        first -= 1
    while end < len(tour) and tour[end] < tower_count:
        end += 1
    return first, end


@kernel
def _partner(mover: Mover, tour: Ints, place: int) -> int:
    """Another place for the tower here: mostly at or beside one of its neighbours."""
    first, end = _route_around(tour, mover.tower_count, place) if mover.clustered else (0, len(tour))
    if mover.chance.random() < _NEAR_SHARE:
        neighbour = mover.nearest[tour[place], below(mover.chance, mover.nearest.shape[1])]
        shift = below(mover.chance, 3) - 1
        for other in range(first, end):
            if tour[other] == neighbour and first <= other + shift < end and other + shift != place:
                return other + shift
    other = first + below(mover.chance, end - first - 1)
    return min(other + (other >= place), end - 1)


@kernel
def move(mover: Mover, tour: Ints, kind: int) -> int:
    """Make one move of that kind, and return the tower that it was about."""
    place = below(mover.chance, len(tour))
    while tour[place] >= mover.tower_count:
        place = below(mover.chance, len(tour))
    tower, other = int(tour[place]), _partner(mover, tour, place)
    low, high = min(place, other), max(place, other)
    low_end = _route_around(tour, mover.tower_count, low)[1]
    if kind == SWAP:
        tour[place], tour[other] = tour[other], tower
    elif kind == RELOCATE:
        cut = low + 1 if place == low else high
        _exchange(tour, low, cut, cut, high + 1)
    elif low_end > high:
        _reverse(tour, low, high + 1)
    else:  # between two UAVs, 2-opt exchanges the ends of their routes
        _exchange(tour, low, low_end, high, _route_around(tour, mover.tower_count, high)[1])
    return tower
