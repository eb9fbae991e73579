"""Flies routes one decision at a time through the runtime's guard. It shares no code with the planner."""

import heapq
import math
from functools import cache
from itertools import pairwise, permutations, product

from polehop_runtime.model import guard
from polehop_runtime.model.leg import CALM, charge_time, hover_power, leg
from polehop_runtime.model.world import point_of
from polehop_runtime.world import build_world, craft_of, survey, worst_air
from polehop_trainer.routes import Flown

ROUNDING = 1e-9


class Checker:
    def __init__(self, site):
        self.site, self.world, self.towers = site, build_world(site), len(site.towers)
        uavs = range(len(site.uavs))
        self.crafts, self.airs = [craft_of(site, u) for u in uavs], [worst_air(site, u) for u in uavs]
        self.reach = [survey(self.world, self.crafts[u], self.airs[u], site.start_node(u)) for u in uavs]
        self.sortie = cache(self._sortie)

    def _sortie(self, uav, nodes, drain=1.0):
        """Length, time and energy from pad to pad; None if the guard refuses a battery that reads `full`."""
        world, craft, air = self.world, self.crafts[uav], self.airs[uav]
        length = time = used = 0.0
        for here, there in pairwise(nodes):
            ends = point_of(world, craft, here), point_of(world, craft, there)
            calm, worst = leg(world.ground, craft, CALM, *ends), leg(world.ground, craft, air, *ends)
            energy = craft.full - used
            if there < self.towers:
                slack = guard.tower_slack(
                    world, craft, air, energy, worst, there, self.reach[uav].home[there]
                )
                time += craft.inspect_time
                used += drain * hover_power(craft, CALM) * craft.inspect_time
            else:
                connected = self.reach[uav].connected[there - self.towers]
                slack = guard.pad_slack(craft, energy, worst) if connected else -math.inf
            length, time, used = length + calm.length, time + calm.time, used + drain * calm.energy
            if not guard.allows(min(slack, craft.full - used - craft.floor) + ROUNDING):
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
            craft = self.crafts[uav]
            charged = max(now, bays[pad][0]) + charge_time(craft, craft.capacity - used)
            heapq.heapreplace(bays[pad], charged)
            if ahead[uav]:
                heapq.heappush(landings, (charged + ahead[uav][0][1][1], uav))
        return Flown(tuple(routes), length, charges, now, self.towers - len(visited), energy=energy)

    def least_cost(self):
        """By trying every share and order of the towers, with up to two pads in each gap. No queues."""
        uavs, costs = range(len(self.crafts)), []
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
        pads, craft = range(self.towers, len(self.site.nodes)), self.crafts[uav]
        stops = [(), *permutations(pads, 1), *permutations(pads, 2)]
        found = [] if share else [(0.0, 0.0)]

        def go_on(sortie, left, cost, time):
            for stop in stops if left else [(pad,) for pad in pads]:
                nodes, spent, clock = sortie, cost, time
                for pad in stop:
                    if (figures := self.sortie(uav, (*nodes, pad))) is None:
                        break
                    nodes, spent = (pad,), spent + self.site.cost(figures[0], 1, 0)
                    clock += figures[1] + (charge_time(craft, craft.capacity - figures[2]) if left else 0)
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
