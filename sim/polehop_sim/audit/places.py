"""A site's plain facts, looked up for whole tracks at once: its ground, towers, spans and pads."""

from __future__ import annotations

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from polehop_runtime.errors import InputError
from polehop_runtime.formats.site import GroundGrid, Pad, Site, Tower
from polehop_sim.logs.log import Indices, Mask, Reals

PAD_RADIUS_M = 25.0  # every landing spot lies at least 3 m inside this
_AT_TOWER_M = 10.0
_VOID_M = 1000  # ground that may stray this far from the grid is not known


class Places:
    """Heights are the site's own: above sea level or, with no elevations, from the start pad's."""

    def __init__(self, site: Site) -> None:
        if site.frame is None:
            raise InputError(
                f"{site.name}: a planar site has no latitudes or longitudes to hold telemetry against. "
                "Make a geographic one with `polehop site`."
            )
        self.site, self.frame = site, site.frame
        self.flat_m = site.nodes[site.start_node(0)].ground_m or 0.0
        self.limit_m = site.heights.clearance * 2 / 3  # from wires, towers and the ground
        self.pad_xy, self.tower_xy = _plan(site.pads), _plan(site.towers)
        self.tower_grounds_m = np.array([self.foot_m(tower) for tower in site.towers])
        self.tower_tops_m = np.array([self.top_m(tower) for tower in site.towers])
        self.tallest_m = float((self.tower_tops_m - self.tower_grounds_m).max())

    def foot_m(self, node: Tower | Pad) -> float:
        return (node.ground_m or 0.0) if self.site.hilly else self.flat_m

    def top_m(self, tower: Tower) -> float:
        return self.foot_m(tower) + (self.site.heights.tower if tower.height_m is None else tower.height_m)

    @cached_property
    def tops(self) -> Reals:
        """x, y and z of the top of every standing tower."""
        return np.column_stack(
            [_plan(self.site.standing), [self.top_m(tower) for tower in self.site.standing]]
        )

    @cached_property
    def spans(self) -> Indices:
        """For each span, two rows of `tops`."""
        row = {tower.id: index for index, tower in enumerate(self.site.standing)}
        return np.array([(row[a], row[b]) for a, b in self.site.spans or ()], np.intp).reshape(-1, 2)

    def nearest_pad(self, x: float, y: float) -> tuple[Pad, float]:
        pad = self.site.pads[int(np.argmin(np.hypot(*(self.pad_xy - (x, y)).T)))]
        return pad, math.hypot(pad.x - x, pad.y - y)

    def ground_m(self, x: Reals, y: Reals) -> Reals:
        """The bare ground. A hilly site of version 1 knows it only at its nodes, and elsewhere a bound."""
        if self.site.ground is not None:
            return _between_points(self.site.ground, x, y)
        if self.site.terrain is None:
            return np.full(len(x), self.flat_m)
        ground, xy = self.obstacles_m(x, y), np.c_[x, y]
        for nodes, radius_m in ((self.site.towers, _AT_TOWER_M), (self.site.pads, PAD_RADIUS_M)):
            rows, found, _ = within(xy, _plan(nodes), radius_m)
            ground[rows] = np.array([self.foot_m(node) for node in nodes])[found]
        return ground

    def is_mapped(self, x: Reals, y: Reals) -> Mask:
        """Whether the grid knows the ground at each place. Elsewhere `ground_m` is the nearest known."""
        grid = self.site.ground
        if grid is None:
            return np.ones(len(x), bool)
        columns, rows = np.round((x - grid.x) / grid.cell_m), np.round((y - grid.y) / grid.cell_m)
        known: Mask = (columns >= 0) & (columns < grid.columns) & (rows >= 0) & (rows < grid.rows)
        known[known] = (
            np.asarray(grid.rough)[(rows * grid.columns + columns)[known].astype(np.intp)] < _VOID_M
        )
        return known

    def pad_heights_m(self, pad: Pad, x: float, y: float) -> tuple[float, float]:
        """The lowest and highest that a place on a pad can be: the pad may be levelled, or on the slope."""
        heights = self.foot_m(pad), float(self.ground_m(np.array([x]), np.array([y]))[0])
        return min(heights), max(heights)

    def obstacles_m(self, x: Reals, y: Reals) -> Reals:
        """On a site of version 1: the highest ground or tower that it knows of around each place."""
        terrain = self.site.terrain
        if terrain is None:
            return np.full(len(x), self.flat_m + self.tallest_m)
        columns = np.clip((x - terrain.x) / terrain.cell_m, 0, terrain.columns - 1).astype(np.intp)
        rows = np.clip((y - terrain.y) / terrain.cell_m, 0, terrain.rows - 1).astype(np.intp)
        return np.asarray(np.asarray(terrain.tops)[rows * terrain.columns + columns], np.float64)

    def holding_altitudes_m(self, uav_index: int) -> Reals:
        """On a site of version 1: a UAV's lowest level above each tower's clearance."""
        heights = self.site.heights
        fitting = int((heights.ceiling - self.tallest_m - heights.clearance) // heights.layer) + 1
        levels = min(max(fitting, 1), len(self.site.uavs))
        own_m = self.flat_m + self.tallest_m + heights.clearance + heights.layer * (uav_index % levels)
        period_m = heights.layer * levels
        periods: Reals = np.ceil((self.tower_tops_m + heights.clearance - own_m) / period_m - 1e-9)
        return own_m + period_m * periods


def _plan(nodes: Sequence[Tower | Pad]) -> Reals:
    return np.array([(node.x, node.y) for node in nodes])


def _between_points(grid: GroundGrid, x: Reals, y: Reals) -> Reals:
    heights = np.asarray(grid.heights).reshape(grid.rows, grid.columns)
    across = np.clip((x - grid.x) / grid.cell_m, 0, grid.columns - 1)
    up = np.clip((y - grid.y) / grid.cell_m, 0, grid.rows - 1)
    west, south = across.astype(np.intp), up.astype(np.intp)
    east, north = np.minimum(west + 1, grid.columns - 1), np.minimum(south + 1, grid.rows - 1)
    across, up = across - west, up - south
    below = heights[south, west] * (1 - across) + heights[south, east] * across
    above = heights[north, west] * (1 - across) + heights[north, east] * across
    ground: Reals = below * (1 - up) + above * up
    return ground


def within(points: Reals, marks: Reals, radius_m: float) -> tuple[Indices, Indices, Reals]:
    """Every point and mark within the radius of each other in plan: their rows, and the distance."""

    def cells(xy: Reals) -> Indices:
        whole = np.floor(xy[:, :2] / (2 * radius_m)).astype(np.intp)
        return (whole[:, 0] << 32) + whole[:, 1]

    # A mark's circle touches no cells but those of its bounding square's corners.
    corners = [(dx, dy) for dx in (0, 1) for dy in (0, 1)]
    lowest = cells(marks - radius_m)
    keys = np.concatenate([lowest + (dx << 32) + dy for dx, dy in corners])
    order = np.argsort(keys)
    wanted, keys = cells(points), keys[order]
    first = np.searchsorted(keys, wanted)
    counts = np.searchsorted(keys, wanted, "right") - first
    rows = np.repeat(np.arange(len(points)), counts)
    found = order[np.repeat(first + counts - np.cumsum(counts), counts) + np.arange(len(rows))] % len(marks)
    distances = np.hypot(*(points[rows, :2] - marks[found]).T)
    close = distances <= radius_m
    return rows[close], found[close], distances[close]
