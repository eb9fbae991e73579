"""The candidates of the published rollout, as dense rows of numbers with one slot for each.

Slots are sorted along the site's longer side, so those in a UAV's reach lie in one span. A closed tower is
moved infinitely far away until the rows are next packed. So are the slots that fill up the last block of
lanes, and no loop needs a tail.
"""

import math
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polehop_runtime.model.features import DFNC, DFNT, TN
from polehop_runtime.model.site_tables import NONE
from polehop_trainer.compiled import kernel
from polehop_trainer.research.classic.lanes import WIDTH
from polehop_trainer.research.classic.plane import Floats, Ints, Plane, all_apart, apart, nearest_towers

# Rows 0 to 5 are the features.
X, Y, NODE, SCORE, FIRST_FREE_ROW = range(6, 11)
_LISTED = 256  # nearest towers of each node; once all of those are closed, the open ones are searched


class ClassicTables(NamedTuple):
    """What no rule changes."""

    plane: Plane  # mirrored, if need be, so that x is the longer side
    width: int  # of a row
    rows: Floats  # as they are at the start, up to SCORE
    listed: int
    nearest: NDArray[np.int32]  # `listed` towers for each node


class ClassicCandidates(NamedTuple):
    rows: Floats
    edges: Floats  # the least x of each block of lanes, when last packed
    slot: Ints  # for each node, as are the next three; NONE once a tower is closed
    passed: Ints  # how many of its listed towers are closed, or itself
    first_watcher: Ints  # a linked list of the nodes whose nearest open tower this is
    next_watcher: Ints


class Span(NamedTuple):
    """The slots that a decision looks at, in whole blocks of lanes."""

    first: int
    end: int
    width: int  # of a row


def lay_out(plane: Plane) -> ClassicTables:
    if np.ptp(plane.y) > np.ptp(plane.x):
        plane = plane._replace(x=plane.y, y=plane.x)
    nodes = plane.x.argsort()
    to_pad = reduce(np.minimum, (all_apart(plane, pad) for pad in range(plane.tower_count, len(nodes))))
    rows = np.zeros((SCORE, len(nodes) + WIDTH - len(nodes) % WIDTH))
    rows[[TN, DFNC, X, Y, NODE], : len(nodes)] = (
        nodes < plane.tower_count,
        to_pad[nodes],
        plane.x[nodes],
        plane.y[nodes],
        nodes,
    )
    nearest = nearest_towers(plane, _LISTED)
    return ClassicTables(plane, rows.shape[1], rows.ravel(), nearest.shape[1], nearest.ravel())


@kernel
def pack(candidates: ClassicCandidates, width: int, used: int) -> int:
    """Squeeze the closed towers out of the `used` slots, and return how many slots are left."""
    rows, kept = candidates.rows, 0
    for slot in range(used):
        is_open = rows[X * width + slot] < math.inf
        for row in (TN, DFNT, DFNC, X, Y, NODE):  # copying all and counting some needs no branch
            rows[row * width + kept] = rows[row * width + slot]
        kept += is_open
    for slot in range(kept):
        candidates.slot[int(rows[NODE * width + slot])] = slot
    for slot in range(kept, min(kept + WIDTH, width)):
        rows[X * width + slot] = math.inf
    for slot in range(0, kept, WIDTH):
        candidates.edges[slot // WIDTH] = rows[X * width + slot]
    return kept


@kernel
def span_around(candidates: ClassicCandidates, width: int, used: int, x: float, reach: float) -> Span:
    """Slots that include every node within `reach` of x."""
    reach *= 1 + 1e-9  # rounding must never hide a candidate
    before, within = 0, 0
    for block in range((used + WIDTH - 1) // WIDTH):
        before += candidates.edges[block] - x < -reach
        within += candidates.edges[block] - x <= reach
    return Span(max(before - 1, 0) * WIDTH, within * WIDTH, width)


@kernel
def _watch(layout: ClassicTables, candidates: ClassicCandidates, node: int, used: int) -> None:
    """Find a node's nearest open tower, for its DFNT, and ask to be told when that one closes."""
    rows, width, found, passed = candidates.rows, layout.width, NONE, candidates.passed[node]
    while passed < layout.listed:
        tower = layout.nearest[node * layout.listed + passed]
        if tower != node and candidates.slot[tower] != NONE:
            found = tower
            break
        passed += 1
    candidates.passed[node] = passed
    if found == NONE:
        least = math.inf
        for slot in range(used):
            dx, dy = (
                rows[X * width + slot] - layout.plane.x[node],
                rows[Y * width + slot] - layout.plane.y[node],
            )
            if dx * dx + dy * dy < least and rows[TN * width + slot] and slot != candidates.slot[node]:
                least, found = dx * dx + dy * dy, int(rows[NODE * width + slot])
    rows[DFNT * width + candidates.slot[node]] = 0.0 if found == NONE else apart(layout.plane, node, found)
    if found != NONE:
        candidates.next_watcher[node] = candidates.first_watcher[found]
        candidates.first_watcher[found] = node


@kernel
def reopen(layout: ClassicTables, candidates: ClassicCandidates, watching: bool) -> None:
    """Open every tower. DFNT is kept up to date only if `watching`."""
    nodes = layout.plane.tower_count + layout.plane.pad_count
    for i in range(SCORE * layout.width):
        candidates.rows[i] = layout.rows[i]
    pack(candidates, layout.width, nodes)
    for node in range(nodes):
        candidates.passed[node], candidates.first_watcher[node] = 0, NONE
    if watching:
        for node in range(nodes):
            _watch(layout, candidates, node, nodes)


@kernel
def close(layout: ClassicTables, candidates: ClassicCandidates, tower: int, used: int) -> None:
    candidates.rows[X * layout.width + candidates.slot[tower]] = math.inf
    candidates.slot[tower] = NONE
    watcher = candidates.first_watcher[tower]
    while watcher != NONE:
        following = candidates.next_watcher[watcher]
        if candidates.slot[watcher] != NONE:
            _watch(layout, candidates, watcher, used)
        watcher = following
