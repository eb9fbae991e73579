"""How fast a replay runs, with its runtimes, logs and audit, in seconds of one core.

    python -m benchmarks.simulator [--released PYTHON] [--quick]

PYTHON is an interpreter that has release 57c1a8f installed. The two then replay the same mission file at the
same time and on one core, so that whatever else the machine does slows both alike.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path
from statistics import median

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import FILE_NAME, Mission, pack_mission
from polehop_trainer.generated import line_site
from polehop_trainer.stock_rules import NEAREST_FIRST

_UAVS = 4
_PROGRAM = """
import sys, time
import polehop, polehop_sim.replay
replay, began_s = polehop.replay, time.process_time()
verdict = replay(".", sys.argv[1])
assert verdict.passed, verdict.violations
print(time.process_time() - began_s, verdict.time_s)
"""


def measure(pythons: list[str], folder: str, scenario: str) -> list[list[float]]:
    """For each: the seconds that its replay takes, and those that the mission lasts."""
    running = [
        subprocess.Popen([python, "-c", _PROGRAM, scenario], cwd=folder, stdout=subprocess.PIPE)
        for python in pythons
    ]
    said = [process.communicate()[0] for process in running]
    if not all(said):
        raise SystemExit("a replay failed")
    return [list(map(float, each.split())) for each in said]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--released", metavar="PYTHON", type=Path)
    parser.add_argument("--quick", action="store_true")
    options = parser.parse_args()
    towers, turns = (20, 1) if options.quick else (40, 3)
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    pythons = [sys.executable, *([str(options.released.absolute())] if options.released else [])]
    print(
        "| scenario | UAV-seconds flown | replay, s | UAV-seconds a second | 57c1a8f, s | speed beside it |"
    )
    print("|---" * 6 + "|")
    with tempfile.TemporaryDirectory() as folder:
        mission = Mission(line_site(1, towers, UavType(count=_UAVS)), NEAREST_FIRST)
        Path(folder, FILE_NAME).write_bytes(pack_mission(mission))
        for scenario in ("calm", "chaos"):
            runs = [measure(pythons, folder, scenario) for _ in range(turns)]
            cpu_s, *released_s = (median(cpu_s for cpu_s, _ in own) for own in zip(*runs, strict=True))
            uav_s = _UAVS * runs[0][0][1]
            beside = "".join(f"{each_s:.2f} | {each_s / cpu_s:.2f}×" for each_s in released_s) or " | "
            print(
                f"| `{scenario}` | {uav_s:,.0f} | {cpu_s:.2f} | {uav_s / cpu_s:,.0f} | {beside} |", flush=True
            )


if __name__ == "__main__":
    main()
