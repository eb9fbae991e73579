"""A site, its plan and what each UAV can reach, as the arrays that the compiled rollout reads."""

from typing import Any, NamedTuple

import numpy as np

from polehop_runtime.mission import Routes
from polehop_runtime.model import (
    board,
    candidates,
    features,
    forecast,
    ground,
    guard,
    leg,
    reach,
    tree,
    world,
)
from polehop_runtime.model.board import Board, Plan
from polehop_runtime.model.leg import Air, Craft
from polehop_runtime.model.reach import Reach, Search
from polehop_runtime.model.tree import Found, Subset
from polehop_runtime.model.world import World
from polehop_runtime.plan import build_plan, fresh_board
from polehop_runtime.site import Site
from polehop_runtime.world import build_world, craft_of, room_to_find, room_to_search, whole_subset, worst_air
from polehop_trainer.compiled import as_numpy, kernel, pointers, share
from polehop_trainer.field.conditions import survey_air
from polehop_trainer.reference import reference

share(board, candidates, features, forecast, ground, guard, leg, reach, tree, world)

NEIGHBOURS = 48
ALL_NEIGHBOURS_UP_TO = 200  # towers: on a small site, reading a full list beats searching the tree


class Tables(NamedTuple):
    world: World
    plan: Plan
    fresh: Board
    planar: bool
    crafts: Any  # one row for each UAV, here and below
    worst: Any  # the `Air` that its guard assumes on a geographic site
    reserve: Any  # as energy
    connected: Any
    usable: Any
    home: Any


@kernel
def _survey(
    world: World, craft: Craft, airs: tuple[Air, Air], origin: int, dead: Any, found: Reach, search: Search
) -> None:
    site, uav = reference(pointers(world)), reference(craft)  # the rollout's types, so the leg compiles once
    reach.connect_pads(site, uav, airs[0], origin, pointers(dead), pointers(found), pointers(search))
    reach.find_homes(site, uav, airs[1], pointers(found))


@kernel
def _list_neighbours(world: World, towers: Subset, found: Found, lists: Any) -> None:
    every, room, index = pointers(towers), pointers(found), reference(pointers(world.tree))
    for node in range(lists.shape[0]):
        tree.nearest(index, every, every.below, world.x[node], world.y[node], lists.shape[1], room)
        for i in range(lists.shape[1]):
            lists[node, i] = room.items[i]


def _with_neighbours(plain: World) -> World:
    count = plain.tower_count if plain.tower_count <= ALL_NEIGHBOURS_UP_TO else NEIGHBOURS
    lists = np.empty((plain.tower_count + plain.pad_count, count), np.int32)
    arrays = as_numpy(plain)
    _list_neighbours(arrays, as_numpy(whole_subset(plain.tree)), as_numpy(room_to_find(count)), lists)
    neighbours: Any = lists.reshape(-1)
    return arrays._replace(neighbour_count=count, neighbours=neighbours)


def build_tables(site: Site, rough: bool) -> Tables:
    """The tables of a mission without a plan."""
    plain = build_world(site)
    world, uavs = _with_neighbours(plain), range(len(site.uavs))
    crafts = [craft_of(site, uav) for uav in uavs]
    connected: Any = np.zeros((len(uavs), world.pad_count), np.int8)
    usable: Any = np.zeros((len(uavs), len(world.links)), np.int8)
    home: Any = np.zeros((len(uavs), world.tower_count), np.int32)
    dead, search = np.zeros(world.pad_count, np.int8), as_numpy(room_to_search(plain))
    for uav, craft in enumerate(crafts):
        found = Reach(connected[uav], usable[uav], home[uav])
        _survey(world, craft, survey_air(site, uav, rough), site.start_node(uav), dead, found, search)
    plan = build_plan(site, plain, None)
    return Tables(
        world,
        as_numpy(plan),
        as_numpy(fresh_board(site, plain, plan)),
        site.planar,
        np.array([craft[1:] for craft in crafts], float),
        np.array([worst_air(site, uav) for uav in uavs], float),
        np.array([0.0 if site.planar else site.rated(uav).reserve * crafts[uav].capacity for uav in uavs]),
        connected,
        usable,
        home,
    )


def with_plan(tables: Tables, site: Site, routes: Routes | None) -> Tables:
    plan = build_plan(site, tables.world, routes)
    return tables._replace(plan=as_numpy(plan), fresh=as_numpy(fresh_board(site, tables.world, plan)))
