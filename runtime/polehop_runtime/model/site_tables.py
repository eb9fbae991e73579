"""A site as flat tables. `decision.build_tables` builds them."""

from typing import NamedTuple

from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.charging import Chargers
from polehop_runtime.model.leg import Ground, Point, level_above
from polehop_runtime.model.tree import Tree
from polehop_runtime.model.uav import UavModel
from polehop_runtime.model.zones import distance

NONE = -1  # in place of a node or a UAV
NEAR_PADS = 4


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


def is_tower(tables: SiteTables, node: int) -> bool:
    return node < tables.tower_count


def apart(tables: SiteTables, a: int, b: int) -> float:
    return distance(tables.x[a], tables.y[a], tables.x[b], tables.y[b])


def point_of(tables: SiteTables, model: UavModel, node: int) -> Point:
    """Where this UAV holds over a tower, or lands at a pad."""
    if not is_tower(tables, node):
        return Point(tables.x[node] + model.spot_x, tables.y[node] + model.spot_y, tables.z[node], True)
    z = 0.0 if model.planar else level_above(model, tables.z[node])
    return Point(tables.x[node], tables.y[node], z, False)
