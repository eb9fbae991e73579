"""Flying rules for training, on a pool of workers, and spending few missions on the poor ones."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from polehop_runtime.formats.mission import ChargeTo, Routes
from polehop_runtime.formats.rule import Rule
from polehop_runtime.formats.site import Site
from polehop_trainer.field import events
from polehop_trainer.field.conditions import KINDS_OF_DAY, Conditions, draws_for, is_calm
from polehop_trainer.field.simulation import Simulation
from polehop_trainer.parallel.pool import Pool
from polehop_trainer.stock_rules import FOLLOWER

CALM_EXCESS = 2.0  # how many times over a rule pays for what it costs above the follower on the calm day
HOPELESS = 3.0  # times the length of the baseline's calm day: a race breaks off a mission that gets this long
CONFIDENCE = 2.0  # standard errors by which a rule must beat the follower
_TASKS_FOR_A_WORKER = 4
_ROUNDING = 1e-9

Costs = NDArray[np.float64]


class PlannedSite(NamedTuple):
    """What a worker makes a `Simulation` of."""

    site: Site
    plan: Routes | None
    conditions: Conditions
    charge_to: ChargeTo | None


class Budget(NamedTuple):
    """About how many towers a rule inspects on all sites together, within bounds on each site's draws."""

    towers: int
    least: int
    most: int


class Simulations(NamedTuple):
    drawn: list[Simulation]
    calm: list[Simulation]


class _Trial(NamedTuple):
    site: int
    rules: Sequence[Rule]
    stream: tuple[int, ...]
    draws: Sequence[int] | None  # None for the calm day
    patience: float


def prepare(settings: Sequence[PlannedSite]) -> Simulations:
    drawn = [Simulation.of(*setting) for setting in settings]
    return Simulations(drawn, [simulation.under("calm") for simulation in drawn])


def _run(job: Simulations, trial: _Trial) -> Costs:
    """Each rule's fitness in each draw, scaled so that every site counts as much as the first."""
    simulation = (job.calm if trial.draws is None else job.drawn)[trial.site]
    first, this = (float(each.cost(each.baseline)) for each in (job.calm[0], job.calm[trial.site]))
    until = trial.patience * float(simulation.baseline[events.TIME]) if this > 0 else math.inf
    flown = simulation.fly(trial.rules, (*trial.stream, trial.site), trial.draws or [0], until=until)
    return simulation.fitness(flown) * (first / this if first > 0 and this > 0 else 1.0)


class Judge:
    """No result depends on how the missions are dealt out, so none depends on the number of workers."""

    def __init__(
        self, pool: Pool[Simulations], settings: Sequence[PlannedSite], seed: int, effort: float = 1.0
    ) -> None:
        self._pool, self._settings, self._seed, self._effort = pool, settings, seed, effort
        self._calm: dict[tuple[Rule, float], Costs] = {}
        shares = {"calm": 1.0, "mixed": 1 / KINDS_OF_DAY, "rough": 0.0}
        self._calm_share = np.array([shares[setting.conditions] for setting in settings])
        self.drawn = bool((self._calm_share < 1).any())
        self._follower = None if settings[0].plan is None else self.calm([FOLLOWER])[0]

    def _fly(
        self,
        rules: Sequence[Rule],
        stream: tuple[int, ...],
        draws: dict[int, list[int] | None],
        patience: float,
    ) -> dict[int, Costs]:
        """For each site of `draws`, a row for each rule and a column for each draw."""
        pieces = 1 if self._pool.size == 1 else math.ceil(_TASKS_FOR_A_WORKER * self._pool.size / len(draws))
        costs, places, trials = {}, [], []
        for site, indices in draws.items():
            costs[site] = np.empty((len(rules), len(indices) if indices else 1))
            across = min(pieces, costs[site].shape[1])
            down = min(math.ceil(pieces / across), len(rules))
            for row, column in np.ndindex(down, across):
                places.append((site, slice(row, None, down), slice(column, None, across)))
                some = indices and indices[column::across]
                trials.append(_Trial(site, rules[row::down], (*stream, self._seed), some, patience))
        for (site, rows, columns), result in zip(places, self._pool.map(_run, trials), strict=True):
            costs[site][rows, columns] = result
        return costs

    def calm(self, rules: Sequence[Rule], patience: float = math.inf) -> Costs:
        """A row for each rule, with its cost on each site's calm day."""
        known = {rule: self._calm[rule, patience] for rule in rules if (rule, patience) in self._calm}
        if new := [rule for rule in dict.fromkeys(rules) if rule not in known]:
            flown = self._fly(new, (), dict.fromkeys(range(len(self._settings))), patience)
            known |= zip(new, np.hstack(list(flown.values())), strict=True)
        self._calm = {(rule, patience): costs for rule, costs in known.items()}
        return np.array([known[rule] for rule in rules])

    def _counts(self, budget: Budget) -> dict[int, int]:
        """The effort scales how many days a budget buys."""
        towers = round(self._effort * budget.towers / len(self._settings))
        most = max(round(self._effort * budget.most), budget.least)
        return {
            site: draws_for(setting.site, towers, budget.least, most)
            for site, setting in enumerate(self._settings)
            if setting.conditions != "calm"
        }

    def _drawn(
        self,
        rules: Sequence[Rule],
        stream: tuple[int, int],
        spans: dict[int, range],
        patience: float = math.inf,
    ) -> dict[int, Costs]:
        """The costs on some of each site's days that are not calm."""
        draws: dict[int, list[int] | None] = {}
        for site, span in spans.items():
            conditions = self._settings[site].conditions
            indices = [index for index in range(2 * span.stop) if not is_calm(conditions, index)]
            if span:
                draws[site] = indices[span.start : span.stop]
        return self._fly(rules, stream, draws, patience) if draws else {}

    def _all(self, rules: Sequence[Rule], stream: tuple[int, int], budget: Budget) -> dict[int, Costs]:
        return self._drawn(
            rules, stream, {site: range(count) for site, count in self._counts(budget).items()}
        )

    def _combined(self, calm: Costs, drawn: dict[int, Costs]) -> Costs:
        by_site = calm.copy()
        for site, costs in drawn.items():
            means = np.array([math.fsum(row) / len(row) for row in costs])
            by_site[:, site] += (1 - self._calm_share[site]) * (means - calm[:, site])
        if self._follower is not None:
            by_site += CALM_EXCESS * np.maximum(calm - self._follower, 0.0)
        return np.array([math.fsum(row) / len(row) for row in by_site])

    def means(self, rules: Sequence[Rule], stream: tuple[int, int], budget: Budget) -> list[float]:
        return list(self._combined(self.calm(rules), self._all(rules, stream, budget)))

    def race(
        self,
        rules: Sequence[Rule],
        stream: tuple[int, int],
        budget: Budget,
        rounds: int,
        screen: bool = False,
    ) -> list[float]:
        """Each round doubles the draws and keeps the better half; the last has the whole budget.

        A rule that drops out is costed by how far it was behind, and never ahead of one that stayed. With
        `screen`, the calm day alone first halves the field, and hopeless missions are broken off.
        """
        patience = HOPELESS if screen and self.drawn else math.inf
        calm, counts = self.calm(rules, patience), self._counts(budget)
        drawn = {site: np.empty((len(rules), count)) for site, count in counts.items()}
        running, done, costs = np.arange(len(rules)), dict.fromkeys(counts, 0), np.zeros(len(rules))
        for left in range(rounds if screen else rounds - 1, -1, -1) if self.drawn else [0]:
            spans = {site: range(done[site], math.ceil(count / 2**left)) for site, count in counts.items()}
            entrants = [rules[i] for i in running.tolist()]
            for site, flown in self._drawn(
                entrants, stream, spans if left < rounds else {}, patience
            ).items():
                drawn[site][running, spans[site].start : spans[site].stop], done[site] = (
                    flown,
                    spans[site].stop,
                )
            now = self._combined(calm[running], {s: drawn[s][running, :n] for s, n in done.items() if n})
            out = np.setdiff1d(np.arange(len(rules)), running)
            if len(out):
                costs[out] = np.maximum(
                    costs[out] + np.median(now - costs[running]), np.nextafter(now.max(), np.inf)
                )
            costs[running] = now
            running = running[np.argsort(now, kind="stable")[: max(2, math.ceil(len(running) / 2))]]
        return list(costs)

    def outcomes(self, rules: Sequence[Rule], stream: tuple[int, int], budget: Budget) -> Costs:
        """A row for each rule, with its cost on every day of every site."""
        return np.hstack([self.calm(rules), *self._all(rules, stream, budget).values()])

    def fit_for_calm(self, rules: Sequence[Rule]) -> list[Rule]:
        """Those that cost no more than the follower on the calm day of the first site, the mission's."""
        if self._follower is None:
            return list(rules)
        excess = self.calm(rules) - self._follower * (1 + _ROUNDING)
        return [rule for rule, row in zip(rules, excess, strict=True) if row[0] <= 0]

    def beats_follower(self, rule: Rule, stream: tuple[int, int], budget: Budget) -> bool:
        calm, drawn = self.calm([rule, FOLLOWER]), self._all([rule, FOLLOWER], stream, budget)
        ours, theirs = self._combined(calm, drawn) * len(self._settings)
        variance = sum(
            (1 - self._calm_share[site]) ** 2 * (costs[1] - costs[0]).var(ddof=1) / costs.shape[1]
            for site, costs in drawn.items()
        )
        return bool(self.fit_for_calm([rule]) and theirs - ours > CONFIDENCE * math.sqrt(variance) + 1e-6)
