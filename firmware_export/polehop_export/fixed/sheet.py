"""The crew's sheet: where each sortie starts, the charge that it needs, and what it lands with."""

import json
import math
import textwrap
from typing import NamedTuple

from polehop_export.fixed.items import place
from polehop_export.fixed.sorties import Flights, Sortie

SHEET_NAME = "sorties.txt"
NO_GUARD = (
    "A fixed file has no onboard guard: nothing turns the UAV back in wind or on a weak battery. "
    f"Start each sortie with the charge that {SHEET_NAME} gives, and set the autopilot's battery failsafe."
)
_BY_HAND = "Nothing asks a dock for its turn, so a sortie starts and ends on the UAV's own spot beside it."
_SERVICES = {
    "plug": "charge it {}",
    "dock": "charge it {} on the dock, and put it back on its spot",
    "swap": "give it a full pack",
    "crew": "give it a full pack",
}


class Sheet(NamedTuple):
    text: str
    short: int  # sorties that would draw on the reserve at worst


def sheet(flights: Flights) -> Sheet:
    site, short = flights.site, 0
    lines = [
        *textwrap.wrap(NO_GUARD, 100),
        "Each UAV takes off from its own spot at the pad, given below: heights count from there.",
        *([_BY_HAND] if any(pad.is_dock for pad in site.pads) else []),
        '"At worst" is at max_drain, in a steady max_wind from the worst direction.',
    ]
    for sortie in flights.sorties:
        kind, worst = site.rated(sortie.uav), flights.battery_left_at_worst(sortie)
        service = site.pads[sortie.nodes[0] - len(site.towers)].service
        spare = _spare(flights, sortie, worst) if "{}" in _SERVICES[service] else 0.0
        lat, lon, _ = place(flights.frame, sortie.start)
        short += worst < kind.reserve
        lines += [
            "",
            f"{sortie.name} ({kind.name!r}), from {lat:.7f}, {lon:.7f}",
            "  first " + _SERVICES[service].format(f"to at least {1 - spare:.0%}" if spare else "to full"),
            f"  {sortie.tower_count} towers, {sortie.length_m / 1000:.1f} km, {sortie.time_s / 60:.0f} min",
            f"  lands with {sortie.battery_left - spare:.0%} in calm air, "
            f"{max(worst - spare, 0):.0%} at worst" + (": UNDER THE RESERVE" if worst < kind.reserve else ""),
            "  " + json.dumps(flights.ids(sortie), ensure_ascii=False)[1:-1],
        ]
    return Sheet("\n".join(lines) + "\n", short)


def _spare(flights: Flights, sortie: Sortie, worst: float) -> float:
    """How much of a full charge it can do without, in steps of 5%.

    The plan's own charges will not do: they count on a guard that turns back when the weather is bad.
    """
    if flights.mission.charge_to is None:
        return 0.0
    model = flights.navigator(sortie.uav).model
    return max(math.floor(20 * (worst - model.floor / model.capacity)), 0) / 20
