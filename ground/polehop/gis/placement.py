"""Proposes pads: where they could stand, which of those to take, and what is left unconnected."""

import math
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import KDTree

from polehop.gis.airspace import FreeAir
from polehop.gis.pad_search import PadCover
from polehop.gis.records import Report, counted, listed
from polehop.gis.terrain import positions
from polehop_runtime.decision.arrays import floats
from polehop_runtime.decision.build_ground import ground_m
from polehop_runtime.decision.build_tables import build_tables, model_of, spots_of
from polehop_runtime.errors import InputError
from polehop_runtime.formats.site import MAX_PADS, Pad, Site
from polehop_runtime.model.pads import landing_spot

MOST_CANDIDATES = 2_000
_SAMPLED_TOWERS = 10_000  # the search begins with these, and takes in others as it finds them unserved
_BESIDE_M = (50.0, 100.0)  # from its tower
_NEAR_NETWORK_M = 15_000.0


class Placed(NamedTuple):
    site: Site
    unconnected: dict[str, str]  # tower ids, and the reason for each


def _thinned(places: np.ndarray, most: int, cell_m: float) -> list[int]:
    """The indices of at most so many places, one to a square."""
    while len(first := np.unique(np.floor(places / cell_m), axis=0, return_index=True)[1]) > most:
        cell_m *= 1.25
    return sorted(first.tolist())


def beside_towers(site: Site, air: FreeAir) -> tuple[Pad, ...]:
    """Candidates a little way off the line: land is likely there, as it is not in a gap between lines."""
    assert site.frame is not None
    towers, place_of = positions(site.towers), {tower.id: (tower.x, tower.y) for tower in site.standing}
    spots = np.array([landing_spot(uav, len(site.uavs)) for uav in range(len(site.uavs))])
    spans = [shapely.LineString([place_of[a], place_of[b]]) for a, b in site.spans or ()]
    wires = shapely.STRtree([*spans, *shapely.points(positions(site.standing))])
    angles = np.arange(12) * math.tau / 12
    offsets = np.vstack([length * np.column_stack([np.cos(angles), np.sin(angles)]) for length in _BESIDE_M])
    enough_m = np.hypot(*spots.T).max() + 2 * site.heights.clearance
    pads = []
    for tower in _thinned(towers, MOST_CANDIDATES, 50.0):
        options = towers[tower] + offsets
        room_m = wires.query_nearest(shapely.points(options), return_distance=True, all_matches=False)[1]
        room_m = room_m.clip(max=enough_m) * air.is_roomy(options[:, None] + spots).all(axis=1)
        if room_m.any():
            lat, lon = (
                round(degrees, 7) for degrees in site.frame.to_geo(*options[room_m.argmax()].tolist())
            )
            pads.append(Pad(f"beside {site.towers[tower].id}", *site.frame.to_plane(lat, lon), lat, lon))
    return tuple(pads)


def near_towers(site: Site) -> tuple[Pad, ...]:
    """Of the user's candidates, those near enough to matter; and any that a UAV is to start on."""
    starts = {kind.start for kind in site.fleet}
    gaps_m = KDTree(positions(site.towers)).query(positions(site.pads))[0]
    near = [pad for pad, gap_m in zip(site.pads, gaps_m, strict=True) if gap_m <= _NEAR_NETWORK_M]
    if len(near) > MOST_CANDIDATES:
        near = [near[index] for index in _thinned(positions(near), MOST_CANDIDATES, 50.0)]
    return (*near, *(pad for pad in site.pads if pad.id in starts and pad not in near))


def with_few_pads(site: Site, named: bool, report: Report) -> Placed:
    """The site with a few of its pads. Unless the user `named` these, they become pad1, pad2, ...

    The type with the shortest reach goes first, so that every UAV can use the whole network.
    """
    starts = {kind.start for kind in site.fleet}
    anywhere = tuple(replace(kind, start=None) for kind in site.fleet)
    fleet, site = site.fleet, replace(site, fleet=anywhere)
    tables = build_tables(replace(site, pads=site.pads[:1]))  # the search needs no links between pads
    tables = tables._replace(
        pad_count=len(site.pads),
        spots=floats(value for pad in site.pads for spot in spots_of(site, pad) for value in spot),
        x=floats(node.x for node in site.nodes),
        y=floats(node.y for node in site.nodes),
        z=floats([*tables.z[: len(site.towers)], *(ground_m(site, pad) for pad in site.pads)]),
    )
    ends = np.cumsum([0, *(kind.count for kind in site.fleet)]).tolist()
    highest = (max(range(*span), key=lambda uav: model_of(site, uav).level) for span in pairwise(ends))
    searches = sorted((PadCover(site, tables, uav) for uav in highest), key=lambda search: search.trip_m)
    chosen = [index for index, pad in enumerate(site.pads) if pad.id in starts]
    left = list(range(len(site.towers)))
    for search in searches:
        groups = search.groups()
        own = [group for group in groups if not set(group).isdisjoint(chosen)]
        own = own or [max(groups, key=lambda group: len(search.nearby(group)))]
        for group in own:
            chosen += _serving(search, group, left, [pad for pad in chosen if pad in group], site)
        left = sorted(set(left) - search.served(chosen, left))
    if not chosen or len(chosen) > MAX_PADS:
        raise InputError(
            "no pads can be placed: at max_wind and max_drain, the UAVs cannot get from a candidate to a "
            "tower and back. Check the fleet's ratings, and any candidates."
        )
    pads = [site.pads[index] for index in sorted(chosen)]
    middle = np.median(positions(site.towers), axis=0)
    pads.sort(key=lambda pad: math.dist((pad.x, pad.y), middle))  # the fleet starts on the first
    if not named:
        prefix = "pad"
        while any(f"{prefix}{number}" in site.node_of for number in range(1, len(pads) + 1)):
            prefix += "-"
        pads = [replace(pad, id=f"{prefix}{number}") for number, pad in enumerate(pads, 1)]
        report.warnings.append("the pads are proposals: check the ground, the access and the wires at each.")
    report.notes.append(f"Placed {counted(len(pads), 'pad')}: {listed([pad.id for pad in pads])}.")
    others = [group for group in groups if group not in own]
    return Placed(replace(site, pads=tuple(pads), fleet=fleet), _parts(site, search, others, left))


def _serving(search: PadCover, group: list[int], towers: list[int], have: list[int], site: Site) -> list[int]:
    """The pads of a group to add to those it has, for the towers that it can serve."""
    towers = sorted(set(search.nearby(group)).intersection(towers))
    added: list[int] = []
    tried: set[int] = set()
    rounds = 0
    while open_towers := sorted(set(towers) - tried - search.served(have + added, towers)):
        places = positions([site.towers[tower] for tower in open_towers])
        picked = _thinned(places, _SAMPLED_TOWERS, 1.0)
        sample = [open_towers[index] for index in picked]
        # The first pads leave room for the towers between the samples, or each sliver would take another.
        room_m = 0.0 if rounds else KDTree(places[picked]).query(places)[0].max()
        added += [pad for pad in search.cover(group, sample, room_m) if pad not in have + added]
        tried.update(() if room_m else sample)
        rounds += 1
    if not have + added:
        return []
    return [pad for pad in search.prune(search.connect(have + added), towers, have) if pad not in have]


def _parts(site: Site, search: PadCover, groups: list[list[int]], left: list[int]) -> dict[str, str]:
    """Names the parts of the network that have candidates, but no chain of them to the rest."""
    reasons: dict[str, str] = {}
    waiting = set(left)
    for group in groups:
        if part := [site.towers[tower] for tower in sorted(waiting.intersection(search.nearby(group)))]:
            waiting -= {site.node_of[tower.id] for tower in part}
            lats, lons = [tower.lat or 0.0 for tower in part], [tower.lon or 0.0 for tower in part]
            edges = (min(lons) - 0.001, min(lats) - 0.001, max(lons) + 0.001, max(lats) + 0.001)
            box = ",".join(f"{edge:.3f}" for edge in edges)
            reason = (
                f"part {len(set(reasons.values())) + 1} of the network ({counted(len(part), 'tower')}) "
                f"cannot be connected to the rest by pads; make it a site of its own with --area {box}"
            )
            reasons |= dict.fromkeys((tower.id for tower in part), reason)
    return reasons
