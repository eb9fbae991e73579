"""The two kernels that call the flight model: what a UAV can reach, and what a step takes."""

from typing import NamedTuple

from polehop_runtime.model import Floats, Ints, ground, guard, leg, reach, world
from polehop_runtime.model.leg import CALM, Air, Craft
from polehop_runtime.model.reach import Reach, Search
from polehop_runtime.model.world import NONE, World, point_of
from polehop_trainer.compiled import kernel, pointers, share
from polehop_trainer.planner import steps
from polehop_trainer.planner.jit import read_record
from polehop_trainer.planner.steps import Problem, home_of
from polehop_trainer.reference import reference

share(ground, leg, world, guard, reach, steps)

_CRAFT_WIDTH, _AIR_WIDTH = len(Craft._fields), len(Air._fields)


class Kind(NamedTuple):
    craft: Craft
    air: Air  # what the guard assumes
    start: int


class Survey(NamedTuple):
    dead: Ints  # for each pad
    reach: Reach
    search: Search
    hops: Floats  # for each link: its calm length, time and energy
    trips: Floats  # for each tower: calm energy from its home until inspected; calm and worst energy back


@kernel
def survey(tables: World, kind: Kind, room: Survey) -> None:
    site, craft, found = reference(pointers(tables)), reference(kind.craft), pointers(room)
    reach.connect_pads(site, craft, kind.air, kind.start, found.dead, found.reach, found.search)
    reach.find_homes(site, craft, kind.air, found.reach)
    for pad in range(site.pad_count):
        for link in range(site.link_start[pad], site.link_start[pad + 1]):
            if found.reach.usable[link]:
                here = point_of(site, craft, site.tower_count + pad)
                there = point_of(site, craft, site.tower_count + site.links[link])
                hop, at = leg.leg(site.ground, craft, CALM, here, there), 3 * link
                found.hops[at], found.hops[at + 1], found.hops[at + 2] = hop.length, hop.time, hop.energy
    inspection = leg.hover_power(craft, CALM) * craft.inspect_time
    for tower in range(site.tower_count):
        if found.reach.home[tower] != NONE:
            here, there = point_of(site, craft, found.reach.home[tower]), point_of(site, craft, tower)
            found.trips[3 * tower] = leg.leg(site.ground, craft, CALM, here, there).energy + inspection
            found.trips[3 * tower + 1] = leg.leg(site.ground, craft, CALM, there, here).energy
            found.trips[3 * tower + 2] = leg.leg(site.ground, craft, kind.air, there, here).energy


@kernel
def work_out(problem: Problem, uav: int, start: int, end: int, at: int) -> None:
    """Put a step in the cache."""
    site, kind = problem.world, problem.kinds[uav]
    craft = reference(read_record(Craft, problem.crafts, kind * _CRAFT_WIDTH))
    air = read_record(Air, problem.airs, kind * _AIR_WIDTH)
    here, there = point_of(site, craft, start), point_of(site, craft, end)
    calm = leg.leg(site.ground, craft, CALM, here, there)
    worst = calm if craft.planar else leg.leg(site.ground, craft, air, here, there)
    time, use = calm.time, calm.energy
    if end < problem.towers:
        time += craft.inspect_time
        use += leg.hover_power(craft, CALM) * craft.inspect_time
        need = -guard.tower_slack(site, craft, air, 0.0, worst, end, home_of(problem, uav, end))
    else:
        need = -guard.pad_slack(craft, 0.0, worst)
    drains = kind * (problem.towers + problem.pads)
    drain = min(problem.drains[drains + start], problem.drains[drains + end])
    use *= drain
    if min(start, end) < problem.towers:  # a hop that only calm air allows is still better than no way at all
        need = max(need, craft.floor + use)
    cache, time = problem.cache, time + problem.charge_rates[uav] * use
    cache[at + 1], cache[at + 2], cache[at + 3], cache[at + 4] = calm.length, time, use, need
