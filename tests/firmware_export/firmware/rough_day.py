"""Whole missions on a day when everything happens, flown by Navigators that record their calls."""

import math
from collections import Counter
from dataclasses import dataclass, replace
from random import Random

from benchmarks.landscapes import fleet_file, landscape, site_of
from polehop_runtime.formats.fleet import UavType
from polehop_runtime.formats.rule import FEATURE_NAMES, OPERATORS, Rule
from polehop_runtime.formats.site import SERVICES
from polehop_runtime.model.fleet_state import GONE, PARKED, WORKING
from polehop_runtime.model.leg import Point
from polehop_runtime.model.site_tables import NONE
from polehop_runtime.model.uav import Air
from polehop_trainer.generated import line_site
from tests.firmware_export.firmware.host import Recorded
from tests.firmware_export.runs import SLOW, with_terrain, with_zone
from tests.strategies import AWKWARD


def hills(x, y):
    return 600 + round(150 * math.sin(x / 900) * math.cos(y / 1300))


def hilly_lines():
    site = line_site(3, 70, UavType(count=2), bays=1)
    site = with_terrain(
        replace(site, fleet=(*site.fleet, replace(SLOW, start=site.pads[-1].id))), hills, 400.0
    )
    before, after = site.towers[4:6]
    return with_zone(site, (before.x + after.x) / 2, (before.y + after.y) / 2, 30)


def wired_site(kind, pattern, seed=0, towers=24):
    """As `polehop site` makes it, with every kind of pad in turn, curved charges and a pad to end on."""
    chance = Random(seed)
    land = landscape(kind, towers, chance)
    site = site_of(land, fleet_file(4, len(land.pads), pattern, chance), chance, ["dock"])
    pads = (replace(pad, service=SERVICES[(seed + i) % 4]) for i, pad in enumerate(site.pads))
    first = replace(site.fleet[0], charge_curve="cc-cv", end="start")
    return replace(site, pads=tuple(pads), fleet=(first, *site.fleet[1:]))


def random_rule(chance):
    def term(depth):
        if depth == 0 or chance.random() < 0.15:
            constant = chance.choice([*AWKWARD, chance.uniform(-9, 9), chance.uniform(-9, 9)])
            return [chance.choice(FEATURE_NAMES) if chance.random() < 0.8 else constant]
        return [*term(depth - 1), *term(depth - 1), chance.choice(OPERATORS)]

    return Rule.from_postfix(term(4))


def random_plan(site, chance):
    """Towers in runs, with pads between them and a few left out."""
    routes = [[site.start_node(uav)] for uav in range(len(site.uavs))]
    route = routes[0]
    for tower in range(len(site.towers)):
        if chance.random() < 0.15:
            route = chance.choice(routes)
            route += chance.choices(range(len(site.towers), len(site.nodes)), k=chance.randrange(4))
        if chance.random() < 0.95:
            route.append(tower)
    return tuple(map(tuple, routes))


def random_charges(site, routes, chance):
    def take_offs(route):
        return sum(node >= len(site.towers) for node in route[:-1])

    return tuple(tuple(chance.uniform(0.4, 1) for _ in range(take_offs(route))) for route in routes or ())


@dataclass
class _Uav:
    mind: Recorded
    node: int | None
    at: Point
    energy: float
    now: float = 0.0
    deadline: float = math.inf


class RoughDay:
    """`seen` counts the kinds of state that came up, so that a test can tell that it met them."""

    def __init__(self, mission, chance):
        self.site, self.chance, self.record, self.seen = mission.site, chance, [], Counter()
        self.fleet = []
        for uav in range(len(self.site.uavs)):
            mind, start = Recorded(mission, uav, self.record), self.site.start_node(uav)
            self.fleet.append(_Uav(mind, start, mind.navigator.point(start), mind.navigator.model.capacity))

    def fly(self, most_decisions):
        while self.fleet and self.seen["decisions"] < most_decisions:
            uav = min(self.fleet, key=lambda uav: uav.now)
            self._disturb(uav)
            energy = math.nan if self._happens(0.01, "unknown energy") else uav.energy
            decision = uav.mind.decide(uav.at, energy, uav.now, uav.node, charging=uav.at.landed)
            self.seen["charging on"] += decision.charge_to > 0
            self.seen["no way"] += any(each.slack == -math.inf for each in decision.removed)
            self.seen.update(decisions=1, stays=decision.stay, removed=bool(decision.removed))
            self.seen["NaN scores"] += any(math.isnan(each.score) for each in decision.allowed)
            self._announce(uav, decision)
            if self.chance.random() < 0.2:
                uav.mind.look(uav.at, energy, self.chance.randrange(len(self.site.nodes)))
            if decision.charge_to:
                uav.energy, uav.now = decision.charge_to, uav.now + 60
            else:
                self._follow(uav, decision)
        return self

    def _happens(self, probability, what):
        happens = self.chance.random() < probability
        self.seen[what] += happens
        return happens

    def _listeners(self, uav):
        return [other.mind for other in self.fleet if other is uav or self.chance.random() < 0.95]

    def _announce(self, uav, decision):
        made = uav.mind.made
        self.seen["shares made"] += made is not None
        self.seen["shares taken"] += decision.new_shares and made is None
        for mind in self._listeners(uav):
            if mind is not uav.mind:
                mind.set_battery(uav.mind.uav, *uav.mind.navigator.sharing.own_battery)
                if made:
                    mind.receive(made + made[:1] if self._happens(0.05, "shares that overlap") else made)

    def _disturb(self, uav):
        chance, towers = self.chance, len(self.site.towers)
        rarely = min(0.02, 1 / towers)  # each costs a new survey of every tower
        if self._happens(rarely, "dead pads"):
            uav.mind.toggle_dead(chance.randrange(towers, len(self.site.nodes)))
        if self._happens(rarely, "other air"):
            wind = chance.uniform(-4, 4), chance.uniform(-4, 4), chance.choice([0.0, 0.0, 6.0, 6.0, 20.0])
            uav.mind.set_air(Air(*wind, chance.uniform(1, 1.5)))
        if self._happens(0.04, "deadlines"):
            uav.deadline = chance.choice([math.inf, uav.now + chance.uniform(0, 2000)])
        uav.mind.set_time_left(uav.deadline - uav.now)
        if self._happens(0.03, "released towers"):
            uav.mind.set_open(chance.randrange(towers), True)
        if self._happens(0.03, "doubts about the fleet"):
            uav.mind.let_propose(chance.random() < 0.7)
        if self._happens(0.01, "silent peers"):
            uav.mind.set_peer(chance.randrange(len(self.site.uavs)), GONE, towers, uav.now)

    def _follow(self, uav, decision):
        navigator, node = uav.mind.navigator, decision.node
        if node == NONE:
            self.seen["nothing allowed"] += 1
            node = self.site.start_node(navigator.uav)
        is_tower = node < len(self.site.towers)
        busy_s = (
            navigator.patience_s if decision.stay else min(navigator.busy_s(uav.at, node, uav.energy), 1e4)
        )
        status = GONE if self._happens(0.003, "retirements") else PARKED if decision.stay else WORKING
        for mind in self._listeners(uav):
            mind.set_peer(navigator.uav, status, node, uav.now + busy_s)
            if is_tower:
                mind.set_open(node, False)
        if status == GONE or (decision.stay and not navigator.others_working):
            self.fleet.remove(uav)
        flown, end = navigator.leg(uav.at, node, navigator.air), navigator.point(node)
        uav.now += busy_s * self.chance.uniform(0.9, 1.3)
        if uav.at.landed and not is_tower and not decision.stay:
            self.seen["ferry hops"] += 1
        if not decision.stay and math.isfinite(flown.energy) and self._happens(0.1, "mid-leg"):
            share = self.chance.random()  # on the straight line, so sometimes inside a zone
            x, y = uav.at.x + share * (end.x - uav.at.x), uav.at.y + share * (end.y - uav.at.y)
            z = max(end.z, uav.at.z, navigator.model.level) + self.chance.uniform(-3, 3)
            if self.site.knows_wires:  # sometimes under a wire, or over the ceiling
                z = navigator.ground_m(x, y) + self.chance.uniform(5, 130)
            uav.node, uav.at = None, Point(x, y, z, False)
            uav.energy -= share * flown.energy
        elif is_tower:
            holding = navigator.inspection(node, navigator.air).energy
            off_m = self.chance.choice([0, 0, 1, 4])  # so it is priced from the gate, or from where it is
            uav.node, uav.at = (
                node,
                Point(*(at + self.chance.uniform(-off_m, off_m) for at in end[:3]), False),
            )
            uav.energy -= (flown.energy + holding) * self.chance.uniform(0.7, 1.05)
        else:
            uav.node, uav.at = self.chance.choice([node, node, None]), end
            share = self.chance.uniform(0.2, 1) if navigator.decides_charge else 1
            uav.energy = share * navigator.model.capacity
