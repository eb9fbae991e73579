"""A site in the published model: straight lines, no wind, free inspections and instant charging."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polehop_runtime.formats.fleet import PlanarType, UavType
from polehop_runtime.formats.mission import Routes
from polehop_runtime.formats.routes import Flown
from polehop_runtime.formats.site import Site
from polehop_runtime.model.features import FULL
from polehop_trainer.compiled import kernel

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]

PENALTY = 10_000.0  # for each tower left, and each UAV that ends off a pad


class Plane(NamedTuple):
    tower_count: int
    pad_count: int
    uav_count: int
    x: Floats  # for each node
    y: Floats
    start: Ints  # for each UAV, as are the next five
    capacity: Floats  # what it may use
    reserve: Floats  # what it may not; the feature RE counts both
    drain: Floats
    speed: Floats
    inspect_time: Floats
    per_length: float  # the weights of the cost
    per_charge: float
    per_time: float


def _range_m(kind: UavType) -> float:
    return kind.battery_wh / kind.cruise_power * 3600 * kind.cruise_speed


def _unit_m(site: Site) -> float:
    """As in field mode, a full battery is 20 and lasts for a length of 20, so that a rule carries over."""
    return 1.0 if site.planar else _range_m(site.rated(0)) / FULL


def _ratings(kind: UavType | PlanarType, unit_m: float) -> tuple[float, ...]:
    if isinstance(kind, PlanarType):
        return kind.capacity, 0.0, kind.drain, kind.speed, kind.inspect_time
    reserve, drain = FULL * kind.reserve, FULL * unit_m / _range_m(kind)
    return FULL - reserve, reserve, drain, kind.cruise_speed / unit_m, kind.inspect_time


def plane_of(site: Site) -> Plane:
    unit_m = _unit_m(site)
    ratings = np.array([_ratings(kind, unit_m) for kind in site.uavs], float)
    capacity, reserve, drain, speed, inspect_time = ratings.T.copy()
    return Plane(
        len(site.towers),
        len(site.pads),
        len(site.uavs),
        np.array([node.x for node in site.nodes]) / unit_m,
        np.array([node.y for node in site.nodes]) / unit_m,
        np.array([site.start_node(uav) for uav in range(len(site.uavs))], np.int64),
        capacity,
        reserve,
        drain,
        speed,
        inspect_time,
        site.cost(unit_m, 0, 0),
        site.cost(0, 1, 0),
        site.cost(0, 0, 1),
    )


@kernel
def apart(plane: Plane, a: int, b: int) -> float:
    dx, dy = plane.x[a] - plane.x[b], plane.y[a] - plane.y[b]
    return math.sqrt(dx * dx + dy * dy)


def all_apart(plane: Plane, node: int) -> Floats:
    """`apart`, from this node to every node."""
    lengths: Floats = np.sqrt((plane.x - plane.x[node]) ** 2 + (plane.y - plane.y[node]) ** 2)
    return lengths


@kernel
def penalised(plane: Plane, length: float, charges: int, time: float, failures: int) -> float:
    return plane.per_length * length + plane.per_charge * charges + plane.per_time * time + PENALTY * failures


def measure(site: Site, routes: Routes) -> Flown:
    """What these routes amount to in the published model."""
    towers, nodes = len(site.towers), site.nodes
    length, time = 0.0, 0.0
    for route, kind in zip(routes, site.uavs, strict=True):
        places = [(nodes[node].x, nodes[node].y) for node in route]
        flown = sum(map(math.dist, places, places[1:]))
        speed = kind.speed if isinstance(kind, PlanarType) else kind.cruise_speed
        length += flown
        time = max(time, flown / speed + kind.inspect_time * sum(node < towers for node in route))
    arrivals = [node for route in routes for node in route[1:]]
    return Flown(
        routes,
        length,
        sum(node >= towers for node in arrivals),
        time,
        towers - len({node for node in arrivals if node < towers}),
        sum(route[-1] < towers for route in routes),
    )


def fitness(site: Site, flown: Flown) -> float:
    return flown.cost(site) + PENALTY * (flown.unfinished + flown.stranded)


def nearest_towers(plane: Plane, count: int) -> NDArray[np.int32]:
    """For each node, that many towers, nearest first. A tower counts among its own."""
    towers, count = plane.tower_count, min(count, plane.tower_count)
    nearest = np.empty((len(plane.x), count), np.int32)
    step = 1 + 2**15 // towers  # in blocks, so that memory does not grow with the square of the towers
    for first in range(0, len(nearest), step):
        rows = slice(first, first + step)
        squares = (plane.x[rows, None] - plane.x[:towers]) ** 2 + (
            plane.y[rows, None] - plane.y[:towers]
        ) ** 2
        some = np.argpartition(squares, count - 1)[:, :count]
        nearest[rows] = np.take_along_axis(some, np.take_along_axis(squares, some, 1).argsort(), 1)
    return nearest
