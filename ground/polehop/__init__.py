"""Inspect every tower of a power network with a fleet of UAVs that recharge on pads.

The names below and the commands are all that is public. Every other module may change.
"""

from polehop.replaying import ReplayVerdict, Violation, replay
from polehop_runtime.errors import InputError

__all__ = ["InputError", "ReplayVerdict", "Violation", "replay"]
