"""The two kernels that call the flight model: what a UAV can reach, and what a step takes."""

import math
from typing import NamedTuple

from polehop_runtime.model import Floats, Ints, guard, reach
from polehop_runtime.model.inspection import inspection_energy, inspection_time
from polehop_runtime.model.reach import PadSearch, Reach
from polehop_runtime.model.site_tables import NONE, SiteTables, leg_between
from polehop_runtime.model.uav import CALM, Air, UavModel
from polehop_trainer.compiled import kernel, pointers, share, share_model
from polehop_trainer.planner import steps
from polehop_trainer.planner.jit import read_record
from polehop_trainer.planner.steps import RoutingProblem, home_of
from polehop_trainer.reference import reference

share_model()
share(steps)

NO_STEP, NO_STEP_BATTERIES = 1e6, 10.0
_CRAFT_WIDTH, _AIR_WIDTH = len(UavModel._fields), len(Air._fields)


class UavKind(NamedTuple):
    model: UavModel
    air: Air  # what the guard assumes
    start: int


class Survey(NamedTuple):
    dead: Ints  # for each pad
    reach: Reach
    search: PadSearch
    hops: Floats  # for each link: its calm length, time and energy
    trips: Floats  # for each tower: calm energy from its home until inspected; calm and worst energy back


@kernel
def survey(arrays: SiteTables, kind: UavKind, room: Survey) -> None:
    site, model, found = reference(pointers(arrays)), reference(kind.model), pointers(room)
    reach.connect_pads(site, model, kind.air, kind.start, found.dead, found.reach, found.search)
    reach.find_homes(site, model, kind.air, found.reach)
    for pad in range(site.pad_count):
        for link in range(site.link_start[pad], site.link_start[pad + 1]):
            if found.reach.usable[link]:
                here, there = site.tower_count + pad, site.tower_count + site.links[link]
                hop, at = leg_between(site, model, CALM, here, there), 3 * link
                found.hops[at], found.hops[at + 1], found.hops[at + 2] = hop.length, hop.time, hop.energy
    for tower in range(site.tower_count):
        if found.reach.home[tower] != NONE:
            here, there = found.reach.home[tower], tower
            inspection = inspection_energy(site, model, CALM, tower)
            found.trips[3 * tower] = leg_between(site, model, CALM, here, there).energy + inspection
            found.trips[3 * tower + 1] = leg_between(site, model, CALM, there, here).energy
            found.trips[3 * tower + 2] = leg_between(site, model, kind.air, there, here).energy


@kernel
def work_out(problem: RoutingProblem, uav: int, start: int, end: int, at: int) -> None:
    """Put a step in the cache."""
    site, kind = problem.tables, problem.kinds[uav]
    model = reference(read_record(UavModel, problem.models, kind * _CRAFT_WIDTH))
    air = read_record(Air, problem.airs, kind * _AIR_WIDTH)
    calm = leg_between(site, model, CALM, start, end)
    worst = calm if model.planar else leg_between(site, model, air, start, end)
    time, use = calm.time, calm.energy
    if end < problem.towers:
        time += inspection_time(site, model, end)
        use += inspection_energy(site, model, CALM, end)
        need = -guard.tower_slack(site, model, air, 0.0, worst, end, home_of(problem, uav, end))
    else:
        need = -guard.pad_slack(model, 0.0, worst)
    drains = kind * (problem.towers + problem.pads)
    drain = min(problem.drains[drains + start], problem.drains[drains + end])
    use *= drain
    if min(start, end) < problem.towers:  # a hop that only calm air allows is still better than no way at all
        need = max(need, model.floor + use)
    cache, length, time = problem.cache, calm.length, time + problem.charge_rates[uav] * use
    if math.isinf(use):  # the search adds and subtracts steps, so one that cannot be flown is only dear
        length = time = NO_STEP
        use = need = NO_STEP_BATTERIES * model.capacity
    cache[at + 1], cache[at + 2], cache[at + 3], cache[at + 4] = length, time, use, need
