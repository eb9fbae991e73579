"""Routes with their cost, and routes.json."""

import json
from dataclasses import dataclass
from pathlib import Path

from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import is_number, shown
from polehop_runtime.formats.mission import ChargeTo, Routes
from polehop_runtime.formats.site import Site
from polehop_runtime.formats.site_format import load_json

FORMAT, VERSION = "polehop-routes", 1
_MAX_BYTES = 64_000_000


@dataclass(frozen=True)
class Flown:
    """What a fleet did. Lengths and times are in m and s on a geographic site."""

    routes: Routes
    length: float
    charges: int  # arrivals at pads
    time: float  # the latest finish
    unfinished: int = 0  # towers left
    stranded: int = 0  # UAVs that ended off a pad
    energy: float | None = None  # that the whole fleet uses, where it is known
    lowest_battery: float | None = None  # a share
    charge_to: ChargeTo | None = None  # the planned charges, if these are planned routes that have any

    @property
    def complete(self) -> bool:
        return self.unfinished == 0 and self.stranded == 0

    def cost(self, site: Site) -> float:
        return site.cost(self.length, self.charges, self.time)


def routes_json(site: Site, flown: Flown) -> str:
    """The text of routes.json. On a geographic site its units are km, minutes and Wh."""
    unit_length, unit_time = site.units
    summary = {
        "format": FORMAT,
        "version": VERSION,
        "cost": flown.cost(site),
        "distance": flown.length / unit_length,
        "charges": flown.charges,
        "time": flown.time / unit_time,
        "unfinished": flown.unfinished,
        "stranded": flown.stranded,
    }
    if flown.energy is not None:
        summary |= {"energy": flown.energy, "lowest_battery": flown.lowest_battery}
    if flown.charge_to is not None:
        summary["charge_to"] = flown.charge_to
    routes = (json.dumps([site.nodes[node].id for node in route]) for route in flown.routes)
    return json.dumps(summary)[:-1] + ',\n "routes": [\n  ' + ",\n  ".join(routes) + "]}\n"


def load_time_s(path: Path, site: Site) -> float | None:
    """How long the routes take, if the file tells it."""
    table = load_json(path, _MAX_BYTES, "routes file")
    time = table.value("time") if "time" in table else 0
    return time * site.units[1] if is_number(time) and 0 < time < 1e9 else None


def load_routes(path: Path, site: Site) -> Routes:
    table = load_json(path, _MAX_BYTES, "routes file")
    if "format" in table:
        table.check_format(FORMAT, VERSION)

    def misfit(problem: str) -> InputError:
        return table.error(f"{problem}. These are not the routes of this mission: train again.")

    listed = table.value("routes")
    if not isinstance(listed, list) or len(listed) != len(site.uavs):
        raise misfit(f"'routes' must hold one list for each of the {len(site.uavs)} UAVs")
    visited: set[int] = set()
    routes = []
    for uav, ids in enumerate(listed):
        start = site.nodes[site.start_node(uav)].id
        if not isinstance(ids, list) or ids[:1] != [start]:
            raise misfit(f"the route of UAV {uav + 1} does not begin at its start pad {shown(start)}")
        for name in ids:
            if not isinstance(name, str) or name not in site.node_of:
                raise misfit(f"the route of UAV {uav + 1} has {shown(name)}, which is no tower or pad")
            if site.node_of[name] in visited:
                raise misfit(f"tower {shown(name)} is visited twice")
            if site.node_of[name] < len(site.towers):
                visited.add(site.node_of[name])
        routes.append(tuple(site.node_of[name] for name in ids))
    return tuple(routes)
