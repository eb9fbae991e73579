"""QGroundControl .plan and Mission Planner .waypoints files: one for each sortie, and the crew's sheet."""

import json
import math
import textwrap
from collections.abc import Callable
from typing import Any, NamedTuple

from polehop_export.fixed.items import ABOVE_SEA, WAYPOINT, Item, MissionDialect, mission_items, place
from polehop_export.fixed.sorties import Flights, Sortie
from polehop_runtime.formats.site import Ring
from polehop_runtime.model.leg import Point, leg_path
from polehop_runtime.model.site_tables import NEAR_PADS, point_of
from polehop_runtime.model.zones import distance

SHEET_NAME = "sorties.txt"
NO_GUARD = (
    "A fixed file has no onboard guard: nothing turns the UAV back in wind or on a weak battery. "
    "Start each sortie fully charged, and set the autopilot's battery failsafe."
)
MOST_ITEMS = 650  # about what ArduPilot can store on most boards
_MOST_RALLY_POINTS = 40  # likewise
_QUADROTOR, _RELATIVE_ALTITUDES = 2, 1


class MissionFiles(NamedTuple):
    files: dict[str, str]
    warnings: list[str]


def _waypoints(flights: Flights, sortie: Sortie, items: list[Item], autopilot: MissionDialect) -> str:
    home = Item(WAYPOINT, ABOVE_SEA, (0, 0, 0, 0, *place(flights.frame, sortie.path[0].point)))
    rows = (
        [str(row), str(int(row == 0)), str(frame), str(command), *(f"{value:.7f}" for value in params), "1"]
        for row, (command, frame, params) in enumerate([home, *items])  # row 0 is home, and is never flown
    )
    return "QGC WPL 110\n" + "".join("\t".join(row) + "\n" for row in rows)


def _plan(flights: Flights, sortie: Sortie, items: list[Item], autopilot: MissionDialect) -> str:
    airspace, speed = flights.site.airspace, flights.models[sortie.uav].speed
    polygons = [_polygon(airspace.fence, True)] if airspace.fence else []
    polygons += [_polygon(zone, False) for zone in airspace.no_fly]
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "polehop",
        "mission": {
            "version": 2,
            "firmwareType": autopilot.firmware_type,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": speed,
            "hoverSpeed": speed,
            "globalPlanAltitudeMode": _RELATIVE_ALTITUDES,
            "plannedHomePosition": place(flights.frame, sortie.path[0].point),
            "items": [_simple_item(number, item) for number, item in enumerate(items, 1)],
        },
        "geoFence": {"version": 2, "circles": [], "polygons": polygons},
        "rallyPoints": {"version": 2, "points": _rally_points(flights, sortie)},
    }
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def _simple_item(number: int, item: Item) -> dict[str, Any]:
    return {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": item.command,
        "frame": item.frame,
        "params": [None if math.isnan(value) else value for value in item.params],
        "autoContinue": True,
    }


def _polygon(ring: Ring, inclusion: bool) -> dict[str, Any]:
    return {"version": 1, "inclusion": inclusion, "polygon": ring}


def _rally_points(flights: Flights, sortie: Sortie) -> list[tuple[float, float, float]]:
    """The UAV's own spot on each pad, high enough to get there from the stops that have it nearest."""
    tables, model = flights.tables, flights.models[sortie.uav]
    spots = {pad: point_of(tables, model, pad) for pad in range(tables.tower_count, len(flights.site.nodes))}
    highest = max(stop.point.z for stop in sortie.path)

    def summit(start: Point, end: Point) -> float:
        return max(point.z for point in [start, *leg_path(tables.ground, model, start, end)])

    altitudes = {pad: max(highest, summit(at, at)) for pad, at in spots.items()}
    for node in sortie.nodes:
        pad = tables.near_pads[NEAR_PADS * node]
        altitudes[pad] = max(altitudes[pad], summit(point_of(tables, model, node), spots[pad]))

    def gap(pad: int) -> float:
        return min(distance(spots[pad].x, spots[pad].y, tables.x[at], tables.y[at]) for at in sortie.nodes)

    return [
        place(flights.frame, spots[pad]._replace(z=altitudes[pad]), sortie.path[0].point.z)
        for pad in sorted(sorted(spots, key=gap)[:_MOST_RALLY_POINTS])
    ]


_WRITERS: dict[str, Callable[[Flights, Sortie, list[Item], MissionDialect], str]] = {
    "plan": _plan,
    "waypoints": _waypoints,
}


def mission_files(flights: Flights, suffix: str, autopilot: MissionDialect) -> MissionFiles:
    flights.check_guard()
    files, long = {}, []
    for sortie in flights.sorties:
        items = mission_items(sortie, flights.frame, flights.models[sortie.uav], autopilot)
        files[f"{sortie.name}.{suffix}"] = _WRITERS[suffix](flights, sortie, items, autopilot)
        if len(items) > MOST_ITEMS:
            long.append(sortie.name)
    worst = [flights.battery_left_at_worst(sortie) for sortie in flights.sorties]
    files[SHEET_NAME] = _candidates(flights, worst)

    warnings = []
    reserves = (flights.site.rated(sortie.uav).reserve for sortie in flights.sorties)
    if short := sum(left < reserve for left, reserve in zip(worst, reserves, strict=True)):
        warnings.append(
            f"At max_wind and max_drain, {short} of the {len(worst)} sorties would draw on the reserve. "
            f"{SHEET_NAME} marks them."
        )
    if long:
        warnings.append(
            f"{', '.join(long)}: over {MOST_ITEMS} items. Check that the autopilot stores them all."
        )
    return MissionFiles(files, warnings)


def _candidates(flights: Flights, worst: list[float]) -> str:
    lines = [
        *textwrap.wrap(NO_GUARD, 100),
        "Each UAV takes off from its own spot at the pad, given below: heights count from there.",
        '"At worst" is at max_drain, in a steady max_wind from the worst direction.',
    ]
    for sortie, left in zip(flights.sorties, worst, strict=True):
        kind = flights.site.rated(sortie.uav)
        lat, lon, _ = place(flights.frame, sortie.path[0].point)
        lines += [
            "",
            f"{sortie.name} ({kind.name!r}), from {lat:.7f}, {lon:.7f}",
            f"  {sortie.tower_count} towers, {sortie.length_m / 1000:.1f} km, {sortie.time_s / 60:.0f} min",
            f"  lands with {sortie.battery_left:.0%} in calm air, {max(left, 0):.0%} at worst"
            + (": UNDER THE RESERVE" if left < kind.reserve else ""),
            "  " + json.dumps(flights.ids(sortie), ensure_ascii=False)[1:-1],
        ]
    return "\n".join(lines) + "\n"
