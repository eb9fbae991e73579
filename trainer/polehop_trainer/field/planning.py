"""Choosing the plan that a mission ships."""

from collections.abc import Callable

from polehop_runtime.decision.build_charging import tapers
from polehop_runtime.formats.mission import ChargeTo
from polehop_runtime.formats.routes import Flown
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


def unplanned_charges(site: Site, partial_charges: bool) -> ChargeTo | None:
    """The `charge_to` of a mission with no plan."""
    return () if partial_charges and not site.planar else None


def make_plan(
    site: Site,
    rough: bool,
    seed: int,
    effort: float = 1.0,
    progress: Callable[[float], None] = lambda _: None,
    partial_charges: bool = False,
) -> Flown:
    """The best plan found or, for rough conditions, the one with the slack that serves the follower best."""
    shares = [1.0] + [REPLAN_EFFORT] * (len(ROUGH_DRAINS) if rough else 0)
    plans: list[Flown] = []
    for drain, share in zip((1.0 if site.planar else LEAST_FLOWN_DRAIN, *ROUGH_DRAINS), shares, strict=False):

        def advance(done: float, share: float = share) -> None:
            progress((sum(shares[: len(plans)]) + done * share) / sum(shares))

        start = plans[-1].routes if plans else None
        found = planner.plan(
            site,
            seed=seed,
            effort=effort * share,
            drain=drain,
            start=start,
            progress=advance,
            partial_charges=partial_charges,
        )
        plans.append(found)
    if not rough:
        return plans[0]

    tight = Simulation.of(site, plans[0].routes, True, plans[0].charge_to if tapers(site) else None)
    draws, duration = range(draws_for(site, 100_000, 8, 500)), float(tight.baseline[events.TIME])

    def mean_cost(plan: Flown) -> float:
        # With even curves, the choice is that of full charges: leaving early can then only save time.
        flown = tight.with_plan(plan.routes, plan.charge_to if tapers(site) else None)
        return float(tight.fitness(flown.fly([FOLLOWER], (PLANNING, seed), draws, duration)).mean())

    return min(plans, key=mean_cost)
