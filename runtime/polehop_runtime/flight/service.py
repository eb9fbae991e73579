"""How a UAV comes by energy at each kind of pad, and what it keeps track of there at every step."""

from __future__ import annotations

from collections.abc import Generator

from polehop_runtime.energy.charge_proof import NEARLY_FULL
from polehop_runtime.flight import crew, dock_talk, docking
from polehop_runtime.flight.charging import needs_charge
from polehop_runtime.flight.context import FlightContext
from polehop_runtime.flight.docking import Next
from polehop_runtime.model.charging import swaps
from polehop_runtime.states import IN_FLIGHT, Intent, Phase


def track(uav: FlightContext) -> None:
    seen, visit = uav.seen, uav.visit
    if uav.intent == Intent.WORK or uav.phase in (Phase.WAITING, Phase.YIELDED):
        visit.has_worked = uav.intent == Intent.WORK
    if seen.armed:
        visit.has_flown |= seen.airborne
        visit.expects_pack = visit.carries_on = False
    elif visit.has_flown and seen.located and uav.phase not in IN_FLIGHT:
        visit.has_flown = False
        docking.note_landing(uav)
        if crew.has_crew(uav, uav.pad_beneath()):
            crew.call_crew(uav)
    if uav.docks.pads:
        dock_talk.speak(uav)


def replenish(uav: FlightContext) -> Generator[None, None, Next | None]:
    """For a UAV on the pad that is its target. None if it needs nothing."""
    pad, visit = uav.target, uav.visit
    on_dock = dock_talk.is_at(uav, pad)
    visit.expects_pack &= on_dock or crew.has_crew(uav, pad)
    if not (visit.expects_pack and on_dock):  # or else a restart has cut into the dock's service
        good_pack = uav.energy_wh >= NEARLY_FULL * uav.model.capacity and not on_dock
        if (good_pack and swaps(uav.navigator.tables.chargers, pad)) or not needs_charge(uav):
            return None
    if pad in uav.docks.pads:
        return (yield from docking.get_served(uav))
    if crew.has_crew(uav, pad):
        crew.call_crew(uav)
        return Next.THINK_AGAIN
    return Next.CHARGE
