"""What a site and a UAV's ratings ask of any autopilot, in metres, volts and shares of a battery."""

from __future__ import annotations

import math
from itertools import combinations, pairwise
from typing import NamedTuple

from polehop_runtime.decision.build_ground import CEILING_MARGIN_M, bands_of, flat_ground_m, ground_m, top_m
from polehop_runtime.decision.build_tables import spots_of
from polehop_runtime.formats.curves import CHEMISTRIES, cell_count
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.shots import OVERHEAD
from polehop_runtime.formats.site import FROM_DOCK_M, Pad, Site
from polehop_runtime.model.pads import ON_PAD_M
from polehop_runtime.model.path import OVERSHOOT_M, WORK_MARGIN_M
from polehop_runtime.parameters.outlines import Place, convex_hull

HOVER_SAG = 0.03  # the share of its voltage that a typical pack loses in a hover
_LANDING_FROM_M, _FLARE_S = 80.0, 18.0  # a typical landing from a leg
_LEVEL_M = 2.0  # pads this close in height count as level
_FENCE_MARGIN_M = 4.0
_ASTRAY_M = 3.0  # how much nearer to another pad than its spot a UAV may believe that it has landed
_STEEP = 2.0  # over a sloping wire, the clearance takes up to this many times its height


class Pack(NamedTuple):
    cells: int
    capacity_mah: int  # on the label of a pack that delivers `battery_wh`
    resistance_ohm: float
    failsafe_share: float  # where the autopilot should land: within the reserve and, if that allows, in time


class Extent(NamedTuple):
    """How far a flight may get from whichever pad it left, with a margin."""

    out_m: int
    up_m: int
    down_m: int


def rest_volts(rated: UavType, share: float) -> float:
    return next(
        low + (high - low) * (share - start) / (end - start)
        for (start, low), (end, high) in pairwise(rated.voltage_points())
        if share <= end
    )


def pack_of(rated: UavType) -> Pack:
    pieces = pairwise(rated.voltage_points())
    mean_volts = (1 - HOVER_SAG) * sum(
        (end - start) * (low + high) / 2 for (start, low), (end, high) in pieces
    )
    counts = (
        cell_count(name, rated.full_voltage) for name in (rated.chemistry, "lipo") if name in CHEMISTRIES
    )
    landing_wh = rated.hover_power * (_LANDING_FROM_M / rated.descent_speed + _FLARE_S) / 3600
    return Pack(
        cells=next(filter(None, counts), max(round(rated.full_voltage / 4.2), 1)),
        capacity_mah=round(1000 * rated.battery_wh / mean_volts),
        resistance_ohm=HOVER_SAG / (1 - HOVER_SAG) * mean_volts**2 / rated.hover_power,
        failsafe_share=min(
            max(1.4 * landing_wh / rated.battery_wh, 0.75 * rated.reserve), 0.95 * rated.reserve
        ),
    )


def hull_of(site: Site) -> list[Place]:
    """The outline of where legs begin, end and turn. No flight leaves it."""
    places = [(tower.x, tower.y) for tower in site.towers]
    places += [(tower.x + stop.east, tower.y + stop.north) for tower in site.towers for stop in tower.tour]
    places += [(corner[0], corner[1]) for corner in site.airspace.corners]
    for pad in site.pads:
        places += [(pad.x, pad.y), *spots_of(site, pad)]
    return convex_hull(places)


def _highest_m(site: Site) -> float:
    """No leg or shot is higher above the sea."""
    heights, bands, grid = site.heights, bands_of(site), site.ground
    spread = bands.layer_m * (bands.number - 1)
    if site.terrain:
        return max(site.terrain.tops) + heights.clearance + spread + bands.layer_m
    summit = max(map(sum, zip(grid.heights, grid.rough, strict=True))) if grid else flat_ground_m(site)
    cruise = summit + bands.lowest_m + spread
    if not site.knows_wires:
        return cruise
    tops = max(top_m(site, tower) for tower in site.standing)
    if grid or tops + heights.clearance + WORK_MARGIN_M > summit + bands.lowest_m:  # legs rise and fall
        over_wires = tops + _STEEP * heights.clearance + WORK_MARGIN_M + bands.layer_m + spread
        cruise = min(max(cruise, over_wires) + OVERSHOOT_M, summit + heights.ceiling - CEILING_MARGIN_M)
    return max([cruise, *(stop.altitude_m for tower in site.towers for stop in tower.tour)])


def extent_of(site: Site) -> Extent:
    pads, highest = _pad_altitudes(site), _highest_m(site)
    lowest = min(
        [*(ground_m(site, node) for node in site.nodes), *(site.ground.heights if site.ground else ())]
    )
    hull = hull_of(site)
    out = max(math.dist((pad.x, pad.y), place) for pad in site.pads for place in hull) + ON_PAD_M
    return Extent(*(math.ceil(m + _FENCE_MARGIN_M) for m in (out, highest - min(pads), max(pads) - lowest)))


def pads_are_level(site: Site) -> bool:
    pads = _pad_altitudes(site)
    return max(pads) - min(pads) <= _LEVEL_M


def is_open_country(site: Site) -> bool:
    """Whether the autopilot's own return, level and straight to the pad it left, is safe from anywhere.

    It ends where the motors started. If that was a dock, it is by then closed or another UAV's.
    """
    tops, airspace = [top_m(site, tower) for tower in site.standing], site.airspace
    even = not site.hilly and max(tops, default=0) - min(tops, default=0) <= site.heights.clearance / 3
    unbounded = not (airspace.no_fly or airspace.fence or airspace.barriers)
    return even and unbounded and len(site.pads) == 1 and not (aims_shots(site) or has_docks(site))


def aims_shots(site: Site) -> bool:
    return site.views.pattern != OVERHEAD


def has_docks(site: Site) -> bool:
    return any(pad.is_dock for pad in site.pads)


def crowded_pads(site: Site) -> list[tuple[Pad, Pad]]:
    """Pairs where a UAV that lands at one would be on the other's dock, or take itself to be at the other.

    Between two plug pads that does no harm.
    """

    def intrudes(pad: Pad, other: Pad) -> bool:
        least_m = FROM_DOCK_M if other.is_dock else 0.0
        return any(
            math.dist(spot, (other.x, other.y)) < max(math.dist(spot, (pad.x, pad.y)) + _ASTRAY_M, least_m)
            for spot in spots_of(site, pad)
        )

    return [
        (a, b)
        for a, b in combinations(site.pads, 2)
        if not a.service == b.service == "plug"
        and math.hypot(a.x - b.x, a.y - b.y) < 2 * ON_PAD_M
        and (intrudes(a, b) or intrudes(b, a))
    ]


def _pad_altitudes(site: Site) -> list[float]:
    return [ground_m(site, pad) for pad in site.pads]
