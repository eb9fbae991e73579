"""What every drawing of a site shares: the UAVs' colours, and routes and zones as lines."""

from itertools import pairwise
from typing import NamedTuple

from polehop_runtime.decision.build_ground import build_ground
from polehop_runtime.formats.mission import Routes
from polehop_runtime.formats.site import Ring, Site
from polehop_runtime.model.zones import detour, next_corner

Line = list[tuple[float, float]]

# Okabe and Ito's palette for colour-blind readers, less its yellow, which is lost on a light map.
_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00", "#000000")
_DASHES: tuple[tuple[int, ...], ...] = ((), (6, 3), (2, 3), (8, 3, 2, 3), (12, 4))


class Pen(NamedTuple):
    colour: str
    dashes: tuple[int, ...]  # once the colours run out


class Service(NamedTuple):
    """How a kind of pad is drawn and explained."""

    letter: str
    colour: str
    name: str
    meaning: str


SERVICES = {
    "plug": Service("H", "#17212b", "pad", "Each UAV charges on its own spot."),
    "dock": Service(
        "D", "#0b5fa5", "dock", "It charges one UAV at a time. The others wait on their own spots."
    ),
    "swap": Service("S", "#17744a", "swap dock", "It changes the pack of one UAV at a time."),
    "crew": Service("C", "#9a6200", "crewed pad", "A person changes the pack, and then releases the UAV."),
}


def services(site: Site) -> list[Service]:
    present = {pad.service for pad in site.pads}
    return [service for key, service in SERVICES.items() if key in present]


def span_ends(site: Site) -> list[tuple[int, int]]:
    """Each span as two places in `site.standing`."""
    index = {tower.id: number for number, tower in enumerate(site.standing)}
    return [(index[one], index[other]) for one, other in site.spans or ()]


def pen(uav_index: int) -> Pen:
    round_number, colour = divmod(uav_index, len(_COLOURS))
    return Pen(_COLOURS[colour], _DASHES[round_number % len(_DASHES)])


def route_lines(site: Site, routes: Routes) -> list[Line]:
    """Each route in plan, with its turns around zones."""
    zones, lines = build_ground(site).zones, []
    for route in routes:
        places = [(site.nodes[node].x, site.nodes[node].y) for node in route]
        line = places[:1]
        for start, end in pairwise(places):
            corner, last = detour(zones, *start, *end)
            while corner >= 0:
                line.append((zones.corners[6 * corner], zones.corners[6 * corner + 1]))
                corner = next_corner(zones, corner, last)
            line.append(end)
        lines.append(line)
    return lines


def outline(site: Site, ring: Ring | None) -> Line:
    return [site.frame.to_plane(lat, lon) for lat, lon in ring] if ring and site.frame else []
