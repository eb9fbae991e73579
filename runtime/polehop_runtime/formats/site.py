"""A site: towers, pads, the fleet, and the ground and airspace between them.

Towers and pads are also *nodes*, numbered from 0 in file order, towers first. UAVs are indexed from 0
inside; users and MAVLink number them from 1.
"""

from __future__ import annotations

from array import array
from dataclasses import dataclass, field
from functools import cached_property

from polehop_runtime.formats.fleet import Heights, PlanarType, UavType, Weights
from polehop_runtime.formats.geo import Frame

MAX_TOWERS = 100_000
MAX_PADS = 2_000
MAX_CORNERS = 400
MAX_WALLS = 20_000
MAX_CELLS = 4_000_000

# Where ground heights come from. "unknown" is treated as flat, but may not be deployed or exported.
ELEVATIONS = ("unknown", "flat", "points", "terrain")

Ring = tuple[tuple[float, float], ...]  # (lat, lon) vertices, the first not repeated


@dataclass(frozen=True, slots=True)
class Tower:
    id: str
    x: float  # on a geographic site, `frame.to_plane(lat, lon)`
    y: float
    lat: float | None = None
    lon: float | None = None
    ground_m: float | None = None  # above mean sea level
    height_m: float | None = None  # above its ground


@dataclass(frozen=True, slots=True)
class Pad:
    id: str
    x: float
    y: float
    lat: float | None = None
    lon: float | None = None
    ground_m: float | None = None
    bays: int | None = None  # how many charge at once; None is no limit


@dataclass(frozen=True)
class SetAside:
    """A tower of the user's list that is not to be flown, and why."""

    id: str
    lat: float
    lon: float
    reason: str


@dataclass(frozen=True)
class Terrain:
    """The highest ground or tower in and just around each square cell, in whole metres above sea level.

    Cell (row, column) starts at (x + column·cell_m, y + row·cell_m) in the site's frame. The grid covers
    every node and corner; beyond it the edge cells continue.
    """

    x: float
    y: float
    cell_m: float
    columns: int
    rows: int
    tops: array[int]  # typecode "h", row by row


@dataclass(frozen=True)
class Airspace:
    """No-fly zones and the fence as the user drew them, and the graph that legs follow around them.

    A wall (x1, y1, x2, y2) has forbidden air on its left, and no leg crosses it into that side. Walls trace
    both the outlines and a margin around them, so a UAV blown into the margin can leave it but not cut
    through the zone. A corner (x, y, x1, y1, x2, y2) is a turning point just outside a convex vertex of the
    margin, with the vertices before and after that one. `hops[i·corners + j]` is the corner after i on
    the shortest way to j: j where i = j, and -1 where there is none.
    """

    no_fly: tuple[Ring, ...] = ()
    fence: Ring | None = None
    walls: tuple[tuple[float, ...], ...] = ()
    corners: tuple[tuple[float, ...], ...] = ()
    hops: tuple[int, ...] = ()


@dataclass(frozen=True)
class Site:
    name: str
    towers: tuple[Tower, ...]
    pads: tuple[Pad, ...]
    fleet: tuple[UavType | PlanarType, ...]
    weights: Weights = field(default_factory=Weights)
    frame: Frame | None = None  # None on a planar site, which uses none of the fields below
    heights: Heights = field(default_factory=Heights)
    elevation: str = "unknown"
    terrain: Terrain | None = None  # present when elevation is "points" or "terrain"
    airspace: Airspace = field(default_factory=Airspace)
    set_aside: tuple[SetAside, ...] = ()

    @property
    def planar(self) -> bool:
        return self.frame is None

    @cached_property
    def nodes(self) -> tuple[Tower | Pad, ...]:
        return self.towers + self.pads

    @cached_property
    def node_of(self) -> dict[str, int]:
        return {node.id: index for index, node in enumerate(self.nodes)}

    @cached_property
    def uavs(self) -> tuple[UavType | PlanarType, ...]:
        """The type of each UAV."""
        return tuple(kind for kind in self.fleet for _ in range(kind.count))

    def rated(self, uav: int) -> UavType:
        """The physical ratings of a UAV on a geographic site."""
        kind = self.uavs[uav]
        if not isinstance(kind, UavType):
            raise TypeError("a planar site has no physical ratings")
        return kind

    def start_node(self, uav: int) -> int:
        start = self.uavs[uav].start
        return len(self.towers) if start is None else self.node_of[start]

    @property
    def units(self) -> tuple[float, float]:
        """The length and the time that weights and reports count in: a km and a minute, if geographic."""
        return (1.0, 1.0) if self.planar else (1000.0, 60.0)

    def cost(self, length: float, charges: float, time: float) -> float:
        """The cost of a total length and a latest finish (in m and s, if geographic) and arrivals at pads."""
        weights, (unit_length, unit_time) = self.weights, self.units
        return (
            weights.distance * length / unit_length
            + weights.charges * charges
            + weights.time * time / unit_time
        )
