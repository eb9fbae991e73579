"""Routes as linked lists of stops, with a journal that takes back an iteration.

An edit costs the same on a route of ten stops as on one of ten thousand. Stop n is tower n; after the towers
come each UAV's start, and then a pool for visits to pads. A route in use always ends on a pad.
"""

from typing import Any, NamedTuple

from polehop_trainer.planner.jit import Rows, row_type
from polehop_trainer.planner.service import level_for, service_time, swaps
from polehop_trainer.planner.steps import RoutingProblem, step

NONE = -1

STOP = row_type(
    index=int,
    node=int,
    uav=int,  # NONE while it is on no route
    next=int,
    previous=int,
    head=int,  # the pad stop that begins its sortie; itself, on a pad
    noted=int,  # the iteration in which it last went into the journal
    tried=int,  # marks it as looked at for the tower being inserted
    stale=int,  # whether the pads around it have to be placed again
    length=float,  # these four are the step to the next stop
    time=float,
    use=float,
    need=float,
    used=float,  # since the head
    total=float,  # on a head: what its sortie uses
    load=float,  # on a head: what the guard wants in the battery for its sortie
    arrival=float,  # on a head: the energy that it lands with
    asked=float,  # on a head: the energy to charge to, if that is not left to the search
    level=float,  # on a head: the energy that it leaves with
    dwell=float,  # on a head: how long that takes, with no queue
    extra=float,  # on a head: its dwell, less the charging that the steps of its sortie hold
)
ROUTE = row_type(
    last=int,
    finish=float,  # the time of all its steps and extras
    wait=float,  # for bays
    hopped=float,  # the energy of the hops onto docks that waiting makes necessary
    pressure=float,  # what one more unit of its time adds to the smooth cost
)
TALLY = row_type(
    iteration=int,
    noted=int,  # stops in the journal
    free=int,  # the first unused stop of the pool
    charges=int,
    length=float,
    power=int,  # of the norm that stands in for the latest finish
    norm=float,
)


class Draft(NamedTuple):
    """The plan being worked on. The second half of `routes` and of `tally` is as the iteration found them."""

    stops: Rows
    journal: Rows
    routes: Rows
    tally: Rows


def edit(draft: Draft, index: int) -> Any:
    """A stop that may be changed."""
    stop, tally = draft.stops[index], draft.tally[0]
    if stop.noted != tally.iteration:
        draft.journal[tally.noted] = stop
        tally.noted += 1
        stop.noted = tally.iteration
    return stop


def begin(problem: RoutingProblem, draft: Draft) -> None:
    tally, uavs = draft.tally[0], problem.uavs
    tally.iteration += 1
    tally.noted = 0
    draft.tally[1] = tally
    for uav in range(uavs):
        draft.routes[uavs + uav] = draft.routes[uav]


def undo(problem: RoutingProblem, draft: Draft) -> None:
    uavs = problem.uavs
    for entry in range(draft.tally[0].noted):
        draft.stops[draft.journal[entry].index] = draft.journal[entry]
    draft.tally[0] = draft.tally[1]
    for uav in range(uavs):
        draft.routes[uav] = draft.routes[uavs + uav]


def link(problem: RoutingProblem, draft: Draft, first: int, second: int) -> None:
    """Make `second` the stop after `first`, or with NONE end the route there."""
    stop = edit(draft, first)
    route, tally = draft.routes[stop.uav], draft.tally[0]
    tally.length -= stop.length
    route.finish -= stop.time
    stop.next, stop.stale = second, 1
    if second == NONE:
        stop.length = stop.time = stop.use = stop.need = 0.0
        route.last = first
        return
    after = edit(draft, second)
    after.previous, after.uav = first, stop.uav
    stop.length, stop.time, stop.use, stop.need = step(problem, stop.uav, stop.node, after.node)
    tally.length += stop.length
    route.finish += stop.time


def release(problem: RoutingProblem, draft: Draft, index: int) -> int:
    """Take a stop off its route and give the one after it. The caller closes the gap."""
    stop, tally = edit(draft, index), draft.tally[0]
    after: int = stop.next
    tally.length -= stop.length
    draft.routes[stop.uav].finish -= stop.time + stop.extra
    stop.length = stop.time = stop.extra = 0.0
    stop.uav, stop.stale = NONE, 0
    if index >= problem.towers:
        stop.next, tally.free = tally.free, index
        tally.charges -= 1
    return after


def extend(problem: RoutingProblem, draft: Draft, last: int, node: int) -> int:
    """Link a stop at `node` after `last`, and give it. What follows it is for the caller to link."""
    index = node
    if node >= problem.towers:
        tally = draft.tally[0]
        index = tally.free
        if index == NONE:
            raise OverflowError("the pool of pad stops is used up")
        stop = edit(draft, index)
        stop.node, tally.free = node, stop.next
        tally.charges += 1
    link(problem, draft, last, index)
    return index


def head_of(problem: RoutingProblem, draft: Draft, index: int) -> int:
    while index < problem.towers:
        index = draft.stops[index].previous
    return index


def measure(problem: RoutingProblem, draft: Draft, first: int, last: int) -> None:
    """Add up the sorties that hold the stops from `first` to `last`, and the charges that they call for."""
    stops = draft.stops
    index, more = head_of(problem, draft, first), True
    while more and index != NONE:
        head = edit(draft, index)
        total = load = 0.0
        while True:
            stop = edit(draft, index)
            stop.head, stop.used = head.index, total
            load = max(load, total + stop.need)
            total += stop.use
            more = more and index != last
            index = stop.next
            if index == NONE or index >= problem.towers:
                break
        head.total, head.load = total, load
        if problem.timed:
            _charge(problem, draft, head.index, index)
    while problem.timed and index != NONE:  # the energy left may change the charges after them too
        first, level = index, stops[index].level
        index = stops[index].next
        while NONE < index < problem.towers:
            index = stops[index].next
        _charge(problem, draft, first, index)
        if stops[first].level == level:
            break
    route = draft.routes[stops[last].uav]
    if stops[route.last].previous == NONE:
        route.finish = problem.ready[stops[last].uav]


def _charge(problem: RoutingProblem, draft: Draft, index: int, landing: int) -> None:
    """Settle the charge at a head, and pass on what is left at the end of its sortie."""
    head = edit(draft, index)
    uav = head.uav
    level, dwell = problem.packs[uav].capacity, 0.0
    if head.previous != NONE and landing != NONE:  # nobody waits for the last charge
        if not swaps(problem, head.node):
            level = (
                max(head.asked, head.arrival)
                if head.asked
                else level_for(problem, uav, head.arrival, head.load)
            )
        dwell = service_time(problem, uav, head.node, head.arrival, level)
    extra = dwell - problem.charge_rates[uav] * head.total
    draft.routes[uav].finish += extra - head.extra
    head.level, head.dwell, head.extra = level, dwell, extra
    if landing != NONE and draft.stops[landing].arrival != level - head.total:
        edit(draft, landing).arrival = level - head.total
