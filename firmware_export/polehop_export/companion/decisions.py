"""Recorded decisions: made on the ground, and asked again on another CPU or of the C core."""

from __future__ import annotations

import json
import random
from collections.abc import Iterator
from typing import NamedTuple

from polehop_runtime.decision.navigator import Decision, Navigator
from polehop_runtime.formats.mission import Mission
from polehop_runtime.model.fleet_state import GONE, PARKED, WORKING
from polehop_runtime.model.site_tables import NONE, is_tower

_DECISIONS = 40  # for each type of UAV
_MOST_TYPES = 4


class RecordedPeer(NamedTuple):
    uav: int
    status: int
    target: int
    free_at: float


class Question(NamedTuple):
    """What a UAV has learnt since its last decision, and where it is now."""

    closed: int  # a tower, or NONE
    peer: RecordedPeer
    node: int
    energy: float
    now: float


def ask(navigator: Navigator, question: Question) -> Decision:
    closed, peer, node, energy, now = question
    if closed != NONE:
        navigator.set_open(closed, False)
    navigator.set_peer(*peer)
    if is_tower(navigator.tables, node):
        navigator.set_open(node, False)
    return navigator.decide(navigator.point(node), energy, now, node)


def rehearse(navigator: Navigator, count: int) -> Iterator[tuple[Question, Decision]]:
    """A UAV follows its own decisions, while made-up peers take towers, park and leave."""
    chance, tables, model, own = (
        random.Random(navigator.uav),
        navigator.tables,
        navigator.model,
        navigator.uav,
    )
    node, energy, now = navigator.mission.site.start_node(own), model.capacity, 0.0
    for _ in range(count):
        other = chance.randrange(tables.uav_count)
        target = chance.randrange(tables.tower_count + tables.pad_count)
        status = WORKING if other == own else chance.choice((WORKING, WORKING, WORKING, PARKED, GONE))
        closed = target if is_tower(tables, target) and other != own else NONE
        question = Question(
            closed, RecordedPeer(other, status, target, now + chance.uniform(0, 600)), node, energy, now
        )
        decision = ask(navigator, question)
        yield question, decision
        chosen = navigator.mission.site.start_node(own) if decision.node == NONE else decision.node
        at = navigator.point(node)
        now += navigator.patience_s if chosen == node else navigator.busy_s(at, chosen, energy)
        if is_tower(tables, chosen):
            holding = navigator.inspection(chosen, navigator.air).energy
            energy -= (navigator.leg(at, chosen, navigator.air).energy + holding) * chance.uniform(0.7, 1)
        else:
            energy = model.capacity
        node = chosen


def rehearsals(mission: Mission) -> dict[int, list[tuple[Question, Decision]]]:
    """A rehearsal for the first UAV of each type."""
    site = mission.site
    uavs = sorted({site.uavs.index(kind) for kind in site.fleet})[:_MOST_TYPES]
    return {uav: list(rehearse(Navigator(mission, uav), _DECISIONS)) for uav in uavs}


def _answer(decision: Decision) -> str:
    """The choice, and every slack and score to the last bit."""
    weighed = (f"{each.node} {each.slack!r} {each.score!r}" for each in decision.allowed + decision.removed)
    return f"{decision.node}: {', '.join(weighed)}"


def record(mission: Mission) -> str:
    made = rehearsals(mission).items()
    return json.dumps(
        [(uav, [(asked, _answer(decision)) for asked, decision in steps]) for uav, steps in made]
    )


def differences(mission: Mission, recorded: str) -> Iterator[str | None]:
    """For each recorded decision, how it differs on this computer; None where it does not."""
    for uav, steps in json.loads(recorded):
        navigator = Navigator(mission, uav)
        for number, ((closed, peer, *own), expected) in enumerate(steps, 1):
            found = _answer(ask(navigator, Question(closed, RecordedPeer(*peer), *own)))
            yield (
                None if found == expected else f"decision {number} of UAV {uav + 1}: {found}; not {expected}"
            )
