"""Seeded chaos missions on hard sites: how many end with a violation, and how close things come.

    python -m benchmarks.chaos [--first 0] [--count 500] [--results FILE] [--keep DIR] [--quick]

The seed picks the landscape, the fleet, the pads, the rule, the autopilot and the faults. Every seventh
mission has no radio at all. Some faults take away a pad, or the only UAVs with the range for a tower.
Towers that are left then are counted, but not as a violation. With --results, seeds that the file already
holds are not flown again.
"""

import argparse
import json
import math
import sys
from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from random import Random
from typing import NamedTuple

import numpy as np

from benchmarks.landscapes import KINDS, Landscape, fleet_file, landscape, site_of, world_on
from polehop_runtime.decision.navigator import Navigator
from polehop_runtime.formats.mission import FILE_NAME, Mission, load_mission, pack_mission
from polehop_runtime.formats.site import SERVICES
from polehop_runtime.model.site_tables import NONE
from polehop_sim.harness.dock import Dock
from polehop_sim.harness.loop import ReplayRecord
from polehop_sim.lockstep import Lockstep
from polehop_sim.replay import judge
from polehop_sim.scenario import AUTOPILOTS, EVERY_UAV, Pads, Radio, Scenario, ScenarioEvent
from polehop_sim.scenario_format import load_scenario
from polehop_sim.world import Mast
from polehop_trainer.stock_rules import FOLLOWER, general_rule

HIGHEST_M, CLOSEST_WIRE_M = 123.0, 10.0  # of the true flight, against the true ground and spans
_FLEETS = range(2, 13)
_MORE_FAULTS = (  # than the `chaos` scenario has
    ScenarioEvent("power-cycle", after=0.01, spread=0.6, chance=0.4),
    ScenarioEvent("false-charge", after=0.01, spread=0.5, chance=0.4),
    ScenarioEvent("dock-silent", when="flying", after=0.05, spread=0.5, chance=0.5),
    ScenarioEvent("rc-loss", EVERY_UAV, after=0.05, spread=0.8, chance=0.2),
)


def chaos_landscape(seed: int) -> tuple[Landscape, str]:
    """With its fleet file."""
    chance = Random(f"landscape {seed}")
    uavs = chance.choices(_FLEETS, [1 / (size - 1) for size in _FLEETS])[0]  # most fleets are small
    pattern = "corners" if chance.random() < 0.25 else "overhead"
    land = landscape(KINDS[seed % len(KINDS)], 10 + uavs * (1 if pattern == "corners" else 2), chance)
    return land, fleet_file(uavs, len(land.pads), pattern, chance)


def chaos_mission(seed: int, services: Sequence[str] = SERVICES) -> Mission:
    """Three in four follow a plan; the rest have none, so their UAVs compete for the same towers."""
    chance = Random(f"mission {seed}")
    site = site_of(*chaos_landscape(seed), chance, services)
    if chance.random() < 0.25:
        return Mission(site, general_rule(with_plan=False), None, ())
    from polehop_trainer.field.planning import make_plan

    found = make_plan(site, False, seed, effort=0.05, partial_charges=True)
    return Mission(
        site, chance.choice([FOLLOWER, general_rule(with_plan=True)]), found.routes, found.charge_to
    )


def chaos_scenario(seed: int) -> Scenario:
    chance, chaos = Random(f"scenario {seed}"), load_scenario("chaos")
    pads = Pads(lift=chance.choice([0, 0.02]), miss=chance.choice([0, 0.25]), hot_swap=chance.random() < 0.3)
    scenario = replace(
        chaos, autopilot=chance.choice(AUTOPILOTS), pads=pads, events=chaos.events + _MORE_FAULTS
    )
    if has_radio(seed):
        return scenario
    staying = tuple(event for event in scenario.events if event.what not in ("retire", "vanish"))
    return replace(scenario, radio=Radio(loss=1.0), events=staying)  # nobody could learn that a UAV has left


def has_radio(seed: int) -> bool:
    return seed % 7 != 6


class _Watched(Lockstep):
    """A replay that keeps each move that an aircraft really made."""

    def power_up(self, start: bool = True) -> None:
        super().power_up(start)
        self.moves: list[tuple[float, ...]] = []

    def step(self) -> None:
        before = [(vehicle.body.x, vehicle.body.y, vehicle.body.z) for vehicle in self.vehicles]
        super().step()
        for start, vehicle in zip(before, self.vehicles, strict=True):
            if vehicle.airborne:
                self.moves.append((*start, vehicle.body.x, vehicle.body.y, vehicle.body.z))


def _closest_wire_m(moves: np.ndarray, spans: Sequence[tuple[Mast, Mast]]) -> float:
    """To the straight line between two tops, from six points of each move."""
    points = np.linspace(moves[:, :3], moves[:, 3:], 6, endpoint=False).reshape(-1, 3)
    least = math.inf
    for span in spans:
        a, b = (np.array([mast.x, mast.y, mast.top_m]) for mast in span)
        near = points[(points[:, 0] > min(a[0], b[0]) - 30) & (points[:, 0] < max(a[0], b[0]) + 30)] - a
        beside = near - np.clip(near @ (b - a) / ((b - a) @ (b - a)), 0, 1)[:, None] * (b - a)
        least = min(least, math.sqrt((beside**2).sum(axis=1).min(initial=math.inf)))
    return least


def _awaits_a_start(dock: Dock, flight: ReplayRecord) -> bool:
    """Whether the dock switched its aircraft off, and was silent while it could have told it to carry on."""
    said = flight.uavs[dock.occupant.number - 1].texts
    return dock.silent_until_s > 0 and said[-1] == "Ready to start"


def _lost_a_pad(harness: Lockstep, flight: ReplayRecord) -> bool:
    """Whether a UAV ends dead on a bay or stuck on a dock, has missed a dock at every try, or was lied to."""
    if any(each.silent and harness.chargers.is_charging(each.number - 1) for each in harness.stations):
        return True
    for dock in harness.docks.values():
        if dock.occupant and (not dock.seated or _awaits_a_start(dock, flight)):
            return True
    if harness.scenario.pads.miss and any("was missed" in text for uav in flight.uavs for text in uav.texts):
        return True
    happened = {what for _, what in flight.happened}
    return any(
        f"UAV {number}: false-charge" in happened and any("gives no charge" in text for text in uav.texts)
        for number, uav in enumerate(flight.uavs, 1)
    )


def _lost_the_range(harness: Lockstep, missed: Collection[str]) -> bool:
    """Whether, of a mixed fleet, only UAVs that were withdrawn could have reached these towers."""
    site = harness.site
    staying = [
        Navigator(harness.mission, station.number - 1)
        for station in harness.stations
        if not station.withdrawn
    ]
    return len(staying) < len(site.uavs) and all(
        each.home(site.node_of[tower]) == NONE for each in staying for tower in missed
    )


class MissionOutcome(NamedTuple):
    seed: int
    violations: list[str]
    cut_short: bool  # by the loss of a pad, or of the only UAVs with the range
    towers: int  # that stand in the landscape
    inspected: int
    highest_m: float
    closest_wire_m: float
    closest_m: float | None
    lowest_charge: float
    duplicates: int
    uav_s: float
    takeoffs: int
    services: list[str]
    events: list[str]


def fly(seed: int, mission: Mission, folder: Path | None = None) -> MissionOutcome:
    assert mission.site.frame
    land, scenario = chaos_landscape(seed)[0], chaos_scenario(seed)
    world, spans = world_on(land, mission.site.frame)
    harness = _Watched(mission, scenario, folder, seed, world=world)
    flight = harness.run()
    verdict = judge(mission, flight, scenario.expect)
    excused = [found for found in verdict.violations if found.kind == "towers-missed"]
    if excused and not (_lost_a_pad(harness, flight) or _lost_the_range(harness, verdict.missed)):
        excused = []
    violations = [f"{found.kind}: {found.message}" for found in verdict.violations if found not in excused]
    highest_m = max((z - world.ground_m(x, y) for *_, x, y, z in harness.moves), default=0.0)
    wire_m = _closest_wire_m(np.array(harness.moves).reshape(-1, 6), spans)
    if highest_m > HIGHEST_M:
        violations.append(f"ceiling: a UAV was really {highest_m:.1f} m above the ground.")
    if wire_m < CLOSEST_WIRE_M:
        violations.append(f"wire: a UAV really came within {wire_m:.1f} m of a span.")
    return MissionOutcome(
        seed,
        violations,
        bool(excused),
        land.towers,
        verdict.inspected,
        highest_m,
        wire_m,
        verdict.closest_approach_m,
        min(uav.lowest_charge for uav in flight.uavs),
        verdict.duplicates,
        flight.duration_s * len(flight.uavs),
        sum(uav.takeoffs for uav in flight.uavs),
        sorted({pad.service for pad in mission.site.pads}),
        [what.partition(": ")[2] for _, what in flight.happened],
    )


def _kept(seed: int, services: Sequence[str], folder: Path) -> Mission:
    if not (folder / FILE_NAME).exists():
        packed = pack_mission(chaos_mission(seed, services))
        folder.mkdir(parents=True, exist_ok=True)
        (folder / FILE_NAME).write_bytes(packed)
    return load_mission(folder)


def _figures(outcomes: list[MissionOutcome]) -> dict[str, str]:
    def counted(names: Counter[str]) -> str:
        return ", ".join(f"{count:,} {name}" for name, count in sorted(names.items()))

    closest = [each.closest_m for each in outcomes if each.closest_m is not None]
    inspected, towers = sum(each.inspected for each in outcomes), sum(each.towers for each in outcomes)
    return {
        "missions": f"{len(outcomes):,}",
        "with a violation": f"{sum(bool(each.violations) for each in outcomes):,}",
        "cut short by the loss of a pad or of range": f"{sum(each.cut_short for each in outcomes):,}",
        "towers inspected": f"{inspected:,} of {towers:,} ({inspected / towers:.1%})",
        "greatest height above the ground": f"{max(each.highest_m for each in outcomes):.1f} m",
        "closest to a span": f"{min(each.closest_wire_m for each in outcomes):.1f} m",
        "closest approach of two UAVs": f"{min(closest, default=math.inf):.1f} m",
        "with two UAVs within 3 m": f"{sum(metres < 3 for metres in closest):,}",
        "lowest true charge": f"{min(each.lowest_charge for each in outcomes):.1%}",
        "inspections repeated": f"{sum(each.duplicates for each in outcomes):,}",
        "take-offs": f"{sum(each.takeoffs for each in outcomes):,}",
        "UAV-hours": f"{sum(each.uav_s for each in outcomes) / 3600:,.0f}",
        "missions with each kind of pad": counted(
            Counter(name for each in outcomes for name in each.services)
        ),
        "faults": counted(Counter(event for each in outcomes for event in each.events)),
    }


def report(outcomes: list[MissionOutcome]) -> None:
    groups = {
        name: [each for each in outcomes if has_radio(each.seed) == radio]
        for name, radio in (("with a radio", True), ("with no radio", False))
    }
    columns = {name: _figures(group) for name, group in groups.items() if group}
    print(f"| | {' | '.join(columns)} |\n" + "|---" * (len(columns) + 1) + "|")
    for row in next(iter(columns.values())):
        print(f"| {row} | {' | '.join(column[row] for column in columns.values())} |")
    for outcome in outcomes:
        for violation in outcome.violations:
            print(f"seed {outcome.seed}: {violation}")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=500)
    parser.add_argument("--services", nargs="+", choices=SERVICES, default=SERVICES, help="the kinds of pad")
    parser.add_argument("--results", type=Path, help="one line for each seed flown")
    parser.add_argument(
        "--keep", type=Path, help="keep each seed's mission here, and use it again if it is there"
    )
    parser.add_argument("--logs", action="store_true", help="with --keep: write the logs there too")
    parser.add_argument("--quick", action="store_true", help="three missions")
    options = parser.parse_args()
    seeds = range(options.first, options.first + (3 if options.quick else options.count))

    known = {}
    if options.results and options.results.exists():
        lines = options.results.read_text().splitlines()
        known = {outcome.seed: outcome for outcome in (MissionOutcome(**json.loads(line)) for line in lines)}
    for seed in seeds:
        if seed in known:
            continue
        folder = options.keep and options.keep / str(seed)
        mission = _kept(seed, options.services, folder) if folder else chaos_mission(seed, options.services)
        known[seed] = fly(seed, mission, folder if options.logs else None)
        if options.results:
            with options.results.open("a") as results:
                results.write(json.dumps(known[seed]._asdict()) + "\n")
    report([known[seed] for seed in seeds])
    return any(known[seed].violations for seed in seeds)


if __name__ == "__main__":
    sys.exit(main())
