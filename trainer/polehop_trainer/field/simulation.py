"""A site made ready for rules to be flown on it: the entry to field mode for the rest of the trainer."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from polehop_runtime.formats.mission import ChargeTo, Routes
from polehop_runtime.formats.routes import Flown
from polehop_runtime.formats.rule import Rule
from polehop_runtime.formats.site import Site
from polehop_runtime.model.site_tables import NONE
from polehop_trainer.field import events, rollout
from polehop_trainer.field.conditions import Conditions, calm_draws, draw, is_calm, survey_air
from polehop_trainer.field.draws import Draws
from polehop_trainer.field.tables import RolloutTables, prepare_tables, with_plan
from polehop_trainer.stock_rules import FOLLOWER, NEAREST_FIRST

PENALTY = 10_000.0  # for each tower left, UAV stranded or dip into the reserve, as in the classic method
_TOWERS_IN_A_BATCH = 500_000  # bounds the memory for draws, and the wait after Ctrl-C

Measures = NDArray[np.float64]  # the last axis holds `events.MEASURES`


@dataclass(frozen=True)
class Simulation:
    site: Site
    plan: Routes | None
    conditions: Conditions
    prepared: RolloutTables
    charge_to: ChargeTo | None = None  # as in a `Mission`

    @classmethod
    def of(
        cls,
        site: Site,
        plan: Routes | None = None,
        conditions: Conditions = "calm",
        charge_to: ChargeTo | None = None,
    ) -> "Simulation":
        airs = [survey_air(site, uav, conditions != "calm") for uav in range(len(site.uavs))]
        return cls(site, None, conditions, prepare_tables(site, airs)).with_plan(plan, charge_to)

    def with_plan(self, plan: Routes | None, charge_to: ChargeTo | None = None) -> "Simulation":
        if plan is self.plan and charge_to == self.charge_to:
            return self
        prepared = with_plan(self.prepared, self.site, plan, charge_to)
        return replace(self, plan=plan, prepared=prepared, charge_to=charge_to)

    def under(self, conditions: Conditions) -> "Simulation":
        if self.site.planar and (conditions == "calm") != (self.conditions == "calm"):  # see `survey_air`
            return Simulation.of(self.site, self.plan, conditions, self.charge_to)
        return self if conditions == self.conditions else replace(self, conditions=conditions)

    @cached_property
    def baseline(self) -> Measures:
        """The scale of time and cost: a calm mission by the follower or, with no plan, nearest-first."""
        rule = NEAREST_FIRST if self.plan is None else FOLLOWER
        measures: Measures = rollout.fly(self.prepared, [rule], calm_draws(self.site))[0, 0]
        return measures

    def fly(
        self,
        rules: Sequence[Rule],
        stream: Sequence[int],
        draws: Sequence[int],
        duration: float | None = None,
        until: float = math.inf,
    ) -> Measures:
        """Each rule's measures in some draws from a stream. A mission is broken off at the time `until`."""
        measures = np.empty((len(rules), len(draws), events.MEASURES))
        calm = np.array([is_calm(self.conditions, index) for index in draws], bool)
        if calm.any():  # all calm days are the same day
            measures[:, calm] = rollout.fly(self.prepared, rules, calm_draws(self.site), until=until)
        duration = float(self.baseline[events.TIME]) if duration is None else duration
        rough, step = np.flatnonzero(~calm), max(1, _TOWERS_IN_A_BATCH // len(self.site.towers))
        for rows in (rough[i : i + step] for i in range(0, len(rough), step)):
            days = draw(self.site, self.conditions, duration, stream, [draws[row] for row in rows])
            measures[:, rows] = rollout.fly(self.prepared, rules, days, until=until)
            measures[:, rows, events.OUT_OF_REACH] = self.out_of_reach(days)
        return measures

    def out_of_reach(self, days: Draws) -> NDArray[np.int64]:
        """For each day, how many towers only UAVs that retire can reach."""
        reaches = self.prepared.home != NONE
        staying = np.isinf(days.retire_at) @ reaches
        return np.asarray((reaches.any(axis=0) & ~staying).sum(axis=1))

    def cost(self, measures: Measures) -> NDArray[np.float64]:
        rates = [self.site.cost(*unit) for unit in ((1, 0, 0), (0, 1, 0), (0, 0, 1))]
        parts = (events.LENGTH, events.CHARGES, events.TIME)
        return np.asarray(sum(rate * measures[..., part] for rate, part in zip(rates, parts, strict=True)))

    def fitness(self, measures: Measures) -> NDArray[np.float64]:
        """The cost, with a penalty for each fault but the towers that no rule could have reached.

        A mission that was broken off is taken to go on as it began.
        """
        unreachable, towers = float(self.baseline[events.UNFINISHED]), len(self.site.towers)
        stretch = (towers - unreachable) / np.maximum(towers - measures[..., events.UNFINISHED], 1)
        return np.where(
            measures[..., events.BROKEN_OFF],
            self.cost(measures) * stretch,
            self.cost(measures) + PENALTY * (faults(measures) - unreachable),
        )

    def calm(self, rule: Rule) -> Flown:
        """What a rule flies in calm conditions."""
        site = self.site
        measures, trace = rollout.traced(self.under("calm").prepared, rule, calm_draws(site))
        routes = [[site.start_node(uav)] for uav in range(len(site.uavs))]
        for uav, node in trace[:, [rollout.UAV, rollout.CHOSEN]].astype(int).tolist():
            if node >= 0 and node != routes[uav][-1]:
                routes[uav].append(node)
        return Flown(
            tuple(map(tuple, routes)),
            float(measures[events.LENGTH]),
            int(measures[events.CHARGES]),
            float(measures[events.TIME]),
            int(measures[events.UNFINISHED]),
            int(measures[events.STRANDED]),
            float(measures[events.ENERGY]),
            float(measures[events.LOWEST]),
            self.charge_to if self.charge_to and tuple(map(tuple, routes)) == self.plan else None,
        )


def faults(measures: Measures) -> NDArray[np.float64]:
    """A tower that only a retired UAV could reach is no fault."""
    left = measures[..., events.UNFINISHED] - excused(measures)
    return left + measures[..., events.STRANDED] + measures[..., events.DIPS]


def excused(measures: Measures) -> NDArray[np.float64]:
    return np.minimum(measures[..., events.UNFINISHED], measures[..., events.OUT_OF_REACH])
