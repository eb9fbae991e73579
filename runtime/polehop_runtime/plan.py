"""Turns a mission's routes into the model's plan, and sets up the board for a fleet that has not started."""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import pairwise

from polehop_runtime.mission import Routes
from polehop_runtime.model.board import WORKING, Board, Plan
from polehop_runtime.model.leg import CALM, Craft, charge_time, endurance, hover_power, leg
from polehop_runtime.model.tree import Subset, include
from polehop_runtime.model.world import NONE, World, is_tower, point_of
from polehop_runtime.site import Site
from polehop_runtime.world import craft_of, flags, floats, ints, whole_subset

TICKS_IN_A_BATTERY = 2000


def build_plan(site: Site, world: World, routes: Routes | None) -> Plan:
    towers, first = world.tower_count, craft_of(site, 0)
    plan = Plan(
        present=routes is not None,
        tick=endurance(first) / TICKS_IN_A_BATTERY,
        pace=(1 + first.charge_time / endurance(first)) / first.speed,
        route_start=ints([0]),
        stops=ints([]),
        owner=ints([NONE] * towers),
        position=ints([0] * towers),
        ticks=ints([0] * towers),
        lead_ticks=ints([0] * towers),
        onward=ints([0] * towers),
    )
    for uav, route in enumerate(routes or [()] * world.uav_count):
        _add_route(plan, world, craft_of(site, uav), uav, route)
    return plan


def _add_route(plan: Plan, world: World, craft: Craft, uav: int, route: Sequence[int]) -> None:
    energy, time, lead = craft.capacity, 0.0, 0.0
    sortie: dict[int, float] = {}  # the energy on arriving at each of its towers
    for position, (before, node) in enumerate(pairwise(route), len(plan.stops) + 1):
        flown = leg(world.ground, craft, CALM, point_of(world, craft, before), point_of(world, craft, node))
        if math.isfinite(flown.time):  # the plan is advice, and may hold a leg that cannot be flown
            energy, time = energy - flown.energy, time + flown.time
        if is_tower(world, node):
            plan.owner[node], plan.position[node], sortie[node] = uav, position, energy
            plan.ticks[node] = _ticks(plan, time + craft.inspect_time)
            plan.lead_ticks[node] = _ticks(plan, lead)
            energy, time, lead = energy - hover_power(craft, CALM) * craft.inspect_time, 0.0, 0.0
            continue
        for tower, then in sortie.items():
            plan.onward[tower] = round(1000 * min((then - energy) / craft.capacity, 2.0))
        energy, time, sortie = craft.capacity, time + charge_time(craft, energy), {}
        lead = time if is_tower(world, before) else lead
    plan.stops.extend(route)
    plan.route_start.append(len(plan.stops))


def _ticks(plan: Plan, time: float) -> int:
    """Capped so that a route's sum fits 32 bits: no plan spends a hundred batteries on each tower."""
    return min(round(time / plan.tick), 2**31 // (len(plan.owner) + 1))


def fresh_board(site: Site, world: World, plan: Plan) -> Board:
    """Every tower open, and every UAV working on its start pad."""
    uavs, towers = range(world.uav_count), world.tower_count
    board = Board(
        open=whole_subset(world.tree),
        released=Subset(flags(towers), ints([0] * towers)),
        status=ints(WORKING for _ in uavs),
        target=ints(site.start_node(uav) for uav in uavs),
        free_at=floats(0.0 for _ in uavs),
        ticks_left=ints(0 for _ in uavs),
        first=ints(plan.route_start[uav + 1] for uav in uavs),
        last=ints(plan.route_start[uav] - 1 for uav in uavs),
    )
    for tower, owner in enumerate(plan.owner if plan.present else ()):
        if owner == NONE:
            include(world.tree, board.released, tower, 1)
        else:
            board.ticks_left[owner] += plan.ticks[tower]
            board.first[owner] = min(board.first[owner], plan.position[tower])
            board.last[owner] = max(board.last[owner], plan.position[tower])
    return board
