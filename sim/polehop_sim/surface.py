"""The ground that simulated UAVs stand on, and can fly into."""

import math
from collections import defaultdict

from polehop_runtime.formats.site import Site

NEAR_M = 50.0  # a pad's or a tower's own ground height holds this far around it


class Surface:
    """Near a pad or a tower, its ground; elsewhere the top of the site's terrain, the worst it can be.

    A site without elevations is level with the first start pad, or at `flat_m` if that has no height.
    """

    def __init__(self, site: Site, flat_m: float = 0.0) -> None:
        start_m = site.nodes[site.start_node(0)].ground_m
        self._flat_m = flat_m if start_m is None else start_m
        self._terrain = site.terrain
        self._near: dict[tuple[int, int], list[tuple[bool, float, float, float]]] = defaultdict(list)
        for index, node in enumerate(site.nodes if site.terrain else ()):
            if node.ground_m is not None:
                spot = index < len(site.towers), node.x, node.y, node.ground_m
                for column in (-1, 0, 1):
                    for row in (-1, 0, 1):
                        self._near[int(node.x // NEAR_M) + column, int(node.y // NEAR_M) + row].append(spot)

    def ground_m(self, x: float, y: float) -> float:
        terrain = self._terrain
        if terrain is None:
            return self._flat_m
        spots = self._near.get((int(x // NEAR_M), int(y // NEAR_M)), ())
        near = [(tower, math.hypot(x - at_x, y - at_y), ground) for tower, at_x, at_y, ground in spots]
        if within := [spot for spot in near if spot[1] <= NEAR_M]:
            return min(within)[2]  # a pad before a tower: all its landing spots are level with it
        column = min(max(int((x - terrain.x) // terrain.cell_m), 0), terrain.columns - 1)
        row = min(max(int((y - terrain.y) // terrain.cell_m), 0), terrain.rows - 1)
        return terrain.tops[row * terrain.columns + column]
