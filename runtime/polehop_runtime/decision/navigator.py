"""One UAV's decisions: the model and the rule behind an interface for the flight logic.

Heights are the model's, energy is in Wh, and times are seconds on any one clock.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

from polehop_runtime.decision.arrays import floats, ints
from polehop_runtime.decision.build_ground import tallest_m
from polehop_runtime.decision.build_plan import build_plan, fresh_fleet_state
from polehop_runtime.decision.build_tables import (
    build_tables,
    model_of,
    room_to_find,
    whole_subset,
    worst_air,
)
from polehop_runtime.decision.reachability import room_to_search, survey
from polehop_runtime.decision.sharing import Sharing
from polehop_runtime.decision.tours import TourStop, tour_of
from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.rule import FEATURE_NAMES
from polehop_runtime.model import features, guard
from polehop_runtime.model.candidates import (
    MAX_CANDIDATES,
    NEAR_TOWERS,
    Candidates,
    Situation,
    View,
    gather,
    remember,
)
from polehop_runtime.model.charging import service_time
from polehop_runtime.model.corridor import column
from polehop_runtime.model.fleet_state import FleetState, others_working, patience, set_open, set_status
from polehop_runtime.model.forecast import likely_charge
from polehop_runtime.model.inspection import hold_energy, inspection, shot_hold
from polehop_runtime.model.leg import Leg, Point, along_path, leg, leg_path
from polehop_runtime.model.reach import end_pad
from polehop_runtime.model.site_tables import NONE, SiteTables, is_tower, point_of
from polehop_runtime.model.terrain import ground_at, highest_under
from polehop_runtime.model.tree import nearest
from polehop_runtime.model.uav import CALM, Air
from polehop_runtime.model.zones import distance

REFUGE_PADS = 8  # the nearest that are looked at


@dataclass(frozen=True)
class Candidate:
    node: int
    slack: float  # Wh above the reserve at worst; the guard removes a candidate with less than none
    score: float | None = None  # None if removed
    features: tuple[float, ...] = ()  # in the order of `Rule.features`


@dataclass(frozen=True)
class Decision:
    node: int  # NONE when the UAV is in the air and the guard allows nothing: see `Navigator.refuge`
    stay: bool
    allowed: tuple[Candidate, ...]
    removed: tuple[Candidate, ...]
    charge_to: float = 0.0  # if it stays to charge on: the energy at which to decide again
    wanted: float = 0.0  # and the energy that its next sortie calls for
    new_shares: bool = False  # whether it follows other shares of the work from this decision on
    saving_s: float = 0.0  # if it has made them itself: the time that they should save


def new_candidates(tables: SiteTables) -> Candidates:
    columns = (floats([0.0] * MAX_CANDIDATES) for _ in range(3))
    nodes = ints([0] * MAX_CANDIDATES)
    return Candidates(
        ints([0, 0]),
        nodes,
        next(columns),
        next(columns),
        next(columns),
        room_to_find(NEAR_TOWERS),
        room_to_search(tables),
    )


class Navigator:
    """Tell it what is known (`set_open`, `set_peer`, `set_dead_pads`, `air`), then ask.

    It claims nothing by itself: the caller closes the tower that a decision names.
    """

    def __init__(self, mission: Mission, uav: int) -> None:
        self.mission, self.uav = mission, uav
        site = mission.site
        self.tables = build_tables(site)
        self.model = model_of(site, uav)
        self.air = worst_air(site, uav)  # what the guard assumes; raise it if the day measures worse
        self.plan = build_plan(site, self.tables, mission.plan, mission.charge_to)
        self.fleet_state: FleetState = fresh_fleet_state(site, self.tables, self.plan)
        self.goal, self.hops = NONE, 0  # see `Situation`
        self.dead_pads: frozenset[int] = frozenset()
        self.time_left_s = math.inf  # until it has to be on a pad; the guard allows nothing that takes longer
        self._origin = site.start_node(uav)
        self._surveyed = (self.air, self.dead_pads, self._origin)
        self.reach = survey(self.tables, self.model, self.air, self._origin)
        self._parked_at, self._parked_for = math.inf, 0.0
        self._candidates = new_candidates(self.tables)
        self._towers = whole_subset(self.tables.tree)
        self._used = mission.rule.mask
        self._columns = [FEATURE_NAMES.index(name) for name in mission.rule.features]
        self._values = floats([0.0] * (features.COUNT * MAX_CANDIDATES))
        self.sharing = Sharing(self.tables, self.plan, self.fleet_state, mission.rule, uav)

    def set_open(self, tower: int, is_open: bool) -> None:
        """A tower is open while nobody has inspected or claimed it, and this UAV may take it."""
        set_open(self.tables, self.plan, self.fleet_state, tower, int(is_open))

    def set_peer(self, uav: int, status: int, target: int, free_at: float) -> None:
        """`status` is one of `fleet_state.WORKING`, `PARKED` and `GONE`; `target` is always a node."""
        set_status(self.tables, self.plan, self.fleet_state, uav, status)
        self.fleet_state.target[uav], self.fleet_state.free_at[uav] = target, free_at

    def set_dead_pads(self, pads: frozenset[int]) -> None:
        """Nodes that give no charge. They are no longer offered, but remain a refuge."""
        if pads != self.dead_pads:
            self.sharing.set_dead_pads(pads)
        self.dead_pads = pads

    @property
    def others_working(self) -> bool:
        return others_working(self.tables, self.fleet_state, self.uav)

    @property
    def decides_charge(self) -> bool:
        """Whether to ask the rule how long to charge. If not, every charge is a full one."""
        return features.decides_charge(self.plan, self._used)

    @property
    def likely_charge(self) -> float:
        """The energy that it will probably leave its next pad with."""
        if not self.decides_charge:
            return self.model.capacity
        return likely_charge(self.tables, self.plan, self.fleet_state, self.model, self.uav)

    @property
    def end_pad(self) -> int:
        """The pad that it has to finish on, or NONE."""
        return end_pad(self.tables, self.model, self.reach)

    @property
    def patience_s(self) -> float:
        """A parked UAV decides again after this long, when towers are released, and when nobody works."""
        return patience(self.model, self._parked_for)

    def point(self, node: int) -> Point:
        return point_of(self.tables, self.model, node)

    def leg(self, at: Point, node: int, air: Air = CALM) -> Leg:
        return leg(self.tables.ground, self.model, air, at, self.point(node))

    def path(self, at: Point, end: int | Point) -> list[Point]:
        """The points to stop at on the way to a node or a point, which is the last; none with no way."""
        return leg_path(
            self.tables.ground, self.model, at, end if isinstance(end, Point) else self.point(end)
        )

    def price(self, points: Sequence[Point], air: Air = CALM) -> Leg:
        """What it takes to fly from the first of some points through the others."""
        return along_path(self.model, air, points)

    def tour(self, tower: int) -> list[TourStop]:
        return tour_of(self.mission.site, self.tables, self.model, tower)

    def shot_hold_s(self, tower: int) -> float:
        return shot_hold(self.tables, self.model, tower)

    def inspection(self, tower: int, air: Air = CALM) -> Leg:
        return inspection(self.tables, self.model, air, tower)

    def home(self, tower: int) -> int:
        """The pad that the guard keeps the energy for after a tower, or NONE."""
        return self.reach.home[tower]

    def column(self, x: float, y: float) -> tuple[float, float]:
        """The lowest and the highest that a UAV may fly at a place."""
        ground = self.tables.ground
        if ground.knows_wires:
            return column(ground, x, y, self.model.clearance)
        return highest_under(ground.relief, x, y, x, y) + self.model.clearance, self.ground_m(
            x, y
        ) + ground.ceiling

    def ground_m(self, x: float, y: float) -> float:
        """The height of the ground. Of a hilly site of version 1 it is only an estimate."""
        ground = self.tables.ground
        if ground.relief.columns:
            return highest_under(ground.relief, x, y, x, y) - tallest_m(self.mission.site)
        return ground_at(ground.surface, x, y)[0]

    def busy_s(self, at: Point, node: int, energy: float) -> float:
        """How long the leg and the inspection or charge after it should take, with no queue."""
        flown = self.leg(at, node)
        if is_tower(self.tables, node):
            return flown.time + self.inspection(node).time
        return flown.time + service_time(
            self.tables.chargers, self.model, node, energy - flown.energy, self.likely_charge
        )

    def slack(self, at: Point, node: int, energy: float) -> float:
        """The guard's view of flying on to a node: see `guard.allows`."""
        there = self.leg(at, node, self.air)
        if is_tower(self.tables, node):
            if not self._in_time(node, there.time + self.inspection(node, self.air).time):
                return -math.inf
            return guard.tower_slack(
                self.tables, self.model, self.air, energy, there, node, self.reach.home[node]
            )
        return guard.pad_slack(self.model, energy, there)

    def hold_slack(self, tower: int, energy: float, seconds: float) -> float:
        """The guard's view of holding over a tower for some more seconds."""
        if not self._in_time(tower, seconds):
            return -math.inf
        left = energy - hold_energy(self.model, self.air, seconds)
        return guard.hold_slack(self.tables, self.model, self.air, left, tower, self.reach.home[tower])

    def refuge(self, at: Point, energy: float) -> Candidate | None:
        """The pad to make for when the guard allows nothing; None if zones bar the way to all that are near.

        A pad that charges is preferred only if it keeps the reserve. Otherwise the slack may be negative,
        and below `-model.floor` the battery may not last.
        """
        pads = sorted(self._pads(), key=lambda pad: self._distance(at, pad))[:REFUGE_PADS]
        options = [Candidate(pad, self.slack(at, pad, 0.0)) for pad in pads]  # ranks them even at NaN energy
        options = [option for option in options if math.isfinite(option.slack)]

        def merit(option: Candidate) -> tuple[bool, float]:
            return guard.allows(option.slack + energy) and option.node not in self.dead_pads, option.slack

        best = max(options, key=merit, default=None)
        return best and Candidate(best.node, best.slack + energy)

    def decide(
        self, at: Point, energy: float, now: float, node: int | None = None, may_charge: bool = False
    ) -> Decision:
        """What to do next. Give the `node` that the UAV is at, if any.

        On a pad, ask once it is charged or, if it `decides_charge`, say whether the pad could give it more.
        """
        view = self.view(at, energy, now, node, may_charge)
        new_shares, saving_s = self.sharing.before_decision(view)
        if new_shares:
            self.goal, self.hops = NONE, 0
            view = view._replace(own=view.own._replace(goal=NONE, hops=0))
        candidates = self._candidates
        aim = gather(view, candidates)
        count = candidates.counts[0]
        removed = tuple(
            Candidate(candidates.nodes[i], candidates.slack[i])
            for i in range(MAX_CANDIDATES - candidates.counts[1], MAX_CANDIDATES)
        )
        if count == 0:
            return Decision(NONE, False, (), removed)
        features.fill(view, candidates, aim, self._used, self._values)
        rows = [self._values[i::MAX_CANDIDATES] for i in range(count)]
        scores = [self.mission.rule.score(row) for row in rows]
        chosen = candidates.nodes[features.best(candidates.nodes, scores, 0, count)]
        self.goal, self.hops = remember(view, aim, chosen)
        allowed = tuple(
            Candidate(
                candidates.nodes[i], candidates.slack[i], scores[i], tuple(row[j] for j in self._columns)
            )
            for i, row in enumerate(rows)
        )
        stay = at.landed and chosen == view.own.node
        charging = stay and aim.charge_to > 0
        self._parked_at = min(self._parked_at, now) if stay and not charging else math.inf
        self._parked_for = max(now - self._parked_at, 0.0)
        charge_to = aim.charge_to if charging else 0.0
        expected = max(aim.wanted, charge_to) if charging else 0.0 if stay else self.likely_charge
        self.sharing.after_decision(view, chosen, expected)
        return Decision(chosen, stay, allowed, removed, charge_to, aim.wanted, new_shares, saving_s)

    def view(
        self, at: Point, energy: float, now: float, node: int | None = None, may_charge: bool = False
    ) -> View:
        """All that a decision would depend on now."""
        if node is None:
            node = self._nearest_node(at)
        if at.landed and (self.dead_pads or self.air != self._surveyed[0] or not self._connected(node)):
            self._origin = node
        if self._surveyed != (self.air, self.dead_pads, self._origin) and (
            at.landed or self.dead_pads != self._surveyed[1]
        ):
            self._surveyed = (self.air, self.dead_pads, self._origin)
            self.reach = survey(self.tables, self.model, self.air, self._origin, self.dead_pads)
        self.fleet_state.target[self.uav], self.fleet_state.free_at[self.uav] = node, now
        own = Situation(self.uav, node, at, energy, now, self.goal, self.hops, may_charge, self.time_left_s)
        return View(self.tables, self.plan, self.fleet_state, self.model, self.air, self.reach, own)

    def share(self) -> set[int]:
        """The towers that are this UAV's alone when it has never heard a peer: planned, or a partition."""
        tables, site = self.tables, self.mission.site
        if self.plan.present:
            return {tower for tower, owner in enumerate(self.plan.owner) if owner == self.uav}
        uavs = range(tables.uav_count)
        homes = [survey(tables, model_of(site, u), worst_air(site, u), site.start_node(u)).home for u in uavs]
        lowest = [
            site.uavs.index(kind) for kind in site.uavs
        ]  # of its type, and so the one that reaches most
        mine = set()
        for slot, tower in enumerate(tables.tree.order):  # neighbours in this order are neighbours on the map
            able = [uav for uav in uavs if homes[lowest[uav]][tower] != NONE] or list(uavs)
            turn = slot * len(able) // tables.tower_count
            in_turn = able[turn::-1] + able[:turn:-1]  # a higher band may put the tower out of reach
            if next((uav for uav in in_turn if homes[uav][tower] != NONE), able[turn]) == self.uav:
                mine.add(tower)
        return mine

    def _in_time(self, tower: int, seconds: float) -> bool:
        left, home = self.time_left_s - seconds, self.reach.home[tower]
        return self.time_left_s == math.inf or guard.in_time(
            self.tables, self.model, self.air, left, tower, home
        )

    def _pads(self) -> range:
        return range(self.tables.tower_count, self.tables.tower_count + self.tables.pad_count)

    def _connected(self, pad: int) -> bool:
        return bool(self.reach.connected[pad - self.tables.tower_count])

    def _distance(self, at: Point, node: int) -> float:
        point = self.point(node)
        return distance(at.x, at.y, point.x, point.y)

    def _nearest_node(self, at: Point) -> int:
        nodes = list(self._pads())
        if not at.landed:
            found = self._candidates.found
            nearest(self.tables.tree, self._towers, self._towers.has, at.x, at.y, 1, found)
            nodes.insert(0, found.items[0])
        return min(nodes, key=lambda node: self._distance(at, node))
