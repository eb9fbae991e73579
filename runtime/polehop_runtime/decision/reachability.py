"""What each UAV can reach, and why a tower is out of reach."""

from __future__ import annotations

import math
from array import array
from collections.abc import Collection, Iterator
from typing import NamedTuple, cast

from polehop_runtime.decision.arrays import flags, ints
from polehop_runtime.decision.build_tables import build_tables, model_of, worst_air
from polehop_runtime.formats.site import Site
from polehop_runtime.model import Ints, guard
from polehop_runtime.model.reach import PadSearch, Reach, best_home, connect_pads, find_home
from polehop_runtime.model.site_tables import NEAR_PADS, NONE, SiteTables, apart, leg_between
from polehop_runtime.model.uav import CALM, Air, UavModel
from polehop_runtime.model.zones import NO_WAY, detour


def room_to_search(tables: SiteTables) -> PadSearch:
    return PadSearch(ints([0] * tables.pad_count), ints([0] * tables.pad_count))


def empty_reach(tables: SiteTables) -> Reach:
    return Reach(flags(tables.pad_count), flags(len(tables.links)), ints([NONE] * tables.tower_count))


def survey_pads(
    tables: SiteTables, model: UavModel, air: Air, origin: int, dead: Collection[int] = ()
) -> Reach:
    """The pads that a UAV on the pad `origin` can use, with no tower given a home yet. Pads are nodes."""
    reach = empty_reach(tables)
    marks = array("b", (tables.tower_count + pad in dead for pad in range(tables.pad_count)))
    connect_pads(tables, model, air, origin, marks, reach, room_to_search(tables))
    return reach


class _Homes:
    """Each tower's home, found when it is first read: on a large site, most never are."""

    def __init__(self, tables: SiteTables, model: UavModel, air: Air, reach: Reach) -> None:
        self._survey = (tables, model, air, reach)
        self._found: dict[int, int] = {}

    def __getitem__(self, tower: int) -> int:
        if tower not in self._found:
            self._found[tower] = find_home(*self._survey, tower)
        return self._found[tower]

    def __len__(self) -> int:
        return self._survey[0].tower_count

    def __iter__(self) -> Iterator[int]:
        return (self[tower] for tower in range(len(self)))


def survey(tables: SiteTables, model: UavModel, air: Air, origin: int, dead: Collection[int] = ()) -> Reach:
    """All that a UAV on the pad `origin` can reach."""
    reach = survey_pads(tables, model, air, origin, dead)
    return reach._replace(home=cast(Ints, _Homes(tables, model, air, reach)))


class Unreachable(NamedTuple):
    tower: int
    reason: str


def unreachable(site: Site, tables: SiteTables | None = None) -> list[Unreachable]:
    """The towers that the guard would allow no UAV to inspect, from any pad connected to its start."""
    tables = tables or build_tables(site)
    left = dict.fromkeys(range(tables.tower_count), (-math.inf, NONE))  # the best attempt: its slack and pad
    for uav in range(tables.uav_count):
        model, air = model_of(site, uav), worst_air(site, uav)
        reach = survey_pads(tables, model, air, site.start_node(uav))
        for tower in list(left):
            pad, slack = best_home(tables, model, air, reach, tower)
            left[tower] = max(left[tower], (slack / model.capacity, pad))
            if guard.allows(slack):
                del left[tower]
        if not left:
            break
    return [Unreachable(tower, _reason(site, tables, tower, *attempt)) for tower, attempt in left.items()]


def _reason(site: Site, tables: SiteTables, tower: int, slack: float, pad: int) -> str:
    closest = tables.near_pads[NEAR_PADS * tower]

    def named(node: int) -> str:
        length = apart(tables, tower, node) / site.units[0]
        return f"{site.nodes[node].id[:40]} ({length:.1f}{'' if site.planar else ' km'} away)"

    if (
        detour(tables.ground.zones, tables.x[closest], tables.y[closest], tables.x[tower], tables.y[tower])[0]
        == NO_WAY
    ):
        barred = "zones, the fence or high wires" if site.airspace.barriers else "zones or the fence"
        return f"{barred} cut it off from pad {named(closest)}"
    there = leg_between(tables, model_of(site, 0), CALM, closest, tower)
    if math.isinf(there.length):
        return (
            f"on the way from pad {named(closest)}, the ground or a wire leaves no room under the ceiling. "
            "A pad on another side of it, or a higher 'ceiling', would help"
        )
    if pad == NONE or apart(tables, tower, pad) > 2 * apart(tables, tower, closest):
        return (
            f"its nearest pad, {named(closest)}, is too far from the pads that the fleet can get to. Add a "
            "pad between, or let a UAV 'start' there"
        )
    worst = "" if site.planar else " at max_wind and max_drain"
    return f"a trip from pad {named(pad)} needs {math.ceil(-100 * slack)}% of a battery too much{worst}"
