"""The features of each candidate, and the choice among their scores.

They are scaled so that one rule serves many sites: a full battery is 20, and so are the distance and the time
that it lasts in calm cruise.
"""

import math

from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.candidates import MAX_CANDIDATES, Aim, Candidates, View, nearest_open
from polehop_runtime.model.charging import missing, taper
from polehop_runtime.model.fleet_state import Plan
from polehop_runtime.model.forecast import (
    behind,
    expected_wait,
    lead,
    nearer,
    owner_of,
    spare_onward,
    to_nearest_peer,
)
from polehop_runtime.model.site_tables import NEAR_PADS, NONE, apart, is_tower
from polehop_runtime.model.tree import size_of
from polehop_runtime.model.uav import UavModel, endurance

FULL = 20.0
COUNT = 21  # numbered as in `rule.FEATURES`
TN, DFH, DFNT, DFNC, RE, FRT, SLACK, DFO, WAIT, STAY = range(10)
HINT, DFP, OWN, BEHIND, ONWARD, RELIEF, NEARER, LEAD = range(10, 18)
CHARGE, TAPER, SHORT = range(18, 21)


def decides_charge(plan: Plan, used: int) -> bool:
    """Whether a UAV asks its rule how long to charge. One that knows nothing of charging is not asked."""
    return plan.partial and used >> CHARGE & 7 != 0


def _to_nearest_open(view: View, candidates: Candidates, node: int) -> float:
    count = nearest_open(view, candidates.found, node, view.reach.home, 2)
    for i in range(count):
        if candidates.found.items[i] != node:
            return apart(view.tables, node, candidates.found.items[i])
    return 0.0


def _scales(model: UavModel) -> tuple[float, float, float]:
    """What a length, a time and an energy are multiplied by."""
    return FULL / (endurance(model) * model.speed), FULL / endurance(model), FULL / model.capacity


def fill(view: View, candidates: Candidates, aim: Aim, used: int, values: Floats) -> None:
    """Set `values[feature·MAX_CANDIDATES + i]` for each candidate i and each feature whose bit `used` has."""
    tables, own = view.tables, view.own
    per_length, per_time, per_energy = _scales(view.model)
    share_open = size_of(tables.tree, view.fleet_state.open) / tables.tower_count
    for i in range(candidates.counts[0]):
        node = candidates.nodes[i]
        staying = own.at.landed and node == own.node
        values[TN * MAX_CANDIDATES + i] = 1.0 if is_tower(tables, node) else 0.0
        values[DFH * MAX_CANDIDATES + i] = candidates.length[i] * per_length
        values[RE * MAX_CANDIDATES + i] = own.energy * per_energy
        values[FRT * MAX_CANDIDATES + i] = share_open
        values[SLACK * MAX_CANDIDATES + i] = candidates.slack[i] * per_energy
        charging = staying and aim.charge_to > 0
        values[STAY * MAX_CANDIDATES + i] = 1.0 if staying and not charging else 0.0
        values[CHARGE * MAX_CANDIDATES + i] = 1.0 if charging else 0.0
        values[TAPER * MAX_CANDIDATES + i] = (
            taper(tables.chargers, view.model, own.energy) if charging else 0.0
        )
        values[SHORT * MAX_CANDIDATES + i] = (
            missing(view.model, own.energy, aim.wanted) * per_energy if charging else 0.0
        )
        if used & 1 << DFNT:
            values[DFNT * MAX_CANDIDATES + i] = _to_nearest_open(view, candidates, node) * per_length
        if used & 1 << DFNC:
            to_pad = apart(tables, node, tables.near_pads[NEAR_PADS * node])
            values[DFNC * MAX_CANDIDATES + i] = to_pad * per_length
        if used & 1 << DFO:
            values[DFO * MAX_CANDIDATES + i] = to_nearest_peer(view, node) * per_length
        if used & 1 << WAIT:
            wait = 0.0 if staying else expected_wait(view, node, own.now + candidates.time[i])
            values[WAIT * MAX_CANDIDATES + i] = wait * per_time
    if used >> HINT & ~(7 << CHARGE - HINT):
        _fill_from_plan(view, candidates, aim, used, values)


def _fill_from_plan(view: View, candidates: Candidates, aim: Aim, used: int, values: Floats) -> None:
    per_length, per_time, per_energy = _scales(view.model)
    for i in range(candidates.counts[0]):
        node = candidates.nodes[i]
        owner = owner_of(view, node)
        mine, relieving = owner == view.own.uav, node == aim.relief
        released = is_tower(view.tables, node) and view.fleet_state.released.has[node] == 1
        values[HINT * MAX_CANDIDATES + i] = 1.0 if node == aim.hint else 0.0
        values[OWN * MAX_CANDIDATES + i] = 0.0 if owner == NONE else 1.0 if mine else -1.0
        values[RELIEF * MAX_CANDIDATES + i] = 1.0 if relieving else 0.0
        if used & 1 << DFP:
            to_goal = 0.0 if aim.goal == NONE else apart(view.tables, node, aim.goal)
            values[DFP * MAX_CANDIDATES + i] = to_goal * per_length
        if used & 1 << BEHIND:
            values[BEHIND * MAX_CANDIDATES + i] = (
                0.0 if mine or owner == NONE else behind(view, owner) * per_time
            )
        if used & 1 << ONWARD:
            spare = spare_onward(view, candidates, i) if mine and node == aim.goal else 0.0
            values[ONWARD * MAX_CANDIDATES + i] = spare * per_energy
        if used & 1 << NEARER:
            values[NEARER * MAX_CANDIDATES + i] = (
                nearer(view, aim.released) * per_length if relieving else 0.0
            )
        if used & 1 << LEAD:
            values[LEAD * MAX_CANDIDATES + i] = (
                lead(view, candidates, aim, i) * per_time if released or relieving else 0.0
            )


def best(nodes: Ints, scores: Floats, first: int, count: int) -> int:
    """Which candidate wins: the highest of `scores[first:first + count]`, NaN last, then the lowest node."""
    winner = 0
    for i in range(1, count):
        score, leading = scores[first + i], scores[first + winner]
        if math.isnan(score) == math.isnan(leading) and not (score > leading or score < leading):
            wins = nodes[i] < nodes[winner]
        else:
            wins = score > leading or math.isnan(leading)
        if wins:
            winner = i
    return winner
