"""What a trained rule saves, on networks that played no part in the design. The figures repeat exactly.

python -m benchmarks.gain FOLDER --release POLEHOP [--seeds N] [NETWORK...]
python -m benchmarks.gain FOLDER --replays [--seeds N] [NETWORK...]

POLEHOP is the command of release 0.1.0, installed apart. Work that is already in FOLDER is not done again.
"""

import argparse
import json
from dataclasses import replace
from pathlib import Path
from statistics import geometric_mean

from benchmarks.commands import TODAY, flat_site, run
from benchmarks.networks import CUTS, Cut, write_network
from benchmarks.rules import header, row
from polehop_runtime.formats.mission import load_mission
from polehop_sim.replay import replay
from polehop_sim.scenario_format import load_scenario
from polehop_trainer.field.evaluation import evaluate
from polehop_trainer.field.simulation import Simulation
from polehop_trainer.stock_rules import FOLLOWER, general_rule

DRAWS, REPLANNED_DRAWS = 300, 40
RIVALS = ("released follower", "on today's legs", "follower", "hand-written", "general rule", "re-planner")
RIVALS += ("calm, released follower", "calm, follower")


def trained(polehop: Path, cut: Cut, folder: Path, name: str, *flags: object) -> Path:
    towers, pads = write_network(cut, folder / cut.name)
    site = flat_site(polehop, towers, pads, towers.with_name(f"{name.split('-')[0]}.json"))
    if not (site.parent / name / "report.html").exists():
        run(polehop, "train", site, "-o", site.parent / name, "--force", *flags)
    return site.parent / name


def released_costs(release: Path, cut: Cut, folder: Path, seed: int) -> tuple[float, float]:
    """The follower's, on rough days and on the calm one. Both releases draw the same days from a seed."""
    flags = ("--generations", 0, "--rule", "follower", "--seed", seed)
    where = trained(release, cut, folder, f"released-{seed}", *flags)
    if not (kept := where / "costs.json").exists():
        asked = ("evaluate", where, "--json", "--draws", DRAWS, "--seed", seed, "--conditions")
        found = [json.loads(run(release, *asked, days).out)["follower"]["mean"] for days in ("rough", "calm")]
        kept.write_text(json.dumps(found))
    rough, calm = json.loads(kept.read_text())
    return rough, calm


def ratios(release: Path, cut: Cut, folder: Path, seed: int) -> list[float]:
    """The trained rule's cost over that of each of `RIVALS`."""
    rough_then, calm_then = released_costs(release, cut, folder, seed)
    where = trained(TODAY, cut, folder, f"today-{seed}", "--seed", seed)
    if not (kept := where / "costs.json").exists():
        mission = load_mission(where)
        days = Simulation.of(mission.site, mission.plan, "rough", mission.charge_to)
        rough = evaluate(days, mission.rule, DRAWS, seed, days)
        few = evaluate(days, mission.rule, REPLANNED_DRAWS, seed, days, replan=True)
        general = evaluate(days, general_rule(True), DRAWS, seed, None)["rule"]
        assert not any(of.violations for of in (*rough.values(), *few.values(), general))
        costs = {name: of.mean for name, of in rough.items()} | {"general": general.mean}
        costs["replanner"] = few["replanner"].mean / few["rule"].mean * costs["rule"]
        costs["calm"] = [days.calm(rule).cost(mission.site) for rule in (mission.rule, FOLLOWER)]
        released = days.with_plan(load_mission(where.with_name(f"released-{seed}")).plan)
        costs["released"] = evaluate(released, FOLLOWER, DRAWS, seed, None)["rule"].mean
        kept.write_text(json.dumps(costs))
    costs = json.loads(kept.read_text())
    names = ("released", "follower", "hand_written", "general", "replanner")
    rivals = [rough_then, *(costs[name] for name in names)]
    ours, follower = costs["calm"]
    return [*(costs["rule"] / rival for rival in rivals), ours / calm_then, ours / follower]


def modelled(release: Path, cuts: list[Cut], folder: Path, seeds: int) -> None:
    header("network", *RIVALS)
    every = []
    for cut in cuts:
        runs = [ratios(release, cut, folder, seed) for seed in range(seeds)]
        row(cut.name, *(f"{geometric_mean(column) - 1:+.1%}" for column in zip(*runs, strict=True)))
        every += runs
    for name, summed in (("geometric mean", geometric_mean), ("worst run", max)):
        row(name, *(f"{summed(column) - 1:+.1%}" for column in zip(*every, strict=True)))


def replayed(cuts: list[Cut], folder: Path, seeds: int) -> None:
    """The rule of seed 0 and the follower, over MAVLink, on the same plan and with the same seeds."""
    retires = load_scenario("uav-retires")
    scenarios = {
        "`uav-retires`": retires,
        "`uav-retires`, lossy radio": replace(retires, radio=load_scenario("lossy-radio").radio),
        "`chaos`": load_scenario("chaos"),
    }
    missions = [load_mission(trained(TODAY, cut, folder, "today-0")) for cut in cuts]
    header("scenario", "pairs of replays", "time, to the follower's", "best", "worst", "violations")
    for name, scenario in scenarios.items():
        times, violations = [], 0
        for number, mission in enumerate(missions):
            for seed in range(number * seeds, (number + 1) * seeds):
                pair = (mission, replace(mission, rule=FOLLOWER))
                ours, theirs = (replay(one, scenario, seed=seed).verdict for one in pair)
                times.append(ours.time_s / theirs.time_s)
                violations += len(ours.violations) + len(theirs.violations)
        row(name, len(times), *(f"{of(times) - 1:+.1%}" for of in (geometric_mean, min, max)), violations)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("networks", nargs="*", help=", ".join(cut.name for cut in CUTS))
    kind = parser.add_mutually_exclusive_group(required=True)
    kind.add_argument("--release", type=Path)
    kind.add_argument("--replays", action="store_true")
    parser.add_argument("--seeds", type=int, default=3)
    asked = parser.parse_intermixed_args()
    named = {cut.name: cut for cut in CUTS}
    cuts = [named[name] for name in asked.networks or named]
    if asked.replays:
        replayed(cuts, asked.folder, asked.seeds)
    else:
        modelled(asked.release, cuts, asked.folder, asked.seeds)


if __name__ == "__main__":
    main()
