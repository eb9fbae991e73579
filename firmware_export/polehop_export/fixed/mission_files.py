"""QGroundControl .plan and Mission Planner .waypoints files: one for each sortie, and the crew's sheet."""

import json
import math
from typing import Any, NamedTuple

from polehop_export.fixed.items import place, sortie_items
from polehop_export.fixed.safeguards import Fence, Fencer, Rally, rally_points
from polehop_export.fixed.sheet import SHEET_NAME, sheet
from polehop_export.fixed.sorties import Flights, Sortie
from polehop_export.fixed.storage import STORAGE, Storage
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown
from polehop_runtime.mavlink.codec import mav
from polehop_runtime.mavlink.items import Item

_QUADROTOR, _RELATIVE_ALTITUDES = 2, 1
_FILL = 0.9  # of the storage, when a sortie is cut: each part gains a way to a pad and back


class MissionFiles(NamedTuple):
    files: dict[str, str]
    sorties: int
    warnings: list[str]


def mission_files(flights: Flights, suffix: str, autopilot: str) -> MissionFiles:
    storage, files, warnings = STORAGE[autopilot], {}, []
    flights.check_guard()
    planned, flights = len(flights.sorties), _cut_to_fit(flights, autopilot)
    if added := len(flights.sorties) - planned:
        warnings.append(
            f"{autopilot} stores {storage.items} mission items, so long sorties were cut at a pad: "
            f"there are {added} more than the routes have."
        )
    fencer, left_out = Fencer(flights, storage), dict[str, float]()
    ceiling_m, too_high = flights.site.heights.ceiling, dict[str, float]()
    for sortie in flights.sorties:
        items = sortie_items(flights, sortie, storage.firmware)
        if suffix == "plan":
            fence, rally = fencer.fence(sortie), rally_points(flights, sortie, storage.rally_points)
            files[f"{sortie.name}.plan"] = _plan(flights, sortie, items, fence, rally, storage)
            if (height_m := max(point.above_pad_m for point in rally)) > ceiling_m:
                too_high[sortie.name] = height_m
            left_out |= {sortie.name: min(fence.left_out_m)} if fence.left_out_m else {}
        else:
            files[f"{sortie.name}.waypoints"] = _waypoints(flights, sortie, items)
    if left_out:
        name = min(left_out, key=left_out.__getitem__)
        warnings.append(
            f"{autopilot} cannot store the whole fence, so {len(left_out)} of the files lack some outlines. "
            f"The routes still avoid them; the nearest is about {left_out[name]:.0f} m from {name}. "
            "To have them all, draw the zones with fewer vertices."
        )
    if too_high:  # an autopilot's own return is level, so it cannot follow the ground down into a valley
        name = max(too_high, key=too_high.__getitem__)
        warnings.append(
            f"In {len(too_high)} of the files a rally point is over the ceiling of {ceiling_m:g} m, so that "
            f"a return to it clears the hills. The highest is {too_high[name]:.0f} m above its pad, in "
            f"{name}."
        )
    files[SHEET_NAME], short = sheet(flights)
    if short:
        warnings.append(
            f"At max_wind and max_drain, {short} of the {len(flights.sorties)} sorties would draw on the "
            f"reserve. {SHEET_NAME} marks them."
        )
    return MissionFiles(files, len(flights.sorties), warnings)


def _cut_to_fit(flights: Flights, autopilot: str) -> Flights:
    """With a landing on the nearest pad wherever a sortie has more items than the autopilot stores."""
    storage = STORAGE[autopilot]
    while True:
        breaks = set()
        for sortie in flights.sorties:
            count, towers = len(sortie_items(flights, sortie, storage.firmware)), sortie.nodes[1:-1]
            if count <= storage.items:
                continue
            if len(towers) < 2:
                raise InputError(
                    f"{flights.source}: the flight of UAV {sortie.uav + 1} to "
                    f"{shown(flights.ids(sortie)[1])} needs {count} mission items, and {autopilot} stores "
                    f"{storage.items}. Take fewer shots, or fly with a companion computer."
                )
            parts = min(math.ceil(count / (_FILL * storage.items)), len(towers))
            breaks |= {towers[len(towers) * part // parts - 1] for part in range(1, parts)}
        if not breaks:
            return flights
        flights = flights.with_landings_after(breaks)
        flights.check_guard(
            f"It was cut to the {storage.items} items that {autopilot} stores. Take fewer shots."
        )


def _frame(item: Item) -> int:
    return int(mav.MAV_FRAME_GLOBAL_RELATIVE_ALT if item.positional else mav.MAV_FRAME_MISSION)


def _waypoints(flights: Flights, sortie: Sortie, items: list[Item]) -> str:
    home = (mav.MAV_FRAME_GLOBAL, mav.MAV_CMD_NAV_WAYPOINT, 0, 0, 0, 0, *place(flights.frame, sortie.start))
    rows = [home, *((_frame(item), *item[:8]) for item in items)]  # row 0 is home, and is never flown
    lines = (
        [str(row), str(int(row == 0)), str(frame), str(command), *(f"{value:.7f}" for value in params), "1"]
        for row, (frame, command, *params) in enumerate(rows)
    )
    return "QGC WPL 110\n" + "".join("\t".join(line) + "\n" for line in lines)


def _plan(
    flights: Flights, sortie: Sortie, items: list[Item], fence: Fence, rally: list[Rally], storage: Storage
) -> str:
    # Only for the ground station's estimates. Mission Planner refuses a fraction here.
    speed = max(round(flights.site.rated(sortie.uav).cruise_speed), 1)
    document = {
        "fileType": "Plan",
        "version": 1,
        "groundStation": "polehop",
        "mission": {
            "version": 2,
            "firmwareType": storage.firmware,
            "vehicleType": _QUADROTOR,
            "cruiseSpeed": speed,
            "hoverSpeed": speed,
            "globalPlanAltitudeMode": _RELATIVE_ALTITUDES,
            "plannedHomePosition": place(flights.frame, sortie.start),
            "items": [_simple_item(number, item) for number, item in enumerate(items, 1)],
        },
        "geoFence": fence.document,
        "rallyPoints": {"version": 2, "points": [point.place for point in rally]},
    }
    return json.dumps(document, indent=1, allow_nan=False) + "\n"


def _simple_item(number: int, item: Item) -> dict[str, Any]:
    return {
        "type": "SimpleItem",
        "doJumpId": number,
        "command": item.command,
        "frame": _frame(item),
        "params": [None if math.isnan(value) else value for value in item[1:8]],
        "autoContinue": True,
    }
