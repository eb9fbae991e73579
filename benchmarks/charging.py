"""What partial charging saves in replayed missions on the real networks. The figures repeat exactly.

python -m benchmarks.charging [--curve cc-cv|linear] [--chemistry NAME] [--lift SHARE]
                              [--autopilot arducopter|px4] [--rule general|follower] [NETWORK...]
"""

import argparse
from dataclasses import replace

from benchmarks.rules import DATA, PUBLIC_DATA, header, row
from polehop.gis.build import make_site
from polehop.named_rules import read_rule
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.site import Site
from polehop_sim.replay import replay
from polehop_sim.scenario import AUTOPILOTS, Pads, Scenario
from polehop_trainer.field.options import FieldOptions
from polehop_trainer.field.simulation import Simulation
from polehop_trainer.field.training import train
from polehop_trainer.gep import Settings

CHARGE_TIME = 3600.0


def network(name: str, curve: str, chemistry: str) -> Site:
    site = make_site(
        PUBLIC_DATA / "towers" / f"{name}_power.osm", DATA / "pads" / f"{name}.csv", fleet=DATA / "fleet.toml"
    )
    kind = replace(site.rated(0), charge_curve=curve, charge_time=CHARGE_TIME, chemistry=chemistry)
    return replace(site, fleet=(kind,))


def hours(site: Site, rule: str, full_charges: bool, scenario: Scenario) -> tuple[float, float, int]:
    """Of the mission of `polehop train --generations 0`: predicted, replayed, and its violations."""
    options = FieldOptions(Settings(generations=0), start=read_rule(rule), full_charges=full_charges)
    trained = train([site], options)
    mission = Mission(site, trained.rule, trained.plans[0], trained.charges[0])
    predicted = Simulation.of(site, mission.plan, charge_to=mission.charge_to).calm(mission.rule)
    verdict = replay(mission, scenario).verdict
    return predicted.time / 3600, verdict.time_s / 3600, len(verdict.violations)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("networks", nargs="*", default=["liechtenstein", "bayreuth", "andorra"])
    parser.add_argument("--curve", choices=["cc-cv", "linear"], default="cc-cv")
    parser.add_argument("--chemistry", choices=["linear", "lipo", "li-ion"], default="linear")
    parser.add_argument("--autopilot", choices=AUTOPILOTS, default="arducopter")
    parser.add_argument("--rule", default="general")
    parser.add_argument("--lift", type=float, default=0.0, help="of the full voltage, that chargers add")
    asked = parser.parse_args()
    scenario = Scenario(autopilot=asked.autopilot, pads=Pads(lift=asked.lift))
    header("network", "full charges, h", "partial, h", "saved", "saved as predicted", "violations")
    for name in asked.networks:
        site = network(name, asked.curve, asked.chemistry)
        full, partial = (hours(site, asked.rule, full, scenario) for full in (True, False))
        saved = (f"{1 - partial[which] / full[which]:.1%}" for which in (1, 0))
        row(name, f"{full[1]:.2f}", f"{partial[1]:.2f}", *saved, full[2] + partial[2])


if __name__ == "__main__":
    main()
