"""The world as a site's plain facts describe it."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable

from polehop_runtime.formats.site import GroundGrid, Pad, Site, Terrain, Tower
from polehop_sim.world.solid import Mast, World

_LEVEL_M, _BANK_M = 30.0, 50.0  # a pad is level this far out, and has met the hill by here

Ground = Callable[[float, float], float]


def world_of(site: Site, flat_m: float = 0.0) -> World:
    """A site without elevations is level with the first start pad, or at `flat_m` if that has no height."""
    start_m = site.nodes[site.start_node(0)].ground_m
    level_m = flat_m if start_m is None else start_m
    ground: Ground = lambda x, y: level_m  # noqa: E731
    if site.ground:
        ground = _with_terraces(_bilinear(site.ground), site.pads, _LEVEL_M)
    elif site.terrain:
        ground = _with_terraces(_with_terraces(_tops(site.terrain), site.towers, _BANK_M), site.pads, _BANK_M)
    masts = {}
    for tower in site.standing:
        foot_m = tower.ground_m if site.hilly and tower.ground_m is not None else ground(tower.x, tower.y)
        height_m = site.heights.tower if tower.height_m is None else tower.height_m
        masts[tower.id] = Mast(tower.id, tower.x, tower.y, foot_m, foot_m + height_m)
    return World(ground, masts.values(), [(masts[a], masts[b]) for a, b in site.spans or ()])


def _bilinear(grid: GroundGrid) -> Ground:
    heights, columns = grid.heights, grid.columns

    def ground(x: float, y: float) -> float:
        east = min(max((x - grid.x) / grid.cell_m, 0.0), columns - 1.000001)
        north = min(max((y - grid.y) / grid.cell_m, 0.0), grid.rows - 1.000001)
        at, east, north = int(north) * columns + int(east), east % 1, north % 1
        below = heights[at] + east * (heights[at + 1] - heights[at])
        above = heights[at + columns] + east * (heights[at + columns + 1] - heights[at + columns])
        return below + north * (above - below)

    return ground


def _tops(terrain: Terrain) -> Ground:
    """A site of version 1 knows only the highest point of each cell: the worst that its ground can be."""

    def ground(x: float, y: float) -> float:
        column = min(max(int((x - terrain.x) // terrain.cell_m), 0), terrain.columns - 1)
        row = min(max(int((y - terrain.y) // terrain.cell_m), 0), terrain.rows - 1)
        return terrain.tops[row * terrain.columns + column]

    return ground


def _with_terraces(hills: Ground, places: Iterable[Pad | Tower], level_m: float) -> Ground:
    near: dict[tuple[float, float], list[tuple[float, float, float]]] = defaultdict(list)
    for place in places:
        for column in (-1, 0, 1) if place.ground_m is not None else ():
            for row in (-1, 0, 1):
                cell = place.x // _BANK_M + column, place.y // _BANK_M + row
                near[cell].append((place.x, place.y, place.ground_m or 0.0))

    def ground(x: float, y: float) -> float:
        if terraces := near.get((x // _BANK_M, y // _BANK_M)):
            out_m, own_m = min((math.hypot(x - at_x, y - at_y), own_m) for at_x, at_y, own_m in terraces)
            if out_m <= level_m:
                return own_m
            if out_m < _BANK_M:
                return own_m + (hills(x, y) - own_m) * (out_m - level_m) / (_BANK_M - level_m)
        return hills(x, y)

    return ground
