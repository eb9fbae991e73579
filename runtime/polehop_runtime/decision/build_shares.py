"""Measures how each UAV gets on at a site, and makes room for sharing the work again."""

from __future__ import annotations

import math
from statistics import fmean, median

from polehop_runtime.decision.arrays import flags, floats, ints
from polehop_runtime.decision.build_tables import model_of, worst_air
from polehop_runtime.formats.mission import Routes
from polehop_runtime.formats.site import Site
from polehop_runtime.model import Floats
from polehop_runtime.model.charging import charge_time, swaps, usual_charge
from polehop_runtime.model.cut import Blocks, Deal
from polehop_runtime.model.dealing import most_blocks
from polehop_runtime.model.fleet_state import Plan
from polehop_runtime.model.inspection import inspection
from polehop_runtime.model.leg import move
from polehop_runtime.model.path import Point
from polehop_runtime.model.shares import Shares, forget
from polehop_runtime.model.site_tables import NEAR_PADS, SiteTables, apart, is_tower, leg_between
from polehop_runtime.model.sorties import PACE_WIDTH, Breaks, Pace, Row, find_breaks, find_homes, pace_of
from polehop_runtime.model.uav import CALM, endurance

SAMPLES = 12  # towers whose real legs stand for all
USUAL_DRAIN = 1.1


def _pace(site: Site, tables: SiteTables, uav: int, partial: bool) -> Pace:
    model, worst = model_of(site, uav), worst_air(site, uav)
    power, count = model.capacity / endurance(model), tables.tower_count
    order = tables.tree.order  # neighbours in it are neighbours on the map
    slots = range(0, count, -(-count // SAMPLES))
    towers = [order[slot] for slot in slots]

    def added(pairs: list[tuple[int, int]]) -> float:
        """The median time that real legs take beyond their beelines."""
        times = (
            leg_between(tables, model, CALM, a, b).time - apart(tables, a, b) / model.speed for a, b in pairs
        )
        return max(median([time for time in times if math.isfinite(time)] or [0.0]), 0.0)

    trips = [(tables.near_pads[NEAR_PADS * tower], tower) for tower in towers]
    step = added([(order[slot], order[slot - 1]) for slot in slots if slot])
    take_off, landing = added(trips) - step, added([(tower, pad) for pad, tower in trips])
    tours = [inspection(tables, model, CALM, tower) for tower in towers]
    hold_energy = step + fmean(tour.energy for tour in tours) / power
    far = Point(0.0, 0.0, 0.0, False), Point(1000 * model.speed, 0.0, 0.0, False)
    caution = 1.0 if site.planar else min(move(model, worst, *far).energy / (1000 * power), 100.0)
    leaving = usual_charge(tables.chargers, model) if partial else model.capacity
    sortie = max(leaving - model.floor, 0.01 * model.capacity) / power
    swapping = fmean(swaps(tables.chargers, pad) for pad in range(count, count + tables.pad_count))
    per_second = site.cost(0, 0, 1)
    return Pace(
        speed=model.speed,
        endurance=endurance(model),
        floor=model.floor / model.capacity,
        sortie=sortie,
        hold=step + fmean(tour.time for tour in tours),
        hold_energy=hold_energy,
        take_off=max(take_off, 0.0),
        landing=landing,
        service=swapping * model.swap_time,
        recharge=(1 - swapping) * charge_time(tables.chargers, model, model.floor, leaving) / sortie,
        waste=0.0 if partial else 1.0,
        caution=caution,
        most_drain=worst.drain,
        radius=((model.full - model.floor) / power - worst.drain * (hold_energy + take_off + landing))
        * model.speed
        / (2 * caution),
        end_pad=model.end_pad,
        price=min(site.cost(model.speed, 0, 0) / per_second, 100.0) if per_second > 0 else 100.0,
        drain=1.0,
    )


def new_breaks(tables: SiteTables, home: Floats | None = None) -> Breaks:
    count = tables.tower_count
    if home is None:
        home = floats([0.0] * count)
        find_homes(tables, flags(tables.pad_count), home)
    return Breaks(home, ints([count] * count), floats([0.0] * count))


def build_paces(site: Site, tables: SiteTables, routes: Routes, home: Floats, partial: bool) -> Floats:
    """A UAV's radius takes in whatever the planner gave to one of its type."""
    paces = {}
    for kind in site.fleet:
        uavs = [uav for uav, its in enumerate(site.uavs) if its == kind]
        pace = _pace(site, tables, uavs[0], partial)
        planned = [home[node] for uav in uavs for node in routes[uav] if is_tower(tables, node)]
        for uav in uavs:
            paces[uav] = pace._replace(
                radius=max([pace.radius, *planned]), end_pad=model_of(site, uav).end_pad
            )
    return floats(value for uav in sorted(paces) for value in paces[uav][:PACE_WIDTH])


def usual_drain(site: Site) -> float:
    return 1.0 if site.planar else USUAL_DRAIN


def break_routes(site: Site, tables: SiteTables, plan: Plan, routes: Routes) -> None:
    """Fill `plan.breaks` for the shipped routes."""
    everything, alive = flags(tables.tower_count, 1), flags(tables.pad_count)
    for uav, route in enumerate(routes):
        towers = ints(node for node in route if is_tower(tables, node))
        pace = pace_of(plan.paces, uav, usual_drain(site))
        find_breaks(
            tables, pace, plan.breaks, alive, Row(towers, everything, 0, len(towers) - 1), len(towers)
        )


def _new_deal(uavs: int) -> Deal:
    width = most_blocks(uavs) - uavs + 2
    return Deal(
        width=width,
        counts=ints([0] * (uavs + 2)),
        entered=ints([0] * uavs * width),
        length=floats([0.0] * uavs * width),
        towers=floats([0.0] * uavs * width),
        slots=ints([0] * most_blocks(uavs)),
        spare=ints([0] * 2 * width),
        ready=floats([0.0] * uavs),
        times=floats([0.0] * uavs),
        total=floats([0.0] * uavs),
        travel=floats([0.0] * uavs),
    )


def new_shares(tables: SiteTables, plan: Plan) -> Shares:
    """For a plan that is still the shipped one."""
    towers, uavs, most = tables.tower_count, tables.uav_count, most_blocks(tables.uav_count)
    shipped = plan.stops[: plan.route_start[uavs]]
    shares = Shares(
        order=ints(dict.fromkeys([*(node for node in shipped if node < towers), *range(towers)])),
        dead=flags(tables.pad_count),
        last=floats([0.0] * 3),
        pieces=ints([0] * (1 + 3 * most)),
        groups=ints([0] * tables.pad_count),
        row=ints([0] * max(towers, tables.pad_count)),
        trial=new_breaks(tables, plan.breaks.home),
        blocks=Blocks(
            ints([0] * 2 * most),
            ints([0] * 2 * most),
            floats([0.0] * most),
            floats([0.0] * most),
            floats([0.0] * most),
            ints([0] * most),
        ),
        deal=_new_deal(uavs),
        held=_new_deal(uavs),
    )
    forget(tables, shares)
    return shares
