"""The embedded vehicle: an airframe, a battery and an autopilot that speaks MAVLink 2."""

import difflib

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
    stock = profile.stock(berth.rated.battery_id)
    if unknown := sorted(scenario.parameters.keys() - stock.keys()):
        raise InputError(
            f"scenario {scenario.name}, parameters: the embedded {scenario.autopilot} has no {unknown[0]}. "
            f"The closest that it has is {difflib.get_close_matches(unknown[0], stock, 1, 0)[0]}."
        )
    return profile(berth)
