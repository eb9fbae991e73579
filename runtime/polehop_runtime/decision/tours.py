"""A tower's tour as points to fly through, each with its shot."""

from __future__ import annotations

from typing import NamedTuple

from polehop_runtime.formats.shots import OVERHEAD
from polehop_runtime.formats.site import Site
from polehop_runtime.model.path import Point
from polehop_runtime.model.site_tables import SiteTables, point_of
from polehop_runtime.model.uav import UavModel


class TourStop(NamedTuple):
    point: Point
    shot: str | None  # None on the way between two shots
    aim: Point | None  # what the camera points at


def tour_of(site: Site, tables: SiteTables, model: UavModel, node: int) -> list[TourStop]:
    """The first stop is the gate, and so is the last: legs end and begin there."""
    tower = site.towers[node]
    if not tower.tour:
        top = Point(tower.x, tower.y, tables.z[node] - model.clearance, False)
        return [TourStop(point_of(tables, model, node), OVERHEAD, top)]
    stops = [
        TourStop(
            Point(tower.x + at.east, tower.y + at.north, at.altitude_m, False),
            at.shot,
            None if at.aim_m is None else Point(tower.x, tower.y, at.aim_m, False),
        )
        for at in tower.tour
    ]
    return stops if len(stops) == 1 else [*stops, TourStop(stops[0].point, None, None)]
