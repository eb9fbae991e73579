"""Where one UAV can get to: the pads connected to its own, the towers they serve, and the way between."""

import math
from typing import NamedTuple

from polehop_runtime.model import Ints, guard
from polehop_runtime.model.leg import Air, Craft, leg
from polehop_runtime.model.world import NEAR_PADS, NONE, World, apart, point_of


class Reach(NamedTuple):
    connected: Ints  # for each pad: 1 if it charges, and the UAV can get there and back from pad to pad
    usable: Ints  # for each of the world's links: 1 if it can be flown both ways
    home: Ints  # for each tower: the connected pad (a node) that serves it best, or NONE if none can


class Search(NamedTuple):
    """Room for a search over the pads."""

    queue: Ints
    depth: Ints


def can_hop(world: World, craft: Craft, air: Air, a: int, b: int) -> bool:
    """Whether a charged UAV may fly from one pad to another, and back."""
    start, end = point_of(world, craft, a), point_of(world, craft, b)
    out = guard.pad_slack(craft, craft.full, leg(world.ground, craft, air, start, end))
    return guard.allows(out) and guard.allows(
        guard.pad_slack(craft, craft.full, leg(world.ground, craft, air, end, start))
    )


def trip_slack(world: World, craft: Craft, air: Air, pad: int, tower: int) -> float:
    """What a charged UAV has to spare after inspecting one tower from a pad and landing there again."""
    there = leg(world.ground, craft, air, point_of(world, craft, pad), point_of(world, craft, tower))
    return guard.tower_slack(world, craft, air, craft.full, there, tower, pad)


def connect_pads(
    world: World, craft: Craft, air: Air, origin: int, dead: Ints, reach: Reach, search: Search
) -> None:
    """Fill `connected` and `usable`, from the pad `origin` (a node). `dead` marks pads with no charge."""
    towers, queue, depth = world.tower_count, search.queue, search.depth
    for pad in range(world.pad_count):
        reach.connected[pad], depth[pad] = 0, NONE
    for link in range(world.link_start[world.pad_count]):
        reach.usable[link] = 0
    queue[0], depth[origin - towers] = origin - towers, 0
    head, tail = 0, 1
    while head < tail:
        pad = queue[head]
        head += 1
        reach.connected[pad] = 0 if dead[pad] else 1
        for link in range(world.link_start[pad], world.link_start[pad + 1]):
            other = world.links[link]
            if not dead[other] and can_hop(world, craft, air, towers + pad, towers + other):
                reach.usable[link] = 1
                if depth[other] == NONE:
                    queue[tail], depth[other] = other, 0
                    tail += 1


def best_home(world: World, craft: Craft, air: Air, reach: Reach, tower: int) -> tuple[int, float]:
    """Of a tower's near pads, the connected one with the most to spare after a trip, and how much that is."""
    home, most = NONE, -math.inf
    for i in range(NEAR_PADS * tower, NEAR_PADS * (tower + 1)):
        pad = world.near_pads[i]
        if pad != NONE and reach.connected[pad - world.tower_count]:
            slack = trip_slack(world, craft, air, pad, tower)
            if slack > most:
                home, most = pad, slack
    return home, most


def find_homes(world: World, craft: Craft, air: Air, reach: Reach) -> None:
    """Fill `home`, once the pads are connected."""
    for tower in range(world.tower_count):
        home, slack = best_home(world, craft, air, reach, tower)
        reach.home[tower] = home if guard.allows(slack) else NONE


def ferry_hop(world: World, reach: Reach, search: Search, here: int, goal: int) -> int:
    """The next pad on a way with the fewest hops from pad `here` to the tower `goal`'s home, or NONE."""
    towers, queue, depth = world.tower_count, search.queue, search.depth
    start = here - towers
    for pad in range(world.pad_count):
        depth[pad] = NONE
    queue[0] = reach.home[goal] - towers
    depth[queue[0]] = 0
    head, tail = 0, 1
    while head < tail and depth[start] == NONE:
        pad = queue[head]
        head += 1
        for link in range(world.link_start[pad], world.link_start[pad + 1]):
            other = world.links[link]
            if reach.usable[link] and depth[other] == NONE:
                queue[tail], depth[other] = other, depth[pad] + 1
                tail += 1
    hop, shortest = NONE, math.inf
    for link in range(world.link_start[start], world.link_start[start + 1]):
        other = world.links[link]
        if reach.usable[link] and 0 <= depth[other] < depth[start]:
            length = apart(world, here, towers + other) + apart(world, towers + other, goal)
            if length < shortest:
                hop, shortest = towers + other, length
    return hop
