"""The planner and OR-Tools routing at equal time, each on one core at once, beside the best known.

python -m benchmarks.planner [--quick] [--suite FOLDER] [--sites S4 S7 ...]
python -m benchmarks.planner --default   the planner alone at its repeatable budget
python -m benchmarks.planner --scale     time and memory at 2,000 and 20,000 towers
"""

import argparse
import csv
import multiprocessing
import resource
import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.site import Site
from polehop_runtime.formats.site_format import load_site

SUITE = Path(__file__).parents[1] / "data" / "suite"
LARGE = 300  # towers from which a site gets a minute


def peer(site: Site, seconds: float) -> float:
    from benchmarks.planner_peer import solve

    return solve(site, seconds)


def gaps(arguments: argparse.Namespace) -> None:
    from polehop_trainer.planner import plan

    with (arguments.suite / "costs.csv").open() as file:
        best = {row["site"]: float(row["best_known"]) for row in csv.DictReader(file)}
    names = arguments.sites or (["S2", "S4"] if arguments.quick else list(best))
    print("| site | towers | CPU s | best known | polehop | gap | OR-Tools | gap |\n" + "|---" * 8 + "|")
    ours, theirs = [], []
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        first = load_site(arguments.suite / f"{names[0]}.json")
        plan(first, effort=0.01)
        if not arguments.default:
            pool.submit(peer, first, 0.1).result()
        for name in names:
            site = load_site(arguments.suite / f"{name}.json")
            seconds = 1 if arguments.quick else 60 if len(site.towers) >= LARGE else 10
            other = None if arguments.default else pool.submit(peer, site, seconds)
            began = time.process_time()
            cost = plan(site, seconds=None if arguments.default else seconds).cost(site)
            taken = time.process_time() - began
            ours.append(cost / best[name] - 1)
            beside = "|"
            if other is not None:
                theirs.append(other.result() / best[name] - 1)
                beside = f"{other.result():,.2f} | {theirs[-1]:+.2%}"
            print(
                f"| {name} | {len(site.towers)} | {taken:.1f} | {best[name]:,.2f} "
                f"| {cost:,.2f} | {ours[-1]:+.2%} | {beside} |",
                flush=True,
            )
    for label, summary in (("mean", statistics.fmean), ("worst", max)):
        print(f"| {label} | | | | | {summary(ours):+.2%} | | {f'{summary(theirs):+.2%}' if theirs else ''} |")


def scale(quick: bool) -> None:
    from polehop_trainer.generated import line_site
    from polehop_trainer.planner import plan

    print(
        "| towers | pads | UAVs | seconds | peak MB | first plan's cost | final cost |\n" + "|---" * 7 + "|"
    )
    for towers in (200, 2000) if quick else (2000, 20_000):
        site = line_site(0, towers, UavType(count=30), pad_reach_m=1050.0)
        first = plan(site, effort=0.0).cost(site)
        began = time.perf_counter()
        cost = plan(site, effort=0.02 if quick else 1.0).cost(site)
        taken, peak = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
        print(
            f"| {towers:,} | {len(site.pads)} | 30 | {taken:.1f} | {peak:.0f} | {first:,.0f} | {cost:,.0f} |"
        )


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--quick", action="store_true")
    parser.add_argument("--default", action="store_true")
    parser.add_argument("--scale", action="store_true")
    parser.add_argument("--suite", type=Path, default=SUITE)
    parser.add_argument("--sites", nargs="+")
    arguments = parser.parse_args()
    if arguments.scale:
        scale(arguments.quick)
    else:
        gaps(arguments)


if __name__ == "__main__":
    main()
