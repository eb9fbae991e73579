"""Routes with their cost, and routes.json."""

import json
from dataclasses import dataclass

from polehop_runtime.mission import Routes
from polehop_runtime.site import Site

VERSION = 1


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

    @property
    def complete(self) -> bool:
        return self.unfinished == 0 and self.stranded == 0

    def cost(self, site: Site) -> float:
        return site.cost(self.length, self.charges, self.time)


def routes_json(site: Site, flown: Flown) -> str:
    """The text of routes.json. On a geographic site its units are km, minutes and Wh."""
    unit_length, unit_time = site.units
    summary = {
        "format": "polehop-routes",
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
    routes = (json.dumps([site.nodes[node].id for node in route]) for route in flown.routes)
    return json.dumps(summary)[:-1] + ',\n "routes": [\n  ' + ",\n  ".join(routes) + "]}\n"
