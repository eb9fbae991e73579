"""One mission as a sequence of events in time order. Numba compiles these functions for `rollout`.

A UAV's next event is either a decision or one of those in `pad_events`.
"""

import math
from typing import Any, NamedTuple

from polehop_runtime.model import dealing, features, guard, shares
from polehop_runtime.model.candidates import Candidates, Situation, View, gather, remember
from polehop_runtime.model.charging import service_time
from polehop_runtime.model.fleet_state import (
    GONE,
    PARKED,
    WORKING,
    FleetState,
    Plan,
    note_use,
    others_working,
    patience,
    set_open,
    set_status,
)
from polehop_runtime.model.forecast import likely_charge
from polehop_runtime.model.inspection import hold_energy, inspection
from polehop_runtime.model.reach import Reach
from polehop_runtime.model.shares import Shares
from polehop_runtime.model.site_tables import NONE, SiteTables, is_tower, leg_between, point_of
from polehop_runtime.model.uav import CALM, Air, UavModel, hover_power
from polehop_trainer.field import scoring
from polehop_trainer.field.scoring import Program
from polehop_trainer.reference import reference

# What a mission is measured by. ENERGY is all that the fleet used; LOWEST is a share of a battery.
LENGTH, CHARGES, TIME, UNFINISHED, STRANDED, DIPS, LOWEST, ENERGY, SCORED, DECISIONS = range(10)
OFFERS, SHARINGS = 10, 11  # of new shares: how often they were worked out, and taken
BROKEN_OFF, OUT_OF_REACH, MEASURES = 12, 13, 14  # `Simulation` fills in the second
ROUNDING = 1e-9  # of a battery: a planar guard leaves no margin, and sums of legs round


class TrueFleet(NamedTuple):
    """The true state of each UAV, of which its peers see only the `FleetState`."""

    next_at: Any
    landing: Any  # 1 while its next event is a touchdown
    energy: Any
    goal: Any
    hops: Any
    retire_at: Any
    charged_at: Any  # when it left its bay, or expects to; -inf in the air
    queued_at: Any  # when it asked for the bay that it holds or waits for; inf if it has none
    waiting: Any  # 1 until it gets that bay
    charge_to: Any  # the energy that it charges to next; 0 if its last choice was not to charge on
    wanted: Any  # the energy that it expects to leave with


class Day(NamedTuple):
    """A mission under way."""

    tables: SiteTables
    plan: Plan
    fleet_state: FleetState
    fleet: TrueFleet
    candidates: Candidates
    values: Any  # the table that `scoring` works in
    inspection: Any
    measures: Any
    shares: Shares


class SimulatedUav(NamedTuple):
    number: int  # from 0
    model: UavModel
    air: Air  # the true conditions
    assumed: Air  # the guard's
    reach: Reach
    reserve: float
    decides_charge: bool


def start(day: Day, fresh: FleetState) -> None:
    fleet_state, fleet = day.fleet_state, day.fleet
    for tower in range(day.tables.tower_count):
        fleet_state.open.has[tower], fleet_state.open.below[tower] = (
            fresh.open.has[tower],
            fresh.open.below[tower],
        )
        fleet_state.released.has[tower] = fresh.released.has[tower]
        fleet_state.released.below[tower] = fresh.released.below[tower]
    for uav in range(day.tables.uav_count):
        fleet_state.status[uav], fleet_state.target[uav], fleet_state.free_at[uav] = (
            WORKING,
            fresh.target[uav],
            0.0,
        )
        fleet_state.first[uav], fleet_state.last[uav] = fresh.first[uav], fresh.last[uav]
        fleet_state.ticks_left[uav] = fresh.ticks_left[uav]
        fleet_state.energy[uav], fleet_state.drain[uav] = fresh.energy[uav], fresh.drain[uav]
        fleet.next_at[uav], fleet.charged_at[uav] = 0.0, -math.inf
        fleet.landing[uav], fleet.goal[uav], fleet.hops[uav] = 0, NONE, 0
        fleet.queued_at[uav], fleet.waiting[uav] = math.inf, 0
    for measure in range(MEASURES):
        day.measures[measure] = 0.0
    day.measures[LOWEST] = 1.0
    shares.forget(day.tables, day.shares)


def restore(tables: SiteTables, plan: Plan, shipped: Plan) -> None:
    """Undo the new shares that a mission took."""
    for uav in range(tables.uav_count + 1):
        plan.route_start[uav] = shipped.route_start[uav]
    for at in range(shipped.route_start[tables.uav_count]):
        plan.stops[at], plan.charge[at] = shipped.stops[at], shipped.charge[at]
    for tower in range(tables.tower_count):
        plan.owner[tower], plan.position[tower] = shipped.owner[tower], shipped.position[tower]
        plan.ticks[tower], plan.lead_ticks[tower] = shipped.ticks[tower], shipped.lead_ticks[tower]
        plan.onward[tower] = shipped.onward[tower]
        plan.breaks.pad[tower], plan.breaks.rest[tower] = (
            shipped.breaks.pad[tower],
            shipped.breaks.rest[tower],
        )


def earliest(times: Any, count: int) -> int:
    first = 0
    for i in range(1, count):
        if times[i] < times[first]:
            first = i
    return first


def _wake_parked(day: Day, now: float) -> None:
    for uav in range(day.tables.uav_count):
        if day.fleet_state.status[uav] == PARKED and day.fleet.next_at[uav] < math.inf:
            day.fleet.next_at[uav] = now


def retire(day: Day, uav: int) -> None:
    """It releases its towers at once, finishes the leg that it is on, and lands."""
    now = day.fleet.retire_at[uav]
    day.fleet.retire_at[uav] = math.inf
    set_status(day.tables, day.plan, day.fleet_state, uav, GONE)
    _wake_parked(day, now)


def _share_again(day: Day, view: View, program: Program) -> bool:
    """Offer the rule new shares, and tell whether it takes them. The whole fleet then hears at once."""
    tables, own = day.tables, view.own
    gain = dealing.propose(tables, day.plan, day.fleet_state, day.shares, own.uav, own.now)
    day.measures[OFFERS] += 1
    features.fill_offer(view, gain, day.values)
    scoring.run(program, day.values, 2)
    if not day.values[program.result + 1] > day.values[program.result]:
        return False
    shares.take(tables, day.plan, day.fleet_state, day.shares)
    day.measures[SHARINGS] += 1
    for uav in range(tables.uav_count):
        day.fleet.goal[uav], day.fleet.hops[uav] = NONE, 0
    _wake_parked(day, own.now)
    return True


def choose(day: Day, uav: SimulatedUav, program: Program) -> int:
    """The node that a UAV goes to or stays at, or NONE if the guard allows nothing."""
    tables, fleet_state, fleet, candidates, i = (
        day.tables,
        day.fleet_state,
        day.fleet,
        day.candidates,
        uav.number,
    )
    node, now = fleet_state.target[i], fleet.next_at[i]
    fleet.charge_to[i] = 0.0
    if fleet_state.status[i] == GONE:
        return uav.reach.home[node] if is_tower(tables, node) else node
    fleet_state.free_at[i], fleet_state.energy[i] = now, fleet.energy[i] / uav.model.capacity
    at, may_charge = point_of(tables, uav.model, node), uav.decides_charge and not is_tower(tables, node)
    own = Situation(i, node, at, fleet.energy[i], now, fleet.goal[i], fleet.hops[i], may_charge, math.inf)
    view = reference(View(tables, day.plan, fleet_state, uav.model, uav.assumed, uav.reach, own))
    offered = not is_tower(tables, node) and features.takes_shares(day.plan, program.used)
    if (
        offered
        and shares.is_due(tables, day.plan, fleet_state, day.shares, now)
        and _share_again(day, view, program)
    ):
        own = Situation(i, node, at, fleet.energy[i], now, NONE, 0, may_charge, math.inf)
        view = reference(View(tables, day.plan, fleet_state, uav.model, uav.assumed, uav.reach, own))
    aim = gather(view, candidates)
    count = candidates.counts[0]
    if count == 0:
        return NONE
    features.fill(view, candidates, aim, program.used, day.values)
    scoring.run(program, day.values, count)
    chosen = candidates.nodes[features.best(candidates.nodes, day.values, program.result, count)]
    fleet.goal[i], fleet.hops[i] = remember(view, aim, chosen)
    day.measures[SCORED] += count
    if chosen == node and aim.charge_to > 0:
        fleet.charge_to[i], fleet.wanted[i] = aim.charge_to, max(aim.wanted, aim.charge_to)
    # No tower ever opens again here, so a UAV with none to take, or forced to stay, is done for good.
    elif chosen == node and aim.goal != NONE and others_working(tables, fleet_state, i):
        fleet.next_at[i] = now + patience(uav.model, now - max(fleet.charged_at[i], 0.0))
    return chosen


def act(day: Day, uav: SimulatedUav, now: float, chosen: int) -> None:
    """Carry out what `choose` returned at the time `now`."""
    tables, fleet_state, fleet, i = day.tables, day.fleet_state, day.fleet, uav.number
    if chosen != NONE and chosen != fleet_state.target[i]:
        _fly(day, uav, now, chosen)
        return
    if chosen == NONE:
        day.measures[STRANDED] += 1
    if fleet.next_at[i] == now:
        fleet.next_at[i] = math.inf
    if fleet_state.status[i] == WORKING:
        fleet_state.status[i] = PARKED
        if not others_working(tables, fleet_state, i):
            _wake_parked(day, now)


def _fly(day: Day, uav: SimulatedUav, now: float, node: int) -> None:
    tables, fleet_state, fleet, model, i = day.tables, day.fleet_state, day.fleet, uav.model, uav.number
    flown = leg_between(tables, model, uav.air, fleet_state.target[i], node)
    expected = leg_between(tables, model, CALM, fleet_state.target[i], node)
    energy, time = fleet.energy[i] - flown.energy, flown.time
    if is_tower(tables, node):
        set_open(tables, day.plan, fleet_state, node, 0)
        tour = inspection(tables, model, uav.air, node)
        energy, time = energy - tour.energy, time + tour.time
        hold = model.inspect_time * (day.inspection[node] - 1)  # longer than planned
        if hold > 0 and not model.planar:  # the guard ends an inspection that overruns
            spare = guard.hold_slack(tables, model, uav.assumed, energy, node, uav.reach.home[node])
            hold = min(hold, max(spare, 0.0) * (1 - ROUNDING) / hover_power(model, uav.assumed))
        energy, time = energy - hold_energy(model, uav.air, hold), time + hold
        calm = inspection(tables, model, CALM, node)
        fleet_state.free_at[i] = now + expected.time + calm.time
        fleet_state.energy[i] = (fleet.energy[i] - (expected.energy + calm.energy)) / model.capacity
        note_use(fleet_state, i, model, fleet.energy[i] - energy, expected.energy + calm.energy)
    else:
        fleet.landing[i], goal = 1, model.capacity
        if uav.decides_charge:
            goal = likely_charge(tables, day.plan, fleet_state, model, i)
        fleet_state.free_at[i] = (
            now
            + expected.time
            + service_time(tables.chargers, model, node, fleet.energy[i] - expected.energy, goal)
        )
        fleet_state.energy[i] = max(goal, fleet.energy[i] - expected.energy) / model.capacity
    day.measures[LENGTH] += flown.length
    spend(day, uav, energy)
    if fleet_state.status[i] == PARKED:
        fleet_state.status[i] = WORKING
    fleet_state.target[i] = node
    fleet.next_at[i], fleet.charged_at[i] = now + time, -math.inf


def spend(day: Day, uav: SimulatedUav, energy: float) -> None:
    """Bring a UAV's battery down to an energy."""
    day.measures[ENERGY] += day.fleet.energy[uav.number] - energy
    day.measures[LOWEST] = min(day.measures[LOWEST], energy / uav.model.capacity)
    if not energy >= uav.reserve - ROUNDING * uav.model.capacity:
        day.measures[DIPS] += 1
    day.fleet.energy[uav.number] = energy
