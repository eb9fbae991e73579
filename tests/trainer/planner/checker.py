"""Flies routes one decision at a time through the runtime's guard. It shares no code with the planner."""

import heapq
import math
from functools import cache
from itertools import pairwise, permutations, product

from polehop_runtime.decision.build_tables import build_tables, model_of, worst_air
from polehop_runtime.decision.reachability import survey
from polehop_runtime.formats.routes import Flown
from polehop_runtime.model import guard
from polehop_runtime.model.charging import charge_time
from polehop_runtime.model.leg import leg
from polehop_runtime.model.site_tables import point_of
from polehop_runtime.model.uav import CALM, hover_power

ROUNDING = 1e-9


class Checker:
    def __init__(self, site):
        self.site, self.tables, self.towers = site, build_tables(site), len(site.towers)
        uavs = range(len(site.uavs))
        self.models, self.airs = [model_of(site, u) for u in uavs], [worst_air(site, u) for u in uavs]
        self.reach = [survey(self.tables, self.models[u], self.airs[u], site.start_node(u)) for u in uavs]
        self.sortie = cache(self._sortie)

    def _sortie(self, uav, nodes, drain=1.0):
        """Length, time and energy from pad to pad; None if the guard refuses a battery that reads `full`."""
        tables, model, air = self.tables, self.models[uav], self.airs[uav]
        length = time = used = 0.0
        for here, there in pairwise(nodes):
            ends = point_of(tables, model, here), point_of(tables, model, there)
            calm, worst = leg(tables.ground, model, CALM, *ends), leg(tables.ground, model, air, *ends)
            energy = model.full - used
            if there < self.towers:
                slack = guard.tower_slack(
                    tables, model, air, energy, worst, there, self.reach[uav].home[there]
                )
                time += model.inspect_time
                used += drain * hover_power(model, CALM) * model.inspect_time
            else:
                connected = self.reach[uav].connected[there - self.towers]
                slack = guard.pad_slack(model, energy, worst) if connected else -math.inf
            length, time, used = length + calm.length, time + calm.time, used + drain * calm.energy
            if not guard.allows(min(slack, model.full - used - model.floor) + ROUNDING):
                return None
        return length, time, used

    def sorties(self, route):
        pads = [i for i, node in enumerate(route) if node >= self.towers]
        return [tuple(route[start : end + 1]) for start, end in pairwise(pads)]

    def fly(self, routes):
        site = self.site
        visited = [node for route in routes for node in route if node < self.towers]
        assert len(visited) == len(set(visited)) and len(routes) == len(site.uavs)
        landings, ahead = [], []
        for uav, route in enumerate(routes):
            assert route[0] == site.start_node(uav) and route[-1] >= self.towers
            ahead.append([(nodes[-1], self.sortie(uav, nodes)) for nodes in self.sorties(route)])
            assert all(figures for _, figures in ahead[uav]), f"the guard stops UAV {uav} on {route}"
            if ahead[uav]:
                heapq.heappush(landings, (ahead[uav][0][1][1], uav))
        bays = {
            node: [0.0] * (site.nodes[node].bays or len(routes))
            for node in range(self.towers, len(site.nodes))
        }
        length, charges, now, energy = 0.0, 0, 0.0, 0.0
        while landings:
            now, uav = heapq.heappop(landings)
            pad, (flown, _, used) = ahead[uav].pop(0)
            length, charges, energy = length + flown, charges + 1, energy + used
            model = self.models[uav]
            charged = max(now, bays[pad][0]) + charge_time(
                self.tables.chargers, model, model.capacity - used, model.capacity
            )
            heapq.heapreplace(bays[pad], charged)
            if ahead[uav]:
                heapq.heappush(landings, (charged + ahead[uav][0][1][1], uav))
        return Flown(tuple(routes), length, charges, now, self.towers - len(visited), energy=energy)

    def least_cost(self):
        """By trying every share and order of the towers, with up to two pads in each gap. No queues."""
        uavs, costs = range(len(self.models)), []
        options = cache(self._unbeaten)
        for owners in product(uavs, repeat=self.towers):
            shares = [tuple(t for t, owner in enumerate(owners) if owner == uav) for uav in uavs]
            for choice in product(*(options(uav, shares[uav]) for uav in uavs)):
                costs.append(
                    sum(cost for cost, _ in choice) + self.site.cost(0, 0, max(t for _, t in choice))
                )
        return min(costs)

    def _unbeaten(self, uav, share):
        """The (cost without time, time) of each route over these towers that no other beats in both."""
        pads, model = range(self.towers, len(self.site.nodes)), self.models[uav]
        stops = [(), *permutations(pads, 1), *permutations(pads, 2)]
        found = [] if share else [(0.0, 0.0)]

        def go_on(sortie, left, cost, time):
            for stop in stops if left else [(pad,) for pad in pads]:
                nodes, spent, clock = sortie, cost, time
                for pad in stop:
                    if (figures := self.sortie(uav, (*nodes, pad))) is None:
                        break
                    nodes, spent = (pad,), spent + self.site.cost(figures[0], 1, 0)
                    clock += figures[1] + (
                        charge_time(self.tables.chargers, model, model.capacity - figures[2], model.capacity)
                        if left
                        else 0
                    )
                else:
                    for tower in left:
                        go_on((*nodes, tower), left - {tower}, spent, clock)
                    if not left:
                        found.append((spent, clock))

        if share:
            go_on((self.site.start_node(uav),), frozenset(share), 0.0, 0.0)
        kept = []
        for cost, time in sorted(found):
            if not kept or time < kept[-1][1]:
                kept.append((cost, time))
        return kept
