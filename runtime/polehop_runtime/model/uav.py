"""One UAV as the model sees it, and the power that it draws."""

import math
from typing import NamedTuple


class Air(NamedTuple):
    """The conditions that a leg is flown in, or assumed to be."""

    wind_x: float  # the velocity of the air
    wind_y: float
    headwind: float  # a further wind that opposes the UAV whichever way it flies: the worst case
    drain: float  # energy used, as a multiple of the ratings


CALM = Air(0.0, 0.0, 0.0, 1.0)


class UavModel(NamedTuple):
    """One UAV as the model sees it. Powers are energy for each second."""

    planar: bool
    capacity: float
    full: float  # the least that a charged battery reads
    floor: float  # the reserve, and a margin for coarse readings
    speed: float
    max_airspeed: float
    hover_power: float
    power_2: float  # at airspeed v the power is hover_power + power_2·v² + power_4·v⁴
    power_4: float
    climb_speed: float
    descent_speed: float
    inspect_time: float
    charge_time: float  # from empty to full
    number: float  # in the fleet, from 0
    band: float  # which of the site's `bands` of height it cruises in, from the lowest
    bands: float
    clearance: float
    level: float  # the altitude of its band over flat ground
    level_period: float  # the depth of all the bands; over the hills of version 1, they repeat upwards
    curve: float = 0.0  # where its charge curve starts in `Chargers.curves`
    swap_time: float = 0.0
    hop_time: float = 0.0  # from its own spot onto a dock
    end_pad: float = 0.0  # the node that it must finish on; 0, which is a tower, if any pad will do


def power_at(model: UavModel, airspeed_squared: float) -> float:
    power = model.hover_power + airspeed_squared * (model.power_2 + airspeed_squared * model.power_4)
    return max(power, 0.7 * model.hover_power)  # steep ratings bend the curve lower than any rotor goes


def hover_power(model: UavModel, air: Air) -> float:
    """The power to hold a position. Wind can lower it a little, but a lull takes that back."""
    if model.planar:
        return 0.0
    wind = math.sqrt(air.wind_x * air.wind_x + air.wind_y * air.wind_y) + air.headwind
    return air.drain * max(model.hover_power, power_at(model, wind * wind))


def endurance(model: UavModel) -> float:
    """How long a whole battery lasts in calm cruise."""
    return model.capacity / power_at(model, model.speed * model.speed)
