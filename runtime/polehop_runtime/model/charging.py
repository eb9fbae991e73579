"""The one definition of charging: how long a pad takes to bring a battery from one energy to another."""

from typing import NamedTuple

from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.uav import Air, UavModel, hover_power

CHARGED = 0.98  # the least share that counts as a full battery
PLUG, DOCK, SWAP, CREW = range(4)  # numbered as in `site.SERVICES`
SAME_CHARGE = 1e-6  # of a battery: two energies that differ by less are one
SLOW = 1.5  # the taper from which more charge seldom pays for its time
STEP = 0.05  # of a battery: how much "charge on" adds to a charge that is already enough


class Chargers(NamedTuple):
    service: Ints  # for each node
    curves: (
        Floats  # pairs of a share of the charge and of `charge_time`; each curve runs from (0, 0) to (1, 1)
    )


def swaps(chargers: Chargers, pad: int) -> bool:
    """Whether every landing there gets a full pack in place of a charge."""
    return chargers.service[pad] >= SWAP


def is_dock(chargers: Chargers, pad: int) -> bool:
    return DOCK <= chargers.service[pad] <= SWAP


def _stretch(chargers: Chargers, model: UavModel, share: float) -> int:
    """Where the straight part of the UAV's curve starts that leads on from a share."""
    at = int(model.curve)
    while chargers.curves[at + 2] <= share and chargers.curves[at + 2] < 1:
        at += 2
    return at


def _slope(chargers: Chargers, at: int) -> float:
    curves = chargers.curves
    return (curves[at + 3] - curves[at + 1]) / (curves[at + 2] - curves[at])


def time_from_empty(chargers: Chargers, model: UavModel, energy: float) -> float:
    share = min(max(energy / model.capacity, 0.0), 1.0)
    at = _stretch(chargers, model, share)
    return model.charge_time * (
        chargers.curves[at + 1] + (share - chargers.curves[at]) * _slope(chargers, at)
    )


def charge_time(chargers: Chargers, model: UavModel, energy: float, goal: float) -> float:
    """How long a charger takes from one energy to a higher one."""
    return max(time_from_empty(chargers, model, goal) - time_from_empty(chargers, model, energy), 0.0)


def energy_after(chargers: Chargers, model: UavModel, energy: float, seconds: float) -> float:
    """The most that a battery can hold after so long on a charger."""
    time = time_from_empty(chargers, model, energy) + seconds
    if time >= model.charge_time:
        return model.capacity
    share, at, curves = time / model.charge_time, int(model.curve), chargers.curves
    while curves[at + 3] <= share:
        at += 2
    return model.capacity * (curves[at] + (share - curves[at + 1]) / _slope(chargers, at))


def service_time(chargers: Chargers, model: UavModel, pad: int, energy: float, goal: float) -> float:
    """How long a pad takes to give a UAV at least the energy `goal`, once its turn has come."""
    return model.swap_time if swaps(chargers, pad) else charge_time(chargers, model, energy, goal)


def taper(chargers: Chargers, model: UavModel, energy: float) -> float:
    """How many times longer the next bit of charge takes than it would in a half-empty battery."""
    here = _stretch(chargers, model, energy / model.capacity + SAME_CHARGE)
    return _slope(chargers, here) / _slope(chargers, _stretch(chargers, model, 0.5))


def next_bend(chargers: Chargers, model: UavModel, energy: float) -> float:
    """The next energy at which charging changes its pace, or ends."""
    at = _stretch(chargers, model, energy / model.capacity + SAME_CHARGE)
    return model.capacity * chargers.curves[at + 2]


def slows_at(chargers: Chargers, model: UavModel, limit: float) -> float:
    """The energy from which the taper exceeds a limit, or else a full battery."""
    energy = model.capacity / 2
    while energy < model.capacity and taper(chargers, model, energy) <= limit:
        energy = next_bend(chargers, model, energy)
    return energy


def usual_charge(chargers: Chargers, model: UavModel) -> float:
    """The energy to take off with where the plan names none."""
    return slows_at(chargers, model, SLOW)


def missing(model: UavModel, energy: float, wanted: float) -> float:
    """How much more than `energy` is wanted, rounding aside."""
    return wanted - energy if abs(wanted - energy) > SAME_CHARGE * model.capacity else 0.0


def charge_step(chargers: Chargers, model: UavModel, energy: float, wanted: float) -> float:
    """How far one choice of "charge on" goes: the rule is asked again when it is enough, or gets slower."""
    if missing(model, energy, wanted) <= 0:
        wanted = energy + STEP * model.capacity
    return min(wanted, next_bend(chargers, model, energy))


def hop_energy(model: UavModel, air: Air) -> float:
    """What the hop from its own spot onto a dock takes. The UAV's `floor` keeps this in hand."""
    return hover_power(model, air) * model.hop_time
