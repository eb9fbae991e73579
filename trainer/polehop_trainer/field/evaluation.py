"""How a mission's rule does over many draws of the conditions, beside the baselines."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import special

from polehop_runtime.formats.rule import Rule
from polehop_trainer.field import events
from polehop_trainer.field.conditions import EVALUATION, draws_for
from polehop_trainer.field.replanning import Replanner
from polehop_trainer.field.simulation import Measures, Simulation, excused, faults
from polehop_trainer.parallel import Workers
from polehop_trainer.stock_rules import FOLLOWER, HAND_WRITTEN, NEAREST_FIRST

Interval = tuple[float, float]  # all hold with 95% confidence
_Entrant = Callable[[range], Measures]


@dataclass(frozen=True)
class Summary:
    """Costs carry no penalty: a mission that breaks a constraint or leaves a tower is a violation."""

    draws: int
    mean: float
    mean_interval: Interval
    p95: float
    p95_interval: Interval
    time: float  # the mean latest finish, in the site's seconds
    lowest_battery: float  # a share, over all draws
    violations: int
    violation_rate_interval: Interval
    gain: float | None  # over the follower in the same draws, as a share of its cost
    gain_interval: Interval | None
    out_of_reach: int  # missions that left only towers which none but a retired UAV could reach


def evaluate(
    simulation: Simulation,
    rule: Rule,
    draws: int,
    seed: int,
    follower: Simulation | None,
    progress: Callable[[float], None] = lambda _: None,
    replan: bool = False,
    workers: int | None = None,
) -> dict[str, Summary]:
    """Summaries of "rule" and "nearest_first". Given a simulation with a plan, also of "follower",
    "hand_written" and, with `replan`, "replanner"."""
    duration, stream = float(simulation.baseline[events.TIME]), (EVALUATION, seed)

    def flying(where: Simulation, what: Rule) -> _Entrant:
        return lambda batch: where.fly([what], stream, batch, duration)[0]

    entrants = {"rule": flying(simulation, rule)}
    if follower is not None:
        entrants |= {"follower": flying(follower, FOLLOWER), "hand_written": flying(follower, HAND_WRITTEN)}
        if replan:
            entrants["replanner"] = partial(Replanner(follower).fly, stream, duration=duration)
    entrants["nearest_first"] = flying(simulation, NEAREST_FIRST)
    count = 1 if simulation.conditions == "calm" else draws
    step = draws_for(simulation.site, 1_000 if replan else 10_000, 1, 1000)
    tasks = [(name, range(i, min(i + step, count))) for i in range(0, count, step) for name in entrants]
    flown: dict[int, Measures] = {}
    with Workers(workers).start(dict, entrants) as pool:
        for index, result in pool.completed(lambda job, task: job[task[0]](task[1]), tasks):
            flown[index] = result
            progress(len(flown) / len(tasks))
    measures = {
        name: np.concatenate([flown[i] for i in range(first, len(tasks), len(entrants))])
        for first, name in enumerate(entrants)
    }
    baseline = simulation.cost(measures["follower"]) if "follower" in measures else None
    return {name: _summary(simulation, flown, baseline) for name, flown in measures.items()}


def _summary(simulation: Simulation, measures: Measures, baseline: NDArray[np.float64] | None) -> Summary:
    costs, count = np.sort(simulation.cost(measures)), len(measures)
    violations = int(np.count_nonzero(faults(measures)))
    gains = None
    if baseline is not None and baseline.mean() > 0:
        gains = (baseline - simulation.cost(measures)) / baseline.mean()
    # The rank of a percentile among the draws is binomial, so two order statistics bracket it.
    spread = 1.96 * math.sqrt(count * 0.95 * 0.05)
    low, high = (
        max(math.floor(0.95 * count - spread) - 1, 0),
        min(math.ceil(0.95 * count + spread), count - 1),
    )
    return Summary(
        draws=count,
        mean=float(costs.mean()),
        mean_interval=_mean_interval(costs),
        p95=float(np.percentile(costs, 95)),
        p95_interval=(float(costs[low]), float(costs[high])),
        time=float(measures[:, events.TIME].mean()),
        lowest_battery=float(measures[:, events.LOWEST].min()),
        violations=violations,
        violation_rate_interval=_rate_interval(violations, count)
        if simulation.conditions != "calm"
        else (violations, violations),
        gain=None if gains is None else float(gains.mean()),
        gain_interval=None if gains is None else _mean_interval(gains),
        out_of_reach=int(np.count_nonzero((excused(measures) > 0) & (faults(measures) == 0))),
    )


def _mean_interval(values: NDArray[np.float64]) -> Interval:
    count, mean = len(values), float(values.mean())
    half = special.stdtrit(count - 1, 0.975) * values.std(ddof=1) / math.sqrt(count) if count > 1 else 0.0
    return mean - float(half), mean + float(half)


def _rate_interval(hits: int, count: int) -> Interval:
    """Clopper and Pearson's exact interval."""
    low = special.betaincinv(hits, count - hits + 1, 0.025) if hits else 0.0
    high = special.betaincinv(hits + 1, count - hits, 0.975) if hits < count else 1.0
    return float(low), float(high)
