"""A site: towers, pads, the fleet, and the ground and airspace between them.

Towers and pads are also *nodes*, numbered from 0 in file order, towers first. UAVs are indexed from 0
inside; users and MAVLink number them from 1.
"""

from __future__ import annotations

from array import array
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from polehop_runtime.formats.fleet import Heights, PlanarType, UavType, Weights
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.shots import Views

MAX_TOWERS = 100_000
MAX_PADS = 2_000
MAX_CORNERS = 400
MAX_WALLS = 20_000
MAX_CELLS = 4_000_000
MAX_SPANS = 1_000_000
MAX_TOUR_POINTS = 100

# Where ground heights come from. "unknown" is treated as flat, but may not be deployed or exported.
ELEVATIONS = ("unknown", "flat", "points", "terrain")

SERVICES = ("plug", "dock", "swap", "crew")
FROM_DOCK_M = 8.0  # the least distance from a dock to a UAV's own spot

Ring = tuple[tuple[float, float], ...]  # (lat, lon) vertices, the first not repeated


class TourPoint(NamedTuple):
    """A place that a UAV stops at while it inspects a tower."""

    east: float  # m from the tower, in the site's frame
    north: float
    altitude_m: float
    shot: str | None = None  # the name of the shot taken here; None on the way between two
    aim_m: float | None = None  # the altitude on the tower's axis that the camera points at


@dataclass(frozen=True, slots=True)
class Tower:
    id: str
    x: float  # on a geographic site, `frame.to_plane(lat, lon)`
    y: float
    lat: float | None = None
    lon: float | None = None
    ground_m: float | None = None  # above mean sea level
    height_m: float | None = None  # above its ground
    # Flown in straight lines, and from the last point back to the first: the gate, where legs end and begin.
    # The air above every point is clear. A site of version 1 has no tours: each UAV holds at its own level.
    tour: tuple[TourPoint, ...] = ()


@dataclass(frozen=True, slots=True)
class Pad:
    id: str
    x: float
    y: float
    lat: float | None = None
    lon: float | None = None
    ground_m: float | None = None
    bays: int | None = None  # how many charge at once; None is no limit
    service: str = "plug"
    spots: tuple[tuple[float, float], ...] = ()  # each UAV's own, in m east and north; () is the usual ring

    @property
    def is_dock(self) -> bool:
        return self.service in ("dock", "swap")


@dataclass(frozen=True)
class SetAside:
    """A tower of the user's list that is not to be flown, and why."""

    id: str
    lat: float
    lon: float
    reason: str


@dataclass(frozen=True)
class Terrain:
    """Of a site of version 1: the highest ground or tower in and just around each square cell.

    Heights are whole metres above sea level.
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
class GroundGrid:
    """The bare ground at the points of a square grid, in whole metres above sea level.

    Point (row, column) is at (x + column·cell_m, y + row·cell_m). Between points the ground is bilinear, and
    beyond the grid its edge continues. The true ground lies within `rough`, read in the same way, of that.
    """

    x: float
    y: float
    cell_m: float
    columns: int
    rows: int
    heights: array[int]  # typecode "h", row by row
    rough: array[int]


@dataclass(frozen=True)
class Airspace:
    """No-fly zones and the fence as the user drew them, and the graph that legs follow around them.

    A wall (x1, y1, x2, y2) has forbidden air on its left, and no leg crosses it into that side. Walls trace
    both the outlines and a margin around them, so a UAV blown into the margin can leave it but not cut
    through the zone. A corner (x, y, x1, y1, x2, y2) is a turning point just outside a convex vertex of the
    margin, with the vertices before and after that one. `hops[i·corners + j]` is the corner after i on
    the shortest way to j: j where i = j, and -1 where there is none.

    Barriers are outlines around wires that are too high to fly over. They have walls and corners too.
    """

    no_fly: tuple[Ring, ...] = ()
    fence: Ring | None = None
    walls: tuple[tuple[float, ...], ...] = ()
    corners: tuple[tuple[float, ...], ...] = ()
    hops: tuple[int, ...] = ()
    barriers: tuple[Ring, ...] = ()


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
    terrain: Terrain | None = None  # of a hilly site of version 1
    airspace: Airspace = field(default_factory=Airspace)
    set_aside: tuple[SetAside, ...] = ()
    ground: GroundGrid | None = None  # of a hilly site that knows its wires
    obstacles: tuple[Tower, ...] = ()  # towers that are not to be inspected, but stand there all the same
    spans: tuple[tuple[str, str], ...] | None = None  # the ids of two standing towers; None in version 1
    views: Views = field(default_factory=Views)

    @property
    def knows_wires(self) -> bool:
        return self.spans is not None

    @property
    def hilly(self) -> bool:
        """Whether the site knows its elevations. If not, heights count from the pad where a UAV starts."""
        return self.elevation in ("points", "terrain")

    @cached_property
    def standing(self) -> tuple[Tower, ...]:
        return self.towers + self.obstacles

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
