"""The guard: a UAV may start only what it can finish on a pad with its reserve intact.

`air` is the worst that the UAV has to expect. If the day is no worse, then whatever passed leaves a way to a
pad that passes too, so by induction the reserve is never touched, whichever rule chooses.

Everything denies by default: unknown energy (NaN) and a leg that cannot be flown (infinite) both fail.
"""

import math

from polehop_runtime.model.inspection import inspection_energy
from polehop_runtime.model.leg import Leg
from polehop_runtime.model.site_tables import SiteTables, leg_between
from polehop_runtime.model.uav import Air, UavModel


def allows(slack: float) -> bool:
    return slack >= 0


def in_time(tables: SiteTables, model: UavModel, air: Air, left: float, tower: int, home: int) -> bool:
    """Whether the time that is left is enough to leave a tower and land on its home pad."""
    if home < 0:
        return False
    return left >= leg_between(tables, model, air, tower, home).time


def pad_slack(model: UavModel, energy: float, there: Leg) -> float:
    """The energy left above the reserve after a leg that ends on a pad."""
    return energy - there.energy - model.floor


def hold_slack(tables: SiteTables, model: UavModel, air: Air, energy: float, tower: int, home: int) -> float:
    """The energy left above the reserve after leaving a tower for its home pad. A tower with none fails."""
    if home < 0:
        return -math.inf
    return pad_slack(model, energy, leg_between(tables, model, air, tower, home))


def tower_slack(
    tables: SiteTables, model: UavModel, air: Air, energy: float, there: Leg, tower: int, home: int
) -> float:
    """The energy left above the reserve after a leg to a tower, its inspection, and landing on `home`."""
    inspected = energy - there.energy - inspection_energy(tables, model, air, tower)
    return hold_slack(tables, model, air, inspected, tower, home)
