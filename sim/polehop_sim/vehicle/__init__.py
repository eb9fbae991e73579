"""The embedded vehicle: an airframe, a battery and an autopilot that speaks MAVLink 2."""

from polehop_runtime.errors import InputError
from polehop_sim.aircraft import Berth
from polehop_sim.vehicle.arducopter import EmbeddedArduCopter
from polehop_sim.vehicle.autopilot import Vehicle
from polehop_sim.vehicle.px4 import EmbeddedPx4

__all__ = ["Vehicle", "embedded"]

_PROFILES: dict[str, type[EmbeddedArduCopter | EmbeddedPx4]] = {
    "arducopter": EmbeddedArduCopter,
    "px4": EmbeddedPx4,
}


def embedded(berth: Berth) -> Vehicle:
    """A vehicle with the scenario's autopilot."""
    scenario = berth.scenario
    profile = _PROFILES[scenario.autopilot]
    if unknown := sorted(scenario.parameters.keys() - profile.STOCK.keys()):
        raise InputError(
            f"scenario {scenario.name}, parameters: the embedded {scenario.autopilot} has no {unknown[0]}. "
            f"Use one of: {', '.join(profile.STOCK)}."
        )
    return profile(berth)
