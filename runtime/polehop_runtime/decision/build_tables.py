"""Turns a site into the model's tables, and finds out what each UAV can reach."""

from __future__ import annotations

import math
from array import array
from collections.abc import Sequence
from itertools import accumulate

from polehop_runtime.decision.arrays import flags, floats, ints
from polehop_runtime.decision.build_charging import bays_of, build_chargers, with_charging
from polehop_runtime.decision.build_ground import bands_of, build_ground, flat_ground_m, ground_m, top_m
from polehop_runtime.formats.fleet import PlanarType
from polehop_runtime.formats.site import FROM_DOCK_M, Pad, Site, Tower
from polehop_runtime.model import Ints
from polehop_runtime.model.charging import CHARGED
from polehop_runtime.model.pads import landing_spot
from polehop_runtime.model.site_tables import KEPT_WIDTH, NEAR_PADS, NONE, SiteTables
from polehop_runtime.model.tree import STACK_SIZE, Found, Subset, Tree, is_wide, nearest
from polehop_runtime.model.uav import CALM, Air, UavModel, endurance

READING_MARGIN = 0.02  # of the battery: readings are whole percents, and the guard looks once a second
KEPT_ONBOARD = 8191  # outlines of legs: 200 kB


def model_of(site: Site, uav: int) -> UavModel:
    kind = site.uavs[uav]
    if isinstance(kind, PlanarType):
        return UavModel(True, *[0.0] * (len(UavModel._fields) - 1))._replace(
            capacity=kind.capacity,
            full=kind.capacity,
            speed=kind.speed,
            hover_power=kind.drain * kind.speed,
            inspect_time=kind.inspect_time,
            number=float(uav),
        )
    power_2, power_4 = kind.power_curve()
    bands = bands_of(site)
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
        number=float(uav),
        band=float(uav % bands.number),
        bands=float(bands.number),
        clearance=float(site.heights.clearance),
        level=float(flat_ground_m(site) + bands.lowest_m + bands.layer_m * (uav % bands.number)),
        level_period=float(bands.layer_m * bands.number),
    )
    return with_charging(model, site, uav)


def worst_air(site: Site, uav: int) -> Air:
    """What the guard assumes: the fleet file's limits. A planar site has none."""
    kind = site.uavs[uav]
    return (
        CALM if isinstance(kind, PlanarType) else Air(0.0, 0.0, float(kind.max_wind), float(kind.max_drain))
    )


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


def room_to_keep(legs: int) -> Ints:
    return array("q", [0]) * (KEPT_WIDTH * legs)


def spots_of(site: Site, pad: Pad) -> list[tuple[float, float]]:
    """Where each UAV lands at a pad."""
    uavs = len(site.uavs)
    offsets = pad.spots or [(0.0, 0.0) if site.planar else landing_spot(uav, uavs) for uav in range(uavs)]
    if pad.is_dock and not pad.spots:
        offsets = [_off_the_dock(*offset) for offset in offsets]
    return [(pad.x + east, pad.y + north) for east, north in offsets]


def _off_the_dock(east: float, north: float) -> tuple[float, float]:
    out_m = math.hypot(east, north)
    if out_m == 0:
        return 0.0, FROM_DOCK_M
    stretch = max(FROM_DOCK_M / out_m, 1.0)
    return east * stretch, north * stretch


def build_tables(site: Site, kept_legs: int = KEPT_ONBOARD) -> SiteTables:
    """`kept_legs` is the most outlines of legs that the tables keep, to save tracing them again."""
    kept_legs = 1 if site.planar else min(kept_legs, len(site.nodes) ** 2 * len(site.uavs) + 1)
    points = [(t.x + at.east, t.y + at.north, at.altitude_m) for t in site.towers for at in t.tour]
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
        floats(value for pad in site.pads for spot in spots_of(site, pad) for value in spot),
        ints(accumulate((len(tower.tour) for tower in site.towers), initial=0)),
        floats(value for point in points for value in point),
        ints(sum(at.shot is not None for at in tower.tour) for tower in site.towers),
        kept_legs,
        room_to_keep(kept_legs),
    )
