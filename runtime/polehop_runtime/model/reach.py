"""Where one UAV can get to: the pads connected to its own, the towers they serve, and the way between."""

import math
from typing import NamedTuple

from polehop_runtime.model import Ints, guard
from polehop_runtime.model.inspection import inspection_energy
from polehop_runtime.model.leg import Outline, priced
from polehop_runtime.model.site_tables import NEAR_PADS, NONE, SiteTables, apart, leg_between, point_of
from polehop_runtime.model.uav import Air, UavModel
from polehop_runtime.model.zones import DIRECT


class Reach(NamedTuple):
    connected: Ints  # for each pad: 1 if it charges, and the UAV can get there and back from pad to pad
    usable: Ints  # for each of the world's links: 1 if it can be flown both ways
    home: Ints  # for each tower: the connected pad (a node) that serves it best, or NONE if none can


class PadSearch(NamedTuple):
    """Room for a search over the pads."""

    queue: Ints
    depth: Ints


def can_hop(tables: SiteTables, model: UavModel, air: Air, a: int, b: int) -> bool:
    """Whether a charged UAV may fly from one pad to another, and back."""
    out = guard.pad_slack(model, model.full, leg_between(tables, model, air, a, b))
    return guard.allows(out) and guard.allows(
        guard.pad_slack(model, model.full, leg_between(tables, model, air, b, a))
    )


def trip_slack(tables: SiteTables, model: UavModel, air: Air, pad: int, tower: int) -> float:
    """What a charged UAV has to spare after inspecting one tower from a pad and landing there again."""
    there = leg_between(tables, model, air, pad, tower)
    return guard.tower_slack(tables, model, air, model.full, there, tower, pad)


def _slack_at_best(tables: SiteTables, model: UavModel, air: Air, pad: int, tower: int) -> float:
    """No trip has more to spare than one that is straight and level. This saves tracing most far ones."""
    start, end = point_of(tables, model, pad), point_of(tables, model, tower)
    straight = Outline(DIRECT, DIRECT, 0, 0)
    out = priced(tables.ground, model, air, start, end, straight).energy
    back = priced(tables.ground, model, air, end, start, straight).energy
    return model.full - model.floor - out - back - inspection_energy(tables, model, air, tower) + 1e-9


def connect_pads(
    tables: SiteTables, model: UavModel, air: Air, origin: int, dead: Ints, reach: Reach, search: PadSearch
) -> None:
    """Fill `connected` and `usable`, from the pad `origin` (a node). `dead` marks pads with no charge."""
    towers, queue, depth = tables.tower_count, search.queue, search.depth
    for pad in range(tables.pad_count):
        reach.connected[pad], depth[pad] = 0, NONE
    for link in range(tables.link_start[tables.pad_count]):
        reach.usable[link] = 0
    queue[0], depth[origin - towers] = origin - towers, 0
    head, tail = 0, 1
    while head < tail:
        pad = queue[head]
        head += 1
        reach.connected[pad] = 0 if dead[pad] else 1
        for link in range(tables.link_start[pad], tables.link_start[pad + 1]):
            other = tables.links[link]
            if not dead[other] and can_hop(tables, model, air, towers + pad, towers + other):
                reach.usable[link] = 1
                if depth[other] == NONE:
                    queue[tail], depth[other] = other, 0
                    tail += 1


def best_home(tables: SiteTables, model: UavModel, air: Air, reach: Reach, tower: int) -> tuple[int, float]:
    """Of a tower's near pads, the connected one with the most to spare after a trip, and how much that is."""
    home, most = NONE, -math.inf
    for i in range(NEAR_PADS * tower, NEAR_PADS * (tower + 1)):
        pad = tables.near_pads[i]
        if pad == NONE or not reach.connected[pad - tables.tower_count]:
            continue
        if _slack_at_best(tables, model, air, pad, tower) > most:
            slack = trip_slack(tables, model, air, pad, tower)
            if slack > most:
                home, most = pad, slack
    return home, most


def find_home(tables: SiteTables, model: UavModel, air: Air, reach: Reach, tower: int) -> int:
    home, slack = best_home(tables, model, air, reach, tower)
    return home if guard.allows(slack) else NONE


def find_homes(tables: SiteTables, model: UavModel, air: Air, reach: Reach) -> None:
    """Fill `home`, once the pads are connected."""
    for tower in range(tables.tower_count):
        reach.home[tower] = find_home(tables, model, air, reach, tower)


def end_pad(tables: SiteTables, model: UavModel, reach: Reach) -> int:
    """The pad that the UAV has to finish on, or NONE if any will do or that one is cut off."""
    pad = int(model.end_pad)
    return pad if pad > 0 and reach.connected[pad - tables.tower_count] == 1 else NONE


def ferry_hop(tables: SiteTables, reach: Reach, search: PadSearch, here: int, goal: int) -> int:
    """The next pad on a way with the fewest hops from pad `here` to `goal` or a tower's home, or NONE."""
    towers, queue, depth = tables.tower_count, search.queue, search.depth
    start = here - towers
    for pad in range(tables.pad_count):
        depth[pad] = NONE
    queue[0] = (reach.home[goal] if goal < towers else goal) - towers
    depth[queue[0]] = 0
    head, tail = 0, 1
    while head < tail and depth[start] == NONE:
        pad = queue[head]
        head += 1
        for link in range(tables.link_start[pad], tables.link_start[pad + 1]):
            other = tables.links[link]
            if reach.usable[link] and depth[other] == NONE:
                queue[tail], depth[other] = other, depth[pad] + 1
                tail += 1
    hop, shortest = NONE, math.inf
    for link in range(tables.link_start[start], tables.link_start[start + 1]):
        other = tables.links[link]
        if reach.usable[link] and 0 <= depth[other] < depth[start]:
            length = apart(tables, here, towers + other) + apart(tables, towers + other, goal)
            if length < shortest:
                hop, shortest = towers + other, length
    return hop
