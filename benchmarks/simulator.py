"""How fast the lockstep replay runs, runtimes and logs included.

    python -m benchmarks.simulator [--quick]

With ARDUCOPTER naming a SITL binary, the real autopilot is timed beside it, on a shorter mission.
"""

import argparse
import os
import time
from pathlib import Path

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission
from polehop_sim.processes import Processes
from polehop_sim.replay import replay
from polehop_sim.scenario_format import load_scenario
from polehop_trainer.generated import line_site
from polehop_trainer.stock_rules import NEAREST_FIRST


def measure(name: str, mission: Mission, scenario: str, processes: Processes | None = None) -> None:
    began = time.perf_counter()
    result = replay(mission, load_scenario(scenario), processes=processes)
    wall_s, uav_s = time.perf_counter() - began, result.flight.duration_s * len(result.flight.uavs)
    print(f"| {name} | {scenario} | {uav_s:,.0f} | {uav_s / wall_s:,.0f} | {result.verdict.summary()} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    towers = 20 if quick else 300
    mission = Mission(line_site(1, towers, UavType(count=4)), NEAREST_FIRST)
    print("| replay and audit | scenario | UAV-seconds | for each second | verdict |\n|---|---|---|---|---|")
    for scenario in ("calm", "chaos"):
        measure(f"embedded, {towers} towers, 4 UAVs", mission, scenario)
    if not quick and os.environ.get("ARDUCOPTER"):
        short = Mission(line_site(1, 8, UavType(count=2, inspect_time=12, charge_time=150)), NEAREST_FIRST)
        measure("embedded, 8 towers, 2 UAVs", short, "calm")
        sitl = Processes(speedup=100, sitl=Path(os.environ["ARDUCOPTER"]))
        measure("ArduCopter SITL, 8 towers, 2 UAVs", short, "calm", sitl)


if __name__ == "__main__":
    main()
