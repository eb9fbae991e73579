"""The compiled rollout: it flies rules through draws of the conditions and measures each mission."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple
from numpy.typing import NDArray

from polehop_runtime.decision.navigator import new_candidates
from polehop_runtime.formats.rule import MAX_SYMBOLS, Rule
from polehop_runtime.model.candidates import MAX_CANDIDATES, Candidates
from polehop_runtime.model.features import decides_charge
from polehop_runtime.model.fleet_state import FleetState, Plan
from polehop_runtime.model.reach import Reach
from polehop_runtime.model.shares import Shares
from polehop_runtime.model.tree import size_of
from polehop_runtime.model.uav import Air, UavModel
from polehop_trainer.compiled import as_numpy, kernel, pointers, share
from polehop_trainer.field import events, pad_events, scoring
from polehop_trainer.field.draws import Draws
from polehop_trainer.field.events import DECISIONS, MEASURES, UNFINISHED, Day, SimulatedUav, TrueFleet
from polehop_trainer.field.scoring import Program
from polehop_trainer.field.tables import RolloutTables
from polehop_trainer.reference import reference

share(events, pad_events, scoring)

_MODEL_NUMBERS = len(UavModel._fields) - 1
# A row of a trace: one decision. If there is room, each UAV's status, target, free_at, energy and drain
# follow.
UAV, NOW, ENERGY_LEFT, CHOSEN, TRACE_WIDTH = range(5)
PEER_WIDTH = 5
_NO_TRACE = np.empty((0, 0))


class _Programs(NamedTuple):
    heads: Any  # a row for each rule: used, step_count, constant_count, result
    steps: Any
    constants: Any


class Room(NamedTuple):
    """All that a mission changes."""

    fleet_state: FleetState
    fleet: TrueFleet
    candidates: Candidates
    values: Any
    plan: Plan
    shares: Shares


@kernel
def _fly_all(
    prepared: RolloutTables,
    programs: _Programs,
    draws: Draws,
    room: Room,
    results: Any,
    trace: Any,
    until: float,
    resuming: bool,
) -> None:
    """A mission is broken off at the time `until`. When `resuming`, the one that was goes on."""
    fixed, scratch = reference(pointers(prepared)), reference(pointers(room))
    tables, plan, fresh = fixed.tables, scratch.plan, fixed.fresh
    fleet_state, fleet, candidates, values = (
        scratch.fleet_state,
        scratch.fleet,
        scratch.candidates,
        scratch.values,
    )
    uavs = tables.uav_count
    for rule in range(results.shape[0]):
        used, step_count, constant_count, result = to_fixed_tuple(programs.heads[rule], 4)
        steps, constants = pointers(programs.steps[rule]), pointers(programs.constants[rule])
        program = reference(Program(used, step_count, steps, constant_count, constants, result))
        scoring.load_constants(program, values)
        for draw in range(results.shape[1]):
            measures = pointers(results[rule, draw])
            inspection = pointers(draws.inspection[draw])
            day = reference(
                Day(
                    tables, plan, fleet_state, fleet, candidates, values, inspection, measures, scratch.shares
                )
            )
            if not resuming:
                events.start(day, fresh)
                for i in range(uavs):
                    fleet.energy[i], fleet.retire_at[i] = prepared.models[i, 0], draws.retire_at[draw, i]
            retiring = events.earliest(fleet.retire_at, uavs)
            while True:
                i = events.earliest(fleet.next_at, uavs)
                now = fleet.next_at[i]
                if now == math.inf:
                    break
                if fleet.retire_at[retiring] <= min(now, until):
                    events.retire(day, retiring)
                    retiring = events.earliest(fleet.retire_at, uavs)
                    continue
                if now >= until:
                    measures[events.BROKEN_OFF] = 1
                    break
                air = Air(draws.wind[draw, 0], draws.wind[draw, 1], 0.0, draws.drain[draw, i])
                uav = reference(
                    SimulatedUav(
                        i,
                        UavModel(prepared.planar, *to_fixed_tuple(prepared.models[i], _MODEL_NUMBERS)),
                        air,
                        air if prepared.planar else Air(0.0, 0.0, prepared.worst[i, 2], prepared.worst[i, 3]),
                        Reach(
                            pointers(prepared.connected[i]),
                            pointers(prepared.usable[i]),
                            pointers(prepared.home[i]),
                        ),
                        prepared.reserve[i],
                        decides_charge(plan, used),
                    )
                )
                if fleet.landing[i]:
                    pad_events.touch_down(day, uav, now)
                    continue
                if fleet.waiting[i]:
                    pad_events.take_bay(day, uav, now)
                    continue
                chosen = events.choose(day, uav, program)
                row = int(measures[DECISIONS])
                measures[DECISIONS] += 1
                if row < trace.shape[0]:
                    trace[row, UAV], trace[row, NOW] = i, now
                    trace[row, ENERGY_LEFT], trace[row, CHOSEN] = fleet.energy[i], chosen
                    for other in range((trace.shape[1] - TRACE_WIDTH) // PEER_WIDTH):
                        at = TRACE_WIDTH + PEER_WIDTH * other
                        trace[row, at], trace[row, at + 1] = (
                            fleet_state.status[other],
                            fleet_state.target[other],
                        )
                        trace[row, at + 2], trace[row, at + 3] = (
                            fleet_state.free_at[other],
                            fleet_state.energy[other],
                        )
                        trace[row, at + 4] = fleet_state.drain[other]
                if not pad_events.charges_on(day, uav, now):
                    events.act(day, uav, now, chosen)
            measures[UNFINISHED] = size_of(tables.tree, fleet_state.open)
            if measures[events.SHARINGS]:
                events.restore(tables, plan, fixed.plan)


def _programs(rules: Sequence[Rule]) -> _Programs:
    programs = _Programs(
        np.zeros((len(rules), 4), np.int64),
        np.zeros((len(rules), 2 * MAX_SYMBOLS), np.int64),
        np.zeros((len(rules), MAX_SYMBOLS)),
    )
    for i, rule in enumerate(rules):
        steps, result = scoring.steps_of(rule)
        programs.heads[i] = rule.mask, len(steps) // 4, len(rule.constants), result
        programs.steps[i, : len(steps)] = steps
        programs.constants[i, : len(rule.constants)] = rule.constants
    return programs


def _copy(record: Any) -> Any:
    if isinstance(record, tuple):
        return type(record)(*map(_copy, record))
    return record.copy() if isinstance(record, np.ndarray) else record


def new_room(prepared: RolloutTables) -> Room:
    kinds = (float, int, float, int, int, float, float, float, int, float, float)
    fleet = TrueFleet(*(np.zeros(prepared.tables.uav_count, kind) for kind in kinds))
    values = np.zeros(scoring.ROWS * MAX_CANDIDATES)
    return Room(
        _copy(prepared.fresh),
        fleet,
        as_numpy(new_candidates(prepared.tables)),
        values,
        _copy(prepared.plan),
        _copy(prepared.shares),
    )


def fly(
    prepared: RolloutTables,
    rules: Sequence[Rule],
    draws: Draws,
    trace: Any = _NO_TRACE,
    until: float = math.inf,
) -> NDArray[np.float64]:
    """The measures (see `events`) of each rule in each draw. `trace` gets the last mission's decisions."""
    results = np.zeros((len(rules), len(draws.wind), MEASURES))
    _fly_all(prepared, _programs(rules), draws, new_room(prepared), results, trace, until, False)
    return results


def fly_on(prepared: RolloutTables, rule: Rule, draw: Draws, room: Room, measures: Any, until: float) -> None:
    """Begin one mission, whose measures are all 0, or go on with one that was broken off."""
    resuming, measures[events.BROKEN_OFF] = bool(measures[events.BROKEN_OFF]), 0
    _fly_all(prepared, _programs([rule]), draw, room, measures.reshape(1, 1, -1), _NO_TRACE, until, resuming)


def traced(
    prepared: RolloutTables, rule: Rule, draw: Draws, with_fleet_state: bool = False
) -> tuple[Any, Any]:
    """The measures of one mission, and its decisions."""
    decisions = int(fly(prepared, [rule], draw)[0, -1, DECISIONS])
    trace = np.empty(
        (decisions, TRACE_WIDTH + (PEER_WIDTH * prepared.tables.uav_count if with_fleet_state else 0))
    )
    return fly(prepared, [rule], draw, trace)[0, -1], trace
