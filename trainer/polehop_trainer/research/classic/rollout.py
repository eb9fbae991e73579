"""The published rollout: UAVs take turns, each flying to the candidate that the rule scores highest."""

from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from polehop_runtime.formats.mission import Routes
from polehop_runtime.formats.rule import FIRST_FEATURE, MAX_DEPTH, Rule
from polehop_runtime.model.features import DFH, DFNT, FRT, RE
from polehop_runtime.model.site_tables import NONE
from polehop_trainer.compiled import kernel, pointers
from polehop_trainer.research.classic import scoring
from polehop_trainer.research.classic.candidates import (
    ClassicCandidates,
    ClassicTables,
    close,
    pack,
    reopen,
    span_around,
)
from polehop_trainer.research.classic.lanes import WIDTH, spread, store
from polehop_trainer.research.classic.plane import Floats, Ints, penalised
from polehop_trainer.research.classic.scoring import STEP_SIZE, ClassicProgram, Code


class ClassicFleet(NamedTuple):
    node: Ints  # for each UAV, as are the next four
    energy: Floats
    length: Floats
    inspected: Ints
    stopped: Ints
    moves: Ints  # a UAV and a node for each move so far


class ClassicRoom(NamedTuple):
    """Working memory, used again for each rule."""

    candidates: ClassicCandidates
    program: ClassicProgram
    fleet: ClassicFleet


@kernel
def _fly(layout: ClassicTables, room: ClassicRoom, step_count: int) -> tuple[float, int]:
    """The fitness, and the number of moves."""
    plane, width, rows, fleet = layout.plane, layout.width, room.candidates.rows, room.fleet
    towers = plane.tower_count
    for uav in range(plane.uav_count):
        fleet.node[uav], fleet.energy[uav] = plane.start[uav], plane.capacity[uav]
        fleet.length[uav], fleet.inspected[uav], fleet.stopped[uav] = 0.0, 0, 0
    left, moves, flying, used = towers, 0, plane.uav_count, towers + plane.pad_count
    while flying:
        for uav in range(plane.uav_count):
            if fleet.stopped[uav]:
                continue
            here, energy = fleet.node[uav], fleet.energy[uav]
            span = span_around(room.candidates, width, used, plane.x[here], energy / plane.drain[uav])
            store(rows, RE * width, spread(energy + plane.reserve[uav]))
            store(rows, FRT * width, spread(left / towers))
            scoring.measure_from(rows, span, plane.x[here], plane.y[here])
            scoring.run(room.program.steps, step_count, rows, span)
            node = scoring.winner(room.program, rows, span, plane.drain[uav], energy, here >= towers)
            if node == NONE:
                fleet.stopped[uav] = 1
                flying -= 1
                continue
            length = rows[DFH * width + room.candidates.slot[node]]
            fleet.node[uav] = node
            fleet.length[uav] += length
            fleet.moves[2 * moves], fleet.moves[2 * moves + 1] = uav, node
            moves += 1
            if node < towers:
                fleet.energy[uav] -= length * plane.drain[uav]
                fleet.inspected[uav] += 1
                left -= 1
                close(layout, room.candidates, node, used)
                if used - left - plane.pad_count >= WIDTH + used // 8:
                    used = pack(room.candidates, width, used)
            else:
                fleet.energy[uav] = plane.capacity[uav]
    length, time, failures = 0.0, 0.0, left
    for uav in range(plane.uav_count):
        length += fleet.length[uav]
        time = max(
            time, fleet.length[uav] / plane.speed[uav] + plane.inspect_time[uav] * fleet.inspected[uav]
        )
        failures += fleet.node[uav] < towers
    return penalised(plane, length, moves - (towers - left), time, failures), moves


@kernel
def _fly_each(
    layout_arrays: ClassicTables, code_arrays: Code, room_arrays: ClassicRoom, fitnesses: Floats
) -> int:
    """Fill in each rule's fitness. The last one's moves stay in the room, and their number is returned."""
    layout, code, room = pointers(layout_arrays), pointers(code_arrays), pointers(room_arrays)
    moves = 0
    for rule in range(len(fitnesses)):
        watching = False
        for i in range(code.symbol_starts[rule], code.symbol_starts[rule + 1]):
            watching |= code.symbols[i] == FIRST_FEATURE + DFNT
        reopen(layout, room.candidates, watching)
        step_count = scoring.translate(code, rule, room.program, room.candidates.rows, layout.width)
        fitnesses[rule], moves = _fly(layout, room, step_count)
    return moves


def _room(layout: ClassicTables) -> ClassicRoom:
    plane = layout.plane
    rows = np.empty(scoring.room_needed(layout.width) + WIDTH)
    rows = rows[-rows.ctypes.data // rows.itemsize % WIDTH :]  # a block of lanes is then one cache line
    node, inspected, stopped = np.empty((3, plane.uav_count), np.int64)
    energy, length = np.empty((2, plane.uav_count))
    moves = np.empty(2 * 2 * plane.tower_count, np.int64)  # a pad can only follow a tower
    return ClassicRoom(
        ClassicCandidates(rows, np.empty(layout.width // WIDTH), *np.empty((4, len(plane.x)), np.int64)),
        ClassicProgram(*np.empty((3, MAX_DEPTH * STEP_SIZE), np.int64)),
        ClassicFleet(node, energy, length, inspected, stopped, moves),
    )


def _code(rules: Sequence[Rule]) -> Code:
    return Code(
        np.frombuffer(b"".join(rule.code for rule in rules), np.uint8).astype(np.int64),
        np.array([constant for rule in rules for constant in rule.constants], float),
        np.array([0, *accumulate(len(rule.code) for rule in rules)], np.int64),
        np.array([0, *accumulate(len(rule.constants) for rule in rules)], np.int64),
    )


def fitnesses(layout: ClassicTables, rules: Sequence[Rule]) -> Floats:
    """The rules must read classic features only."""
    found = np.empty(len(rules))
    _fly_each(layout, _code(rules), _room(layout), found)
    return found


def moves_of(layout: ClassicTables, rule: Rule) -> Ints:
    """Each move, in order, as a UAV and the node that it flew to."""
    room = _room(layout)
    count = _fly_each(layout, _code([rule]), room, np.empty(1))
    return room.fleet.moves[: 2 * count].reshape(count, 2)


def routes_of(layout: ClassicTables, rule: Rule) -> Routes:
    routes = [[start] for start in layout.plane.start.tolist()]
    for uav, node in moves_of(layout, rule).tolist():
        routes[uav].append(node)
    return tuple(map(tuple, routes))
