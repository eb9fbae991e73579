"""Tuning a rule's constants with an evolution strategy.

In rough conditions a generation's draws hide gains under about 1%, so selection alone lets constants drift.
Moving to the weighted mean of the better half averages that noise away.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from polehop_runtime.formats.rule import Rule
from polehop_runtime.formats.rule_format import fits
from polehop_trainer.gep.chromosome import readable

TRIALS = 20  # in each step, in mirrored pairs
FIRST_SIGMA, LAST_SIGMA = 0.6, 0.2  # of the logarithm of a constant


def tune(
    rule: Rule, score: Callable[[Sequence[Rule], int], Sequence[float]], steps: int, seed: int
) -> list[Rule]:
    """Variants worth judging: the last step's centre and best trial, and the best trial of all."""
    symbols = rule.postfix()
    places = [i for i, symbol in enumerate(symbols) if isinstance(symbol, float) and 0 < abs(symbol) < 1e100]
    if not places:
        return []

    def scaled(logarithms: Sequence[float]) -> Rule:
        changed = list(symbols)
        for place, logarithm in zip(places, logarithms, strict=True):
            changed[place] = readable(float(symbols[place]) * math.exp(min(logarithm, 50.0)))
        return Rule.from_postfix(changed)

    chance, centre = np.random.default_rng(seed), np.zeros(len(places))
    weights = np.log(TRIALS / 2 + 0.5) - np.log(np.arange(1, TRIALS // 2 + 1))
    leaders = []
    for step, sigma in enumerate(np.geomspace(FIRST_SIGMA, LAST_SIGMA, steps)):
        moves = sigma * chance.standard_normal((TRIALS // 2, len(centre)))
        trials = centre + np.concatenate([moves, -moves])
        rules = [scaled(trial) for trial in trials]
        costs = score(rules, step)
        order = np.argsort(costs, kind="stable")
        centre = np.average(trials[order[: TRIALS // 2]], axis=0, weights=weights)
        leaders.append((costs[order[0]], rules[order[0]]))
    best = min(leaders, key=lambda leader: leader[0])[1]
    return [variant for variant in (scaled(centre.tolist()), leaders[-1][1], best) if fits(variant)]
