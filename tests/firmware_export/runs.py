"""Made-up sites and runs to export."""

import json
from array import array
from dataclasses import replace

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission, pack_mission
from polehop_runtime.formats.rule_text import parse_rule
from polehop_runtime.formats.site import Airspace, Terrain
from tests.support import FRAME, geographic_site

NEAREST_FIRST = parse_rule("TN * 100 - DFH")
QUAD = UavType(count=1)
SLOW = UavType("slow", 1, "c2", battery_wh=200, cruise_speed=7, climb_speed=2, inspect_time=20)


def write_run(folder, site, routes=None, rule=NEAREST_FIRST, plan=None):
    folder.mkdir(exist_ok=True)
    (folder / "mission.msgpack").write_bytes(pack_mission(Mission(site, rule, plan)))
    if routes is not None:
        (folder / "routes.json").write_text(json.dumps({"routes": routes}))
    return folder


def with_terrain(site, ground_m, cell_m=100.0):
    """The site on ground whose height is `ground_m(x, y)`."""
    west, south = min(node.x for node in site.nodes) - 900, min(node.y for node in site.nodes) - 900
    columns = int((max(node.x for node in site.nodes) + 900 - west) / cell_m)
    rows = int((max(node.y for node in site.nodes) + 900 - south) / cell_m)
    tops = array("h")
    for row in range(rows):
        for column in range(columns):
            edges = [
                (west + (column + i) * cell_m, south + (row + j) * cell_m) for i in (0, 1) for j in (0, 1)
            ]
            tops.append(round(max(ground_m(x, y) for x, y in edges) + site.heights.tower))
    return replace(
        site,
        towers=tuple(replace(tower, ground_m=float(ground_m(tower.x, tower.y))) for tower in site.towers),
        pads=tuple(replace(pad, ground_m=float(ground_m(pad.x, pad.y))) for pad in site.pads),
        elevation="terrain",
        terrain=Terrain(west, south, cell_m, columns, rows, tops),
    )


def with_zone(site, x, y, half):
    """The site with a square no-fly zone around (x, y)."""

    def square(reach):
        return [(x + i * reach, y + j * reach) for i, j in ((-1, -1), (1, -1), (1, 1), (-1, 1))]

    margin, turns = square(half + 10.0), square(half + 11.0)
    airspace = Airspace(
        no_fly=(tuple(FRAME.to_geo(*vertex) for vertex in square(half)),),
        walls=tuple((*margin[i - 1], *margin[i]) for i in range(4)),
        corners=tuple((*turns[i], *margin[i - 1], *margin[(i + 1) % 4]) for i in range(4)),
        hops=tuple((i + 1) % 4 if (j - i) % 4 == 2 else j for i in range(4) for j in range(4)),
    )
    return replace(site, airspace=airspace)


def ridge_m(x, y):
    """From 500 m in the west, over a ridge of 700 m at x = 1000, to 450 m in the east."""
    return 700 if 900 <= x <= 1100 else 500 if x < 900 else 450


def ridge_run(folder):
    """UAV 1 crosses the ridge between t1 and t2. UAV 2, of another type, goes around a zone to t3."""
    site = geographic_site([(500, 0), (1500, 0), (2000, 1000)], [(0, 0), (2000, 0)], [QUAD, SLOW])
    site = with_zone(with_terrain(site, ridge_m), 2000, 500, 100)
    return write_run(folder, site, [["c1", "t1", "t2", "c2"], ["c2", "t3", "c2"]])


def line_run(folder, **fields):
    """One UAV with two charging stops on the way, and one that stays parked."""
    site = geographic_site([(300, 0), (900, 50), (1500, 0), (1800, 0)], [(0, 0), (2000, 0)], **fields)
    return write_run(folder, site, [["c1", "t1", "c1", "t2", "t3", "c2", "t4", "c2"], ["c1"]])
