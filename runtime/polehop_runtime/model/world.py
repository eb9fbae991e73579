"""A site as flat tables. `polehop_runtime.world` builds them."""

from typing import NamedTuple

from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.ground import distance
from polehop_runtime.model.leg import Craft, Ground, Point, level_above
from polehop_runtime.model.tree import Tree

NONE = -1  # in place of a node or a UAV
NEAR_PADS = 4


class World(NamedTuple):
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


def is_tower(world: World, node: int) -> bool:
    return node < world.tower_count


def apart(world: World, a: int, b: int) -> float:
    return distance(world.x[a], world.y[a], world.x[b], world.y[b])


def point_of(world: World, craft: Craft, node: int) -> Point:
    """Where this UAV holds over a tower, or lands at a pad."""
    if not is_tower(world, node):
        return Point(world.x[node] + craft.spot_x, world.y[node] + craft.spot_y, world.z[node], True)
    z = 0.0 if craft.planar else level_above(craft, world.z[node])
    return Point(world.x[node], world.y[node], z, False)
