"""Takes strings of neighbouring towers off their routes.

After Christiaens and Vanden Berghe's slack induction by string removals, with sorties in place of routes.
"""

from polehop_runtime.model import Ints
from polehop_trainer.planner.chance import pick, uniform
from polehop_trainer.planner.steps import NEAR_TOWERS, RoutingProblem, home_of
from polehop_trainer.planner.stops import NONE, Draft, extend, link, measure, release

MAX_STRING = 10
MAX_STRINGS = 4
MAX_REMOVED = MAX_STRING * MAX_STRINGS
SPLIT = 0.3  # how often a string spares a few towers in its middle


def ruin(problem: RoutingProblem, draft: Draft, seed: int, removed: Ints) -> int:
    """List in `removed` the towers taken from around the tower `seed`, and count them."""
    stops, strings, count = draft.stops, 1 + pick(MAX_STRINGS), 0
    keep_pads = uniform() < 0.5
    tower = seed
    for i in range(NEAR_TOWERS * seed, NEAR_TOWERS * (seed + 1)):
        if stops[tower].uav != NONE and not _is_cut(problem, draft, tower):
            count = _cut(problem, draft, tower, keep_pads, removed, count)
            strings -= 1
        tower = problem.near_towers[i]
        if strings == 0 or tower == NONE:
            break
    return count


def _is_cut(problem: RoutingProblem, draft: Draft, tower: int) -> bool:
    """Whether a string has been taken from this sortie, close to the tower."""
    stops = draft.stops
    back = ahead = tower
    for _ in range(4):
        back = stops[back].previous if back < problem.towers else back
        if stops[back].stale or (ahead < problem.towers and stops[ahead].stale):
            return True
        ahead = stops[ahead].next if ahead < problem.towers else ahead
    return False


def _cut(
    problem: RoutingProblem, draft: Draft, tower: int, keep_pads: bool, removed: Ints, count: int
) -> int:
    stops, towers, uav = draft.stops, problem.towers, draft.stops[tower].uav
    size = 1 + pick(min(MAX_STRING, towers))
    spared = 1 + pick(3) if size > 1 and uniform() < SPLIT else 0
    spare_from = 1 + pick(size - 1)
    first, lead = tower, pick(size + spared)
    while lead > 0 and stops[stops[first].previous].previous != NONE:
        first = stops[first].previous
        lead -= first < towers

    before = last = stops[first].previous
    index, seen = first, 0
    while index != NONE and seen < size + spared:
        if index < towers:
            stays = spare_from <= seen < spare_from + spared
            seen += 1
        else:
            stays = keep_pads and stops[index].node != stops[last].node
        if stays:
            link(problem, draft, last, index)
            last, index = index, stops[index].next
        else:
            removed[count] = index
            count += index < towers
            index = release(problem, draft, index)
    link(problem, draft, last, index)
    while index >= towers:
        index = stops[index].next
    if index == NONE:  # no tower follows
        last = close_route(problem, draft, uav)
        before = before if stops[before].uav == uav and stops[before].next != NONE else last
    measure(problem, draft, before, last)
    return count


def close_route(problem: RoutingProblem, draft: Draft, uav: int) -> int:
    """End a route on its last tower's home, or park it if it has no tower. Gives its last stop."""
    last: int = draft.routes[uav].last
    while last >= problem.towers + problem.uavs:
        release(problem, draft, last)
        last = draft.stops[last].previous
    if last < problem.towers:
        last = extend(problem, draft, last, home_of(problem, uav, last))
    link(problem, draft, last, NONE)
    return last


def next_seed(problem: RoutingProblem, draft: Draft, seed: int, dwell: bool) -> int:
    """A tower on a route: any, or one a few stops after the last."""
    if dwell:
        for _ in range(pick(4)):
            after: int = draft.stops[seed].next
            seed = after if after < problem.towers else seed
        return seed
    while True:
        seed = pick(problem.towers)
        if draft.stops[seed].uav != NONE:
            return seed
