"""Running the `polehop` command of this checkout, or of another release, and timing it."""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

TODAY = Path(sys.executable).with_name("polehop")


class Ran(NamedTuple):
    out: str
    cpu_s: float
    wall_s: float


def run(polehop: Path, *arguments: object, cache: Path | None = None) -> Ran:
    """`cache` is a folder for compiled code, in place of the user's."""
    environment = os.environ | ({"NUMBA_CACHE_DIR": str(cache)} if cache else {})
    before, began = os.times(), time.perf_counter()
    out = subprocess.check_output([polehop, *map(str, arguments)], env=environment, text=True)
    wall_s, after = time.perf_counter() - began, os.times()
    cpu_s = after.children_user + after.children_system - before.children_user - before.children_system
    return Ran(out, cpu_s, wall_s)


def flat_site(polehop: Path, towers: Path, pads: Path, site: Path) -> Path:
    """With the default fleet. Each release makes its own, since the format has grown."""
    if not site.exists():
        run(polehop, "site", towers, "--pads", pads, "--flat", "-o", site)
    return site
