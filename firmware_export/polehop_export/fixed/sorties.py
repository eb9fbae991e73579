"""Routes cut into sorties, with the path and the energy that the leg model gives each."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from polehop_runtime.decision.build_tables import build_tables, model_of, worst_air
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.mission import Routes
from polehop_runtime.formats.site import Site
from polehop_runtime.model import guard
from polehop_runtime.model.inspection import inspection
from polehop_runtime.model.leg import Leg, Point, leg_path
from polehop_runtime.model.site_tables import is_tower, leg_between, point_of
from polehop_runtime.model.uav import CALM, Air, UavModel

_WIND_DIRECTIONS = 12


class Stop(NamedTuple):
    """A point of a sortie's path, where the UAV comes to rest."""

    point: Point
    inspects: bool


@dataclass(frozen=True)
class Sortie:
    uav: int
    number: int  # from 1, in the order in which this UAV flies them
    name: str
    nodes: tuple[int, ...]
    path: tuple[Stop, ...]  # from its landing spot on the first pad to its last node
    length_m: float
    time_s: float
    battery_left: float  # the share of a full battery, in calm air

    @property
    def tower_count(self) -> int:
        return sum(stop.inspects for stop in self.path)


class Flights:
    """What a fleet flies on fixed routes. `source` names the routes in messages."""

    def __init__(self, site: Site, routes: Routes, source: str) -> None:
        if site.frame is None:
            raise TypeError("a planar site has no sorties to export")
        self.site, self.source = site, source
        self.frame: Frame = site.frame
        self.tables = build_tables(site)
        self.models = [model_of(site, uav) for uav in range(len(routes))]
        self.sorties = [sortie for uav, route in enumerate(routes) for sortie in self._cut(uav, route)]

    @property
    def towers_left(self) -> int:
        return len(self.site.towers) - sum(sortie.tower_count for sortie in self.sorties)

    def ids(self, sortie: Sortie) -> list[str]:
        return [self.site.nodes[node].id for node in sortie.nodes]

    def check_guard(self) -> None:
        """Refuse sorties that the guard would not allow even in calm air."""
        for sortie in self.sorties:
            model = self.models[sortie.uav]
            if not sortie.path[-1].point.landed:
                problem = f"ends at tower {shown(self.ids(sortie)[-1])}, not on a pad"
            elif not guard.allows(sortie.battery_left * model.capacity - model.floor):
                left, floor = sortie.battery_left, model.floor / model.capacity
                problem = f"would land with {left:.1%} of its battery in calm air; the guard asks {floor:.1%}"
            else:
                continue
            raise InputError(
                f"{self.source}: sortie {sortie.number} of UAV {sortie.uav + 1} {problem}. "
                "Train without --classic, which gives routes that passed the guard."
            )

    def battery_left_at_worst(self, sortie: Sortie) -> float:
        """The share left at `max_drain`, in a lull or a steady `max_wind` from the worst direction."""
        model, worst = self.models[sortie.uav], worst_air(self.site, sortie.uav)
        angles = (math.tau * i / _WIND_DIRECTIONS for i in range(_WIND_DIRECTIONS))
        winds = [(worst.headwind * math.sin(angle), worst.headwind * math.cos(angle)) for angle in angles]
        airs = (Air(x, y, 0.0, worst.drain) for x, y in [(0.0, 0.0), *winds])
        return min(self._battery_left(model, air, sortie.nodes) for air in airs)

    def _legs(self, model: UavModel, air: Air, nodes: tuple[int, ...]) -> list[Leg]:
        return [leg_between(self.tables, model, air, start, end) for start, end in pairwise(nodes)]

    def _tours(self, model: UavModel, air: Air, nodes: tuple[int, ...]) -> list[Leg]:
        return [
            inspection(self.tables, model, air, node) for node in nodes[1:] if is_tower(self.tables, node)
        ]

    def _battery_left(self, model: UavModel, air: Air, nodes: tuple[int, ...]) -> float:
        parts = self._legs(model, air, nodes) + self._tours(model, air, nodes)
        return 1 - sum(part.energy for part in parts) / model.capacity

    def _cut(self, uav: int, route: tuple[int, ...]) -> list[Sortie]:
        ends = [i for i, node in enumerate(route) if not is_tower(self.tables, node) or i == len(route) - 1]
        parts = (route[first : last + 1] for first, last in pairwise(ends))
        flown = [nodes for nodes in parts if len(set(nodes)) > 1]  # a pad named twice is a wait on the ground
        digits = max(2, len(str(len(flown))))
        return [
            self._sortie(uav, number, f"uav{uav + 1}-sortie{number:0{digits}}", nodes)
            for number, nodes in enumerate(flown, 1)
        ]

    def _sortie(self, uav: int, number: int, name: str, nodes: tuple[int, ...]) -> Sortie:
        model = self.models[uav]
        legs = self._legs(model, CALM, nodes)
        path = [Stop(point_of(self.tables, model, nodes[0]), False)]
        for flown, node in zip(legs, nodes[1:], strict=True):
            if math.isinf(flown.length):
                raise InputError(
                    f"{self.source}: zones or the fence leave UAV {uav + 1} no way to "
                    f"{shown(self.site.nodes[node].id)}. Train without --classic."
                )
            end = point_of(self.tables, model, node)
            on_the_way = leg_path(self.tables.ground, model, path[-1].point, end)[:-1]
            path += [*(Stop(point, False) for point in on_the_way), Stop(end, is_tower(self.tables, node))]
        length = sum(flown.length for flown in legs)
        time = sum(part.time for part in legs + self._tours(model, CALM, nodes))
        return Sortie(
            uav, number, name, nodes, tuple(path), length, time, self._battery_left(model, CALM, nodes)
        )
