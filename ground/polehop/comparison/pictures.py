"""A study's pictures of one site: convergence curves, and each method's best routes side by side."""

import io
import math
import warnings
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from polehop.report.drawing import pen, route_lines
from polehop_runtime.formats.routes import Flown
from polehop_runtime.formats.site import Site
from polehop_trainer.research.compare.methods import PUBLISHED, MethodOutcome

Runs = Mapping[str, Sequence[MethodOutcome]]  # for each method

_DANGER = "#b3261e"
_FAMILIES = ("cga", "ts", "sa-vnd", "ga-ts", "planner", "field", "classic")  # in the order of the pens


def _png(figure: Figure) -> bytes:
    picture = io.BytesIO()
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph")  # a name in a script that the font lacks
        figure.savefig(picture, format="png", dpi=110, metadata={"Software": None})
    return picture.getvalue()


def median_curves(runs: Runs) -> dict[str, NDArray[np.float64]]:
    """The median, since one penalised run would swamp a mean."""
    return {
        method: np.median([outcome.curve for outcome in outcomes], axis=0)
        for method, outcomes in runs.items()
        if outcomes[0].curve
    }


def convergence(site: Site, label: str, runs: Runs, population: int) -> bytes:
    figure = Figure(figsize=(9, 5), layout="constrained")
    axes, curves, ends = figure.subplots(), median_curves(runs), []
    for method, outcomes in runs.items():
        family = method.removesuffix("-fh").removesuffix("-rh").removesuffix("-no-plan")
        colour = pen(_FAMILIES.index(family)).colour
        dashes = "--" if method.endswith(("-fh", "-no-plan")) else "-"
        if method in curves:
            curve = curves[method]
            axes.plot(population * np.arange(1, len(curve) + 1), curve, dashes, color=colour, label=method)
            ends.append(float(curve[-1]))
        else:
            ends.append(float(np.median([outcome.flown.cost(site) for outcome in outcomes])))
            axes.axhline(ends[-1], linestyle=":", color=colour, label=f"{method} (result)")
    if min(ends) > 0 and (bottom := 0.97 * min(ends)) < (top := min(1.4 * max(ends), axes.get_ylim()[1])):
        axes.set_ylim(bottom, top)  # early penalties would flatten all that matters
    axes.set(title=f"{label}: convergence", xlabel="evaluations", ylabel="best fitness, median of the runs")
    axes.grid(alpha=0.25)
    figure.legend(loc="outside right center", frameon=False)
    return _png(figure)


def _draw(axes: Axes, site: Site, method: str, flown: Flown) -> None:
    straight = [[(site.nodes[node].x, site.nodes[node].y) for node in route] for route in flown.routes]
    for uav, line in enumerate(straight if method in PUBLISHED else route_lines(site, flown.routes)):
        axes.plot(*zip(*line, strict=True), color=pen(uav).colour, linewidth=0.9, alpha=0.85)
    visited = {node for route in flown.routes for node in route}
    failed = [tower for node, tower in enumerate(site.towers) if node not in visited]
    failed += [site.towers[route[-1]] for route in flown.routes if route[-1] < len(site.towers)]
    dot = min(8, 1500 / len(site.towers))
    for places, size, colour, marker in (
        (site.towers, dot, "0.35", "o"),
        (site.pads, 22, "black", "s"),
        (failed, 24, _DANGER, "x"),
    ):
        axes.scatter([p.x for p in places], [p.y for p in places], size, colour, marker=marker, zorder=3)
    problem = "" if flown.complete else f"\n{flown.unfinished} towers left, {flown.stranded} stranded"
    axes.set_title(
        f"{method}: {flown.cost(site):,.1f}{problem}", size=10, color=_DANGER if problem else "black"
    )
    axes.set(xticks=[], yticks=[])
    axes.set_aspect("equal", adjustable="datalim")


def routes(site: Site, label: str, runs: Runs) -> bytes:
    columns = len(runs) if len(runs) <= 3 else math.ceil(math.sqrt(len(runs)))
    rows = math.ceil(len(runs) / columns)
    figure = Figure(figsize=(max(3.6 * columns, 6), 3.7 * rows + 0.5), layout="constrained")
    figure.suptitle(f"{label}: each method's best run. Squares are pads; colours are UAVs.", size=11)
    for place, (method, outcomes) in enumerate(runs.items(), 1):
        best = min((o.flown for o in outcomes), key=lambda f: (f.unfinished + f.stranded, f.cost(site)))
        _draw(figure.add_subplot(rows, columns, place), site, method, best)
    return _png(figure)
