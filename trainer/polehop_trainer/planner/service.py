"""What a stop on a pad costs the search: the charge that it leaves with, and how long that takes.

A step's time already holds the charging of its energy at the pack's best rate. The functions here give the
rest: the slow top of the curve, swaps, and energy that is paid for but never used.
"""

from polehop_runtime.model import charging
from polehop_runtime.model.uav import UavModel
from polehop_trainer.planner.jit import read_record
from polehop_trainer.planner.steps import RoutingProblem
from polehop_trainer.reference import reference

_MODEL_WIDTH = len(UavModel._fields)


def swaps(problem: RoutingProblem, pad: int) -> bool:
    return problem.tables.chargers.service[pad] >= charging.SWAP


def level_for(problem: RoutingProblem, uav: int, held: float, load: float) -> float:
    """The energy to leave a charger with, for a sortie of which the guard wants `load`.

    Where charging only ever gets slower, no more than is needed is also the quickest over a whole route.
    """
    pack = problem.packs[uav]
    level: float = min(max(load + pack.margin, held), pack.capacity) if problem.partial else pack.capacity
    return level


def service_time(problem: RoutingProblem, uav: int, pad: int, held: float, level: float) -> float:
    model = reference(read_record(UavModel, problem.models, problem.kinds[uav] * _MODEL_WIDTH))
    return charging.service_time(problem.tables.chargers, model, pad, held, level)


def taper_time(problem: RoutingProblem, uav: int, held: float, level: float) -> float:
    """How much longer a charge takes than it would at the best rate."""
    held = max(held, problem.packs[uav].knee)
    if level <= held:
        return 0.0
    model = reference(read_record(UavModel, problem.models, problem.kinds[uav] * _MODEL_WIDTH))
    time = charging.charge_time(problem.tables.chargers, model, held, level)
    return time - problem.charge_rates[uav] * (level - held)


def after_landing(
    problem: RoutingProblem, uav: int, pad: int, left: float, final: bool
) -> tuple[float, float]:
    """The time that a landing adds, and the energy on board before any charging.

    What is left in a pack that is swapped, or at the end of a route, was charged for nothing.
    """
    rate, pack = problem.charge_rates[uav], problem.packs[uav]
    if final:
        return rate * left, left
    if swaps(problem, pad):
        return pack.swap_time - rate * (pack.capacity - left), pack.capacity
    return 0.0, left
