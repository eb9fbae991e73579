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
    added_time,
    behind,
    expected_wait,
    lead,
    nearer,
    owner_of,
    spare_onward,
    to_nearest_peer,
    turnaround,
)
from polehop_runtime.model.site_tables import NEAR_PADS, NONE, apart, is_tower
from polehop_runtime.model.tree import size_of
from polehop_runtime.model.uav import UavModel, endurance

FULL = 20.0
STRAY = 1.0  # the least loss of leaving the planned order of the towers
COUNT = 25  # numbered as in `rule.FEATURES`
TN, DFH, DFNT, DFNC, RE, FRT, SLACK, DFO, WAIT, STAY = range(10)
HINT, DFP, OWN, BEHIND, ONWARD, RELIEF, NEARER, LEAD = range(10, 18)
CHARGE, TAPER, SHORT = range(18, 21)
TURN, LOSS, SHARE, GAIN = range(21, COUNT)


def decides_charge(plan: Plan, used: int) -> bool:
    """Whether a UAV asks its rule how long to charge. One that knows nothing of charging is not asked."""
    return plan.partial and used >> CHARGE & 7 != 0


def takes_shares(plan: Plan, used: int) -> bool:
    """Whether a UAV is offered new shares. A rule that knows nothing of them keeps to the shipped plan."""
    return plan.present and used >> SHARE & 3 != 0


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
        values[SHARE * MAX_CANDIDATES + i] = values[GAIN * MAX_CANDIDATES + i] = 0.0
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
    if used >> HINT & (1 << CHARGE - HINT) - 1:
        _fill_from_plan(view, candidates, aim, used, values)
    if used & 1 << TURN:
        _fill_turn(view, candidates, values)
    if used & 1 << LOSS:
        _fill_loss(view, candidates, aim, values)


def fill_offer(view: View, gain: float, values: Floats) -> None:
    """Two candidates: 0 keeps the shares as they are, and 1 takes new ones that save the time `gain`."""
    _, per_time, per_energy = _scales(view.model)
    for i in range(2):
        for feature in range(COUNT):
            values[feature * MAX_CANDIDATES + i] = 0.0
        values[RE * MAX_CANDIDATES + i] = view.own.energy * per_energy
        values[FRT * MAX_CANDIDATES + i] = (
            size_of(view.tables.tree, view.fleet_state.open) / view.tables.tower_count
        )
    values[SHARE * MAX_CANDIDATES + 1], values[GAIN * MAX_CANDIDATES + 1] = 1.0, gain * per_time


def _fill_turn(view: View, candidates: Candidates, values: Floats) -> None:
    own, row, least = view.own, TURN * MAX_CANDIDATES, math.inf
    for i in range(candidates.counts[0]):
        node, values[row + i] = candidates.nodes[i], -1.0
        if not (is_tower(view.tables, node) or (own.at.landed and node == own.node)):
            values[row + i] = turnaround(view, node, own.now + candidates.time[i])
            least = min(least, values[row + i])
    for i in range(candidates.counts[0]):
        values[row + i] = 0.0 if values[row + i] < 0 else (values[row + i] - least) * _scales(view.model)[1]


def _fill_loss(view: View, candidates: Candidates, aim: Aim, values: Floats) -> None:
    tables, own, row = view.tables, view.own, LOSS * MAX_CANDIDATES
    if own.at.landed or aim.goal == NONE or owner_of(view, aim.goal) != own.uav:
        for i in range(candidates.counts[0]):
            values[row + i] = 0.0
        return
    going_on, direct, least = (
        added_time(view, aim.goal, aim.goal),
        apart(tables, own.node, aim.goal),
        math.inf,
    )
    for i in range(candidates.counts[0]):
        node = candidates.nodes[i]
        if is_tower(tables, node):
            detour = apart(tables, own.node, node) + apart(tables, node, aim.goal) - direct
            values[row + i] = going_on + detour * view.plan.pace
        else:
            values[row + i] = added_time(view, aim.goal, node)
        if node == aim.goal or not is_tower(tables, node):
            least = min(least, values[row + i])
    per_time = _scales(view.model)[1]
    for i in range(candidates.counts[0]):
        node = candidates.nodes[i]
        stray = is_tower(tables, node) and node != aim.goal
        loss = max(values[row + i] - least, 0.0) * per_time
        values[row + i] = loss + STRAY if stray else loss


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
