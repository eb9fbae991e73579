"""Seeded chaos missions over MAVLink: how many end with a violation, and how close the UAVs come.

    python -m benchmarks.chaos [--first 0] [--count 1000] [--results FILE] [--quick]

Each mission has 40 towers and 3 UAVs whose batteries are too small for their share. The seed picks one of
twenty missions and the faults. With --results, seeds that the file already holds are not flown again.
"""

import argparse
import json
import math
import random
import sys
from collections import Counter
from functools import cache
from pathlib import Path
from typing import NamedTuple

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.geo import Frame
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.site import Pad, Site, Tower
from polehop_sim.replay import replay
from polehop_sim.scenario_format import load_scenario
from polehop_trainer.stock_rules import FOLLOWER, NEAREST_FIRST

MISSIONS = 20
FLEET = UavType(count=3, battery_wh=48, climb_speed=4, descent_speed=3, inspect_time=8, charge_time=90)
_FRAME = Frame(47.1, 9.5)


def chaos_site(number: int, towers: int = 40, fleet: UavType = FLEET) -> Site:
    """Four lines that leave a substation, with a pad on either side of it. Every third site has one bay."""
    chance = random.Random(number)

    def located(x: float, y: float) -> tuple[float, float, float, float]:
        lat, lon = (round(degrees, 7) for degrees in _FRAME.to_geo(x, y))
        return *_FRAME.to_plane(lat, lon), lat, lon

    places = []
    for line in range(4):
        heading, x, y = (line + chance.uniform(-0.2, 0.2)) * math.pi / 2, 0.0, 0.0
        for _ in range(line, towers, 4):
            heading, span = heading + chance.gauss(0, 0.08), chance.uniform(30, 50)
            x, y = x + span * math.cos(heading), y + span * math.sin(heading)
            places.append((x, y))
    bays = 1 if number % 3 == 0 else None
    return Site(
        f"chaos-{number}",
        tuple(Tower(f"t{i}", *located(*place)) for i, place in enumerate(places, 1)),
        tuple(Pad(f"pad{i}", *located(at, at), bays=bays) for i, at in enumerate((-130, 130), 1)),
        (fleet,),
        frame=_FRAME,
        elevation="flat",
    )


@cache
def chaos_mission(number: int) -> Mission:
    """Three in four follow a plan; the rest have none, so their UAVs compete for the same towers."""
    site = chaos_site(number)
    if number % 4 == 0:
        return Mission(site, NEAREST_FIRST)
    from polehop_trainer.field.planning import make_plan

    found = make_plan(site, True, number, effort=0.1, partial_charges=True)
    return Mission(site, FOLLOWER, found.routes, found.charge_to)


class MissionOutcome(NamedTuple):
    seed: int
    violations: list[str]
    closest_m: float | None
    lowest_charge: float
    duplicates: int
    uav_s: float
    recharged: int  # UAVs that took off more than once
    withdrawn: int
    events: list[str]


def fly(seed: int) -> MissionOutcome:
    result = replay(chaos_mission(seed % MISSIONS), load_scenario("chaos"), seed=seed)
    flight, verdict = result.flight, result.verdict
    events = [what.partition(": ")[2] for _, what in flight.happened]
    return MissionOutcome(
        seed,
        [f"{finding.kind}: {finding.message}" for finding in verdict.violations],
        verdict.closest_approach_m,
        min(uav.lowest_charge for uav in flight.uavs),
        verdict.duplicates,
        flight.duration_s * len(flight.uavs),
        sum(uav.takeoffs > 1 for uav in flight.uavs),
        events.count("retire") + events.count("vanish"),
        events,
    )


def report(outcomes: list[MissionOutcome]) -> None:
    closest = [outcome.closest_m for outcome in outcomes if outcome.closest_m is not None]
    events = Counter(event for outcome in outcomes for event in outcome.events)
    all_recharged = sum(outcome.recharged + outcome.withdrawn >= FLEET.count for outcome in outcomes)
    rows = {
        "missions": f"{len(outcomes):,}",
        "with a violation": sum(bool(outcome.violations) for outcome in outcomes),
        "with two UAVs within 3 m": sum(metres < 3 for metres in closest),
        "closest approach": f"{min(closest, default=math.inf):.1f} m",
        "lowest true charge": f"{min(outcome.lowest_charge for outcome in outcomes):.1%}",
        "inspections repeated": f"{sum(outcome.duplicates for outcome in outcomes):,}",
        "in which every UAV recharged or was withdrawn": f"{all_recharged:,}",
        "faults": ", ".join(f"{count:,} {event}" for event, count in sorted(events.items())),
        "UAV-hours": f"{sum(outcome.uav_s for outcome in outcomes) / 3600:,.0f}",
    }
    print("| chaos | |\n|---|---|", *(f"| {name} | {value} |" for name, value in rows.items()), sep="\n")
    for outcome in outcomes:
        for violation in outcome.violations:
            print(f"seed {outcome.seed}: {violation}")


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--first", type=int, default=0)
    parser.add_argument("--count", type=int, default=1000)
    parser.add_argument("--results", type=Path, help="one line for each seed flown")
    parser.add_argument("--quick", action="store_true", help="five missions")
    options = parser.parse_args()
    seeds = range(options.first, options.first + (5 if options.quick else options.count))

    known = {}
    if options.results and options.results.exists():
        lines = options.results.read_text().splitlines()
        known = {outcome.seed: outcome for outcome in (MissionOutcome(**json.loads(line)) for line in lines)}
    for seed in seeds:
        if seed not in known:
            known[seed] = fly(seed)
            if options.results:
                with options.results.open("a") as results:
                    results.write(json.dumps(known[seed]._asdict()) + "\n")
    report([known[seed] for seed in seeds])
    return any(known[seed].violations for seed in seeds)


if __name__ == "__main__":
    sys.exit(main())
