"""One UAV's part in sharing the work again: it learns the day's drain, and makes and takes new shares."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from polehop_runtime.decision.arrays import flags, floats
from polehop_runtime.decision.build_plan import recount
from polehop_runtime.decision.build_shares import new_shares
from polehop_runtime.formats.rule import Rule
from polehop_runtime.model import dealing, features, shares
from polehop_runtime.model.candidates import MAX_CANDIDATES, View
from polehop_runtime.model.fleet_state import LEAST_DRAIN, MOST_DRAIN, FleetState, Plan, note_use
from polehop_runtime.model.inspection import inspection_energy
from polehop_runtime.model.site_tables import NONE, SiteTables, is_tower, leg_from
from polehop_runtime.model.sorties import find_homes
from polehop_runtime.model.uav import CALM


class Piece(NamedTuple):
    uav: int
    first: int  # places in `Shares.order`; the run goes backwards if the first is the greater
    last: int


class Sharing:
    """It changes the plan and the fleet's state in place."""

    def __init__(self, tables: SiteTables, plan: Plan, fleet_state: FleetState, rule: Rule, uav: int) -> None:
        self._tables, self._plan, self._fleet_state, self._rule, self._uav = (
            tables,
            plan,
            fleet_state,
            rule,
            uav,
        )
        self.shares = new_shares(tables, plan)
        self.active = features.takes_shares(plan, rule.mask)
        self.may_propose = True  # not while it is unsure who is working
        self._shipped: list[tuple[array[Any], array[Any]]] = [
            (field, field[:]) for field in (*plan, *plan.breaks[1:]) if isinstance(field, array)
        ]
        self._made: list[Piece] | None = None
        self._received: Sequence[Piece] | None = None
        self._bound_for, self._left_with, self._calm = NONE, 0.0, 0.0

    @property
    def own_battery(self) -> tuple[float, float]:
        return self._fleet_state.energy[self._uav], self._fleet_state.drain[self._uav]

    def set_battery(self, uav: int, energy: float, drain: float) -> None:
        self._fleet_state.energy[uav] = energy
        self._fleet_state.drain[uav] = min(max(drain, LEAST_DRAIN), MOST_DRAIN)

    def set_dead_pads(self, pads: frozenset[int]) -> None:
        tables = self._tables
        self.shares.dead[:] = flags(tables.pad_count)
        for pad in pads:
            self.shares.dead[pad - tables.tower_count] = 1
        find_homes(tables, self.shares.dead, self._plan.breaks.home)

    def forget(self) -> None:
        """Go back to the shipped plan."""
        for field, shipped in self._shipped:
            field[:] = shipped
        recount(self._tables, self._plan, self._fleet_state)
        shares.forget(self._tables, self.shares)
        self._made = self._received = None

    def receive(self, pieces: Sequence[Piece]) -> bool:
        """Keep a peer's shares for the next decision, if they fit this mission."""
        tables, runs = self._tables, sorted(sorted(piece[1:]) for piece in pieces)
        fits = (
            len(pieces) <= dealing.most_blocks(tables.uav_count)
            and all(piece.uav < tables.uav_count and max(piece[1:]) < tables.tower_count for piece in pieces)
            and all(before[1] < after[0] for before, after in pairwise(runs))
        )
        if fits:
            self._received = pieces
        return fits

    def collect(self) -> list[Piece] | None:
        """The shares that this UAV has made since it was last asked, if any."""
        made, self._made = self._made, None
        return made

    def take(self, pieces: Sequence[Piece]) -> None:
        for at, number in enumerate([len(pieces), *(number for piece in pieces for number in piece)]):
            self.shares.pieces[at] = number
        shares.take(self._tables, self._plan, self._fleet_state, self.shares)

    def before_decision(self, view: View) -> tuple[bool, float]:
        """Whether the plan has changed, and the time that new shares of its own making should save.

        All that takes long waits for a pad: making shares, and laying them out on a large site.
        """
        tables, state, own = self._tables, self._fleet_state, view.own
        if own.energy > 0:  # not NaN
            state.energy[own.uav] = own.energy / view.model.capacity
            if own.node == self._bound_for and not own.at.landed:
                note_use(state, own.uav, view.model, self._left_with - own.energy, self._calm)
        changed = False
        if self._received is not None and (own.at.landed or tables.tower_count <= shares.CAREFUL_TOWERS):
            self.take(self._received)
            self._received, changed = None, True
        offered = own.at.landed and self.active and self.may_propose
        if offered and shares.is_due(tables, view.plan, state, self.shares, own.now):
            gain = dealing.propose(tables, view.plan, state, self.shares, own.uav, own.now)
            if self._rule_takes(view, gain):
                listed = self.shares.pieces
                self._made = [Piece(*listed[at : at + 3]) for at in range(1, 3 * listed[0], 3)]
                self.take(self._made)
                return True, gain
        return changed, 0.0

    def after_decision(self, view: View, node: int, charge: float) -> None:
        """Note what it should have left when it is done at a node: at least `charge`, if that is a pad."""
        tables, model, own = self._tables, view.model, view.own
        self._bound_for, calm = NONE, 0.0
        if not own.energy > 0:
            return
        if node != own.node or not own.at.landed:
            calm = leg_from(tables, model, CALM, own.at, own.node, node).energy
        if is_tower(tables, node):
            calm, charge = calm + inspection_energy(tables, model, CALM, node), 0.0
            self._bound_for, self._left_with, self._calm = node, own.energy, calm
        self._fleet_state.energy[own.uav] = max(own.energy - calm, charge) / model.capacity

    def _rule_takes(self, view: View, gain: float) -> bool:
        values = floats([0.0] * (features.COUNT * MAX_CANDIDATES))
        features.fill_offer(view, gain, values)
        keeping, taking = (self._rule.score(values[i::MAX_CANDIDATES]) for i in range(2))
        return taking > keeping
