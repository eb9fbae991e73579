"""Speed and memory of field mode: the compiled rollout beside the same decisions in plain Python, and scale.

python -m benchmarks.field [--quick]
"""

import argparse
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from benchmarks.rules import header, row
from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.mission import Mission, Routes, pack_mission
from polehop_runtime.formats.site import Site
from polehop_trainer.field import events
from polehop_trainer.field.judge import PlannedSite
from polehop_trainer.field.options import FieldOptions
from polehop_trainer.field.planning import make_plan
from polehop_trainer.field.simulation import Simulation
from polehop_trainer.field.training import evolve_rule
from polehop_trainer.generated import line_site, scattered_site
from polehop_trainer.parallel import Workers
from polehop_trainer.stock_rules import general_rule

RULE = general_rule(with_plan=True)

# Run in a process of its own, so that its memory is the runtime's alone. UAV 1 decides 3,000 times.
ONBOARD = """
import pathlib, sys, time
import polehop_runtime.onboard
from polehop_runtime.core import Runtime
from polehop_runtime.formats.mission import load_mission
from polehop_runtime.model.fleet_state import GONE
runtime = Runtime(load_mission(pathlib.Path(sys.argv[1])), 1)
navigator = runtime._uav.navigator
site, model = navigator.mission.site, navigator.model
for peer in range(1, len(site.uavs)):
    navigator.set_peer(peer, GONE if peer % 8 == 1 else 0, site.start_node(peer), 0.0)
node, energy, times = site.start_node(0), model.capacity, []
for _ in range(3000):
    began = time.perf_counter()
    decision = navigator.decide(navigator.point(node), energy, 0.0, node)
    times.append(time.perf_counter() - began)
    if decision.stay:
        break
    energy -= navigator.leg(navigator.point(node), decision.node).energy
    energy -= model.hover_power * model.inspect_time
    node = decision.node
    if node < len(site.towers):
        navigator.set_open(node, False)
    else:
        energy = model.capacity
peak = next(line for line in open("/proc/self/status") if line.startswith("VmHWM")).split()[1]
print(f"{sorted(times)[len(times) // 2] * 1e3:.2f} {max(times) * 1e3:.1f} {int(peak) / 1024:.0f}")
"""


def compiled_ns(simulation: Simulation) -> float:
    simulation.fly([RULE], (0,), range(1))
    began = time.perf_counter()
    scored = simulation.fly([RULE] * 20, (0,), range(20))[..., events.SCORED].sum()
    return (time.perf_counter() - began) / scored * 1e9


def python_ns(simulation: Simulation) -> float:
    """The runtime's navigator, deciding at every stop of the first UAV's plan."""
    navigator = Navigator(Mission(simulation.site, RULE, simulation.plan), 0)
    stops, scored, began = max(simulation.plan, key=len) * 20, 0, time.perf_counter()
    for node in stops:
        scored += len(
            navigator.decide(navigator.point(node), navigator.model.capacity * 0.8, 0.0, node).allowed
        )
    return (time.perf_counter() - began) / scored * 1e9


class _Timed(Exception):
    """Ends a training once its generations are timed."""


def generation_s(site: Site, plan: Routes, generations: int) -> float:
    stamps = []

    def stamp(*_: object) -> None:
        stamps.append(time.perf_counter())
        if len(stamps) > generations:
            raise _Timed

    with suppress(_Timed):
        evolve_rule([PlannedSite(site, plan, "rough", None)], FieldOptions(workers=Workers(1)), stamp)
    return (stamps[-1] - stamps[0]) / generations


def rollouts() -> None:
    header("site", "compiled, ns a candidate", "Python, ns", "ratio")
    for site in (scattered_site(0, 140, 8, 4), line_site(0, 200, UavType(), bays=1)):
        simulation = Simulation.of(site, make_plan(site, False, 0, effort=0.02).routes, conditions="rough")
        ours, peer = compiled_ns(simulation), python_ns(simulation)
        name = f"{'planar' if site.planar else 'geographic'}, {len(site.towers)} towers"
        row(name, f"{ours:.0f}", f"{peer:,.0f}", f"{peer / ours:.0f}×")


def scale(quick: bool) -> None:
    header("towers", "pads", "a generation, s", "training, MB", "decision, ms", "slowest, ms", "runtime, MB")
    for towers in (200, 2000) if quick else (2000, 20_000):
        site = line_site(1, towers, UavType(count=30))
        plan = make_plan(site, False, 0, effort=0.02).routes
        seconds = generation_s(site, plan, 3)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "mission.msgpack")
            path.write_bytes(pack_mission(Mission(site, RULE, plan)))
            onboard = subprocess.check_output([sys.executable, "-c", ONBOARD, path], text=True)
        row(f"{towers:,}", len(site.pads), f"{seconds:.2f}", f"{peak:.0f}", *onboard.split())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true")
    quick = parser.parse_args().quick
    rollouts()
    print()
    scale(quick)


if __name__ == "__main__":
    main()
