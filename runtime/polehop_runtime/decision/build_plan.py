"""Turns a mission's routes into the model's plan, and sets up the state of a fleet before its start."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

from polehop_runtime.decision.arrays import flags, floats, ints
from polehop_runtime.decision.build_shares import break_routes, build_paces, new_breaks, usual_drain
from polehop_runtime.decision.build_tables import model_of, whole_subset
from polehop_runtime.formats.mission import ChargeTo, Routes
from polehop_runtime.formats.site import Site
from polehop_runtime.model.charging import service_time, swaps
from polehop_runtime.model.fleet_state import GONE, WORKING, FleetState, Plan
from polehop_runtime.model.inspection import inspection_energy, inspection_time
from polehop_runtime.model.site_tables import NONE, SiteTables, is_tower, leg_between
from polehop_runtime.model.tree import Subset, include
from polehop_runtime.model.uav import CALM, UavModel, endurance

TICKS_IN_A_BATTERY = 2000


def build_plan(
    site: Site, tables: SiteTables, routes: Routes | None, charge_to: ChargeTo | None = None
) -> Plan:
    towers, first = tables.tower_count, model_of(site, 0)
    breaks = new_breaks(tables)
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
        partial=charge_to is not None,
        charge=ints([]),
        paces=build_paces(site, tables, routes, breaks.home, charge_to is not None) if routes else floats([]),
        breaks=breaks,
    )
    for uav, route in enumerate(routes or [()] * tables.uav_count):
        plan.charge.extend(_charges(tables, route, charge_to[uav] if charge_to else ()))
        _add_route(plan, tables, model_of(site, uav), uav, route)
    if routes:
        break_routes(site, tables, plan, routes)
        room = [0] * (2 * towers + tables.uav_count - len(plan.stops))  # new shares may stop after each tower
        plan.stops.extend(room)
        plan.charge.extend(room)
    return plan


def _charges(tables: SiteTables, route: Sequence[int], shares: Sequence[float]) -> Iterator[int]:
    """Each stop gets the charge of its sortie, and the start gets none."""
    coming, charge = iter(shares), 0
    for node in route:
        yield charge
        if not is_tower(tables, node):
            charge = round(1000 * next(coming, 0.0))


def _add_route(plan: Plan, tables: SiteTables, model: UavModel, uav: int, route: Sequence[int]) -> None:
    energy, time, lead = model.capacity, 0.0, 0.0
    sortie: dict[int, float] = {}  # the energy on arriving at each of its towers
    for position, (before, node) in enumerate(pairwise(route), len(plan.stops) + 1):
        flown = leg_between(tables, model, CALM, before, node)
        if math.isfinite(flown.time):  # the plan is advice, and may hold a leg that cannot be flown
            energy, time = energy - flown.energy, time + flown.time
        if is_tower(tables, node):
            plan.owner[node], plan.position[node], sortie[node] = uav, position, energy
            plan.ticks[node] = _ticks(plan, time + inspection_time(tables, model, node))
            plan.lead_ticks[node] = _ticks(plan, lead)
            energy, time, lead = energy - inspection_energy(tables, model, CALM, node), 0.0, 0.0
            continue
        for tower, then in sortie.items():
            plan.onward[tower] = round(1000 * min((then - energy) / model.capacity, 2.0))
        goal = model.capacity
        if position + 1 < len(plan.charge) and plan.charge[position + 1] and not swaps(tables.chargers, node):
            goal = max(energy, model.capacity * plan.charge[position + 1] / 1000)
        energy, time, sortie = goal, time + service_time(tables.chargers, model, node, energy, goal), {}
        lead = time if is_tower(tables, before) else lead
    plan.stops.extend(route)
    plan.route_start.append(len(plan.stops))


def _ticks(plan: Plan, time: float) -> int:
    """Capped so that a route's sum fits 32 bits: no plan spends a hundred batteries on each tower."""
    return min(round(time / plan.tick), 2**31 // (len(plan.owner) + 1))


def fresh_fleet_state(site: Site, tables: SiteTables, plan: Plan) -> FleetState:
    """Every tower open, and every UAV working on its start pad."""
    uavs, towers = range(tables.uav_count), tables.tower_count
    fleet_state = FleetState(
        open=whole_subset(tables.tree),
        released=Subset(flags(towers), ints([0] * towers)),
        status=ints(WORKING for _ in uavs),
        target=ints(site.start_node(uav) for uav in uavs),
        free_at=floats(0.0 for _ in uavs),
        ticks_left=ints(0 for _ in uavs),
        first=ints(0 for _ in uavs),
        last=ints(0 for _ in uavs),
        energy=floats(1.0 for _ in uavs),
        drain=floats(usual_drain(site) for _ in uavs),
    )
    recount(tables, plan, fleet_state)
    return fleet_state


def recount(tables: SiteTables, plan: Plan, fleet_state: FleetState) -> None:
    """Work out again all that a fleet's state takes from its plan."""
    for uav in range(tables.uav_count):
        fleet_state.ticks_left[uav] = 0
        fleet_state.first[uav], fleet_state.last[uav] = plan.route_start[uav + 1], plan.route_start[uav] - 1
    for tower, owner in enumerate(plan.owner if plan.present else ()):
        is_open, nobodys = (
            int(fleet_state.open.has[tower]),
            owner == NONE or fleet_state.status[owner] == GONE,
        )
        include(tables.tree, fleet_state.released, tower, is_open if nobodys else 0)
        if is_open and owner != NONE:
            fleet_state.ticks_left[owner] += plan.ticks[tower]
            fleet_state.first[owner] = min(fleet_state.first[owner], plan.position[tower])
            fleet_state.last[owner] = max(fleet_state.last[owner], plan.position[tower])
