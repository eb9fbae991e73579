"""Whole classic training runs beside geppy with NumPy, at the published population and generations.

python -m benchmarks.classic [--quick] [--suite FOLDER]
"""

import argparse
import contextlib
import io
import statistics
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from polehop_runtime.formats.rule import CLASSIC_FEATURES, Rule
from polehop_runtime.formats.site import Site
from polehop_runtime.formats.site_format import load_site
from polehop_trainer.gep import Problem, Settings, evolve
from polehop_trainer.parallel import Workers
from polehop_trainer.research import classic
from polehop_trainer.research.classic import rollout
from polehop_trainer.research.classic.candidates import ClassicTables, lay_out
from polehop_trainer.research.classic.plane import all_apart, plane_of

SUITE = Path(__file__).parents[1] / "data" / "suite"
SEEDS = 5


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def candidates(layout: ClassicTables, rule: Rule) -> int:
    """How many candidates the method has this rule score: those in reach, summed over its decisions."""
    plane = layout.plane
    towers, at, energy = plane.tower_count, plane.start.copy(), plane.capacity.copy()
    available, count = np.ones(len(plane.x), bool), 0
    for uav, node in rollout.moves_of(layout, rule):
        needed = all_apart(plane, at[uav]) * plane.drain[uav]
        count += int((available & (needed < energy[uav]))[: None if at[uav] < towers else towers].sum())
        at[uav], available[node] = node, node >= towers
        energy[uav] = energy[uav] - needed[node] if node < towers else plane.capacity[uav]
    return count


def nanoseconds_per_candidate(site: Site, settings: Settings) -> float:
    """On one core, over a sample of the rules that a run scores."""
    layout = lay_out(plane_of(site))
    scored: list[Rule] = []

    def score(rules: Sequence[Rule], _: int) -> list[float]:
        scored.extend(rules)
        return list(rollout.fitnesses(layout, rules))

    evolve(settings, Problem(CLASSIC_FEATURES, score, nudge=False))
    sample = scored[:: 1 + len(scored) // 200]
    spent = min(seconds(partial(rollout.fitnesses, layout, sample)) for _ in range(5))
    return spent * 1e9 / sum(candidates(layout, rule) for rule in sample)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="two generations, to see that it runs")
    parser.add_argument("--suite", type=Path, default=SUITE, help="the folder of S9.json and S11.json")
    arguments = parser.parse_args()
    with contextlib.redirect_stdout(io.StringIO()):  # geppy prints advice on its optional packages
        from benchmarks import classic_peer

    settings = Settings(generations=2) if arguments.quick else Settings()
    print("| site | geppy + NumPy | 1 core | 2 cores | 1 core to geppy | 1 to 2 cores | ns per candidate |")
    print("|---|---|---|---|---|---|---|")
    for name in ("S9", "S11"):
        site = load_site(arguments.suite / f"{name}.json")
        per_candidate = nanoseconds_per_candidate(site, settings)  # also warms the compile cache
        runs = [partial(classic.train, [site], replace(settings, seed=seed)) for seed in range(SEEDS)]
        one, two = (
            statistics.mean(seconds(partial(run, Workers(cores))) for run in runs) for cores in (1, 2)
        )
        peer = seconds(partial(classic_peer.train, site, settings))
        print(
            f"| {name} | {peer:.1f} s | {one:.2f} s | {two:.2f} s | {peer / one:.0f}× | {one / two:.2f}× "
            f"| {per_candidate:.2f} |"
        )
    print(f"\npolehop: the mean of {SEEDS} seeds. geppy: one seed, on one core.")


if __name__ == "__main__":
    main()
