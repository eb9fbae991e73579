"""Gives a site its ground: an elevation for every tower and pad, and the grid between them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np
from scipy.spatial import KDTree

from polehop.gis.elevation import Elevations, Surveyed, Tiled
from polehop.gis.grid import fitted, mesh_of, mesh_over
from polehop.gis.raster import Tiles
from polehop.gis.records import Report, counted, listed
from polehop_runtime.formats.site import GroundGrid, Pad, Site, Tower

LEVEL_M = 5.0  # ground that varies no more than this may be called flat
_DISAGREEMENT_M = 20.0

Node = TypeVar("Node", Tower, Pad)


def positions(nodes: Sequence[Tower | Pad]) -> np.ndarray:
    return np.array([(node.x, node.y) for node in nodes]).reshape(-1, 2)


class Landscape:
    """The ground under a network."""

    def __init__(self, site: Site, tiles: Tiles | None, flat: bool, report: Report) -> None:
        assert site.frame is not None
        self._tiles = tiles
        self._elevations: Elevations | None = None
        self._grid: GroundGrid | None = None
        self._ground_m: dict[tuple[float, float], float] = {}
        known = [node for node in site.nodes if node.ground_m is not None]
        given = np.array([node.ground_m for node in known], dtype=float)
        lacking = [tower.id for tower in site.towers if tower.ground_m is None]
        relief_m = np.ptp(given) if known else 0.0
        if tiles is not None:
            self.elevation, self._elevations = "terrain", Tiled(tiles, site.frame)
            gaps = abs(self._elevations.at(positions(known)) - given) if known else given
            # A UAV counts every height from its pad's, so a gap there comes off its clearance or its ceiling.
            limits = [site.heights.clearance / 3 if isinstance(n, Pad) else _DISAGREEMENT_M for n in known]
            if odd := [node.id for node, gap, most in zip(known, gaps, limits, strict=True) if gap > most]:
                report.warnings.append(
                    f"{tiles.name} differs by up to {np.nanmax(gaps):.0f} m from the elevations given for "
                    f"{listed(odd)}. A tower gets the higher, and a pad the one given. Are both in metres "
                    "above sea level? Where the terrain is too low, UAVs pass that much nearer to the wires."
                )
        elif lacking or (flat and relief_m <= LEVEL_M):
            self.elevation = "flat" if flat and relief_m <= LEVEL_M else "unknown"
            if flat and relief_m > LEVEL_M:
                report.warnings.append(
                    f"the elevations given differ by {relief_m:.0f} m, so the site is not --flat. Give "
                    f"--terrain, or the elevation of {listed(lacking)}. If they are wrong, add "
                    "--column ground=."
                )
            elif not flat and len(lacking) < len(site.towers):
                report.warnings.append(
                    f"no elevation is given for {counted(len(lacking), 'tower')} ({listed(lacking)}), so "
                    "those of the others are not used."
                )
        else:
            self.elevation, self._elevations = "points", _surveyed(site)
            if flat:
                report.warnings.append(
                    f"the towers' elevations differ by {relief_m:.0f} m, so they are used in place of "
                    "--flat. If they are wrong, add --column ground=."
                )
            report.warnings.append(
                "the ground is taken to slope evenly between towers: a hill with no tower on it is not "
                "known, nor is a valley under a span. Give --terrain if there may be one."
            )
            if steps := _steps(known):
                report.warnings.append(
                    f"the ground at {listed(steps)} differs from that of a neighbour by more than the "
                    "distance between them. Unless there is a cliff, an elevation or its unit is wrong."
                )
            if guessed := [pad.id for pad in site.pads if pad.ground_m is None]:
                report.warnings.append(
                    f"pads with no elevation get that of the nearest tower: {listed(guessed)}. If a pad is "
                    "lower than that, UAVs pass that much nearer to the wires: give its elevation."
                )

    def grounded(self, nodes: Sequence[Node]) -> tuple[Node, ...]:
        """The nodes with their elevations: None for a node that the terrain does not cover."""
        if self._elevations is None:
            return tuple(replace(node, ground_m=None) if isinstance(node, Tower) else node for node in nodes)
        if new := [node for node in nodes if (node.x, node.y) not in self._ground_m]:
            found = self._elevations.at(positions(new)).tolist()
            self._ground_m.update(zip(((node.x, node.y) for node in new), found, strict=True))

        def ground_m(node: Node) -> float | None:
            mapped = self._ground_m[node.x, node.y]
            if np.isnan(mapped):
                return None
            if node.ground_m is None:
                return round(mapped, 2)
            # A pad's own is what a UAV checks its altitude against. A tower is safest taken as the higher.
            if self._tiles is None or isinstance(node, Pad):
                return node.ground_m
            return round(max(mapped, node.ground_m), 2)

        return tuple(replace(node, ground_m=ground_m(node)) for node in nodes)

    def objection(self, node: Tower | Pad) -> str | None:
        """Why no UAV may go to a node that has been `grounded`, if so."""
        if self._tiles is None or node.ground_m is not None:
            return None
        return (
            f"where {self._tiles.name} has no elevation. Give a tile that covers it, or --nodata-height 0 if "
            "blanks are the sea"
        )

    def under(self, site: Site) -> Site:
        """The site on this ground. None of its nodes has an objection."""
        site = replace(
            site,
            towers=self.grounded(site.towers),
            pads=self.grounded(site.pads),
            obstacles=self.grounded(site.obstacles),
            elevation=self.elevation,
        )
        if self._elevations is None:
            return site
        places = np.vstack([positions(site.nodes), np.reshape(site.airspace.corners, (-1, 6))[:, :2]])
        if self._grid is None or not mesh_of(self._grid).holds(places).all():  # else pads keep their reach
            self._grid = fitted(mesh_over(places), self._elevations.sample, self._elevations.resolution_m)
        return replace(site, ground=self._grid, obstacles=_all_grounded(site))


def _steps(nodes: Sequence[Tower | Pad]) -> list[str]:
    """The places whose elevation is steeply above or below that of the nearest other one."""
    if len(nodes) < 2:
        return []
    ground = np.array([node.ground_m for node in nodes], dtype=float)
    gaps, nearest = KDTree(positions(nodes)).query(positions(nodes), k=2)
    steep = abs(ground[:, None] - ground[nearest]) > gaps + _DISAGREEMENT_M
    return [node.id for node, odd in zip(nodes, steep.any(axis=1), strict=True) if odd]


def _all_grounded(site: Site) -> tuple[Tower, ...]:
    """An obstacle beyond the terrain still carries a wire. It gets the elevation of the nearest tower."""
    known = [tower for tower in site.standing if tower.ground_m is not None]
    if len(known) == len(site.standing):
        return site.obstacles
    nearest = KDTree(positions(known)).query(positions(site.obstacles))[1].tolist()
    return tuple(
        replace(tower, ground_m=known[near].ground_m) if tower.ground_m is None else tower
        for tower, near in zip(site.obstacles, nearest, strict=True)
    )


def _surveyed(site: Site) -> Surveyed:
    nodes: list[Tower | Pad] = [*site.standing, *site.pads]
    known = {node.id: (node.x, node.y, node.ground_m) for node in nodes if node.ground_m is not None}
    spans = [(known[a], known[b]) for a, b in site.spans or () if a in known and b in known]
    return Surveyed(np.array(list(known.values())), np.reshape(spans, (-1, 2, 3)))
