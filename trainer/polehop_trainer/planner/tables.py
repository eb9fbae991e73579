"""Builds the `RoutingProblem`: what each UAV can reach, its ferry ways, and what is near each tower."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csgraph, csr_matrix
from scipy.spatial import KDTree

from polehop_runtime.decision.build_charging import tapers
from polehop_runtime.decision.build_tables import build_tables, model_of, worst_air
from polehop_runtime.decision.reachability import empty_reach, room_to_search
from polehop_runtime.formats.site import Site
from polehop_runtime.model import charging
from polehop_runtime.model.charging import Chargers
from polehop_runtime.model.reach import Reach
from polehop_runtime.model.site_tables import NONE, SiteTables
from polehop_runtime.model.uav import CALM, UavModel
from polehop_trainer.compiled import as_numpy
from polehop_trainer.planner.jit import address_of
from polehop_trainer.planner.pricing import Survey, UavKind, survey, work_out
from polehop_trainer.planner.steps import CACHE_WIDTH, NEAR_PADS, NEAR_TOWERS, PACK, RoutingProblem

ROUNDING = 1e-12  # the guard subtracts legs one by one where the search adds them up
KEPT_LEGS = 262_139
MAX_CACHE_BITS = 21
SHUNNED = 1e3  # times its cost: a hop that is too long at the drain asked for


class Remainder(NamedTuple):
    """What is left of a mission that is under way."""

    towers: Sequence[int]
    starts: Sequence[int]  # for each UAV: a pad
    ready: Sequence[float]  # for each UAV: how long until it can leave that pad, with a full battery
    working: Sequence[bool]


def build_problem(site: Site, drain: float, partial: bool = False) -> RoutingProblem:
    plain = build_tables(site, KEPT_LEGS)
    tables, towers, uavs = as_numpy(plain), len(site.towers), len(site.uavs)
    of_uav = [UavKind(model_of(site, uav), worst_air(site, uav), site.start_node(uav)) for uav in range(uavs)]
    kinds = list(dict.fromkeys(of_uav))
    per_length, per_time = site.cost(1.0, 0, 0.0), site.cost(0.0, 0, 1.0)
    ferries, chargers = _Ferries(tables), plain.chargers
    swapping = np.array([charging.swaps(chargers, pad) for pad in range(towers, len(site.nodes))])
    homes = np.empty((len(kinds), towers), np.int64)
    drains = np.full((len(kinds), len(site.nodes)), float(drain))
    for i, kind in enumerate(kinds):
        found = Survey(
            flat(np.zeros(tables.pad_count, np.int8)),
            as_numpy(empty_reach(plain)),
            as_numpy(room_to_search(plain)),
            flat(np.zeros(3 * len(tables.links))),
            flat(np.zeros(3 * towers)),
        )
        survey(tables, kind, found)
        homes[i] = found.reach.home
        usable = kind.model.full - kind.model.floor
        drains[i, :towers] = _bearable(np.reshape(found.trips, (-1, 3)).T, usable, drain)
        length, time, energy = np.reshape(found.hops, (-1, 3)).T
        recharge = _charge_rate(chargers, kind.model) * drain * energy
        time = time + np.where(swapping[np.asarray(tables.links)], kind.model.swap_time, recharge)
        cost = per_length * length + site.weights.charges + per_time / uavs * time + 1e-9
        cost[drain * energy > usable] *= SHUNNED
        ferries.add(site.uavs[of_uav.index(kind)], found.reach, cost)

    places = np.column_stack([tables.x, tables.y])
    bits = min(max((60 * len(site.nodes) * min(len(kinds), 8)).bit_length() + 1, 14), MAX_CACHE_BITS)
    ferry_starts, ferry_tables = ferries.tables()
    problem = RoutingProblem(
        towers,
        len(site.pads),
        uavs,
        per_length,
        float(site.weights.charges),
        per_time,
        tables,
        starts=flat([kind.start for kind in of_uav]),
        ready=flat(np.zeros(uavs)),
        kinds=flat([kinds.index(kind) for kind in of_uav]),
        batteries=flat([kind.model.full * (1 + ROUNDING) for kind in of_uav]),
        charge_rates=flat([0.0 if swapping.all() else _charge_rate(chargers, kind.model) for kind in of_uav]),
        packs=np.array([_pack(chargers, kind.model) for kind in of_uav], PACK),
        timed=not site.planar,
        partial=partial and tapers(site),
        swapping=bool(swapping.any()),
        models=flat([kind.model for kind in kinds]),
        airs=flat([kind.air for kind in kinds]),
        homes=flat(homes),
        drains=flat(drains),
        ferry_starts=flat(ferry_starts),
        ferries=flat(ferry_tables),
        near_towers=flat(_near_towers(places[:towers])),
        near_pads=flat(_nearest(places[towers:], places[:towers], NEAR_PADS, towers)),
        cache=flat(np.zeros(CACHE_WIDTH << bits)),
        cache_mask=(1 << bits) - 1,
        work_out_at=0,
    )
    return problem._replace(work_out_at=address_of(work_out, problem))


def narrowed(problem: RoutingProblem, left: Remainder) -> RoutingProblem:
    """The problem of planning what is left. Each UAV becomes a kind of its own."""

    def for_each_uav(table: Any) -> NDArray[Any]:
        return np.asarray(np.reshape(table, (len(problem.ferry_starts), -1))[problem.kinds])

    towers = np.asarray(left.towers, np.int64)
    homes, near = np.full((problem.uavs, problem.towers), NONE), np.full((problem.towers, NEAR_TOWERS), NONE)
    wanted = np.ix_(np.flatnonzero(left.working), towers)
    homes[wanted] = for_each_uav(problem.homes)[wanted]
    if len(towers):
        found = _near_towers(np.column_stack([problem.tables.x, problem.tables.y])[towers])
        near[towers] = np.where(found == NONE, NONE, towers[found])
    return problem._replace(
        starts=flat(np.asarray(left.starts, np.int64)),
        ready=flat(np.asarray(left.ready, float)),
        kinds=flat(np.arange(problem.uavs)),
        models=flat(for_each_uav(problem.models)),
        airs=flat(for_each_uav(problem.airs)),
        homes=flat(homes),
        drains=flat(for_each_uav(problem.drains)),
        ferry_starts=flat(for_each_uav(problem.ferry_starts)),
        near_towers=flat(near),
        cache=flat(np.zeros(len(problem.cache))),
    )


def in_calm(problem: RoutingProblem) -> RoutingProblem:
    """The same problem with every leg at its rated energy."""
    drains, cache = np.ones(len(problem.drains)), np.zeros(CACHE_WIDTH)
    return problem._replace(drains=flat(drains), cache=flat(cache), cache_mask=0)


def flat(values: Any) -> Any:
    """An array that a kernel can take a pointer to."""
    return np.ascontiguousarray(values).reshape(-1)


def _charge_rate(chargers: Chargers, model: UavModel) -> float:
    half = model.capacity / 2
    bend = charging.next_bend(chargers, model, half)
    return charging.charge_time(chargers, model, half, bend) / (bend - half)


def _pack(chargers: Chargers, model: UavModel) -> tuple[float, ...]:
    knee, hop_energy = charging.slows_at(chargers, model, 1 + 1e-9), charging.hop_energy(model, CALM)
    margin, end_pad = model.capacity - model.full, int(model.end_pad) or NONE
    return model.capacity, margin, knee, model.swap_time, model.hop_time, hop_energy, end_pad


def _bearable(trips: NDArray[Any], usable: float, drain: float) -> NDArray[Any]:
    """The drain asked for; or, for a tower at the edge of reach, the most that still lets a UAV get back."""
    out, back, worst_back = np.maximum(trips, 1e-30)
    most = np.minimum(usable / (out + back), (usable - worst_back) / out) * (1 - 1e-9)
    return np.asarray(np.clip(most, 1.0, drain))


def _nearest(places: NDArray[Any], around: NDArray[Any], count: int, first_node: int) -> NDArray[Any]:
    found = KDTree(places).query(around, k=list(range(1, count + 1)))[1]
    return np.where(found < len(places), found + first_node, NONE).astype(np.int64)


def _near_towers(places: NDArray[Any]) -> NDArray[Any]:
    near = _nearest(places, places, NEAR_TOWERS + 1, 0)
    itself = near == np.arange(len(places))[:, None]  # not always the first: towers may coincide
    return np.take_along_axis(near, np.argsort(itself, axis=1, kind="stable"), axis=1)[:, :NEAR_TOWERS]


class _Ferries:
    """Cheapest ways between pads. UAVs of a type differ a little, but share a table if that loses no pad."""

    def __init__(self, tables: SiteTables) -> None:
        self._tables = tables
        self._graphs: list[
            tuple[object, NDArray[Any], NDArray[Any]]
        ] = []  # type and pads, links, their costs
        self._graph_of_kind: list[int] = []

    def add(self, uav_type: object, reach: Reach, cost: NDArray[Any]) -> None:
        connected, usable = np.asarray(reach.connected, bool), np.asarray(reach.usable, bool)
        key = (uav_type, connected.tobytes())
        for i, (other_key, shared, other_cost) in enumerate(self._graphs):
            if other_key == key:
                parts = csgraph.connected_components(self._matrix(shared & usable, cost))[1]
                if len(set(parts[connected])) == 1:
                    self._graphs[i] = key, shared & usable, np.maximum(cost, other_cost)
                    self._graph_of_kind.append(i)
                    return
        self._graph_of_kind.append(len(self._graphs))
        self._graphs.append((key, usable, cost))

    def tables(self) -> tuple[list[int], NDArray[Any]]:
        pads = self._tables.pad_count
        tables = np.empty((len(self._graphs), pads, pads), np.int16)
        for table, (_, usable, cost) in zip(tables, self._graphs, strict=True):
            table[:] = csgraph.dijkstra(self._matrix(usable, cost).T, return_predecessors=True)[1]
            np.fill_diagonal(table, np.arange(pads))
        return [graph * pads * pads for graph in self._graph_of_kind], tables

    def _matrix(self, usable: NDArray[Any], cost: NDArray[Any]) -> Any:
        pads = self._tables.pad_count
        starts = np.repeat(np.arange(pads), np.diff(self._tables.link_start))
        ends = np.asarray(self._tables.links)
        return csr_matrix((cost[usable], (starts[usable], ends[usable])), shape=(pads, pads))
