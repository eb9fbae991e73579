"""What happens on a pad in the compiled rollout: the touchdown, the queue for a bay, and the charge.

A UAV keeps its bay while its rule chooses to charge on, so the next in line is called when it leaves.
"""

import math

from polehop_runtime.model.bays import Line, bay_free_at
from polehop_runtime.model.charging import hop_energy, is_dock, service_time, swaps
from polehop_runtime.model.site_tables import NONE
from polehop_trainer.field.events import CHARGES, TIME, Day, SimulatedUav, spend


def touch_down(day: Day, uav: SimulatedUav, now: float) -> None:
    fleet, i = day.fleet, uav.number
    day.measures[CHARGES] += 1
    day.measures[TIME] = now
    fleet.landing[i], fleet.charged_at[i] = 0, now
    if not uav.decides_charge or swaps(day.tables.chargers, day.fleet_state.target[i]):
        fleet.charge_to[i] = fleet.wanted[i] = uav.model.capacity
        _ask_for_bay(day, uav, now)


def take_bay(day: Day, uav: SimulatedUav, now: float) -> None:
    """Its turn has come. Beside a dock it has waited on its own spot, and hops over."""
    i = uav.number
    day.fleet.waiting[i] = 0
    if is_dock(day.tables.chargers, day.fleet_state.target[i]):
        spend(day, uav, day.fleet.energy[i] - hop_energy(uav.model, uav.air))
        now += uav.model.hop_time
    _serve(day, uav, now)


def charges_on(day: Day, uav: SimulatedUav, now: float) -> bool:
    """After a choice: charge on if that was chosen, or else give up the bay."""
    fleet, i = day.fleet, uav.number
    if fleet.charge_to[i] == 0:
        if fleet.queued_at[i] < math.inf:
            fleet.queued_at[i], fleet.charged_at[i] = math.inf, now
            _call_next(day, day.fleet_state.target[i], now)
        return False
    if fleet.queued_at[i] < math.inf:
        _serve(day, uav, now)
    else:
        _ask_for_bay(day, uav, now)
    return True


def _ask_for_bay(day: Day, uav: SimulatedUav, now: float) -> None:
    tables, fleet, target, i = day.tables, day.fleet, day.fleet_state.target, uav.number
    pad, ahead = target[i], 0
    for other in range(tables.uav_count if tables.bays[pad] else 0):
        ahead += target[other] == pad and fleet.queued_at[other] < math.inf
    fleet.queued_at[i] = now
    if ahead == 0 or ahead < tables.bays[pad]:
        _serve(day, uav, now)
        return
    line = Line(tables.uav_count, target, fleet.charged_at, fleet.landing)
    start = bay_free_at(line, i, pad, tables.bays[pad], now)
    _expect(day, uav, start + (uav.model.hop_time if is_dock(tables.chargers, pad) else 0.0))
    fleet.waiting[i], fleet.next_at[i] = 1, math.inf


def _call_next(day: Day, pad: int, now: float) -> None:
    fleet, first = day.fleet, NONE
    for other in range(day.tables.uav_count):
        uncalled = fleet.waiting[other] == 1 and fleet.next_at[other] == math.inf
        if uncalled and day.fleet_state.target[other] == pad:
            first = other if first == NONE or fleet.queued_at[other] < fleet.queued_at[first] else first
    if first != NONE:
        fleet.next_at[first] = now


def _expect(day: Day, uav: SimulatedUav, start: float) -> None:
    """Tell the fleet when it should be done, if it is served from `start` on."""
    fleet, i = day.fleet, uav.number
    time = service_time(
        day.tables.chargers, uav.model, day.fleet_state.target[i], fleet.energy[i], fleet.wanted[i]
    )
    fleet.charged_at[i] = day.fleet_state.free_at[i] = start + time
    day.fleet_state.energy[i] = fleet.wanted[i] / uav.model.capacity


def _serve(day: Day, uav: SimulatedUav, start: float) -> None:
    fleet, i = day.fleet, uav.number
    _expect(day, uav, start)
    pad, goal = day.fleet_state.target[i], fleet.charge_to[i]
    fleet.next_at[i] = start + service_time(day.tables.chargers, uav.model, pad, fleet.energy[i], goal)
    fleet.energy[i] = goal
