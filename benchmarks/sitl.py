"""Real towers flown by a real ArduCopter SITL, beside the embedded vehicle.

    ARDUCOPTER=PATH python -m benchmarks.sitl [--quick] [SCENARIO ...]

It needs the public data. The mission is the 30 towers near Bayreuth that stand closest together, with one pad
among them and two UAVs whose batteries are too small for their share.
"""

import argparse
import math
import os
import sys
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.site import Pad
from polehop_runtime.formats.site_format import load_site
from polehop_sim.processes import Processes
from polehop_sim.replay import Replay, replay
from polehop_sim.scenario_format import load_scenario
from polehop_trainer.field.planning import make_plan
from polehop_trainer.stock_rules import FOLLOWER
from tests.support import data_file, polehop

FLEET = UavType(count=2, battery_wh=85, inspect_time=12, charge_time=120)
GROUND_M = 400.0


def bayreuth_mission(towers: int = 30) -> Mission:
    with TemporaryDirectory() as folder:
        path = Path(folder) / "site.json"
        files = data_file("towers/bayreuth_power.osm"), "--pads", data_file("pads/bayreuth.csv")
        polehop("site", *files, "--flat", "-o", path)
        whole = load_site(path)
    groups = (
        [(math.hypot(a.x - b.x, a.y - b.y), i) for i, b in enumerate(whole.towers)] for a in whole.towers
    )
    closest = min((sorted(group)[:towers] for group in groups), key=lambda group: group[-1])
    middle = whole.towers[closest[0][1]]
    lat, lon = (round(degrees, 7) for degrees in whole.frame.to_geo(middle.x + 45, middle.y + 45))
    pad = Pad("pad", *whole.frame.to_plane(lat, lon), lat, lon, GROUND_M)
    site = replace(whole, towers=tuple(whole.towers[i] for _, i in closest), pads=(pad,), fleet=(FLEET,))
    return Mission(site, FOLLOWER, make_plan(site, True, 0, effort=0.1).routes)


def row(scenario: str, vehicle: str, result: Replay) -> str:
    verdict, uavs = result.verdict, result.flight.uavs
    cells = (
        f"`{scenario}`",
        vehicle,
        "passed" if result.passed else ", ".join(sorted(verdict.kinds)) + ", as expected" * result.held,
        f"{verdict.inspected} of {verdict.towers}",
        " and ".join(str(uav.takeoffs) for uav in uavs),
        f"{verdict.time_s / 60:.1f}",
        f"{sum(uav.energy_wh for uav in uavs):.0f}",
        f"{min(uav.lowest_charge for uav in uavs):.0%}",
    )
    return f"| {' | '.join(cells)} |"


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("scenarios", nargs="*", default=["calm", "wind"], metavar="SCENARIO")
    parser.add_argument("--quick", action="store_true", help="four towers")
    options = parser.parse_args()
    if not os.environ.get("ARDUCOPTER"):
        parser.error("set ARDUCOPTER to the path of an ArduCopter SITL binary")
    mission, held = bayreuth_mission(4 if options.quick else 30), True
    real = Processes(speedup=40, sitl=Path(os.environ["ARDUCOPTER"]))
    print(
        "| scenario | vehicle | verdict | towers | sorties | minutes | Wh | lowest charge |\n"
        + "|---" * 8
        + "|"
    )
    for name in options.scenarios:
        for vehicle, processes in (("ArduCopter SITL", real), ("embedded", None)):
            result = replay(mission, load_scenario(name), processes=processes)
            print(row(name, vehicle, result), flush=True)
            held &= result.held
    return not held


if __name__ == "__main__":
    sys.exit(main())
