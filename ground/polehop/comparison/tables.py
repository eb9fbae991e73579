"""A study's tables, as CSV and as one Markdown page."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from polehop_trainer.research.compare.methods import PUBLISHED
from polehop_trainer.research.compare.statistics import (
    SIGNIFICANCE,
    RunStatistics,
    Significance,
    can_tell,
    mark,
    summarise,
)
from polehop_trainer.research.compare.study import Outcomes, Study

Rows = list[list[str]]


def _number(value: float, form: str = ".2f") -> str:
    return "" if math.isnan(value) else format(value, form)


def as_csv(rows: Iterable[Sequence[str]]) -> bytes:
    output = io.StringIO()
    csv.writer(output, lineterminator="\n").writerows(rows)
    text = output.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")  # Excel needs the mark to read UTF-8


def _as_markdown(rows: Rows) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [rows[0], ["---"] * len(rows[0]), *rows[1:]])


@dataclass(frozen=True)
class ComparisonTables:
    study: Study
    outcomes: Outcomes

    @cached_property
    def labels(self) -> list[str]:
        """Each site's name, made distinct and harmless in a file name, a spreadsheet and Markdown."""
        labels: dict[str, str] = {}
        for site in self.study.sites:
            label = name = re.sub(r"[\W_]+", "-", site.name).strip("-")[:40] or "site"
            copy = 1
            while label.casefold() in labels:
                copy += 1
                label = f"{name}-{copy}"
            labels[label.casefold()] = label
        return list(labels.values())

    def _costs(self, site: int, method: str) -> list[float]:
        flights = (outcome.flown for outcome in self.outcomes[site, method])
        return [flown.cost(self.study.sites[site]) for flown in flights if flown.complete]

    @cached_property
    def summaries(self) -> dict[tuple[int, str], RunStatistics]:
        return {key: summarise(self._costs(*key)) for key in self.outcomes}

    @cached_property
    def marks(self) -> dict[tuple[int, str], tuple[Significance, float]]:
        reference, *others = self.study.methods
        return {
            (site, method): mark(
                self._costs(site, reference), self._costs(site, method), self.study.runs, len(others)
            )
            for site, method in self.outcomes
            if method != reference
        }

    def tally(self, method: str) -> list[str]:
        """The reference's wins, ties and losses against this method; nothing against itself."""
        marks = [verdict for (_, other), (verdict, _) in self.marks.items() if other == method]
        return [str(marks.count(kind)) for kind in Significance] if marks else []

    def feasible(self) -> Rows:
        methods = self.study.methods
        rows = [
            [label, *(str(self.summaries[site, m].feasible) for m in methods)]
            for site, label in enumerate(self.labels)
        ]
        return [["site", *methods], *rows]

    def costs(self) -> Rows:
        rows = [["site", "method", "feasible", "best", "mean", "deviation", "reference_result", "p"]]
        for (site, method), (feasible, *figures) in self.summaries.items():
            verdict, p = self.marks.get((site, method), (None, math.nan))
            word = verdict.name.lower() if verdict else ""
            rows.append(
                [self.labels[site], method, str(feasible), *map(_number, figures), word, _number(p, ".3g")]
            )
        return rows

    def wins(self) -> Rows:
        reference, *others = self.study.methods
        return [
            ["reference", "against", "wins", "ties", "losses"],
            *([reference, m, *self.tally(m)] for m in others),
        ]

    def runs(self) -> Rows:
        rows = [
            [
                "site",
                "method",
                "seed",
                "cost",
                "distance",
                "charges",
                "time",
                "unfinished",
                "stranded",
                "rule",
            ]
        ]
        for (index, method), outcomes in self.outcomes.items():
            site = self.study.sites[index]
            for seed, (flown, _, rule) in enumerate(outcomes, self.study.settings.seed):
                figures = (
                    flown.cost(site),
                    flown.length / site.units[0],
                    flown.charges,
                    flown.time / site.units[1],
                )
                rows.append(
                    [
                        *(self.labels[index], method, str(seed)),
                        *(f"{figure:.10g}" for figure in (*figures, flown.unfinished, flown.stranded)),
                        f"({rule})" if rule.startswith("-") else rule,  # a spreadsheet would run it
                    ]
                )
        return rows

    def overview(self) -> Rows:
        """For each method: its feasible runs, the geometric mean of the sites' mean costs, and the tally."""
        rows, sites = [], range(len(self.labels))
        for method in self.study.methods:
            summaries = [self.summaries[site, method] for site in sites]
            feasible = f"{sum(of.feasible for of in summaries)} of {len(sites) * self.study.runs}"
            mean = math.prod(of.mean ** (1 / len(sites)) for of in summaries)
            rows.append([method, feasible, _number(mean) or "-", "/".join(self.tally(method))])
        return rows

    def caveats(self) -> list[str]:
        study, caveats = self.study, []
        if len(study.methods) > 1 and not can_tell(study.runs, len(study.methods) - 1):
            caveats.append(
                f"--runs {study.runs} is too few for the rank-sum test to show any difference in cost."
            )
        if not all(site.planar for site in study.sites) and set(study.methods) & set(PUBLISHED):
            caveats.append(
                "On a geographic site, classic and the baselines fly straight lines and spend nothing on "
                "climbing, hovering or charging. Their costs compare only with each other's."
            )
        return caveats

    def _cost_grid(self) -> Rows:
        methods = self.study.methods
        rows = [["site", "", *methods]]
        for site, label in enumerate(self.labels):
            summaries = [self.summaries[site, method] for method in methods]
            complete = [_number(of.mean) for of in summaries if of.feasible == self.study.runs]
            lowest, means = min(complete, key=float, default=None), []
            for method, of in zip(methods, summaries, strict=True):
                mean = f"**{lowest}**" if _number(of.mean) == lowest else _number(of.mean) or "none"
                means.append(
                    f"{mean} ({self.marks[site, method][0].value})" if (site, method) in self.marks else mean
                )
            rows += [
                [label, "best", *(_number(of.best) for of in summaries)],
                ["", "mean", *means],
                ["", "deviation", *(_number(of.deviation) for of in summaries)],
            ]
        return [*rows, ["wins/ties/losses", "", *("/".join(self.tally(method)) for method in methods)]]

    def markdown(self) -> str:
        study, settings = self.study, self.study.settings
        start = "random orders" if study.random_start else "constructed routes"
        parts = [
            "# Comparison",
            f"Runs of each method on each site: {study.runs}, from seed {settings.seed}, in calm conditions. "
            f"Rules evolve for {settings.generations} generations of {settings.population}. Baselines get "
            f"{settings.generations * settings.population:,} evaluations and start from {start}.",
            *self.caveats(),
            "## Feasible runs",
            _as_markdown(self.feasible()),
            "## Cost of the feasible runs",
            f"Marks are from the side of {study.methods[0]}: it wins (+), ties (=) or loses (−), by "
            f"Wilcoxon's rank-sum test at {SIGNIFICANCE} with Bonferroni's correction. The method with fewer "
            "feasible runs loses. Bold is the lowest mean among methods that were always feasible.",
            _as_markdown(self._cost_grid()),
        ]
        for label in self.labels:
            parts += [
                f"## {label}",
                f"![Convergence](convergence-{label}.png)",
                f"![Routes](routes-{label}.png)",
            ]
        return "\n\n".join(parts) + "\n"
