"""Ground, towers and wires."""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

TOWER_M = 3.0  # from a tower's axis, within which the rotors meet it
WIRE_M = 1.5  # the same, from a wire
WIRES_HANG = 0.3  # conductors fill this share of the towers' height, below the line between their tops
_CELL_M, _SAMPLE_M = 64.0, 16.0
_LONGEST_STEP_M = 32.0

Point = tuple[float, float, float]


class Mast(NamedTuple):
    """A tower or a pole. Its foot and its top are above sea level."""

    name: str
    x: float
    y: float
    foot_m: float
    top_m: float

    def touches(self, x: float, y: float, z: float) -> bool:
        return z <= self.top_m + WIRE_M and math.hypot(x - self.x, y - self.y) <= TOWER_M

    def describe(self) -> str:
        return f"tower {self.name}"


class _Wires(NamedTuple):
    a: Mast
    b: Mast

    def touches(self, x: float, y: float, z: float) -> bool:
        a, b = self
        east, north = b.x - a.x, b.y - a.y
        share = ((x - a.x) * east + (y - a.y) * north) / max(east * east + north * north, 1e-9)
        if not 0 <= share <= 1 or math.hypot(a.x + share * east - x, a.y + share * north - y) > WIRE_M:
            return False
        below_m = a.top_m + share * (b.top_m - a.top_m) - z
        return -WIRE_M <= below_m <= WIRE_M + WIRES_HANG * (a.top_m - a.foot_m + b.top_m - b.foot_m) / 2

    def describe(self) -> str:
        return f"the wires between {self.a.name} and {self.b.name}"


@dataclass(slots=True)
class _Cell:
    """What lies in a square, or within a step of it."""

    top_m: float = -math.inf
    solids: dict[Mast | _Wires, None] = field(default_factory=dict)


class World:
    def __init__(
        self,
        ground_m: Callable[[float, float], float],
        masts: Iterable[Mast] = (),
        spans: Iterable[tuple[Mast, Mast]] = (),
    ) -> None:
        """`ground_m` gives the altitude of the ground at x east and y north, in the site's frame."""
        self.ground_m = ground_m
        self._cells: dict[tuple[float, float], _Cell] = {}
        for mast in masts:
            self._enter(mast, mast.x, mast.y, mast.top_m)
        for a, b in spans:
            wires = _Wires(a, b)
            for point in _along((a.x, a.y, a.top_m), (b.x, b.y, b.top_m), _SAMPLE_M):
                self._enter(wires, point[0], point[1], point[2] + _SAMPLE_M / 2)

    def _enter(self, solid: Mast | _Wires, x: float, y: float, top_m: float) -> None:
        reach_m = _LONGEST_STEP_M / 2 + _SAMPLE_M  # at most half a cell, so the corners find every cell
        for column in {(x - reach_m) // _CELL_M, (x + reach_m) // _CELL_M}:
            for row in {(y - reach_m) // _CELL_M, (y + reach_m) // _CELL_M}:
                cell = self._cells.get((column, row)) or self._cells.setdefault((column, row), _Cell())
                cell.top_m, cell.solids[solid] = max(cell.top_m, top_m + WIRE_M), None

    def struck(self, start: Point, end: Point) -> str | None:
        """The tower or the wires that one step of a flight meets, in words."""
        cell = self._cells.get(((start[0] + end[0]) / 2 // _CELL_M, (start[1] + end[1]) / 2 // _CELL_M))
        if cell and min(start[2], end[2]) <= cell.top_m:
            for point in _along(start, end, WIRE_M):
                for solid in cell.solids:
                    if solid.touches(*point):
                        return solid.describe()
        return None

    def highest_m(self, start: tuple[float, float], end: tuple[float, float]) -> float:
        """Of everything on and beside a straight way."""
        return max(
            max(self.ground_m(x, y), self._cells.get((x // _CELL_M, y // _CELL_M), _Cell()).top_m)
            for x, y, _ in _along((*start, 0.0), (*end, 0.0), _SAMPLE_M / 2)
        )


def _along(start: Point, end: Point, apart_m: float) -> Iterator[Point]:
    (x, y, z), count = start, max(math.ceil(math.dist(start, end) / apart_m), 1)
    east, north, up = (end[0] - x) / count, (end[1] - y) / count, (end[2] - z) / count
    for step in range(count + 1):
        yield x + step * east, y + step * north, z + step * up
