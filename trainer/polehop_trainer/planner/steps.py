"""A site as the search sees it, and the step from one stop to the next: a leg, and what comes with it."""

from typing import NamedTuple

from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.site_tables import SiteTables
from polehop_trainer.planner.jit import Rows, call_at, row_type

NEAR_TOWERS = 20
NEAR_PADS = 16
CACHE_WIDTH = 5  # a key, and what `step` gives

PACK = row_type(
    capacity=float,
    margin=float,  # what a charge gives beyond the guard's need, as a full battery does beyond what it reads
    knee=float,  # the energy up to which it charges at its best rate
    swap_time=float,
    hop_time=float,  # onto a dock that it had to wait for
    hop_energy=float,
    end_pad=int,  # NONE if it may finish on any
)


class RoutingProblem(NamedTuple):
    """UAVs that the model cannot tell apart share a *kind*. Pads are nodes, unless it says otherwise."""

    towers: int
    pads: int
    uavs: int
    per_length: float  # the weights, in the model's units
    per_charge: float
    per_time: float
    tables: SiteTables
    starts: Ints  # for each UAV: a pad
    ready: Floats  # for each UAV: when it can leave that pad, with a full battery
    kinds: Ints  # for each UAV
    batteries: Floats  # for each UAV: the energy that a sortie may count on
    charge_rates: Floats  # for each UAV: the time to put back one unit of energy, at the best rate
    packs: Rows  # for each UAV
    timed: bool  # whether a stop on a pad takes any time
    partial: bool  # whether a charge may end before the battery is full
    swapping: bool  # whether any pad swaps
    models: Floats  # for each kind: its `UavModel`
    airs: Floats  # for each kind: the `Air` that the guard assumes
    homes: Ints  # for each kind and tower: the guard's pad, or NONE if the tower is out of reach
    drains: Floats  # for each kind and node: the multiple of calm energy that legs to and from it use
    ferry_starts: Ints  # for each kind: where its table is in `ferries`
    ferries: Ints  # for each goal and pad: the next pad on the way, all from 0; negative if there is no way
    near_towers: Ints  # NEAR_TOWERS for each tower, nearest first, then NONE
    near_pads: Ints  # NEAR_PADS for each tower, likewise
    cache: Floats  # of steps; a newer one takes an older one's place
    cache_mask: int
    work_out_at: int  # the address of `pricing.work_out`


def home_of(problem: RoutingProblem, uav: int, tower: int) -> int:
    return problem.homes[problem.kinds[uav] * problem.towers + tower]


def next_hop(problem: RoutingProblem, uav: int, pad: int, goal: int) -> int:
    """The pad after `pad` on the way to `goal`; less than any pad if there is no way."""
    towers, table = problem.towers, problem.ferry_starts[problem.kinds[uav]]
    return towers + problem.ferries[table + (goal - towers) * problem.pads + pad - towers]


def step(problem: RoutingProblem, uav: int, start: int, end: int) -> tuple[float, float, float, float]:
    """The length, time and energy of going to `end`, and the energy that the guard wants before it.

    The time includes the inspection there, and charging the energy back.
    """
    key = (problem.kinds[uav] << 40) + (start << 20) + end + 1
    at, cache = ((key * 0x2545F4914F6CDD1D >> 41) & problem.cache_mask) * CACHE_WIDTH, problem.cache
    if cache[at] != key:
        cache[at] = key
        call_at(problem.work_out_at, problem, uav, start, end, at)
    return cache[at + 1], cache[at + 2], cache[at + 3], cache[at + 4]
