"""A scenario's events: when each is due, whom it strikes, and what it does."""

from __future__ import annotations

import math
import random
from collections.abc import Callable

from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown
from polehop_runtime.formats.site import Site
from polehop_sim.aircraft import spot_at
from polehop_sim.harness import cable
from polehop_sim.harness.chargers import nearest_pad
from polehop_sim.harness.state import HarnessState
from polehop_sim.harness.station import Station
from polehop_sim.scenario import EVERY_UAV, Scenario, ScenarioEvent

PARKED_S = 5.0  # a UAV is on a pad once it has been disarmed there this long
RESTARTING_S = 120.0  # how long the operator tries to start a UAV that has lost its power
_OWN_MOMENTS = {
    "vanish": "on-pad",
    "takeover": "flying",
    "failsafe": "flying",
    "rc-loss": "flying",
    "gcs-loss": "flying",
    "power-cycle": "on-pad",
    "false-charge": "on-pad",
}
_LEAVING = ("retire", "vanish")  # the seed never picks the last working UAV for these


def check_fits(scenario: Scenario, site: Site) -> None:
    for index, event in enumerate(scenario.events, 1):
        place = f"scenario {scenario.name}, event #{index}"
        if event.uav is not None and event.uav > len(site.uavs):
            raise InputError(f"{place}: there is no UAV {event.uav}. Give a number up to {len(site.uavs)}.")
        if event.pad is not None and site.node_of.get(event.pad, 0) < len(site.towers):
            raise InputError(
                f"{place}: there is no pad {shown(event.pad)}. Give the id of one of the site's."
            )
        if event.what == "dock-silent" and event.pad and not site.pads[_pad_named(site, event.pad)].is_dock:
            raise InputError(f"{place}: pad {shown(event.pad)} is not a dock. Name one that is, or none.")


def _pad_named(site: Site, pad: str) -> int:
    return site.node_of[pad] - len(site.towers)


def can_happen(event: ScenarioEvent, site: Site) -> bool:
    """Whether the site has what the event needs."""
    services = {pad.service for pad in site.pads}
    needs = {"dock-silent": {"dock", "swap"}, "false-charge": {"plug", "dock"}}
    return bool(services & needs.get(event.what, services))


def victims(harness: HarnessState, event: ScenarioEvent, chance: random.Random) -> list[Station]:
    """Whom the event strikes if it is due now; nobody if it must wait."""
    if harness.now_s < event.at_s or harness.progress < event.after:
        return []
    working = [station for station in harness.stations if not station.withdrawn]
    if event.uav is None and event.what in _LEAVING and len(working) < 2:
        return []
    named = harness.stations if event.uav == EVERY_UAV else working
    if event.uav:
        named = [harness.stations[event.uav - 1]]
    ready = [station for station in named if not station.silent and _is_moment(harness, event, station)]
    if event.uav is None and event.what == "vanish":  # it would take the dock with it
        ready = [station for station in ready if not _is_at_a_dock(harness, station)]
    return [chance.choice(ready)] if ready and event.uav is None else ready


def _is_at_a_dock(harness: HarnessState, station: Station) -> bool:
    return any(dock.occupant is station for dock in harness.docks.values())


def _is_moment(harness: HarnessState, event: ScenarioEvent, station: Station) -> bool:
    if event.what in ("restart", "companion-dies") and not station.running:
        return False
    if not station.powered or (event.what == "dock-silent" and not harness.docks):
        return False
    if event.what == "false-charge" and not harness.chargers.is_charging(station.number - 1):
        return False
    if event.what == "takeover" and event.mode == "land" and station.conduct.landing:
        return False  # it would change nothing, so nobody could notice it
    when = _OWN_MOMENTS.get(event.what, "any") if event.when == "any" else event.when
    if when == "on-pad":
        parked = not station.armed and harness.now_s >= station.landed_s + PARKED_S
        has_flown = station.takeoffs > 0 or not event.after
        return parked and has_flown and harness.chargers.pad_under(station.aircraft) is not None
    if when == "uploading":
        return station.airborne and station.uploading
    return station.airborne or when == "any"


def strike(harness: HarnessState, event: ScenarioEvent, station: Station) -> None:
    _EFFECTS[event.what](harness, event, station)


def _order(harness: HarnessState, event: ScenarioEvent, station: Station) -> None:
    harness.operator.order("recall" if event.what == "retire" else event.what, station.number)
    station.withdrawn = event.what == "retire"


def _vanish(harness: HarnessState, event: ScenarioEvent, station: Station) -> None:
    _die(harness, event, station)
    station.silent = True


def _die(harness: HarnessState, event: ScenarioEvent, station: Station) -> None:
    station.kill()
    station.withdrawn = station.dead = True
    harness.later.pop(("boot", station.number), None)


def _restart(harness: HarnessState, event: ScenarioEvent, station: Station) -> None:
    station.kill()

    def boot() -> None:
        if station.powered and not station.running:
            station.boot(harness.now_s)

    harness.later["boot", station.number] = harness.now_s + event.lasts_s, boot


def _cycle_power(harness: HarnessState, event: ScenarioEvent, station: Station) -> None:
    """The pack stays the same, though a counted gauge now reads full. The operator starts the UAV again."""

    def switch_on() -> None:
        station.switch_on(harness.now_s)
        if not station.withdrawn:
            harness.operator.suggest("start", station.number, harness.now_s + RESTARTING_S)

    station.switch_off()
    harness.later["power", station.number] = harness.now_s + event.lasts_s, switch_on


def _falsify_charge(harness: HarnessState, event: ScenarioEvent, station: Station) -> None:
    harness.chargers.false_until_s[station.number - 1] = harness.now_s + event.lasts_s
    station.conduct.deceived = True


def _silence_dock(harness: HarnessState, event: ScenarioEvent, station: Station) -> None:
    dock = min(harness.docks.values(), key=lambda dock: math.dist(dock.place, station.aircraft.place))
    if event.pad is not None:
        dock = harness.docks[_pad_named(harness.site, event.pad)]
    dock.silent_until_s = harness.now_s + event.lasts_s


def _kill_pad(harness: HarnessState, event: ScenarioEvent, station: Station) -> None:
    site = harness.site
    pad = nearest_pad(site, station.aircraft.place)
    if event.pad is not None:
        pad = _pad_named(site, event.pad)
    harness.chargers.dead_until_s[pad] = harness.now_s + event.lasts_s


def _take_over(harness: HarnessState, event: ScenarioEvent, station: Station) -> None:
    station.aircraft.take_over(event.mode)
    station.withdrawn, station.conduct.taken_over_s = True, harness.now_s
    if event.mode == "loiter":
        harness.later["pilot", station.number] = (
            harness.now_s + event.lasts_s,
            lambda: _pilot(harness, station),
        )


def _pilot(harness: HarnessState, station: Station) -> None:
    """The pilot flies straight to the nearest pad, clear of everything, unless the UAV was handed back."""
    if math.isinf(station.conduct.taken_over_s) or not station.airborne:
        return
    site, place = harness.site, station.aircraft.place
    x, y = spot_at(site, station.number - 1, len(site.towers) + nearest_pad(site, place))
    clear_m = harness.world.highest_m(place, (x, y)) + site.heights.clearance
    station.aircraft.fly_to_land(x, y, harness.world.ground_m(x, y), clear_m)


def _trip_failsafe(harness: HarnessState, event: ScenarioEvent, station: Station) -> None:
    station.aircraft.trip_failsafe()
    if station.airborne:  # on a pad it takes nothing over, and a charge clears it
        station.withdrawn, station.conduct.taken_over_s = True, harness.now_s


def _reboot(harness: HarnessState, event: ScenarioEvent, station: Station) -> None:
    station.aircraft.reboot()


def _lose_gps(harness: HarnessState, event: ScenarioEvent, station: Station) -> None:
    station.aircraft.lose_gps(event.lasts_s)
    station.conduct.note_bad_data(harness.now_s, harness.now_s + event.lasts_s)


def _spoil_link(harness: HarnessState, event: ScenarioEvent, station: Station) -> None:
    station.cable.spoil(event.what, harness.now_s + event.lasts_s)
    if event.what in ("stale-battery", "unknown-battery"):
        station.conduct.note_bad_data(harness.now_s, harness.now_s + event.lasts_s)


_EFFECTS: dict[str, Callable[[HarnessState, ScenarioEvent, Station], None]] = {
    **dict.fromkeys(("retire", "hold", "resume"), _order),
    "vanish": _vanish,
    "companion-dies": _die,
    "restart": _restart,
    "dead-pad": _kill_pad,
    "takeover": _take_over,
    "failsafe": _trip_failsafe,
    "reboot": _reboot,
    "gps-loss": _lose_gps,
    "rc-loss": lambda _, event, station: station.aircraft.lose_rc(event.lasts_s),
    "gcs-loss": lambda _, event, station: station.aircraft.lose_ground_station(event.lasts_s),
    "baro-drift": lambda _, event, station: station.aircraft.drift_baro(event.metres, event.lasts_s),
    "power-cycle": _cycle_power,
    "false-charge": _falsify_charge,
    "dock-silent": _silence_dock,
    **dict.fromkeys(cable.FAULTS, _spoil_link),
}
