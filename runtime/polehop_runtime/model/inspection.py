"""The one definition of what an inspection takes: a tower's tour, with a hold at each shot."""

from polehop_runtime.model.leg import Leg, joined, move
from polehop_runtime.model.site_tables import SiteTables, tour_point
from polehop_runtime.model.uav import CALM, Air, UavModel, hover_power

SHORTEST_HOLD_S = 3.0  # to turn, aim and trigger


def hold_energy(model: UavModel, air: Air, seconds: float) -> float:
    return hover_power(model, air) * seconds


def shot_hold(tables: SiteTables, model: UavModel, tower: int) -> float:
    """The shots share the fleet file's `inspect_time`. A tower with no tour is one hold of that length."""
    shots = tables.shots[tower]
    return max(model.inspect_time / shots, SHORTEST_HOLD_S) if shots else model.inspect_time


def inspection(tables: SiteTables, model: UavModel, air: Air, tower: int) -> Leg:
    """From the gate, through every shot, back to the gate."""
    holding = shot_hold(tables, model, tower) * max(tables.shots[tower], 1)
    total = Leg(0.0, holding, hold_energy(model, air, holding))
    first, end = tables.tour_start[tower], tables.tour_start[tower + 1]
    if end - first > 1:
        for i in range(first, end):
            after = tour_point(tables, i + 1 if i + 1 < end else first)
            total = joined(total, move(model, air, tour_point(tables, i), after))
    return total


def inspection_time(tables: SiteTables, model: UavModel, tower: int) -> float:
    """In calm air."""
    return inspection(tables, model, CALM, tower).time


def inspection_energy(tables: SiteTables, model: UavModel, air: Air, tower: int) -> float:
    return inspection(tables, model, air, tower).energy
