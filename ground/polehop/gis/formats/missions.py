"""Ground stations' mission files: each waypoint is a point. Their flying altitudes are not read."""

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from polehop.gis.records import MAX_RECORDS, WGS84, Feature, Layer, Report, Shape, Value, Vertex, counted
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import Table, is_number, shown

MAX_LINES = 200_000  # MAVLink numbers no more than 65,535 items

# MAV_CMD numbers: waypoint, the three loiters, loiter to altitude and spline waypoint; then the two landings.
_WAYPOINTS, _LANDINGS = (16, 17, 18, 19, 31, 82), (21, 85)
_GLOBAL_FRAMES = (0, 3, 5, 6, 10, 11)
_FENCE_RETURN = 5000
_FENCE_ITEMS = {
    5001: (Shape.POLYGON, "keep-in"),
    5002: (Shape.POLYGON, "no-fly"),
    5003: (Shape.POINT, "keep-in"),
    5004: (Shape.POINT, "no-fly"),
}

Item = tuple[str, float, float, float, float]  # its place in the file, command, frame, latitude, longitude


def _point(where: str, lat: float, lon: float, **attributes: Value) -> Feature:
    return Feature(where, Shape.POINT, [[(lon, lat, None)]], attributes)


def _layers(items: Iterable[Item], home: list[Feature], path: Path, report: Report) -> list[Layer]:
    waypoints: dict[tuple[float, float], Feature] = {}  # a mission may pass a place several times
    landings, others = [], 0
    for where, command, frame, lat, lon in items:
        if command not in _WAYPOINTS + _LANDINGS or (lat, lon) == (0, 0):  # 0, 0 means "where it is"
            others += 1
        elif frame not in _GLOBAL_FRAMES:
            raise InputError(f"{path}, {where}: frame {frame:g} is not in degrees. Use a global frame.")
        elif command in _LANDINGS:
            landings.append(_point(where, lat, lon))
        else:
            waypoints.setdefault((lat, lon), _point(where, lat, lon))
    if others:
        report.notes.append(f"Left out of {path}: {counted(others, 'command')} other than waypoints.")
    return [
        Layer("waypoints", list(waypoints.values()), WGS84),
        Layer("landings", landings, WGS84, secondary=True),
        Layer("home", home, WGS84, secondary=True),
    ]


def read_waypoints(text: str, path: Path, report: Report) -> list[Layer]:
    items, home, fence = [], [], []
    for number, line in enumerate(text.splitlines(), 1):
        cells, where = line.split(), f"line {number}"
        if not cells or line.lstrip().startswith(("#", "QGC")):
            continue
        if len(cells) != 12:
            raise InputError(f"{path}, {where}: it has {len(cells)} fields, not 12. Save the mission again.")
        fields = {"index": 0, "command": 3, "frame": 2, "latitude": 8, "longitude": 9, "first value": 4}
        index, command, frame, lat, lon, size = (
            _field(cells[column], f"{path}, {where}: the {name}") for name, column in fields.items()
        )
        if command in _FENCE_ITEMS:
            fence.append((where, int(command), size, (lon, lat, None)))
        elif index != 0 and command != _FENCE_RETURN:
            items.append((where, command, frame, lat, lon))
        elif (lat, lon) != (0, 0):
            home.append(_point(where, lat, lon))
    fences = Layer("geofence", list(_fence_items(fence, path)), WGS84, secondary=True)
    return [*_layers(items, home, path, report), fences]


def _fence_items(items: Sequence[tuple[str, int, float, Vertex]], path: Path) -> Iterator[Feature]:
    """A circle is one item, with its radius. Each corner of a polygon gives the number of corners."""
    index = 0
    while index < len(items):
        where, command, size, _ = items[index]
        shape, rule = _FENCE_ITEMS[command]
        count = 1 if shape is Shape.POINT else int(size) if 3 <= size <= len(items) else 0
        corners = [vertex for _, *same, vertex in items[index : index + count] if same == [command, size]]
        if not corners or len(corners) != count:
            raise InputError(
                f"{path}, {where}: this fence does not have its {size:g} corners. Save it again."
            )
        yield Feature(where, shape, [corners], {"@rule": rule, "radius": size})
        index += count


def read_outline(text: str, path: Path) -> list[Layer]:
    """Mission Planner's .poly, and its old .fen, which is a fence and begins with a point to return to."""
    ring: list[Vertex] = []
    for number, line in enumerate(text.splitlines(), 1):
        if line.strip() and not line.lstrip().startswith("#"):
            lat, lon = (_field(cell, f"{path}, line {number}: a value") for cell in [*line.split(), ""][:2])
            ring.append((lon, lat, None))
    fence = path.suffix.lower() == ".fen"
    about = {"@rule": "keep-in"} if fence else {"name": path.stem}
    feature = Feature("line 2", Shape.POLYGON, [ring[fence:]], about)
    return [Layer(path.stem, [feature] if ring[fence:] else [], WGS84)]


def _field(text: str, what: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise InputError(f"{what} is {shown(text)}. Give a number with a decimal point.") from None


def read_plan(document: dict[str, Any], path: Path, report: Report) -> list[Layer]:
    plan = Table(document, str(path))
    mission = plan.table("mission")
    start = mission.items("plannedHomePosition", 3)
    home = [_point("home", *_lat_lon(start, mission))] if start else []
    rally = plan.table("rallyPoints").items("points", MAX_RECORDS)
    rally_points = [_point(f"rally point {i}", *_lat_lon(point, plan)) for i, point in enumerate(rally, 1)]
    return [
        *_layers(_plan_items(mission), home, path, report),
        Layer("rally", rally_points, WGS84, secondary=True),
        Layer("geofence", list(_fences(plan.table("geoFence"))), WGS84, secondary=True),
    ]


def _lat_lon(position: object, owner: Table) -> tuple[float, float]:
    if not isinstance(position, list) or len(position) < 2 or not all(map(is_number, position[:2])):
        raise owner.error("a position is not two numbers. Save the plan again.")
    return position[0], position[1]


def _plan_items(mission: Table) -> Iterator[Item]:
    for number, item in enumerate(mission.tables("items", MAX_RECORDS), 1):
        if item.value("type", "SimpleItem") != "SimpleItem":
            raise item.error(
                "it is a survey or scan pattern, not a tower. Remove it from a copy of the plan."
            )
        position = item.items("coordinate", 3) or item.items("params", 7)[4:6]
        lat, lon = (0, 0) if None in position else _lat_lon(position, item)
        yield f"item {number}", item.integer("command", 0, 65535), item.integer("frame", 0, 255), lat, lon


def _fences(fence: Table) -> Iterator[Feature]:
    def rule(entry: Table) -> dict[str, Value]:
        return {"@rule": "fence" if entry.value("inclusion", True) else "no-fly"}

    for number, entry in enumerate(fence.tables("polygons", MAX_RECORDS), 1):
        corners = [_lat_lon(corner, entry) for corner in entry.items("polygon", MAX_RECORDS)]
        ring: list[Vertex] = [(lon, lat, None) for lat, lon in corners]
        yield Feature(f"fence polygon {number}", Shape.POLYGON, [ring], rule(entry))
    for number, entry in enumerate(fence.tables("circles", MAX_RECORDS), 1):
        circle = entry.table("circle")
        lat, lon = _lat_lon(circle.items("center", 3), circle)
        radius_m = circle.number("radius", 0.1, 1e6)
        yield _point(f"fence circle {number}", lat, lon, **rule(entry), radius=radius_m)
