"""Writing a study's folder."""

from pathlib import Path

from polehop.comparison import pictures
from polehop.comparison.tables import ComparisonTables, as_csv
from polehop_runtime.files import write_whole
from polehop_runtime.progress import Progress


def write_results(tables: ComparisonTables, folder: Path, progress: Progress) -> None:
    study, step = tables.study, tables.study.settings.population
    curves = [["site", "method", "evaluations", "median_best_fitness"]]
    for index, (site, label) in enumerate(zip(study.sites, tables.labels, strict=True)):
        progress(index / len(study.sites), label)
        runs = {method: tables.outcomes[index, method] for method in study.methods}
        write_whole(folder / f"convergence-{label}.png", pictures.convergence(site, label, runs, step))
        write_whole(folder / f"routes-{label}.png", pictures.routes(site, label, runs))
        for method, curve in pictures.median_curves(runs).items():
            curves += [[label, method, str(step * i), f"{fitness:.2f}"] for i, fitness in enumerate(curve, 1)]
    for name, rows in (
        ("feasible", tables.feasible()),
        ("costs", tables.costs()),
        ("wins", tables.wins()),
        ("runs", tables.runs()),
        ("convergence", curves),
    ):
        write_whole(folder / f"{name}.csv", as_csv(rows))
    write_whole(folder / "comparison.md", tables.markdown())
