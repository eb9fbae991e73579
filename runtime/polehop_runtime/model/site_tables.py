"""A site as flat tables. `decision.build_tables` builds them."""

from typing import NamedTuple

from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.charging import Chargers
from polehop_runtime.model.corridor import Ground
from polehop_runtime.model.leg import Leg, Outline, leg, outline, priced
from polehop_runtime.model.path import Point, level_above
from polehop_runtime.model.tree import Tree
from polehop_runtime.model.uav import Air, UavModel
from polehop_runtime.model.zones import distance

NONE = -1  # in place of a node or a UAV
NEAR_PADS = 4
AT_NODE_M = 3.0  # a UAV this near a node's point is priced as if it were there
KEPT_WIDTH = 3
_VALUE_BITS, _CORNER_BITS = 23, 10


class SiteTables(NamedTuple):
    tower_count: int
    pad_count: int
    uav_count: int
    x: Floats  # for each node
    y: Floats
    z: Floats  # of a pad, its ground; of a tower, its top plus the clearance
    bays: Ints  # for each node; 0 is no limit
    near_pads: Ints  # NEAR_PADS for each node, nearest first, then NONE
    link_start: Ints  # links[link_start[p]:link_start[p + 1]] are the pads within any UAV's range of pad p
    links: Ints  # here pads are counted from 0
    ground: Ground
    tree: Tree  # of the towers
    neighbour_count: int  # the trainer lists each node's nearest towers, to search the tree less often
    neighbours: Ints
    chargers: Chargers
    spots: Floats  # x and y of each UAV's own spot, pad by pad
    tour_start: Ints  # tower t's tour is the points from tour_start[t] to before tour_start[t + 1]
    tours: Floats  # x, y and z of each point
    shots: Ints  # how many each tower has
    kept_count: int  # how many outlines of legs between nodes can be kept
    kept: Ints  # 64 bits each


def is_tower(tables: SiteTables, node: int) -> bool:
    return node < tables.tower_count


def apart(tables: SiteTables, a: int, b: int) -> float:
    return distance(tables.x[a], tables.y[a], tables.x[b], tables.y[b])


def tour_point(tables: SiteTables, index: int) -> Point:
    return Point(tables.tours[3 * index], tables.tours[3 * index + 1], tables.tours[3 * index + 2], False)


def point_of(tables: SiteTables, model: UavModel, node: int) -> Point:
    """Where this UAV's legs end: at a tower's gate, or on its own spot at a pad."""
    if not is_tower(tables, node):
        i = 2 * ((node - tables.tower_count) * tables.uav_count + int(model.number))
        return Point(tables.spots[i], tables.spots[i + 1], tables.z[node], True)
    if tables.tour_start[node] < tables.tour_start[node + 1]:
        return tour_point(tables, tables.tour_start[node])
    z = 0.0 if model.planar else level_above(model, tables.z[node])
    return Point(tables.x[node], tables.y[node], z, False)


def _outline_between(tables: SiteTables, model: UavModel, a: int, b: int) -> Outline:
    """Threads share what is kept with no lock: each word names its own leg, so a mixed entry only misses."""
    pair = int(a) * (tables.tower_count + tables.pad_count) + int(b)  # a table's own integers have 32 bits
    key = pair * tables.uav_count + int(model.number) + 1
    kept, i, tag = tables.kept, KEPT_WIDTH * (key % tables.kept_count), key << _VALUE_BITS
    corners, delay, climb = kept[i] ^ tag, kept[i + 1] ^ tag, kept[i + 2] ^ tag
    if (corners | delay | climb) >> _VALUE_BITS == 0:
        return Outline((corners >> _CORNER_BITS) - 2, (corners & (1 << _CORNER_BITS) - 1) - 2, delay, climb)
    way = outline(tables.ground, model, point_of(tables, model, a), point_of(tables, model, b))
    if (way.delay | way.climb) >> _VALUE_BITS == 0:
        kept[i] = tag | (way.first_corner + 2) << _CORNER_BITS | way.last_corner + 2
        kept[i + 1], kept[i + 2] = tag | way.delay, tag | way.climb
    return way


def leg_between(tables: SiteTables, model: UavModel, air: Air, a: int, b: int) -> Leg:
    """The leg from one node to another."""
    start, end = point_of(tables, model, a), point_of(tables, model, b)
    if model.planar:
        return leg(tables.ground, model, air, start, end)
    return priced(tables.ground, model, air, start, end, _outline_between(tables, model, a, b))


def leg_from(tables: SiteTables, model: UavModel, air: Air, at: Point, near: int, node: int) -> Leg:
    """The leg to a node from anywhere. `near` is the node that the UAV may be at."""
    point = point_of(tables, model, near)
    off = max(abs(at.x - point.x), abs(at.y - point.y), abs(at.z - point.z))
    if at.landed == point.landed and off <= AT_NODE_M and not model.planar:
        return leg_between(tables, model, air, near, node)
    return leg(tables.ground, model, air, at, point_of(tables, model, node))
