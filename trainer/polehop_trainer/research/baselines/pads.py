"""FH and RH: two ways to put pads into a fixed order of towers.

Both always keep a pad in reach, so a UAV is never stranded; a tower that they cannot get to is left out.
Energy is counted here as the length that it lasts for.
"""

import math
from typing import NamedTuple

import numpy as np

from polehop_runtime.model.site_tables import NONE
from polehop_trainer.compiled import kernel, pointers
from polehop_trainer.reference import reference
from polehop_trainer.research.classic.plane import Floats, Ints, Plane, all_apart, apart, penalised


class Placer(NamedTuple):
    plane: Plane
    removal: bool  # RH, or else FH
    to_pad: Floats  # from each node to each pad
    home: Ints  # each node's nearest pad, as a node
    stops: Ints  # the route being made
    sortie: Floats  # for each stop that is a pad, the length flown since the pad before
    saving: Floats  # for each stop, the length that removing it would save


def placer_of(plane: Plane, removal: bool) -> Placer:
    towers, pads = plane.tower_count, plane.pad_count
    to_pad = np.column_stack([all_apart(plane, towers + pad) for pad in range(pads)])
    room = 2 + towers * (pads + 1)  # a ferry may cross every pad between any two towers
    stops, sortie, saving = np.empty(room, np.int64), np.empty(room), np.empty(room)
    return Placer(plane, removal, to_pad.ravel(), towers + to_pad.argmin(1), stops, sortie, saving)


@kernel
def _charge(placer: Placer, count: int, left: float, full: float, tower: int, to_home: float) -> int:
    """Add the pad of least detour from which the tower can be served, and return the count of stops, or NONE.

    While no such pad is in reach, ferry to the pad nearest the tower.
    """
    towers, pads, closest = placer.plane.tower_count, placer.plane.pad_count, math.inf
    while True:
        here, best, least, ferry = placer.stops[count - 1], NONE, math.inf, NONE
        for pad in range(pads):
            there, onward = placer.to_pad[here * pads + pad], placer.to_pad[tower * pads + pad]
            if there < left:
                if onward + to_home < full and there + onward < least:
                    best, least = pad, there + onward
                if onward < closest:
                    ferry, closest = pad, onward
        if best != NONE:
            placer.stops[count] = towers + best
            return count + 1
        if ferry == NONE:
            return NONE
        if towers + ferry != here:
            placer.stops[count] = towers + ferry
            count += 1
        left = full


@kernel
def _beside(stops: Ints, stop: int, step: int) -> int:
    """The nearest stop in that direction that has not been removed."""
    stop += step
    while stops[stop] == NONE:
        stop += step
    return stop


@kernel
def _rate(placer: Placer, stop: int, count: int) -> None:
    plane, stops = placer.plane, placer.stops
    placer.saving[stop] = -math.inf
    if 0 < stop < count - 1 and stops[stop] >= plane.tower_count:
        before, pad, after = stops[_beside(stops, stop, -1)], stops[stop], stops[_beside(stops, stop, 1)]
        placer.saving[stop] = (
            apart(plane, before, pad) + apart(plane, pad, after) - apart(plane, before, after)
        )


@kernel
def _most_saving(saving: Floats, count: int) -> int:
    best, most = 0, -math.inf
    for stop in range(count):
        if saving[stop] > most:
            best, most = stop, saving[stop]
    return best


@kernel
def _thin(placer: Placer, count: int, full: float) -> int:
    """Keep removing the pad that saves most, of those that the route can do without."""
    plane, stops, flown = placer.plane, placer.stops, 0.0
    for stop in range(count):
        flown += apart(plane, stops[max(stop - 1, 0)], stops[stop])
        if stops[stop] >= plane.tower_count:
            placer.sortie[stop], flown = flown, 0.0
        _rate(placer, stop, count)
    stop = _most_saving(placer.saving, count)
    while placer.saving[stop] > -math.inf:
        landing = stop + 1
        while stops[landing] < plane.tower_count:
            landing += 1
        joined = placer.sortie[stop] + placer.sortie[landing] - placer.saving[stop]
        placer.saving[stop] = -math.inf  # sorties only grow, so a pad that is needed stays needed
        if joined < full:
            stops[stop], placer.sortie[landing] = NONE, joined
            _rate(placer, _beside(stops, stop, -1), count)
            _rate(placer, _beside(stops, stop, 1), count)
        stop = _most_saving(placer.saving, count)
    kept = 0
    for stop in range(count):
        stops[kept] = stops[stop]
        kept += stops[stop] != NONE
    return kept


@kernel
def _place(placer: Placer, uav: int, order: Ints, first: int, end: int) -> int:
    """Make the route of the towers `order[first:end]` in `stops`, and return its count of stops."""
    plane, stops = placer.plane, placer.stops
    full = left = plane.capacity[uav] / plane.drain[uav]
    stops[0], count = plane.start[uav], 1
    for i in range(first, end):
        tower = order[i]
        to_home = apart(plane, tower, placer.home[tower])
        if (placer.removal and count > 1) or apart(plane, stops[count - 1], tower) + to_home >= left:
            charged = _charge(placer, count, left, full, tower, to_home)
            if charged == NONE:
                continue
            count, left = charged, full
        left -= apart(plane, stops[count - 1], tower)
        stops[count] = tower
        count += 1
    if count > 1:
        stops[count] = placer.home[stops[count - 1]]
        count += 1
    return _thin(placer, count, full) if placer.removal else count


@kernel
def fitness(arrays: Placer, tour: Ints) -> float:
    """The published fitness of a tour: every UAV's towers, with a number that is no tower between UAVs."""
    placer = reference(pointers(arrays))
    plane, length, time, charges, left, end = placer.plane, 0.0, 0.0, 0, arrays.plane.tower_count, -1
    for uav in range(plane.uav_count):
        first = end = end + 1
        while end < len(tour) and tour[end] < plane.tower_count:
            end += 1
        count, flown, inspected = _place(placer, uav, pointers(tour), first, end), 0.0, 0
        for stop in range(1, count):
            flown += apart(plane, placer.stops[stop - 1], placer.stops[stop])
            inspected += placer.stops[stop] < plane.tower_count
        length, charges, left = length + flown, charges + count - 1 - inspected, left - inspected
        time = max(time, flown / plane.speed[uav] + plane.inspect_time[uav] * inspected)
    return penalised(plane, length, charges, time, left)


@kernel
def _place_all(placer: Placer, uav: int, towers: Ints) -> int:
    return _place(reference(pointers(placer)), uav, pointers(towers), 0, len(towers))


def route_of(placer: Placer, uav: int, towers: Ints) -> tuple[int, ...]:
    return tuple(placer.stops[: _place_all(placer, uav, towers)].tolist())
