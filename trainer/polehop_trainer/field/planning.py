"""Choosing the plan that a mission ships."""

from collections.abc import Callable
from functools import partial

from polehop_runtime.decision.build_charging import tapers
from polehop_runtime.formats.mission import ChargeTo
from polehop_runtime.formats.routes import Flown
from polehop_runtime.formats.site import Site
from polehop_trainer import planner
from polehop_trainer.field.conditions import PLANNING, draws_for
from polehop_trainer.field.simulation import Simulation
from polehop_trainer.parallel import Workers
from polehop_trainer.stock_rules import HAND_WRITTEN

# A real battery never reads quite what the model says, so no flown plan is made for the last of it.
LEAST_FLOWN_DRAIN = 1.03
ROUGH_DRAINS = (1.1, 1.2, 1.3)
ROUGH_EFFORT = 0.2  # for each of the plans that are compared


def unplanned_charges(site: Site, partial_charges: bool) -> ChargeTo | None:
    """The `charge_to` of a mission with no plan."""
    return () if partial_charges and not site.planar else None


def drains(site: Site) -> tuple[float, ...]:
    """The multiples of the calm energy that plans are made for, the tightest first."""
    return (1.0 if site.planar else LEAST_FLOWN_DRAIN, *ROUGH_DRAINS)


def make_plan(
    site: Site,
    rough: bool,
    seed: int,
    effort: float = 1.0,
    progress: Callable[[float], None] = lambda _: None,
    partial_charges: bool = False,
    workers: int | None = None,
) -> Flown:
    """The best plan found or, if days may be rough, the one with the slack that serves best on mixed days."""
    searching = partial(planner.plan, site, partial_charges=partial_charges)
    if not rough:
        return searching(seed=seed, effort=effort, drain=drains(site)[0], progress=progress)
    # With even curves, the choice is that of full charges: leaving early can then only save time.
    charges_later = partial_charges and not (site.planar or tapers(site))
    searching = partial(searching, partial_charges=partial_charges and not charges_later)
    # A rule makes up for most of what a tight plan lacks: that gets two searches, and the slackest none.
    tried = (drains(site)[0], *drains(site)[:-1])
    bare, done = Simulation.of(site, None, "mixed"), [0.0] * len(tried)
    draws = range(draws_for(site, 20_000, 6, 300))

    def search(_: None, number: int) -> Flown:
        def advance(share: float) -> None:
            done[number] = share
            progress(sum(done) / len(done))

        own_seed, drain = seed * len(done) + number, tried[number]
        return searching(seed=own_seed, effort=effort * ROUGH_EFFORT, drain=drain, progress=advance)

    with Workers(workers).start(lambda nothing: nothing, None) as pool:
        plans = pool.map(search, range(len(done)))

        def mean_cost(_: None, plan: Flown) -> float:
            simulation = bare.with_plan(plan.routes, plan.charge_to)
            flown = simulation.fly([HAND_WRITTEN], (PLANNING, seed), draws, plans[0].time)
            return float(simulation.fitness(flown).mean())

        costs = pool.map(mean_cost, plans)

    # Slack is paid for on every calm day, so it has to save more on mixed days than it costs then.
    best = min(range(len(plans)), key=lambda number: costs[number] + plans[number].cost(site))
    if charges_later:
        return planner.with_partial_charges(site, plans[best].routes, tried[best])
    return plans[best]
