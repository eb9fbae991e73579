"""The guard: a UAV may start only what it can finish on a pad with its reserve intact.

`air` is the worst that the UAV has to expect. If the day is no worse, then whatever passed leaves a way to a
pad that passes too, so by induction the reserve is never touched, whichever rule chooses.

Everything denies by default: unknown energy (NaN) and a leg that cannot be flown (infinite) both fail.
"""

import math

from polehop_runtime.model.leg import Air, Craft, Leg, hover_power, leg
from polehop_runtime.model.world import World, point_of


def allows(slack: float) -> bool:
    return slack >= 0


def pad_slack(craft: Craft, energy: float, there: Leg) -> float:
    """The energy left above the reserve after a leg that ends on a pad."""
    return energy - there.energy - craft.floor


def hold_slack(world: World, craft: Craft, air: Air, energy: float, tower: int, home: int) -> float:
    """The energy left above the reserve after leaving a tower for its home pad. A tower with none fails."""
    if home < 0:
        return -math.inf
    back = leg(world.ground, craft, air, point_of(world, craft, tower), point_of(world, craft, home))
    return pad_slack(craft, energy, back)


def tower_slack(
    world: World, craft: Craft, air: Air, energy: float, there: Leg, tower: int, home: int
) -> float:
    """The energy left above the reserve after a leg to a tower, its inspection, and landing on `home`."""
    inspected = energy - there.energy - hover_power(craft, air) * craft.inspect_time
    return hold_slack(world, craft, air, inspected, tower, home)
