"""Turns a site's ground, towers, spans and zones into what the model's legs read."""

from __future__ import annotations

import math
from array import array
from typing import NamedTuple

from polehop_runtime.decision.arrays import floats, ints
from polehop_runtime.errors import InputError
from polehop_runtime.formats.site import Airspace, Pad, Site, Tower
from polehop_runtime.model import Floats
from polehop_runtime.model.corridor import Ground
from polehop_runtime.model.path import WORK_MARGIN_M
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.model.terrain import Relief, Surface
from polehop_runtime.model.wires import WIRE_WIDTH, Wires, course_between
from polehop_runtime.model.zones import Zones

CEILING_MARGIN_M = 5.0  # legs stay this far under the ceiling, for errors of height
THINNEST_LAYER_M = 4.0
USUAL_SHARE = 0.9  # of the towers are lower than the bands; legs rise over the others


def flat_ground_m(site: Site) -> float:
    """The height of all the ground on a site with no elevations."""
    return site.nodes[site.start_node(0)].ground_m or 0.0


def ground_m(site: Site, node: Tower | Pad) -> float:
    return (node.ground_m or 0.0) if site.hilly else flat_ground_m(site)


def height_m(site: Site, tower: Tower) -> float:
    return site.heights.tower if tower.height_m is None else tower.height_m


def top_m(site: Site, tower: Tower) -> float:
    return ground_m(site, tower) + height_m(site, tower)


def tallest_m(site: Site) -> float:
    return max(height_m(site, tower) for tower in site.standing)


class Bands(NamedTuple):
    """The heights that UAVs cruise at."""

    lowest_m: float  # above the ground
    layer_m: float  # from one to the next
    number: int


def bands_of(site: Site) -> Bands:
    """A band for each UAV where they fit, one layer above the UAVs that work at towers."""
    heights, uavs, tallest = site.heights, len(site.uavs), tallest_m(site)
    if not site.knows_wires:
        fit = int((heights.ceiling - tallest - heights.clearance) // heights.layer) + 1
        return Bands(tallest + heights.clearance, heights.layer, min(max(fit, 1), uavs))
    highest = heights.ceiling - CEILING_MARGIN_M
    above = heights.clearance + WORK_MARGIN_M + heights.layer
    lowest = tallest + above
    if site.hilly or lowest + heights.layer * (uavs - 1) > highest:
        ordered = sorted(height_m(site, tower) for tower in site.standing)
        lowest = min(ordered[int(USUAL_SHARE * (len(ordered) - 1))] + above, highest)
    number = min(int((highest - lowest) // THINNEST_LAYER_M) + 1, uavs)
    return Bands(
        lowest, min(heights.layer, (highest - lowest) / (number - 1)) if number > 1 else heights.layer, number
    )


def build_ground(site: Site) -> Ground:
    terrain, grid, flat, bands = site.terrain, site.ground, flat_ground_m(site), bands_of(site)
    relief = Relief(flat + tallest_m(site), 0.0, 0.0, 1.0, 0, 0, array("h"))
    if terrain is not None:
        x, y, cell = float(terrain.x), float(terrain.y), float(terrain.cell_m)
        relief = Relief(0.0, x, y, cell, terrain.columns, terrain.rows, terrain.tops)
    surface = Surface(float(flat), 0.0, 0.0, 1.0, 0, 0, array("h"), array("h"))
    if grid is not None:
        x, y, cell = float(grid.x), float(grid.y), float(grid.cell_m)
        surface = Surface(0.0, x, y, cell, grid.columns, grid.rows, grid.heights, grid.rough)
    return Ground(
        site.knows_wires,
        float(site.heights.ceiling - CEILING_MARGIN_M),
        float(bands.lowest_m),
        grid is None and tallest_m(site) + site.heights.clearance + WORK_MARGIN_M <= bands.lowest_m,
        surface,
        _tree_of(_wires(site) if site.knows_wires else []),
        relief,
        _zones(site.airspace, site.name),
    )


def _wires(site: Site) -> list[tuple[float, ...]]:
    """The numbers of each span and each tower: see `model.wires`."""
    towers = {tower.id: tower for tower in site.standing}
    lifts = dict.fromkeys(towers, 1.0)
    wires: list[tuple[float, ...]] = []
    for ends in site.spans or ():
        low, high = sorted((towers[end] for end in ends), key=lambda tower: top_m(site, tower))
        x, y, east, north, length = course_between(low.x, low.y, high.x, high.y)
        if length == 0:
            continue
        z, rise = top_m(site, low), top_m(site, high) - top_m(site, low)
        slope = rise / length
        lift = math.sqrt(1 + slope * slope)
        if rise < site.heights.clearance * (lift - 1):  # short and steep: a level wire asks for less
            z, slope, lift = z + rise, 0.0, 1.0
            lifts[low.id] = max(lifts[low.id], 1 + rise / site.heights.clearance)
        lifts[low.id] = max(lifts[low.id], lift)
        wires.append((x, y, z, east, north, length, slope, lift))
    return wires + [(t.x, t.y, top_m(site, t), 1.0, 0.0, 0.0, 0.0, lifts[t.id]) for t in towers.values()]


def _tree_of(wires: list[tuple[float, ...]]) -> Wires:
    xs = [x + east * length / 2 for x, _, _, east, _, length, _, _ in wires]
    ys = [y + north * length / 2 for _, y, _, _, north, length, _, _ in wires]
    radii = [length / 2 for *_, length, _, _ in wires]
    circles, after, held = floats([]), ints([]), ints([])
    pending = [list(range(len(wires)))] if wires else []
    while pending:
        group = pending.pop()
        across, up = [xs[i] for i in group], [ys[i] for i in group]
        width, depth = max(across) - min(across), max(up) - min(up)
        radius = math.sqrt(width * width + depth * depth) / 2 + max(radii[i] for i in group)
        circles.extend((min(across) + width / 2, min(up) + depth / 2, radius))
        after.append(len(after) + 2 * len(group) - 1)
        held.append(WIRE_WIDTH * group[0] if len(group) == 1 else NONE)
        if len(group) > 1:
            group.sort(key=(xs if width > depth else ys).__getitem__)
            pending += [group[len(group) // 2 :], group[: len(group) // 2]]
    return Wires(floats(number for wire in wires for number in wire), len(after), circles, after, held)


def _zones(airspace: Airspace, name: str) -> Zones:
    return Zones(
        len(airspace.walls),
        floats(value for wall in airspace.walls for value in wall),
        len(airspace.corners),
        floats(value for corner in airspace.corners for value in corner),
        ints(airspace.hops),
        _ways(airspace, name),
    )


def _ways(airspace: Airspace, name: str) -> Floats:
    count, corners = len(airspace.corners), airspace.corners
    ways = floats([math.inf] * (count * count))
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
            ways[start * count + end] = known[start]
    return ways
