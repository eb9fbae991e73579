"""The quickest charges for a fixed route, for any charge curve and any mix of chargers and swaps.

The time is a sum of piecewise linear terms, one for each take-off's energy, and no take-off has less than
the last sortie left. So in some best answer each energy is a bend, a need or a full battery, or follows from
one of those across stops with no charge. Dynamic programming tries just these.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple

from polehop_runtime.model.charging import Chargers, next_bend, time_from_empty
from polehop_runtime.model.uav import UavModel

_TIE = 1e-7  # of a full charge's time, for a battery's worth: of equally quick answers, the fullest wins
_ROUNDING = 1e-9  # of a battery


class SortieNeed(NamedTuple):
    fresh: bool  # it begins with a full battery whatever the UAV waits for: at the start, or after a swap
    need: float  # the least energy to take off with
    use: float


def best_charges(chargers: Chargers, model: UavModel, sorties: Sequence[SortieNeed]) -> list[float]:
    """The energy that each sortie takes off with. Nobody waits for a charge after the last."""
    levels = _levels_to_try(chargers, model, sorties)
    rounding, tie = _ROUNDING * model.capacity, _TIE * model.charge_time / model.capacity
    best: list[list[tuple[float, int]]] = []  # for each level, the least time with that level or a lower one
    for i, sortie in enumerate(sorties):
        charged_after = i + 1 < len(sorties) and not sorties[i + 1].fresh
        times = []
        for at, level in enumerate(levels[i]):
            time = -tie * level
            if not sortie.fresh:
                before = bisect_right(levels[i - 1], level + sorties[i - 1].use + rounding)
                time += best[-1][before - 1][0] if before else math.inf
                time += time_from_empty(chargers, model, level)
            if charged_after:
                time -= time_from_empty(chargers, model, level - sortie.use)
            times.append((time, at))
        best.append(list(accumulate(times, min)))

    chosen, most = [], math.inf
    for i in reversed(range(len(sorties))):
        chosen.append(levels[i][best[i][bisect_right(levels[i], most) - 1][1]])
        most = math.inf if sorties[i].fresh else chosen[-1] + sorties[i - 1].use + rounding
    return chosen[::-1]


def _levels_to_try(chargers: Chargers, model: UavModel, sorties: Sequence[SortieNeed]) -> list[list[float]]:
    full, bends = model.capacity, [0.0]
    while bends[-1] < full:
        bends.append(next_bend(chargers, model, bends[-1]))

    def allowed(sortie: SortieNeed, levels: set[float]) -> set[float]:
        return {full} if sortie.fresh else {full, *(each for each in levels if sortie.need <= each < full)}

    own = [allowed(each, {each.need, *bends, *(bend + each.use for bend in bends)}) for each in sorties]
    onward, back = list(own), list(own)
    for i in range(1, len(sorties)):
        onward[i] = allowed(sorties[i], own[i] | {level - sorties[i - 1].use for level in onward[i - 1]})
    for i in reversed(range(len(sorties) - 1)):
        back[i] = allowed(sorties[i], own[i] | {level + sorties[i].use for level in back[i + 1]})
    return [sorted(one | other) for one, other in zip(onward, back, strict=True)]
