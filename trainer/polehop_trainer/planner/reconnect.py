"""Changes too large for ruin and recreate: reversing a stretch of a route, and swapping routes' tails."""

from polehop_trainer.planner.chance import pick, uniform
from polehop_trainer.planner.jit import Rows
from polehop_trainer.planner.steps import NEAR_TOWERS, RoutingProblem, home_of
from polehop_trainer.planner.stops import NONE, Draft, extend, link, release

TYPICAL_SPAN = 60  # stops. One in n tries allows n times as many, so long routes cost little more on average.


def reconnect(problem: RoutingProblem, draft: Draft, seed: int, gaps: Rows) -> bool:
    """Make a neighbour follow the tower `seed`, or move a route's ends. False if nothing was changed."""
    stops, towers = draft.stops, problem.towers
    span = int(TYPICAL_SPAN / (uniform() + 1e-6))
    first, other, how = seed, problem.near_towers[NEAR_TOWERS * seed + pick(NEAR_TOWERS // 2)], pick(10)
    if how == 0:
        first = towers + pick(problem.uavs)
    if how <= 1:
        other = stops[draft.routes[pick(problem.uavs)].last].previous
    if how == 2:
        first, other = towers + stops[seed].uav, seed
    if how == 3:
        other = towers + pick(problem.uavs)
        first = seed if uniform() < 0.5 else towers + stops[seed].uav
    if other == NONE or first == other or stops[other].uav == NONE:
        return False
    uav, other_uav = stops[first].uav, stops[other].uav

    if uav == other_uav:
        after = stops[other].next
        count = _list(problem, draft, (first, after, uav), span, gaps, 0)
        if count < 2 or gaps[count - 1].tower != other:
            return False
        _replace(problem, draft, first, after, gaps, (count - 1, -1, -1))
        return True

    second = stops[other].previous if other < towers else other
    middle = _list(problem, draft, (first, NONE, other_uav), span, gaps, 0)
    count = NONE if middle == NONE else _list(problem, draft, (second, NONE, uav), span, gaps, middle)
    if count < 1:
        return False
    _replace(problem, draft, first, NONE, gaps, (0, 0, 1))
    _replace(problem, draft, second, NONE, gaps, (0, middle, 1))
    _replace(problem, draft, draft.routes[uav].last, NONE, gaps, (middle, count, 1))
    return True


def _list(
    problem: RoutingProblem, draft: Draft, stretch: tuple[int, int, int], span: int, gaps: Rows, count: int
) -> int:
    """Add the towers between two stops to the list, for a UAV. NONE if too many or out of its reach."""
    first, end, uav = stretch
    index = draft.stops[first].next
    while index != end:
        span -= 1
        if index == NONE or span < 0 or (index < problem.towers and home_of(problem, uav, index) == NONE):
            return NONE
        if index < problem.towers:
            gaps[count].tower = index
            count += 1
        index = draft.stops[index].next
    return count


def _replace(
    problem: RoutingProblem, draft: Draft, first: int, end: int, gaps: Rows, listed: tuple[int, int, int]
) -> None:
    """Put a range of the listed towers in place of all that lies between two stops."""
    index = draft.stops[first].next
    while index != end:
        index = release(problem, draft, index)
    for i in range(listed[0], listed[1], listed[2]):
        first = extend(problem, draft, first, gaps[i].tower)
    link(problem, draft, first, end)
