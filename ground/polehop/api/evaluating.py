"""Sets a run's rule beside the baselines, over many days."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

from polehop.api.arguments import (
    CONDITIONS,
    MAX_SEED,
    Conditions,
    File,
    check_choice,
    check_range,
    unshown,
    whole,
)
from polehop_runtime.progress import Progress

MAX_DRAWS = 100_000

Interval = tuple[float, float]


@dataclass(frozen=True)
class Score:
    """How one way of flying did. Each interval holds with 95% confidence."""

    draws: int
    mean: float  # of the cost
    mean_interval: Interval
    p95: float
    p95_interval: Interval
    time: float  # the mean time to the last landing, in the site's seconds
    lowest_battery: float  # a share, over all draws
    violations: int  # days that broke a constraint or left a tower
    violation_rate_interval: Interval
    gain: float | None  # over the follower on the same days, as a share of its cost
    gain_interval: Interval | None
    out_of_reach: int  # days that left towers which only a retired UAV could reach; they are no violations


@dataclass(frozen=True)
class EvaluateResult:
    site: str  # its name
    planar: bool
    conditions: str
    scores: Mapping[str, Score]  # under the names that `polehop evaluate --json` uses, such as "rule"
    notes: tuple[str, ...]


def evaluate(
    run: File,
    *,
    conditions: Conditions | None = None,
    draws: int = 500,
    seed: int = 0,
    replan: bool = False,
    progress: Progress = unshown,
) -> EvaluateResult:
    """Compare a run's rule with the baselines on days that training never saw, as `polehop evaluate` does.

    Each argument means what the option of that name does. Bad input raises `InputError`.
    """
    from polehop.summary import out_of_reach_notes
    from polehop_runtime.formats.mission import load_mission

    check_choice("--conditions", conditions, CONDITIONS)
    draws, seed = whole("--draws", draws), whole("--seed", seed)
    check_range("--draws", draws, 2, MAX_DRAWS)
    check_range("--seed", seed, 0, MAX_SEED)
    mission = load_mission(Path(run))

    from polehop_trainer.field import evaluation
    from polehop_trainer.field.conditions import for_evaluation
    from polehop_trainer.field.planning import make_plan
    from polehop_trainer.field.simulation import Simulation

    site = mission.site
    days = conditions or for_evaluation(site)
    simulation = Simulation.of(site, mission.plan, days, mission.charge_to)
    follower = simulation
    if mission.plan is None:
        rough, partial = days != "calm", mission.charge_to is not None
        found = make_plan(site, rough, 0, 1.0, lambda done: progress(done, "the follower's plan"), partial)
        follower = simulation.with_plan(found.routes, found.charge_to)
    summaries = evaluation.evaluate(
        simulation, mission.rule, draws, seed, follower, lambda done: progress(done, ""), replan
    )
    scores = {name: Score(**asdict(summary)) for name, summary in summaries.items()}
    notes: tuple[str, ...] = (
        ("This run has no plan; the follower was given one.",) if mission.plan is None else ()
    )
    notes += tuple(out_of_reach_notes(scores["rule"].out_of_reach, scores["rule"].draws))
    return EvaluateResult(site.name, site.planar, days, scores, notes)
