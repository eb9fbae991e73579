"""Choosing the plan that a mission ships."""

from collections.abc import Callable

from polehop_runtime.formats.mission import Routes
from polehop_runtime.formats.site import Site
from polehop_trainer import planner
from polehop_trainer.field import events
from polehop_trainer.field.conditions import PLANNING, draws_for
from polehop_trainer.field.simulation import Simulation
from polehop_trainer.stock_rules import FOLLOWER

# A real battery never reads quite what the model says, so no flown plan is made for the last of it.
LEAST_FLOWN_DRAIN = 1.03
ROUGH_DRAINS = (1.1, 1.2, 1.3)
REPLAN_EFFORT = 0.2


def make_plan(
    site: Site,
    rough: bool,
    seed: int,
    effort: float = 1.0,
    progress: Callable[[float], None] = lambda _: None,
) -> Routes:
    """The best plan found or, for rough conditions, the one with the slack that serves the follower best."""
    shares = [1.0] + [REPLAN_EFFORT] * (len(ROUGH_DRAINS) if rough else 0)
    plans: list[Routes] = []
    for drain, share in zip((1.0 if site.planar else LEAST_FLOWN_DRAIN, *ROUGH_DRAINS), shares, strict=False):

        def advance(done: float, share: float = share) -> None:
            progress((sum(shares[: len(plans)]) + done * share) / sum(shares))

        start = plans[-1] if plans else None
        found = planner.plan(
            site, seed=seed, effort=effort * share, drain=drain, start=start, progress=advance
        )
        plans.append(found.routes)
    if not rough:
        return plans[0]

    tight = Simulation.of(site, plans[0], rough=True)
    draws, duration = range(draws_for(site, 100_000, 8, 500)), float(tight.baseline[events.TIME])

    def mean_cost(plan: Routes) -> float:
        return float(
            tight.fitness(tight.with_plan(plan).fly([FOLLOWER], (PLANNING, seed), draws, duration)).mean()
        )

    return min(plans, key=mean_cost)
