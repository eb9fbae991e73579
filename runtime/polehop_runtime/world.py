"""Turns a site into the model's tables, and finds out what each UAV can reach."""

from __future__ import annotations

import math
from array import array
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from polehop_runtime.errors import InputError
from polehop_runtime.fleet import PlanarType
from polehop_runtime.model import Floats, Ints, guard
from polehop_runtime.model.ground import NO_WAY, Relief, Zones, detour
from polehop_runtime.model.leg import CALM, Air, Craft, Ground, endurance
from polehop_runtime.model.reach import Reach, Search, best_home, connect_pads, find_homes
from polehop_runtime.model.tree import STACK_SIZE, Found, Subset, Tree, is_wide, nearest
from polehop_runtime.model.world import NEAR_PADS, NONE, World, apart
from polehop_runtime.site import Airspace, Pad, Site, Tower

READING_MARGIN = 0.02  # of the battery: readings are whole percents, and the guard looks once a second
CHARGED = 0.98  # the least share that counts as a full battery
SPOT_SPACING_M = 12.0
MAX_SPOT_RADIUS_M = 22.0


def ints(values: Iterable[int]) -> Ints:
    return array("i", values)


def floats(values: Iterable[float]) -> Floats:
    return array("d", values)


def flags(count: int, value: int = 0) -> Ints:
    return array("b", [value]) * count


def flat_ground_m(site: Site) -> float:
    """The height of all the ground on a site with no elevations."""
    return site.nodes[site.start_node(0)].ground_m or 0.0


def ground_m(site: Site, node: Tower | Pad) -> float:
    return flat_ground_m(site) if site.terrain is None else node.ground_m or 0.0


def top_m(site: Site, tower: Tower) -> float:
    return ground_m(site, tower) + (site.heights.tower if tower.height_m is None else tower.height_m)


def tallest_m(site: Site) -> float:
    return max(site.heights.tower if tower.height_m is None else tower.height_m for tower in site.towers)


def level_count(site: Site) -> int:
    """How many cruise heights fit between the tallest tower's clearance and the ceiling; at least one."""
    heights = site.heights
    return max(1, int((heights.ceiling - tallest_m(site) - heights.clearance) // heights.layer) + 1)


def landing_spot(uav: int, fleet_size: int) -> tuple[float, float]:
    """A UAV's own place at every pad, in metres from its middle: on a ring, or a spiral for a large fleet."""
    if fleet_size == 1:
        return 0.0, 0.0
    if fleet_size <= 16:
        radius = min(SPOT_SPACING_M / 2 / math.sin(math.pi / fleet_size), MAX_SPOT_RADIUS_M)
        angle = math.tau * uav / fleet_size
    else:
        radius = MAX_SPOT_RADIUS_M * math.sqrt((uav + 0.5) / fleet_size)
        angle = uav * math.pi * (3 - math.sqrt(5))
    return round(radius * math.sin(angle) * 64) / 64, round(radius * math.cos(angle) * 64) / 64


def craft_of(site: Site, uav: int) -> Craft:
    kind = site.uavs[uav]
    if isinstance(kind, PlanarType):
        return Craft(True, *[0.0] * (len(Craft._fields) - 1))._replace(
            capacity=kind.capacity,
            full=kind.capacity,
            speed=kind.speed,
            hover_power=kind.drain * kind.speed,
            inspect_time=kind.inspect_time,
        )
    power_2, power_4 = kind.power_curve()
    spot_x, spot_y = landing_spot(uav, len(site.uavs))
    levels, heights = min(level_count(site), len(site.uavs)), site.heights
    return Craft(
        planar=False,
        capacity=float(kind.battery_wh),
        full=kind.battery_wh * CHARGED,
        floor=kind.battery_wh * (kind.reserve + READING_MARGIN),
        speed=float(kind.cruise_speed),
        max_airspeed=float(kind.max_airspeed),
        hover_power=kind.hover_power / 3600,
        power_2=power_2 / 3600,
        power_4=power_4 / 3600,
        climb_speed=float(kind.climb_speed),
        descent_speed=float(kind.descent_speed),
        inspect_time=float(kind.inspect_time),
        charge_time=float(kind.charge_time),
        spot_x=spot_x,
        spot_y=spot_y,
        clearance=float(heights.clearance),
        level=flat_ground_m(site) + tallest_m(site) + heights.clearance + heights.layer * (uav % levels),
        level_period=float(heights.layer * levels),
    )


def worst_air(site: Site, uav: int) -> Air:
    """What the guard assumes: the fleet file's limits. A planar site has none."""
    kind = site.uavs[uav]
    return (
        CALM if isinstance(kind, PlanarType) else Air(0.0, 0.0, float(kind.max_wind), float(kind.max_drain))
    )


def build_ground(site: Site) -> Ground:
    terrain = site.terrain
    if terrain is None:
        relief = Relief(flat_ground_m(site) + tallest_m(site), 0.0, 0.0, 1.0, 0, 0, array("h"))
    else:
        x, y, cell = float(terrain.x), float(terrain.y), float(terrain.cell_m)
        relief = Relief(0.0, x, y, cell, terrain.columns, terrain.rows, terrain.tops)
    airspace = site.airspace
    zones = Zones(
        len(airspace.walls),
        floats(value for wall in airspace.walls for value in wall),
        len(airspace.corners),
        floats(value for corner in airspace.corners for value in corner),
        ints(airspace.hops),
        _spans(airspace, site.name),
    )
    return Ground(relief, zones)


def _spans(airspace: Airspace, name: str) -> Floats:
    count, corners = len(airspace.corners), airspace.corners
    spans = floats([math.inf] * (count * count))
    for end in range(count):
        known = {end: 0.0}
        for start in range(count):
            trail = [start]
            while trail[-1] not in known and trail[-1] != NONE:
                trail.append(airspace.hops[trail[-1] * count + end])
                if len(trail) > count + 1:
                    raise InputError(
                        f"{name}: the zones are damaged. Make the site again with `polehop site`."
                    )
            for after, corner in zip(trail[::-1], trail[-2::-1], strict=False):
                (ax, ay, *_), (bx, by, *_) = corners[corner], corners[after]
                step = math.sqrt((bx - ax) * (bx - ax) + (by - ay) * (by - ay))
                known[corner] = math.inf if after == NONE else known[after] + step
            spans[start * count + end] = known[start]
    return spans


def build_tree(places: Sequence[Tower | Pad]) -> Tree:
    xs, ys = [place.x for place in places], [place.y for place in places]
    order, boxes = list(range(len(places))), floats([0.0] * (4 * len(places)))
    pending = [(0, len(places))]
    while pending:
        low, high = pending.pop()
        items, middle = order[low:high], (low + high) // 2
        across, up = [xs[item] for item in items], [ys[item] for item in items]
        boxes[4 * middle : 4 * middle + 4] = floats((min(across), min(up), max(across), max(up)))
        order[low:high] = sorted(items, key=(xs if is_wide(boxes, middle) else ys).__getitem__)
        pending += [part for part in ((low, middle), (middle + 1, high)) if part[0] < part[1]]
    slot = sorted(range(len(order)), key=order.__getitem__)
    x, y = floats(xs[item] for item in order), floats(ys[item] for item in order)
    return Tree(len(places), ints(order), ints(slot), x, y, boxes)


def whole_subset(tree: Tree) -> Subset:
    below, pending = ints([0] * tree.size), [(0, tree.size)]
    while pending:
        low, high = pending.pop()
        if low < high:
            middle = (low + high) // 2
            below[middle] = high - low
            pending += [(low, middle), (middle + 1, high)]
    return Subset(flags(tree.size, 1), below)


def room_to_find(count: int) -> Found:
    return Found(ints([0] * count), floats([0.0] * count), ints([0] * STACK_SIZE))


def _near_pads(site: Site) -> Ints:
    tree = build_tree(site.pads)
    pads, found, near = whole_subset(tree), room_to_find(NEAR_PADS), ints([])
    for node in site.nodes:
        count = nearest(tree, pads, pads.has, node.x, node.y, NEAR_PADS, found)
        near.extend(len(site.towers) + found.items[i] if i < count else NONE for i in range(NEAR_PADS))
    return near


def _links(site: Site) -> tuple[Ints, Ints]:
    first_of_type = (site.uavs.index(kind) for kind in site.fleet)
    crafts = [craft_of(site, uav) for uav in first_of_type]
    # A bound that only prunes: `can_hop` decides. A hop is flown both ways, so wind does not extend it.
    longest = max(craft.speed * endurance(craft) for craft in crafts) * 1.001
    places = [(pad.x, pad.y) for pad in site.pads]
    starts, links = ints([0]), ints([])
    for pad, here in enumerate(places):
        links.extend(i for i, there in enumerate(places) if math.dist(here, there) <= longest and i != pad)
        starts.append(len(links))
    return starts, links


def build_world(site: Site) -> World:
    clearance = site.heights.clearance
    heights = [top_m(site, tower) + clearance for tower in site.towers]
    return World(
        len(site.towers),
        len(site.pads),
        len(site.uavs),
        floats(node.x for node in site.nodes),
        floats(node.y for node in site.nodes),
        floats(heights + [ground_m(site, pad) for pad in site.pads]),
        ints([0] * len(site.towers) + [pad.bays or 0 for pad in site.pads]),
        _near_pads(site),
        *_links(site),
        build_ground(site),
        build_tree(site.towers),
        0,
        ints([]),
    )


def room_to_search(world: World) -> Search:
    return Search(ints([0] * world.pad_count), ints([0] * world.pad_count))


def empty_reach(world: World) -> Reach:
    return Reach(flags(world.pad_count), flags(len(world.links)), ints([NONE] * world.tower_count))


def survey_pads(world: World, craft: Craft, air: Air, origin: int, dead: Collection[int] = ()) -> Reach:
    """The pads that a UAV on the pad `origin` can use, with no tower given a home yet. Pads are nodes."""
    reach = empty_reach(world)
    marks = array("b", (world.tower_count + pad in dead for pad in range(world.pad_count)))
    connect_pads(world, craft, air, origin, marks, reach, room_to_search(world))
    return reach


def survey(world: World, craft: Craft, air: Air, origin: int, dead: Collection[int] = ()) -> Reach:
    """All that a UAV on the pad `origin` can reach."""
    reach = survey_pads(world, craft, air, origin, dead)
    find_homes(world, craft, air, reach)
    return reach


class Unreachable(NamedTuple):
    tower: int
    reason: str


def unreachable(site: Site, world: World | None = None) -> list[Unreachable]:
    """The towers that the guard would allow no UAV to inspect, from any pad connected to its start."""
    world = world or build_world(site)
    left = dict.fromkeys(range(world.tower_count), (-math.inf, NONE))  # the best attempt: its slack and pad
    for uav in range(world.uav_count):
        craft, air = craft_of(site, uav), worst_air(site, uav)
        reach = survey_pads(world, craft, air, site.start_node(uav))
        for tower in list(left):
            pad, slack = best_home(world, craft, air, reach, tower)
            left[tower] = max(left[tower], (slack / craft.capacity, pad))
            if guard.allows(slack):
                del left[tower]
        if not left:
            break
    return [Unreachable(tower, _reason(site, world, tower, *attempt)) for tower, attempt in left.items()]


def _reason(site: Site, world: World, tower: int, slack: float, pad: int) -> str:
    closest = world.near_pads[NEAR_PADS * tower]

    def named(node: int) -> str:
        length = apart(world, tower, node) / site.units[0]
        return f"{site.nodes[node].id[:40]} ({length:.1f}{'' if site.planar else ' km'} away)"

    if (
        detour(world.ground.zones, world.x[closest], world.y[closest], world.x[tower], world.y[tower])[0]
        == NO_WAY
    ):
        return f"zones or the fence cut it off from pad {named(closest)}"
    if pad == NONE or apart(world, tower, pad) > 2 * apart(world, tower, closest):
        return f"its nearest pad, {named(closest)}, is too far from the pads that the fleet can get to"
    worst = "" if site.planar else " at max_wind and max_drain"
    return f"a trip from pad {named(pad)} needs {math.ceil(-100 * slack)}% of a battery too much{worst}"
