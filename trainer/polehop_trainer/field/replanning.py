"""A yardstick: a ground station with a perfect link, which plans again whenever a UAV retires.

Each UAV first ends the sortie that it is on. The planner shares out all other open towers, from the pads
where those sorties end and for the drain that the fleet has seen so far. The follower flies the result,
unless a forecast says that carrying on is cheaper: the planner knows no queues, and extends no sortie.
"""

import math
from collections.abc import Sequence
from copy import deepcopy
from itertools import pairwise

import numpy as np

from polehop_runtime.decision.build_plan import build_plan, recount
from polehop_runtime.decision.build_tables import model_of
from polehop_runtime.model.charging import service_time
from polehop_runtime.model.fleet_state import GONE
from polehop_runtime.model.inspection import inspection
from polehop_runtime.model.leg import joined
from polehop_runtime.model.site_tables import NONE, is_tower, leg_between
from polehop_runtime.model.uav import CALM
from polehop_trainer.compiled import as_numpy
from polehop_trainer.field import events, rollout
from polehop_trainer.field.conditions import draw
from polehop_trainer.field.draws import Draws
from polehop_trainer.field.planning import drains
from polehop_trainer.field.rollout import Room
from polehop_trainer.field.simulation import Measures, Simulation
from polehop_trainer.planner.schedule import solve
from polehop_trainer.planner.tables import Remainder, build_problem, narrowed
from polehop_trainer.stock_rules import FOLLOWER

EFFORT = 0.05  # of the planner's usual search, at each retirement


class Replanner:
    def __init__(self, simulation: Simulation, effort: float = EFFORT) -> None:
        """The simulation has a plan."""
        self.simulation, self.effort = simulation, effort
        partial = simulation.charge_to is not None
        self._problems = {
            drain: build_problem(simulation.site, drain, partial) for drain in drains(simulation.site)
        }

    def fly(self, stream: Sequence[int], draws: range, duration: float) -> Measures:
        site, conditions = self.simulation.site, self.simulation.conditions
        return np.array([self.mission(draw(site, conditions, duration, stream, [index])) for index in draws])

    def mission(self, day: Draws) -> Measures:
        prepared, measures = self.simulation.prepared, np.zeros(events.MEASURES)
        room = rollout.new_room(prepared)
        for now in sorted({*day.retire_at[0].tolist(), math.inf}):
            rollout.fly_on(prepared, FOLLOWER, day, room, measures, now)
            if not measures[events.BROKEN_OFF]:
                break
            choices = room, self._planned_again(deepcopy(room), now)
            room = min(choices, key=lambda choice: self._forecast(choice, day, measures))
        measures[events.OUT_OF_REACH] = self.simulation.out_of_reach(day)[0]
        return measures

    def _forecast(self, room: Room, day: Draws, so_far: Measures) -> float:
        """The mission's fitness if wind and drain stay, inspections go as planned and nobody else retires."""
        room, measures = deepcopy(room), so_far.copy()
        room.fleet.retire_at[:] = math.inf
        expected = day._replace(inspection=np.ones_like(day.inspection))
        rollout.fly_on(self.simulation.prepared, FOLLOWER, expected, room, measures, math.inf)
        return float(self.simulation.fitness(measures))

    def _planned_again(self, room: Room, now: float) -> Room:
        site, tables, state = self.simulation.site, self.simulation.prepared.tables, room.fleet_state
        sorties = [self._rest_of_sortie(room, uav) for uav in range(tables.uav_count)]
        spoken_for = {node for sortie in sorties for node in sortie}
        left = Remainder(
            [tower for tower in np.flatnonzero(state.open.has).tolist() if tower not in spoken_for],
            [sortie[-1] for sortie in sorties],
            [max(self._ready_at(room, uav, sortie) - now, 0.0) for uav, sortie in enumerate(sorties)],
            [status != GONE for status in state.status],
        )
        partial = self.simulation.charge_to is not None
        seen = max(
            (drain for drain, status in zip(state.drain, state.status, strict=True) if status != GONE),
            default=1.0,
        )
        drain = min((drain for drain in self._problems if drain >= seen), default=max(self._problems))
        found = solve(site, narrowed(self._problems[drain], left), 0, None, self.effort, None, partial)
        routes = tuple((*sortie[:-1], *route) for sortie, route in zip(sorties, found.routes, strict=True))
        charges = found.charge_to and tuple((0.0, *shares[1:]) for shares in found.charge_to)
        plan = as_numpy(build_plan(site, tables, routes, charges))
        recount(tables, plan, state)
        room.fleet.goal[:], room.fleet.hops[:] = NONE, 0
        return room._replace(plan=plan)

    def _rest_of_sortie(self, room: Room, uav: int) -> list[int]:
        """From the node that it is at or flying to, up to a pad."""
        prepared, state = self.simulation.prepared, room.fleet_state
        nodes = [int(state.target[uav])]
        if is_tower(prepared.tables, nodes[0]) and state.status[uav] != GONE:
            first = state.first[uav]
            ends_now = first > state.last[uav] or not is_tower(prepared.tables, room.plan.stops[first - 1])
            for node in map(int, () if ends_now else room.plan.stops[first : room.plan.route_start[uav + 1]]):
                if not is_tower(prepared.tables, node):
                    return [*nodes, node]
                nodes += [node] if state.open.has[node] else []
            if first <= state.last[uav] and ends_now:
                return [*nodes, int(room.plan.stops[first - 1])]
        return [*nodes, int(prepared.home[uav, nodes[-1]])] if is_tower(prepared.tables, nodes[-1]) else nodes

    def _ready_at(self, room: Room, uav: int, sortie: list[int]) -> float:
        """When it should have ended the sortie, and have a full battery."""
        tables, state = self.simulation.prepared.tables, room.fleet_state
        if state.status[uav] == GONE:
            return 0.0
        model = model_of(self.simulation.site, uav)
        time, energy = state.free_at[uav], state.energy[uav] * model.capacity
        for start, end in pairwise(sortie):
            flown = leg_between(tables, model, CALM, start, end)
            flown = joined(flown, inspection(tables, model, CALM, end)) if is_tower(tables, end) else flown
            if math.isfinite(flown.time):
                time, energy = time + flown.time, energy - state.drain[uav] * flown.energy
        if energy < model.full:
            time += service_time(tables.chargers, model, sortie[-1], max(energy, model.floor), model.capacity)
        return float(time)
