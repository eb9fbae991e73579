"""Flash, RAM and instructions of the C core on a Cortex-M4, built with arm-none-eabi-gcc and run in QEMU.

The figures are counts, so they are the same on every machine that has the same compiler.
"""

import argparse
import re
import subprocess
import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from random import Random
from statistics import median

from benchmarks.landscapes import fleet_file, landscape, site_of
from polehop_export.firmware.generate import firmware_files
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission, Routes
from polehop_runtime.formats.rule import FEATURE_NAMES
from polehop_runtime.formats.rule_text import parse_rule
from polehop_runtime.formats.site import Site
from polehop_trainer.generated import line_site

BOARD = Path(__file__).with_name("cortex_m4")
COMPILER = [
    *(
        "arm-none-eabi-gcc",
        "-mcpu=cortex-m4",
        "-mthumb",
        "-mfloat-abi=hard",
        "-mfpu=fpv4-sp-d16",
        "-Os",
        "-I.",
    ),
    *("-std=c99", "-Wall", "-Wextra", "-Werror", "-pedantic", "-Wdouble-promotion", "-ffunction-sections"),
]
LINKER = [
    *COMPILER,
    "-nostartfiles",
    "--specs=nano.specs",
    "-Wl,--gc-sections",
    "-T",
    str(BOARD / "board.ld"),
]
EMULATOR = ["qemu-system-arm", "-M", "mps2-an386", "-nodefaults", "-display", "none", "-semihosting"]

# The first reads every feature and takes new shares, so no rule costs much more.
_OTHERS = " - ".join(f"{name} / 3" for name in FEATURE_NAMES if name not in ("SHARE", "GAIN"))
EVERY_FEATURE = parse_rule(f"9 * TN - 3 * DFH + {_OTHERS} + SHARE * GAIN")
KEEPS_ITS_SHARE = parse_rule(f"9 * TN - 3 * DFH + {_OTHERS}")


@dataclass(frozen=True)
class Measured:
    code: int  # bytes, with the parts of libm and libgcc that it needs
    geo_code: int  # what the optional conversion of coordinates adds
    tables: int
    static: int
    stack: int
    survey: int  # instructions
    decisions: list[int]  # instructions, for each that came out as recorded
    different: int


def _run(command: list[str], folder: Path) -> str:
    ran = subprocess.run(
        command, cwd=folder, stdin=subprocess.DEVNULL, capture_output=True, text=True, timeout=300
    )
    if ran.returncode:
        raise RuntimeError(f"{command[0]} failed: {ran.stderr[-3000:]}")
    return ran.stdout + ran.stderr


def _sections(functions: list[str], objects: list[str], folder: Path) -> dict[str, int]:
    """The sizes of a program that holds just these functions and all that they need."""
    kept = [f"-Wl,--require-defined={name}" for name in functions]
    _run([*LINKER, *kept, "-e", functions[0], *objects, "-lm", "-o", "core.elf"], folder)
    listing = _run(["arm-none-eabi-size", "-A", "core.elf"], folder)
    return {name: int(size) for name, size in re.findall(r"^\.(\w+) +(\d+)", listing, re.MULTILINE)}


def measure(mission: Mission, folder: Path) -> Measured:
    files = firmware_files(mission)
    for name, text in files.items():
        (folder / name).write_text(text)
    sources = sorted(name for name in files if name.endswith(".c"))
    _run([*COMPILER, "-c", *sources, str(BOARD / "board.c")], folder)
    objects = [name[:-1] + "o" for name in sources]

    public = re.findall(r"^\w+ (polehop_\w+)\(", files["polehop.h"], re.MULTILINE)
    public.remove("polehop_self_test")
    core = _sections([name for name in public if "_to_" not in name], objects, folder)
    with_geo = _sections(public, objects, folder)

    _run([*LINKER, "-e", "reset", "board.o", *objects, "-lm", "-o", "board.elf"], folder)
    said = defaultdict(list)
    output = _run([*EMULATOR, "-icount", "shift=0", "-kernel", "board.elf"], folder)
    for name, value in re.findall(r"^(\w+) +(\d+)$", output, re.MULTILINE):
        said[name].append(int(value))
    per_tick = round(1e6 / said["million"][0])
    return Measured(
        code=core["text"],
        geo_code=with_geo["text"] - core["text"],
        tables=core["rodata"],
        static=said["static"][0],
        stack=said["stack"][0],
        survey=max(said["survey"]) * per_tick,
        decisions=[ticks * per_tick for ticks in said["same"]],
        different=len(said["different"]),
    )


def even_plan(site: Site) -> Routes:
    """Each UAV gets a run of towers. How good a plan is does not change what a decision costs."""
    towers, uavs = len(site.towers), len(site.uavs)
    return tuple(
        (site.start_node(uav), *range(towers * uav // uavs, towers * (uav + 1) // uavs))
        for uav in range(uavs)
    )


def _sites(quick: bool) -> Iterator[tuple[str, Site]]:
    for towers in (100,) if quick else (100, 1000):
        yield "flat", line_site(0, towers, UavType(count=8), bays=1)
    if not quick:
        chance = Random(0)
        land = landscape("zones", 24, chance)
        yield "hills, wires, zones", site_of(land, fleet_file(8, len(land.pads), "corners", chance), chance)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    sites = _sites(parser.parse_args().quick)
    print("| site | towers | new shares | code | tables | static RAM | stack | start | decision | worst |")
    print("|---|---:|---" + "|---:" * 7 + "|")
    for (name, site), rule in product(sites, (KEEPS_ITS_SHARE, EVERY_FEATURE)):
        with tempfile.TemporaryDirectory() as folder:
            found = measure(Mission(site, rule, even_plan(site)), Path(folder))
        if found.different:
            raise SystemExit(f"{found.different} decisions differ from Python's")
        cells = [name, f"{len(site.towers):,}", "yes" if rule is EVERY_FEATURE else "no"]
        cells += (f"{size:,}" for size in (found.code, found.tables, found.static, found.stack))
        instructions = found.survey, median(found.decisions), max(found.decisions)
        cells += (f"{count / 1e6:,.1f} M" for count in instructions)
        print(f"| {' | '.join(cells)} |", flush=True)
    print(f"\nConverting coordinates adds {found.geo_code:,} bytes of code.")


if __name__ == "__main__":
    main()
