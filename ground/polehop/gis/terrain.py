"""Gives a site its ground: an elevation for every node, and the grid of highest points."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from typing import TypeVar

import numpy as np
import shapely
from scipy import ndimage

from polehop.gis.elevation import Elevations, Surveyed, Tiled
from polehop.gis.grid import Grid
from polehop.gis.raster import Tiles
from polehop.gis.records import Report, counted, listed
from polehop_runtime.errors import InputError
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.site import Pad, Site, Tower
from polehop_runtime.model.pads import MAX_SPOT_RADIUS_M

LEVEL_M = 5.0  # ground that varies no more than this may be called flat
_DISAGREEMENT_M = 20.0

Node = TypeVar("Node", Tower, Pad)


def positions(nodes: Sequence[Tower | Pad]) -> np.ndarray:
    return np.array([(node.x, node.y) for node in nodes]).reshape(-1, 2)


class Landscape:
    """The ground under a network. `towers` are all that stand there, to be flown or not."""

    def __init__(
        self,
        towers: Sequence[Tower],
        pads: Sequence[Pad],
        frame: Frame,
        raster: Tiles | None,
        flat: bool,
        report: Report,
    ) -> None:
        self._towers, self._frame, self._raster = towers, frame, raster
        self._elevations: Elevations | None = None
        self._bare: Grid | None = None
        self._ground_m: dict[tuple[float, float], float] = {}
        nodes: list[Tower | Pad] = [*towers, *pads]
        known = [node for node in nodes if node.ground_m is not None]
        given = np.array([node.ground_m for node in known], dtype=float)
        lacking = [tower.id for tower in towers if tower.ground_m is None]
        relief_m = np.ptp(given) if known else 0.0
        if raster is not None:
            self.elevation, self._elevations = "terrain", Tiled(raster, frame)
            gaps = abs(self._elevations.at(positions(known)) - given) if known else given
            if odd := [node.id for node, gap in zip(known, gaps, strict=True) if gap > _DISAGREEMENT_M]:
                report.warnings.append(
                    f"{raster.name} differs by up to {np.nanmax(gaps):.0f} m from the elevations given for "
                    f"{listed(odd)}; the higher is used. Are both in metres above sea level?"
                )
        elif lacking or (flat and relief_m <= LEVEL_M):
            self.elevation = "flat" if flat else "unknown"
            if flat and relief_m > LEVEL_M:
                report.warnings.append(
                    f"the site is made --flat, but the elevations given differ by {relief_m:.0f} m."
                )
            elif not flat and len(lacking) < len(towers):
                report.warnings.append(
                    f"no elevation is given for {counted(len(lacking), 'tower')} ({listed(lacking)}), so "
                    "those of the others are not used."
                )
        else:
            self.elevation, self._elevations = "points", Surveyed(positions(known), given)
            if flat:
                report.warnings.append(
                    f"the towers' elevations differ by {relief_m:.0f} m, so they are used in place of "
                    "--flat. If they are wrong, add --column ground=."
                )
            report.warnings.append(
                "the ground is taken to slope evenly between towers: a hill with no tower on it is not "
                "known. Give --terrain if there may be one."
            )
            if guessed := [pad.id for pad in pads if pad.ground_m is None]:
                report.warnings.append(
                    f"pads with no elevation get that of the nearest tower: {listed(guessed)}."
                )

    def grounded(self, nodes: Sequence[Node]) -> tuple[Node, ...]:
        """The nodes with their elevations: None for a node that the terrain does not cover."""
        if self._elevations is None:
            return tuple(replace(node, ground_m=None) if isinstance(node, Tower) else node for node in nodes)
        if new := [node for node in nodes if (node.x, node.y) not in self._ground_m]:
            found = self._elevations.at(positions(new)).tolist()
            self._ground_m.update(zip(((node.x, node.y) for node in new), found, strict=True))

        def ground_m(node: Node) -> float | None:
            if node.ground_m is not None and self._raster is None:
                return node.ground_m
            higher = np.fmax(
                self._ground_m[node.x, node.y], np.nan if node.ground_m is None else node.ground_m
            )
            return None if np.isnan(higher) else round(float(higher), 2)

        return tuple(replace(node, ground_m=ground_m(node)) for node in nodes)

    def covered(self, pads: Sequence[Pad]) -> list[Pad]:
        """The pads whose elevation is known, if the site has elevations."""
        return [pad for pad in self.grounded(pads) if self._elevations is None or pad.ground_m is not None]

    def under(self, site: Site, complete: bool = True) -> Site:
        """The site on this ground. If it is to be `complete`, unknown ground among its nodes is refused."""
        site = replace(
            site, towers=self.grounded(site.towers), pads=self.grounded(site.pads), elevation=self.elevation
        )
        if self._elevations is None:
            return site
        for node in site.nodes:
            if node.ground_m is None:
                raise self._uncovered(f"under {node.id} ({node.lat}, {node.lon})")
        places = np.vstack([positions(site.nodes), np.reshape(site.airspace.corners, (-1, 6))[:, :2]])
        if self._bare is None or not self._bare.holds(places):  # pads are flown on the grid that chose them
            self._bare = Grid(places)
            self._elevations.fill(self._bare)
        grid = copy(self._bare)
        void = np.isinf(grid.tops)
        flown = shapely.multipoints(places).convex_hull.buffer(MAX_SPOT_RADIUS_M)
        shapely.prepare(flown)
        centres = grid.centres()[void.ravel()]
        if len(gaps := centres[shapely.contains_xy(flown, *centres.T)]) and complete:
            lat, lon = self._frame.to_geo(*gaps[len(gaps) // 2])
            raise self._uncovered(f"around {lat:.5f}, {lon:.5f}, where a leg may pass")
        nearest = ndimage.distance_transform_edt(void, return_distances=False, return_indices=True)
        grid.tops = np.ascontiguousarray(grid.tops[tuple(nearest)])

        grid.raise_to(positions(site.pads), np.array([pad.ground_m for pad in site.pads]), MAX_SPOT_RADIUS_M)
        standing = [tower for tower in self.grounded(self._towers) if tower.ground_m is not None]
        tops = [(tower.ground_m or 0.0) + (tower.height_m or site.heights.tower) for tower in standing]
        grid.add_towers(positions(standing), np.array(tops))
        return replace(site, terrain=grid.terrain())

    def _uncovered(self, place: str) -> InputError:
        assert self._raster is not None  # elevations from the towers are known everywhere
        return InputError(
            f"{self._raster.name}: it has no elevation {place}. Give a raster that covers the whole site, or "
            "say how high the ground is where it has none, such as --nodata-height 0 for the sea."
        )
