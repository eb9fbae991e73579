"""The published protocol's statistics."""

import math
from collections.abc import Sequence
from enum import Enum
from typing import NamedTuple

import numpy as np
from scipy.stats import mannwhitneyu

SIGNIFICANCE = 0.05


class Significance(Enum):
    """How the reference method fared against another."""

    WIN = "+"
    TIE = "="
    LOSS = "−"


class RunStatistics(NamedTuple):
    """Of the feasible runs; NaN where there are too few of them."""

    feasible: int
    best: float
    mean: float
    deviation: float  # of the sample


def summarise(costs: Sequence[float]) -> RunStatistics:
    if not costs:
        return RunStatistics(0, math.nan, math.nan, math.nan)
    deviation = float(np.std(costs, ddof=1)) if len(costs) > 1 else math.nan
    return RunStatistics(len(costs), min(costs), float(np.mean(costs)), deviation)


def mark(
    reference: Sequence[float], other: Sequence[float], runs: int, opponents: int
) -> tuple[Significance, float]:
    """The verdict on the costs of two methods' feasible runs, and the p-value, if it took a test.

    The test is Wilcoxon's two-sided rank-sum, with Bonferroni's correction for the number of opponents.
    """
    if len(reference) != len(other):
        return Significance.WIN if len(reference) > len(other) else Significance.LOSS, math.nan
    if len(other) < runs:
        return Significance.TIE, math.nan
    # The same routes, summed in another order, must rank as equal.
    ours, theirs = ([float(f"{cost:.10g}") for cost in costs] for costs in (reference, other))
    if len({*ours, *theirs}) == 1:
        return Significance.TIE, 1.0
    statistic, p = mannwhitneyu(ours, theirs)
    if p >= SIGNIFICANCE / opponents:
        return Significance.TIE, float(p)
    return Significance.WIN if statistic < runs * runs / 2 else Significance.LOSS, float(p)


def can_tell(runs: int, opponents: int) -> bool:
    """Whether so few runs can show any difference in cost at all."""
    return 2 / math.comb(2 * runs, runs) < SIGNIFICANCE / max(opponents, 1)
