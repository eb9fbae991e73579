"""What a file's line geometry says of its towers: which vertices are towers, and which are wired together."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, compress, count, pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from polehop.gis.coordinates import on_sphere
from polehop.gis.records import Place
from polehop.gis.span_guess import LONGEST_GUESS_M

SAME_TOWER_M = 5.0  # lines that are drawn by hand miss each other, and their towers, by this much
NEARBY_M = 2_000.0  # of where legs go: what stands or hangs farther away is not kept
_LEG_M = 15_000.0  # a pad that is farther from every tower is of no use
_SAME_POINT_M = 0.5

Line = Sequence[Place]


class Network(NamedTuple):
    towers: list[Place]
    spans: list[tuple[str, str]]  # the ids at the two ends of each wire that the file draws
    supports: list[Place]  # not to inspect: the other vertices of those wires, and towers that were left out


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
    for index in np.flatnonzero(np.isfinite(gaps[:, 1])).tolist():
        spot = spots[index]
        for other in near[index, 1:][np.isfinite(gaps[index, 1:])]:
            line_number, place = owner[spots[other]]
            settled = spots[other] in fixed or (other < index and spots[other] not in moved)
            if spot not in fixed and settled and line_number != owner[spot][0]:
                moved.setdefault(spot, place)
    return [[moved.get(position(place), place) for place in line] for line in lines], len(moved)


def _gaps_m(towers: Sequence[Place], pads: Sequence[Place], points: np.ndarray) -> np.ndarray:
    """From each point to where legs go: the towers, the pads, and the land between them."""
    ends = _points(towers)
    ends = np.vstack([ends, _points(pads)[KDTree(ends).query(_points(pads))[0] <= _LEG_M]])
    gaps = KDTree(ends).query(points)[0]
    between = (gaps > NEARBY_M) & (gaps <= _LEG_M / 2)
    if between.any():
        level = np.linalg.svd(ends[:1])[2][1:].T
        outline = shapely.multipoints(ends @ level).convex_hull
        gaps[between] = shapely.distance(outline, shapely.points(points[between] @ level))
    return np.asarray(gaps)


def wired(
    towers: list[Place], lines: Sequence[Line], others: Sequence[Place], pads: Sequence[Place] = ()
) -> Network:
    """The towers with the wires and the `others` near them, or on the way to the pads.

    Only a vertex ties a tower to a line: a pole that merely stands beneath a span does not carry it.
    """
    tree = KDTree(_points(towers))
    towers, supports = list(towers), list[Place]()
    near = _gaps_m(towers, pads, _points(others)) <= NEARBY_M
    for other, is_near, gap_m, index in zip(others, near, *tree.query(_points(others)), strict=True):
        tower = towers[index]
        if gap_m < _SAME_POINT_M:  # a line's vertex was chosen, and the point on it says how tall it is
            towers[index] = replace(tower, height_m=tower.height_m or other.height_m)
        elif is_near:
            supports.append(other)

    wires = [pair for line in lines for pair in pairwise(line)]
    starts, ends = _points([start for start, _ in wires]), _points([end for _, end in wires])
    gaps = _gaps_m(towers, pads, (starts + ends) / 2) - np.linalg.norm(ends - starts, axis=1) / 2
    wires = list(compress(wires, gaps <= NEARBY_M))
    vertices = list({position(place): place for wire in wires for place in wire}.values())
    gaps, nearest = KDTree(_points(towers + supports)).query(_points(vertices))
    number, standing = {}, len(towers) + len(supports)
    for vertex, gap_m, index in zip(vertices, gaps, nearest, strict=True):
        number[position(vertex)] = index if gap_m <= SAME_TOWER_M else len(towers) + len(supports)
        if gap_m > SAME_TOWER_M:
            supports.append(vertex)

    for line in lines:
        wires += _past_vertices([(at, number.get(position(at), standing) < standing) for at in line])
    supports = _with_own_ids(supports, {tower.id for tower in towers})
    ids = [place.id for place in towers + supports]
    pairs = ((ids[number[position(start)]], ids[number[position(end)]]) for start, end in wires)
    spans = {frozenset(pair): pair for pair in pairs if pair[0] != pair[1]}
    return Network(towers, list(spans.values()), supports)


def _past_vertices(line: Sequence[tuple[Place, bool]]) -> Iterator[tuple[Place, Place]]:
    """Where a line runs straight from tower to tower, the vertices between may be no more than drawing.

    Then the wire does not come down to them, as it would to a tower in a valley. Each vertex comes with
    whether a tower stands there.
    """
    for first, last in pairwise(index for index, (_, is_tower) in enumerate(line) if is_tower):
        if last - first > 1:
            start, *between, end = _points([vertex for vertex, _ in line[first : last + 1]])
            length_m = float(np.linalg.norm(end - start))
            asides = np.linalg.norm(np.cross(np.array(between) - start, end - start), axis=1)
            if 0 < length_m <= LONGEST_GUESS_M and asides.max() <= SAME_TOWER_M * length_m:
                yield line[first][0], line[last][0]


def _points(places: Sequence[Place]) -> np.ndarray:
    return on_sphere([*map(position, places)]) if places else np.empty((0, 3))


def _with_own_ids(supports: Sequence[Place], taken: set[str]) -> list[Place]:
    spare = (f"vertex-{number}" for number in count(1))
    named = []
    for support in supports:
        name = next(name for name in chain([support.id], spare) if name and name not in taken)
        taken.add(name)
        named.append(replace(support, id=name))
    return named
