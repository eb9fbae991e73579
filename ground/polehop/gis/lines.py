"""What a file's line geometry says of its towers: which vertices are towers, and which are wired together."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from polehop.gis.coordinates import on_sphere
from polehop.gis.records import Place

SAME_TOWER_M = 5.0  # lines that are drawn by hand miss each other, and their towers, by this much

Line = Sequence[Place]


class Network(NamedTuple):
    towers: list[Place]
    spans: list[tuple[str, str]]  # the ids at the two ends of each wire that the file draws
    supports: list[Place]  # the vertices that carry such a wire but are no tower to inspect


def position(place: Place) -> tuple[float, float]:
    return place.lat, place.lon


def joined(lines: Sequence[Line]) -> tuple[list[Line], int]:
    """The lines, each loose end moved onto an earlier or inner vertex of another line beside it."""
    owner: dict[tuple[float, float], tuple[int, Place]] = {}
    fixed = {position(place) for line in lines for place in line[1:-1]}
    for index, line in enumerate(lines):
        for place in line:
            if owner.setdefault(position(place), (index, place))[0] != index:
                fixed.add(position(place))  # two lines already meet there
    if not owner:
        return list(lines), 0
    spots = list(owner)
    points = on_sphere(spots)
    gaps, near = KDTree(points).query(points, k=4, distance_upper_bound=SAME_TOWER_M)
    moved: dict[tuple[float, float], Place] = {}
    for index in np.flatnonzero(np.isfinite(gaps[:, 1])):
        spot = spots[index]
        for other in near[index, 1:][np.isfinite(gaps[index, 1:])]:
            line_number, place = owner[spots[other]]
            settled = spots[other] in fixed or (other < index and spots[other] not in moved)
            if spot not in fixed and settled and line_number != owner[spot][0]:
                moved.setdefault(spot, place)
    return [[moved.get(position(place), place) for place in line] for line in lines], len(moved)


def wired(towers: list[Place], lines: Sequence[Line]) -> Network:
    """Only a vertex ties a tower to a line: a pole that merely stands beneath a span does not carry it."""
    vertices = {position(place): place for line in lines for place in line}
    if not vertices:
        return Network(towers, [], [])
    gaps, nearest = KDTree(on_sphere([*map(position, towers)])).query(on_sphere(list(vertices)))
    prefix = "vertex-"
    while any(tower.id.startswith(prefix) for tower in towers):
        prefix = "_" + prefix
    ids, supports = {}, []
    for (spot, place), gap_m, tower in zip(vertices.items(), gaps, nearest, strict=True):
        if gap_m > SAME_TOWER_M:
            supports.append(Place(f"{prefix}{len(supports) + 1}", *spot, place.where, place.ground_m))
        ids[spot] = supports[-1].id if gap_m > SAME_TOWER_M else towers[tower].id
    pairs = (pair for line in lines for pair in pairwise(ids[position(place)] for place in line))
    spans = {frozenset(pair): pair for pair in pairs if pair[0] != pair[1]}
    return Network(towers, list(spans.values()), supports)
