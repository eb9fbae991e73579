"""Turns a mission's routes into the model's plan, and sets up the board for a fleet that has not started."""

from __future__ import annotations

import math
from itertools import pairwise

from polehop_runtime.mission import Routes
from polehop_runtime.model.board import WORKING, Board, Plan
from polehop_runtime.model.leg import CALM, charge_time, endurance, hover_power, leg
from polehop_runtime.model.tree import Subset, include
from polehop_runtime.model.world import NONE, World, is_tower, point_of
from polehop_runtime.site import Site
from polehop_runtime.world import craft_of, flags, floats, ints, whole_subset

TICKS_IN_A_BATTERY = 2000


def build_plan(site: Site, world: World, routes: Routes | None) -> Plan:
    towers = world.tower_count
    plan = Plan(
        present=routes is not None,
        tick=endurance(craft_of(site, 0)) / TICKS_IN_A_BATTERY,
        route_start=ints([0]),
        stops=ints([]),
        owner=ints([NONE] * towers),
        position=ints([0] * towers),
        ticks=ints([0] * towers),
        lead_ticks=ints([0] * towers),
    )
    for uav, route in enumerate(routes or [()] * world.uav_count):
        craft = craft_of(site, uav)
        energy, time, lead = craft.capacity, 0.0, 0.0
        for position, (before, node) in enumerate(pairwise(route), len(plan.stops) + 1):
            flown = leg(
                world.ground, craft, CALM, point_of(world, craft, before), point_of(world, craft, node)
            )
            if math.isfinite(flown.time):  # the plan is advice, and may hold a leg that cannot be flown
                energy, time = energy - flown.energy, time + flown.time
            if is_tower(world, node):
                energy -= hover_power(craft, CALM) * craft.inspect_time
                plan.owner[node], plan.position[node] = uav, position
                plan.ticks[node] = _ticks(plan, time + craft.inspect_time)
                plan.lead_ticks[node] = _ticks(plan, lead)
                time, lead = 0.0, 0.0
            else:
                energy, time = craft.capacity, time + charge_time(craft, energy)
                lead = time if is_tower(world, before) else lead
        plan.stops.extend(route)
        plan.route_start.append(len(plan.stops))
    return plan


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
