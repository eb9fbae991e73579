"""A site, its plan and what each UAV can reach, as the arrays that the compiled rollout reads."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from polehop_runtime.decision.build_plan import build_plan, fresh_fleet_state
from polehop_runtime.decision.build_shares import new_shares
from polehop_runtime.decision.build_tables import (
    build_tables,
    model_of,
    room_to_find,
    whole_subset,
    worst_air,
)
from polehop_runtime.decision.reachability import room_to_search
from polehop_runtime.formats.mission import ChargeTo, Routes
from polehop_runtime.formats.site import Site
from polehop_runtime.model import reach, tree
from polehop_runtime.model.fleet_state import FleetState, Plan
from polehop_runtime.model.reach import PadSearch, Reach
from polehop_runtime.model.shares import Shares
from polehop_runtime.model.site_tables import SiteTables
from polehop_runtime.model.tree import Found, Subset
from polehop_runtime.model.uav import Air, UavModel
from polehop_trainer.compiled import as_numpy, kernel, pointers, share_model
from polehop_trainer.reference import reference

share_model()

KEPT_LEGS = 2_000_003  # 48 MB
NEIGHBOURS = 48
ALL_NEIGHBOURS_UP_TO = 200  # towers: on a small site, reading a full list beats searching the tree


class RolloutTables(NamedTuple):
    tables: SiteTables
    plan: Plan
    fresh: FleetState
    shares: Shares
    planar: bool
    models: Any  # one row for each UAV, here and below
    worst: Any  # the `Air` that its guard assumes on a geographic site
    reserve: Any  # as energy
    connected: Any
    usable: Any
    home: Any


@kernel
def _survey(
    tables: SiteTables,
    model: UavModel,
    airs: tuple[Air, Air],
    origin: int,
    dead: Any,
    found: Reach,
    search: PadSearch,
) -> None:
    site, uav = reference(pointers(tables)), reference(model)  # the rollout's types, so the leg compiles once
    reach.connect_pads(site, uav, airs[0], origin, pointers(dead), pointers(found), pointers(search))
    reach.find_homes(site, uav, airs[1], pointers(found))


@kernel
def _list_neighbours(tables: SiteTables, towers: Subset, found: Found, lists: Any) -> None:
    every, room, index = pointers(towers), pointers(found), reference(pointers(tables.tree))
    for node in range(lists.shape[0]):
        tree.nearest(index, every, every.below, tables.x[node], tables.y[node], lists.shape[1], room)
        for i in range(lists.shape[1]):
            lists[node, i] = room.items[i]


def _with_neighbours(plain: SiteTables) -> SiteTables:
    count = plain.tower_count if plain.tower_count <= ALL_NEIGHBOURS_UP_TO else NEIGHBOURS
    lists = np.empty((plain.tower_count + plain.pad_count, count), np.int32)
    arrays = as_numpy(plain)
    _list_neighbours(arrays, as_numpy(whole_subset(plain.tree)), as_numpy(room_to_find(count)), lists)
    neighbours: Any = lists.reshape(-1)
    return arrays._replace(neighbour_count=count, neighbours=neighbours)


def prepare_tables(site: Site, airs: Sequence[tuple[Air, Air]]) -> RolloutTables:
    """The tables of a mission without a plan. `airs` has each UAV's `conditions.survey_air`."""
    plain = build_tables(site, KEPT_LEGS)
    tables, uavs = _with_neighbours(plain), range(len(site.uavs))
    models = [model_of(site, uav) for uav in uavs]
    connected: Any = np.zeros((len(uavs), tables.pad_count), np.int8)
    usable: Any = np.zeros((len(uavs), len(tables.links)), np.int8)
    home: Any = np.zeros((len(uavs), tables.tower_count), np.int32)
    dead, search = np.zeros(tables.pad_count, np.int8), as_numpy(room_to_search(plain))
    for uav, model in enumerate(models):
        found = Reach(connected[uav], usable[uav], home[uav])
        _survey(tables, model, airs[uav], site.start_node(uav), dead, found, search)
    plan = build_plan(site, plain, None)
    return RolloutTables(
        tables,
        as_numpy(plan),
        as_numpy(fresh_fleet_state(site, plain, plan)),
        as_numpy(new_shares(plain, plan)),
        site.planar,
        np.array([model[1:] for model in models], float),
        np.array([worst_air(site, uav) for uav in uavs], float),
        np.array([0.0 if site.planar else site.rated(uav).reserve * models[uav].capacity for uav in uavs]),
        connected,
        usable,
        home,
    )


def with_plan(
    prepared: RolloutTables, site: Site, routes: Routes | None, charge_to: ChargeTo | None = None
) -> RolloutTables:
    plan = build_plan(site, prepared.tables, routes, charge_to)
    return prepared._replace(
        plan=as_numpy(plan),
        fresh=as_numpy(fresh_fleet_state(site, prepared.tables, plan)),
        shares=as_numpy(new_shares(prepared.tables, plan)),
    )
