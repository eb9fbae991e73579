"""Turns a site into the model's tables, and finds out what each UAV can reach."""

from __future__ import annotations

import math
from array import array
from collections.abc import Iterable, Sequence

from polehop_runtime.decision.build_charging import bays_of, build_chargers, with_charging
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fleet import PlanarType
from polehop_runtime.formats.site import Airspace, Pad, Site, Tower
from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.charging import CHARGED
from polehop_runtime.model.leg import Ground
from polehop_runtime.model.pads import landing_spot
from polehop_runtime.model.site_tables import NEAR_PADS, NONE, SiteTables
from polehop_runtime.model.terrain import Relief
from polehop_runtime.model.tree import STACK_SIZE, Found, Subset, Tree, is_wide, nearest
from polehop_runtime.model.uav import CALM, Air, UavModel, endurance
from polehop_runtime.model.zones import Zones

READING_MARGIN = 0.02  # of the battery: readings are whole percents, and the guard looks once a second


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
    return (node.ground_m or 0.0) if site.hilly else flat_ground_m(site)


def top_m(site: Site, tower: Tower) -> float:
    return ground_m(site, tower) + (site.heights.tower if tower.height_m is None else tower.height_m)


def tallest_m(site: Site) -> float:
    return max(site.heights.tower if tower.height_m is None else tower.height_m for tower in site.towers)


def level_count(site: Site) -> int:
    """How many cruise heights fit between the tallest tower's clearance and the ceiling; at least one."""
    heights = site.heights
    return max(1, int((heights.ceiling - tallest_m(site) - heights.clearance) // heights.layer) + 1)


def model_of(site: Site, uav: int) -> UavModel:
    kind = site.uavs[uav]
    if isinstance(kind, PlanarType):
        return UavModel(True, *[0.0] * (len(UavModel._fields) - 1))._replace(
            capacity=kind.capacity,
            full=kind.capacity,
            speed=kind.speed,
            hover_power=kind.drain * kind.speed,
            inspect_time=kind.inspect_time,
        )
    power_2, power_4 = kind.power_curve()
    spot_x, spot_y = landing_spot(uav, len(site.uavs))
    levels, heights = min(level_count(site), len(site.uavs)), site.heights
    model = UavModel(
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
    return with_charging(model, site, uav)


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
    models = [model_of(site, uav) for uav in first_of_type]
    # A bound that only prunes: `can_hop` decides. A hop is flown both ways, so wind does not extend it.
    longest = max(model.speed * endurance(model) for model in models) * 1.001
    places = [(pad.x, pad.y) for pad in site.pads]
    starts, links = ints([0]), ints([])
    for pad, here in enumerate(places):
        links.extend(i for i, there in enumerate(places) if math.dist(here, there) <= longest and i != pad)
        starts.append(len(links))
    return starts, links


def build_tables(site: Site) -> SiteTables:
    clearance = site.heights.clearance
    heights = [top_m(site, tower) + clearance for tower in site.towers]
    return SiteTables(
        len(site.towers),
        len(site.pads),
        len(site.uavs),
        floats(node.x for node in site.nodes),
        floats(node.y for node in site.nodes),
        floats(heights + [ground_m(site, pad) for pad in site.pads]),
        ints([0] * len(site.towers) + [bays_of(pad) for pad in site.pads]),
        _near_pads(site),
        *_links(site),
        build_ground(site),
        build_tree(site.towers),
        0,
        ints([]),
        build_chargers(site),
    )
