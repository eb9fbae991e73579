"""Routes cut into sorties, with the stops that the runtime would fly and the energy that the model gives."""

import math
from collections.abc import Container
from dataclasses import dataclass
from itertools import pairwise

from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.errors import InputError
from polehop_runtime.flight.itinerary import leg_stops, tour_stops
from polehop_runtime.formats.fields import shown
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.mission import Mission, Routes
from polehop_runtime.mavlink.mission_items import Act, Stop
from polehop_runtime.model import guard
from polehop_runtime.model.leg import Leg, Point
from polehop_runtime.model.site_tables import NEAR_PADS, leg_between
from polehop_runtime.model.uav import CALM, Air

_WIND_DIRECTIONS = 12
_NOT_CLASSIC = "Train without --classic, which gives routes that passed the guard."


@dataclass(frozen=True)
class Sortie:
    uav: int
    number: int  # from 1, in the order in which this UAV flies them
    name: str
    nodes: tuple[int, ...]
    start: Point  # its own spot on the first pad
    stops: tuple[Stop, ...]  # a take-off, a stop at its top, and the rest
    tower_count: int
    length_m: float
    time_s: float
    battery_left: float  # the share of a full battery, in calm air

    @property
    def points(self) -> list[Point]:
        return [self.start, *(stop.point for stop in self.stops[1:])]


class Flights:
    """What a fleet flies on fixed routes. `source` names the routes in messages."""

    def __init__(self, mission: Mission, routes: Routes, source: str) -> None:
        if mission.site.frame is None:
            raise TypeError("a planar site has no sorties to export")
        self.mission, self.site, self.routes, self.source = mission, mission.site, routes, source
        self.frame: Frame = mission.site.frame
        self._navigators: dict[int, Navigator] = {}
        self.sorties = [sortie for uav, route in enumerate(routes) for sortie in self._cut(uav, route)]

    @property
    def towers_left(self) -> int:
        return len(self.site.towers) - sum(sortie.tower_count for sortie in self.sorties)

    def navigator(self, uav: int) -> Navigator:
        if uav not in self._navigators:
            self._navigators[uav] = Navigator(self.mission, uav)
        return self._navigators[uav]

    def ids(self, sortie: Sortie) -> list[str]:
        return [self.site.nodes[node].id for node in sortie.nodes]

    def with_landings_after(self, towers: Container[int]) -> "Flights":
        """The same routes, by way of the pad that is nearest to each of these towers."""

        def stops(uav: int, node: int) -> tuple[int, ...]:
            return (
                (node, self.navigator(uav).tables.near_pads[NEAR_PADS * node]) if node in towers else (node,)
            )

        routes = (
            tuple(at for node in route for at in stops(uav, node)) for uav, route in enumerate(self.routes)
        )
        return Flights(self.mission, tuple(routes), self.source)

    def check_guard(self, remedy: str = _NOT_CLASSIC) -> None:
        """Refuse sorties that the guard would not allow even in calm air."""
        for sortie in self.sorties:
            model = self.navigator(sortie.uav).model
            if self._is_tower(sortie.nodes[-1]):
                problem = f"ends at tower {shown(self.ids(sortie)[-1])}, not on a pad"
            elif not guard.allows(sortie.battery_left * model.capacity - model.floor):
                left, floor = sortie.battery_left, model.floor / model.capacity
                problem = f"would land with {left:.1%} of its battery in calm air; the guard asks {floor:.1%}"
            else:
                continue
            raise InputError(
                f"{self.source}: sortie {sortie.number} of UAV {sortie.uav + 1} {problem}. {remedy}"
            )

    def battery_left_at_worst(self, sortie: Sortie) -> float:
        """The share left at `max_drain`, in a lull or a steady `max_wind` from the worst direction."""
        worst = self.navigator(sortie.uav).air
        angles = (math.tau * i / _WIND_DIRECTIONS for i in range(_WIND_DIRECTIONS))
        winds = [(worst.headwind * math.sin(angle), worst.headwind * math.cos(angle)) for angle in angles]
        airs = (Air(x, y, 0.0, worst.drain) for x, y in [(0.0, 0.0), *winds])
        return min(self._battery_left(sortie.uav, air, sortie.nodes) for air in airs)

    def _is_tower(self, node: int) -> bool:
        return node < len(self.site.towers)

    def _legs(self, uav: int, air: Air, nodes: tuple[int, ...]) -> list[Leg]:
        navigator = self.navigator(uav)
        return [leg_between(navigator.tables, navigator.model, air, *ends) for ends in pairwise(nodes)]

    def _tours(self, uav: int, air: Air, nodes: tuple[int, ...]) -> list[Leg]:
        return [self.navigator(uav).inspection(node, air) for node in nodes if self._is_tower(node)]

    def _battery_left(self, uav: int, air: Air, nodes: tuple[int, ...]) -> float:
        parts = self._legs(uav, air, nodes) + self._tours(uav, air, nodes)
        return 1 - sum(part.energy for part in parts) / self.navigator(uav).model.capacity

    def _cut(self, uav: int, route: tuple[int, ...]) -> list[Sortie]:
        ends = [i for i, node in enumerate(route) if not self._is_tower(node) or i == len(route) - 1]
        parts = (route[first : last + 1] for first, last in pairwise(ends))
        flown = [nodes for nodes in parts if len(set(nodes)) > 1]  # a pad named twice is a wait on the ground
        digits = max(2, len(str(len(flown))))
        return [
            self._sortie(uav, number, f"uav{uav + 1}-sortie{number:0{digits}}", nodes)
            for number, nodes in enumerate(flown, 1)
        ]

    def _sortie(self, uav: int, number: int, name: str, nodes: tuple[int, ...]) -> Sortie:
        navigator, legs, tours = (
            self.navigator(uav),
            self._legs(uav, CALM, nodes),
            self._tours(uav, CALM, nodes),
        )
        stops: list[Stop] = []
        for flown, (before, node) in zip(legs, pairwise(nodes), strict=True):
            if math.isinf(flown.length):
                raise InputError(
                    f"{self.source}: zones, wires or the ceiling leave UAV {uav + 1} no way to "
                    f"{shown(self.site.nodes[node].id)}. Train without --classic."
                )
            leg = leg_stops(navigator, navigator.point(before), node)
            stops += [*leg[:-1], *tour_stops(navigator, node)] if self._is_tower(node) else leg
        top = stops[0].point
        launch = [Stop(top, Act.TAKE_OFF, 0.0), *([] if stops[0].act is Act.PASS else [Stop(top)])]
        return Sortie(
            uav=uav,
            number=number,
            name=name,
            nodes=nodes,
            start=navigator.point(nodes[0]),
            stops=(*launch, *stops),
            tower_count=len(tours),
            length_m=sum(flown.length for flown in legs),
            time_s=sum(part.time for part in legs + tours),
            battery_left=self._battery_left(uav, CALM, nodes),
        )
