"""A site's towers, pads and obstacles, looked up for whole tracks at once."""

from __future__ import annotations

import math

import numpy as np

from polehop_runtime.errors import InputError
from polehop_runtime.formats.site import Pad, Site, Tower
from polehop_sim.audit.track import Track
from polehop_sim.logs.tlog import Indices, Reals


class Places:
    def __init__(self, site: Site) -> None:
        if site.frame is None:
            raise InputError(
                f"{site.name}: a planar site has no latitudes or longitudes to hold telemetry against. "
                "Make a geographic one with `polehop site`."
            )
        self.site, self.frame = site, site.frame
        self.tower_xy = np.array([(tower.x, tower.y) for tower in site.towers])
        self.pad_xy = np.array([(pad.x, pad.y) for pad in site.pads])
        self.flat_m = site.nodes[site.start_node(0)].ground_m or 0.0
        heights = np.array([site.heights.tower if t.height_m is None else t.height_m for t in site.towers])
        self.tallest_m = float(heights.max())
        self.tower_grounds_m = np.array([self.foot_m(tower) for tower in site.towers])
        self.tower_tops_m = self.tower_grounds_m + heights

    def foot_m(self, node: Tower | Pad) -> float:
        return (node.ground_m or 0.0) if self.site.hilly else self.flat_m

    def offset_m(self, track: Track) -> float:
        """What to add to the site's heights: with no elevations, they count from the start pad."""
        if self.site.hilly or track.start_altitude_m is None:
            return 0.0
        return track.start_altitude_m - self.flat_m

    def holding_altitudes_m(self, uav_index: int) -> Reals:
        """On a site of version 1: a UAV's lowest level above each tower's clearance."""
        heights = self.site.heights
        fitting = int((heights.ceiling - self.tallest_m - heights.clearance) // heights.layer) + 1
        levels = min(max(fitting, 1), len(self.site.uavs))
        own_m = self.flat_m + self.tallest_m + heights.clearance + heights.layer * (uav_index % levels)
        period_m = heights.layer * levels
        return own_m + period_m * np.ceil((self.tower_tops_m + heights.clearance - own_m) / period_m - 1e-9)

    def nearest_pad(self, x: float, y: float) -> tuple[Pad, float]:
        pad = self.site.pads[int(np.argmin(np.hypot(*(self.pad_xy - (x, y)).T)))]
        return pad, math.hypot(pad.x - x, pad.y - y)

    def obstacles_m(self, x: Reals, y: Reals) -> Reals:
        """The highest ground or tower that the mission knows of around each place."""
        terrain = self.site.terrain
        if terrain is None:
            return np.full(len(x), self.flat_m + self.tallest_m)
        columns = np.clip((x - terrain.x) / terrain.cell_m, 0, terrain.columns - 1).astype(np.intp)
        rows = np.clip((y - terrain.y) / terrain.cell_m, 0, terrain.rows - 1).astype(np.intp)
        return np.asarray(np.asarray(terrain.tops)[rows * terrain.columns + columns], np.float64)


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
