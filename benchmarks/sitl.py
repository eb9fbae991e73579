"""Missions on the real autopilots' SITL builds, from stock parameters plus the exported file.

    python -m benchmarks.sitl [--quick] [--only PART]... [--keep FOLDER] [BINARY ...]

With no binary it takes those that ARDUCOPTER and PX4 name. The word `arducopter` or `px4` in place of a path
stands for that embedded autopilot. The exit status is 1 if any flight misses its mark.
"""

import argparse
import os
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks import sitl_files, sitl_fleet, sitl_model
from benchmarks.sitl_rig import Rig

PARTS = {
    "fleet": sitl_fleet.fleet,
    "hills": sitl_model.hills,
    "corners": sitl_model.corners,
    "dock": sitl_fleet.dock,
    "logs": sitl_fleet.logs,
    "files": sitl_files.files,
}


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("binaries", nargs="*", metavar="BINARY")
    parser.add_argument("--only", action="append", choices=PARTS, metavar="PART", help=", ".join(PARTS))
    parser.add_argument("--quick", action="store_true", help="only the first flight of each part")
    parser.add_argument("--keep", type=Path, metavar="FOLDER", help="for every flight's logs")
    options = parser.parse_args()
    binaries = options.binaries or [os.environ[name] for name in ("ARDUCOPTER", "PX4") if name in os.environ]
    if not binaries:
        parser.error("give the path of a SITL binary, or set ARDUCOPTER or PX4 to one")
    met = True
    with TemporaryDirectory() as scratch:
        for number, binary in enumerate(binaries, 1):
            for part in options.only or PARTS:
                print(f"\n{binary}: {part}\n")
                rig = Rig(binary, (options.keep or Path(scratch)) / f"{number}-{part}")
                for index, (cells, ok) in enumerate(PARTS[part](rig)):
                    if not index:
                        print(f"| {' | '.join(cells)} | as required |\n" + "|---" * (len(cells) + 1) + "|")
                    print(f"| {' | '.join(cells.values())} | {'yes' if ok else 'NO'} |", flush=True)
                    met &= ok
                    if options.quick:
                        break
    return not met


if __name__ == "__main__":
    sys.exit(main())
