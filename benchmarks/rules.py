"""How good trained rules are, with `polehop train`'s defaults. The figures repeat exactly.

python -m benchmarks.rules rough|calm|no-plan|ablation [SITE...]
"""

import argparse
import csv
import os
import statistics
from dataclasses import replace
from pathlib import Path

from benchmarks.general_rule import generated
from polehop.gis.build import make_site
from polehop_runtime.formats.rule import FEATURE_NAMES, PLAN_FREE_FEATURES, Rule
from polehop_runtime.formats.rule_text import format_rule
from polehop_runtime.formats.site import Site
from polehop_runtime.formats.site_format import load_site
from polehop_trainer.field.conditions import EVALUATION
from polehop_trainer.field.evaluation import evaluate
from polehop_trainer.field.options import FieldOptions
from polehop_trainer.field.planning import make_plan
from polehop_trainer.field.simulation import Simulation
from polehop_trainer.field.training import train
from polehop_trainer.stock_rules import general_rule

DATA = Path(__file__).parents[1] / "data"
PUBLIC_DATA = Path(os.environ.get("POLEHOP_DATA", Path(__file__).parents[2] / "shared" / "data"))
SUITE = [f"S{number}" for number in range(1, 12)]


def site_named(name: str) -> Site:
    """A suite site, or a real network with one bay on each pad."""
    if name in SUITE:
        return load_site(DATA / "suite" / f"{name}.json")
    site = make_site(
        PUBLIC_DATA / "towers" / f"{name}_power.osm", DATA / "pads" / f"{name}.csv", fleet=DATA / "fleet.toml"
    )
    return replace(site, pads=tuple(replace(pad, bays=1) for pad in site.pads))


def row(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def header(*cells: str) -> None:
    row(*cells)
    print("|" + "---|" * len(cells))


def rough(names: list[str]) -> None:
    header("site", "follower", "trained rule", "gain", "general rule", "nearest-first", "violations", "rule")
    gains = []
    for name in names or ["S4", "S7", "S9", "liechtenstein", "bayreuth"]:
        site = site_named(name)
        trained = train([site], FieldOptions(conditions="rough"))
        simulation = Simulation.of(site, trained.plans[0], "rough", trained.charges[0])
        found, general = (
            evaluate(simulation, rule, 500, 0, simulation) for rule in (trained.rule, general_rule(True))
        )
        ours = found["rule"]
        gains.append(ours.gain)
        gain = "{:.1%} ({:.1%} to {:.1%})".format(ours.gain, *ours.gain_interval)
        means = [
            f"{of.mean:,.0f}" for of in (found["follower"], ours, general["rule"], found["nearest_first"])
        ]
        violations = sum(of.violations for of in (*found.values(), general["rule"]))
        row(name, *means[:2], gain, *means[2:], violations, format_rule(trained.rule))
    print(f"\nMean gain: {statistics.mean(gains):.2%}")


def calm(names: list[str], with_plan: bool) -> None:
    column = "best_known" if with_plan else "prototype_classic_mean"
    with (DATA / "suite" / "costs.csv").open() as file:
        references = {entry["site"]: float(entry[column]) for entry in csv.DictReader(file)}
    header("site", "trained rule", f"to {column}", "general rule")
    ratios = []
    for name in names or SUITE:
        site = site_named(name)
        trained = train([site], FieldOptions(with_plan=with_plan))
        simulation = Simulation.of(site, trained.plans[0], "calm", trained.charges[0])
        cost, general = (simulation.calm(rule).cost(site) for rule in (trained.rule, general_rule(with_plan)))
        ratios.append(cost / references[name])
        row(name, f"{cost:,.0f}", f"{ratios[-1]:.3f}", f"{general:,.0f}")
    print(f"\nGeometric mean: {statistics.geometric_mean(ratios):.3f}")


def ablation() -> None:
    """What each feature is worth to the general rules, on generated sites that they were not trained on."""
    sites = [generated(seed) for seed in range(100, 112)]
    planned = [
        Simulation.of(site, make_plan(site, "rough", 0, effort=0.05).routes, conditions="rough")
        for site in sites
    ]
    unplanned = [Simulation.of(site, conditions="rough") for site in sites]
    with_plan = worth(planned, general_rule(True), FEATURE_NAMES)
    without_plan = worth(unplanned, general_rule(False), PLAN_FREE_FEATURES)
    header("feature", "with a plan", "without")
    for name in FEATURE_NAMES:
        row(f"`{name}`", with_plan[name], without_plan.get(name, ""))


def worth(simulations: list[Simulation], rule: Rule, features: tuple[str, ...]) -> dict[str, str]:
    """The change in cost if a feature that the rule reads is 0; for any other, if it is added."""

    def costs(rules: list[Rule], seed: int, draws: int) -> list[float]:
        means = [
            simulation.fitness(simulation.fly([rule, *rules], (EVALUATION, seed), range(draws))).mean(1)
            for simulation in simulations
        ]
        return list(sum(each[1:] / each[0] for each in means) / len(means) - 1)

    found = {}
    for name in features:
        if name in rule.features:
            without = Rule.from_postfix(0.0 if symbol == name else symbol for symbol in rule.postfix())
            found[name] = f"{costs([without], 0, 100)[0]:+.1%} without"
            continue
        terms = [
            [weight, name, "*", *gate, "+"] for weight in (-0.5, -0.1, 0.1, 0.5) for gate in ([], ["TN", "*"])
        ]
        variants = [Rule.from_postfix([*rule.postfix(), *term]) for term in terms]
        best = min(zip(costs(variants, 1, 25), range(len(variants)), strict=True))[1]
        found[name] = f"{costs([variants[best]], 0, 100)[0]:+.1%} if added"
    return found


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["rough", "calm", "no-plan", "ablation"])
    parser.add_argument("sites", nargs="*")
    arguments = parser.parse_args()
    if arguments.part == "rough":
        rough(arguments.sites)
    elif arguments.part == "ablation":
        ablation()
    else:
        calm(arguments.sites, with_plan=arguments.part == "calm")


if __name__ == "__main__":
    main()
