"""First tours: towers clustered for the UAVs, then ordered nearest first or at random."""

from collections.abc import Sequence

import numpy as np
from scipy.cluster.vq import vq

from polehop_trainer.research.classic.plane import Ints, Plane, all_apart

_K_MEANS_ROUNDS = 20


def k_means(plane: Plane, chance: np.random.Generator) -> list[Ints]:
    """SciPy's own loop warns of every empty cluster, which here is only a UAV that stays parked."""
    places = np.column_stack([plane.x, plane.y])[: plane.tower_count]
    centres = chance.permutation(places)[: plane.uav_count]
    for _ in range(_K_MEANS_ROUNDS):
        owner = vq(places, centres)[0]
        centres = np.array([places[owner == uav].mean(0) for uav in np.unique(owner)])
    return [np.flatnonzero(owner == uav) for uav in range(plane.uav_count)]


def sweep(plane: Plane) -> list[Ints]:
    """Wedges around the first UAV's pad, with the same number of towers in each."""
    towers, pad = plane.tower_count, plane.start[0]
    bearings = np.arctan2(plane.y[:towers] - plane.y[pad], plane.x[:towers] - plane.x[pad])
    around = bearings.argsort(kind="stable")
    widest_gap = np.diff(bearings[around], prepend=bearings.max() - 2 * np.pi).argmax()
    return np.array_split(np.roll(around, -widest_gap), plane.uav_count)


def nearest_first(plane: Plane, clusters: Sequence[Ints]) -> list[Ints]:
    orders = [cluster.copy() for cluster in clusters]
    for here, order in zip(plane.start, orders, strict=True):
        for done in range(len(order)):
            nearest = done + all_apart(plane, here)[order[done:]].argmin()
            here = order[nearest]
            order[nearest], order[done] = order[done], here
    return orders


def joined(plane: Plane, orders: Sequence[Ints]) -> Ints:
    parts = [np.append(order, plane.tower_count + uav) for uav, order in enumerate(orders)]
    return np.concatenate(parts)[:-1].astype(np.int64)


def split(plane: Plane, tour: Ints) -> list[Ints]:
    parts = np.split(tour, np.flatnonzero(tour >= plane.tower_count))
    return [part[part < plane.tower_count] for part in parts]
