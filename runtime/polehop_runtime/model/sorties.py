"""Where a row of towers is best broken for charging, and how long it then takes.

These are estimates from beelines, for ranking choices; the guard uses none of them. Energy is counted in the
seconds of calm cruise that it lasts.
"""

import math
from typing import NamedTuple

from polehop_runtime.model import Floats, Ints
from polehop_runtime.model.site_tables import NEAR_PADS, NONE, SiteTables, apart, is_tower

LOOK_AHEAD = 200  # stops: no sortie is taken to be longer
LAST_MARGIN = 0.03  # of a battery: a UAV takes this much more than its last sortie is thought to need


class Pace(NamedTuple):
    """How one UAV gets on at this site."""

    speed: float
    endurance: float  # of a whole battery
    floor: float  # the share of it that is never used
    sortie: float  # the energy above the floor after a usual charge
    hold: float  # the time that a tower adds to the beeline
    hold_energy: float
    take_off: float  # the time, and the energy, that leaving a pad adds to the beeline
    landing: float
    service: float  # the time that a pad takes besides charging
    recharge: float  # the time on a charger for each second of energy
    waste: float  # 1 if it charges to full even for its last sortie
    caution: float  # the energy that the guard sets aside for each second of cruise
    most_drain: float  # and for each second of hovering
    radius: float  # it serves towers up to this far from a pad
    end_pad: float  # the node that it must finish on; 0 if any pad will do
    price: float  # what a second of travel costs, in seconds of the mission
    drain: float  # the energy that it uses today, as a multiple of the calm figure


class Breaks(NamedTuple):
    """For each tower of a route: what follows if a sortie ends with it."""

    home: Floats  # the distance to its nearest pad that charges
    pad: Ints  # where the sortie would end
    rest: Floats  # the least that pads add to the flight from there to the end of the route


class Row(NamedTuple):
    """The open towers among stops[first:last + 1]."""

    stops: Ints
    is_open: Ints
    first: int
    last: int


PACE_WIDTH = len(Pace._fields) - 1


def pace_of(paces: Floats, uav: int, drain: float) -> Pace:
    i = uav * PACE_WIDTH
    return Pace(
        paces[i], paces[i + 1], paces[i + 2], paces[i + 3], paces[i + 4], paces[i + 5], paces[i + 6],
        paces[i + 7], paces[i + 8], paces[i + 9], paces[i + 10], paces[i + 11], paces[i + 12], paces[i + 13],
        paces[i + 14], paces[i + 15], drain,
    )  # fmt: skip


def above_floor(pace: Pace, share: float) -> float:
    return (share - pace.floor) * pace.endurance


def stop_time(pace: Pace) -> float:
    """What a stop on a pad adds to the beeline through it, as flight that has to be recharged."""
    return pace.landing + pace.take_off + pace.service / (1 + pace.recharge)


def closing(tables: SiteTables, home: Floats, end_pad: float, node: int) -> float:
    """The distance from the last node of a route to where the UAV finishes."""
    if end_pad > 0:
        return apart(tables, node, int(end_pad))
    return home[node] if is_tower(tables, node) else 0.0


def home_pad(tables: SiteTables, dead: Ints, node: int) -> int:
    """The nearest that charges, if any near one does."""
    for i in range(NEAR_PADS * node, NEAR_PADS * (node + 1)):
        if tables.near_pads[i] != NONE and not dead[tables.near_pads[i] - tables.tower_count]:
            return tables.near_pads[i]
    return tables.near_pads[NEAR_PADS * node]


def find_homes(tables: SiteTables, dead: Ints, home: Floats) -> None:
    for tower in range(tables.tower_count):
        home[tower] = apart(tables, tower, home_pad(tables, dead, tower))


def pad_between(tables: SiteTables, dead: Ints, a: int, b: int) -> int:
    """Of the pads near a, the best for a stop on the way to b. The way there is flown on a low battery."""
    pad, least = tables.near_pads[NEAR_PADS * a], math.inf
    for i in range(NEAR_PADS * a, NEAR_PADS * (a + 1)):
        near = tables.near_pads[i]
        if near != NONE and not dead[near - tables.tower_count]:
            length = 1.25 * apart(tables, a, near) + apart(tables, near, b)
            if length < least:
                pad, least = near, length
    return pad


def best_break(
    tables: SiteTables, pace: Pace, breaks: Breaks, row: Row, node: int, energy: float
) -> tuple[float, int, float]:
    """For a sortie that goes on from `node` with the row's first tower: the least that pads will add to the
    beelines, the position of the tower to end it with, and the energy that the guard asks for that."""
    least, end, needed = math.inf, row.first, energy
    used, asked = 0.0 if is_tower(tables, node) else pace.drain * pace.take_off, 0.0
    vertical = pace.most_drain * pace.landing
    for position in range(row.first, min(row.last + 1, row.first + LOOK_AHEAD)):
        tower = row.stops[position]
        if not (is_tower(tables, tower) and row.is_open[tower]):
            continue
        step = apart(tables, node, tower) / pace.speed
        there_and_home = pace.caution * (step + breaks.home[tower] / pace.speed)
        asked = max(asked, used + there_and_home + pace.most_drain * pace.hold_energy + vertical)
        if asked > energy and position > row.first:
            break
        node, used = tower, used + pace.drain * (step + pace.hold_energy)
        if position == row.last:
            back = breaks.home[tower] / pace.speed
            rest = closing(tables, breaks.home, pace.end_pad, tower) / pace.speed + pace.landing
            leaving = energy if pace.waste else max(asked, used + pace.caution * back + vertical)
            unused = max(leaving - used - pace.drain * rest, 0.0)
            rest += unused * pace.recharge / (1 + pace.recharge)
        elif breaks.rest[tower] <= least:
            back, rest = apart(tables, tower, breaks.pad[tower]) / pace.speed, breaks.rest[tower]
        else:
            continue
        wanted = max(asked, used + pace.caution * back + vertical)
        if wanted > energy and position == row.first:  # it will have to stop on the way
            rest += (stop_time(pace) + back) * (1 + (wanted - energy) / pace.sortie)
        if rest <= least and (wanted <= energy or position == row.first):
            least, end, needed = rest, position, wanted
    return least, end, needed


def after_stop(tables: SiteTables, pace: Pace, breaks: Breaks, row: Row, node: int, pad: int) -> float:
    """The least that pads add to the beelines from `node` through the row, if it first stops on `pad`."""
    tower = row.stops[row.first]
    detour = apart(tables, node, pad) + apart(tables, pad, tower) - apart(tables, node, tower)
    return detour / pace.speed + stop_time(pace) + best_break(tables, pace, breaks, row, pad, pace.sortie)[0]


def find_breaks(tables: SiteTables, pace: Pace, breaks: Breaks, dead: Ints, row: Row, careful: int) -> None:
    """Fill `pad` and `rest` for a row of open towers. Past the first `careful`, sorties just run full."""
    for position in range(row.last, row.first - 1, -1):
        tower = row.stops[position]
        if position - row.first >= careful:
            pad, rest = home_pad(tables, dead, tower), 0.0
        elif position == row.last:
            pad, rest = (
                pad_between(tables, dead, tower, int(pace.end_pad) if pace.end_pad > 0 else tower),
                0.0,
            )
        else:
            pad = pad_between(tables, dead, tower, row.stops[position + 1])
            rest = after_stop(
                tables, pace, breaks, Row(row.stops, row.is_open, position + 1, row.last), tower, pad
            )
        breaks.pad[tower], breaks.rest[tower] = pad, rest


def first_stop(
    tables: SiteTables, pace: Pace, breaks: Breaks, dead: Ints, row: Row, node: int, energy: float
) -> tuple[float, int]:
    """The least that pads add to a row from `node`, and the pad to charge on before it, or NONE."""
    if not is_tower(tables, node):
        return pace.take_off + best_break(tables, pace, breaks, row, node, max(energy, pace.sortie))[0], node
    pad = pad_between(tables, dead, node, row.stops[row.first])
    stopping = after_stop(tables, pace, breaks, row, node, pad)
    going_on = best_break(tables, pace, breaks, row, node, energy)[0]
    return (going_on, NONE) if going_on <= stopping else (stopping, pad)


def duration(pace: Pace, travel: float, towers: float, energy: float) -> float:
    """How long it takes to travel for so many seconds and inspect so many towers, with the charging."""
    missing = pace.drain * (travel + towers * pace.hold_energy) + LAST_MARGIN * pace.endurance - energy
    return travel + towers * pace.hold + pace.recharge * max(missing, 0.0)
