"""A site as a document: the content of site.json, and of the site inside a mission."""

from __future__ import annotations

import json
from dataclasses import asdict, astuple, fields
from pathlib import Path
from typing import Any

from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes, write_whole
from polehop_runtime.formats import fleet
from polehop_runtime.formats.fields import MAX_CONTAINERS, Table, is_number, shown
from polehop_runtime.formats.geo import MAX_RADIUS_M, Frame
from polehop_runtime.formats.grid_format import REMAKE, grid_document, read_ground, read_terrain
from polehop_runtime.formats.shots import read_views, views_document
from polehop_runtime.formats.site import (
    ELEVATIONS,
    MAX_CORNERS,
    MAX_PADS,
    MAX_SPANS,
    MAX_TOUR_POINTS,
    MAX_TOWERS,
    MAX_WALLS,
    SERVICES,
    Airspace,
    Pad,
    Ring,
    SetAside,
    Site,
    TourPoint,
    Tower,
)

FORMAT, VERSION = "polehop-site", 2
MAX_BYTES = 64_000_000
_PLANAR_KEYS = ("format", "version", "name", "weights", "fleet", "pads", "towers")
_GEOGRAPHIC_KEYS = (
    *_PLANAR_KEYS, "origin", "heights", "elevation", "terrain", "airspace", "set_aside",
    "ground", "obstacles", "spans", "inspection",
)  # fmt: skip
# Of towers, pads and UAV types. They came with version 2, and are left out where they have their defaults.
_NEWER_KEYS = {
    "tour", "service", "spots",
    "charge_curve", "chemistry", "voltage_curve", "gauge", "battery_id", "swap_time", "end",
}  # fmt: skip


def load_site(path: Path) -> Site:
    return read_site(load_json(path, MAX_BYTES, "site file"))


def warnings_of_age(site: Site) -> list[str]:
    """What a site from release 0.1.0 lacks. It flies as it did then."""
    if site.planar or site.knows_wires:
        return []
    return [
        f"{site.name} is a site of version 1: its legs keep neither clear of the wires nor under the ceiling "
        "over hills. Make it again with `polehop site`, and train again."
    ]


def load_json(path: Path, limit: int, what: str) -> Table:
    data = read_bytes(path, limit, what)
    if data.count(b"[") + data.count(b"{") > MAX_CONTAINERS:
        raise InputError(f"{path}: it has over {MAX_CONTAINERS:,} lists and tables. Is this a {what}?")
    try:
        return Table(json.loads(data), str(path))
    except json.JSONDecodeError as error:
        place = f"{path}, line {error.lineno}, column {error.colno}"
        raise InputError(f"{place}: not valid JSON ({error.msg}). Is this a whole {what}?") from None
    except InputError:
        raise
    except (ValueError, RecursionError):
        raise InputError(f"{path}: not readable as JSON in UTF-8. Is this a {what}?") from None


def save_site(site: Site, path: Path) -> None:
    """Write one tower, pad or UAV type to a line, so that the file is easy to read and to compare."""

    def lines(value: object) -> str:
        if isinstance(value, list) and value:
            return "[\n  " + ",\n  ".join(json.dumps(item, ensure_ascii=False) for item in value) + "]"
        return json.dumps(value, ensure_ascii=False)

    entries = (f'"{key}": {lines(value)}' for key, value in site_document(site).items())
    write_whole(path, "{" + ",\n ".join(entries) + "}\n")


def site_document(site: Site) -> dict[str, Any]:
    """A site that needs nothing newer is written as version 1, so that a stored mission keeps its bytes."""
    newer: set[str] = set()

    def entry(record: Any) -> dict[str, Any]:
        content = {}
        for key in fields(record):
            value = getattr(record, key.name)
            derived = key.name in ("x", "y") and not site.planar
            if value is None or derived or (key.name in _NEWER_KEYS and value == key.default):
                continue
            content[key.name] = _as_lists(value)
        newer.update(_NEWER_KEYS.intersection(content))
        return content

    weights = fleet.PLANAR_WEIGHTS if site.planar else fleet.GEOGRAPHIC_WEIGHTS
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "name": site.name,
        "weights": dict(zip(weights, astuple(site.weights), strict=True)),
        "fleet": [entry(kind) for kind in site.fleet],
    }
    if site.frame is not None:
        document["origin"] = {"lat": site.frame.lat, "lon": site.frame.lon}
        document["elevation"] = site.elevation
        document["heights"] = asdict(site.heights)
    document["pads"] = [entry(pad) for pad in site.pads]
    document["towers"] = [entry(tower) for tower in site.towers]
    if site.set_aside:
        document["set_aside"] = [asdict(tower) for tower in site.set_aside]
    if site.obstacles:
        document["obstacles"] = [entry(tower) for tower in site.obstacles]
    if site.spans is not None:
        document["spans"] = _as_lists(site.spans)
        document["inspection"] = views_document(site.views)
    if site.airspace != Airspace():
        parts = vars(site.airspace).items()
        document["airspace"] = {key: _as_lists(part) for key, part in parts if part or key != "barriers"}
    if site.terrain is not None:
        document["terrain"] = grid_document(site.terrain)
    if site.ground is not None:
        document["ground"] = grid_document(site.ground)
    if not newer and not site.knows_wires:
        document["version"] = 1
    return document


def _as_lists(value: object) -> object:
    return [_as_lists(item) for item in value if item is not None] if isinstance(value, tuple) else value


def read_site(table: Table) -> Site:
    table.check_format(FORMAT, VERSION)
    towers, pads = table.tables("towers", MAX_TOWERS), table.tables("pads", MAX_PADS)
    kinds = table.tables("fleet", fleet.MAX_UAVS)
    for key, entries in (("towers", towers), ("pads", pads), ("fleet", kinds)):
        if not entries:
            raise table.error(f"'{key}' is missing or empty. A site needs at least one entry there.")
    read = _read_geographic if "lat" in pads[0] or "lon" in pads[0] else _read_planar
    site = read(table, towers, pads, kinds)

    for index, (node, entry) in enumerate(zip(site.nodes, towers + pads, strict=True)):
        if site.node_of[node.id] != index:
            raise entry.error(f"the id {shown(node.id)} is used again. Give each tower and pad its own.")
    for kind, entry in zip(site.fleet, kinds, strict=True):
        if kind.start is not None and site.node_of.get(kind.start, -1) < len(towers):
            raise entry.error(f"'start' is {shown(kind.start)}, which is no pad. Give the id of a pad.")
    if len(site.uavs) > fleet.MAX_UAVS:
        raise table.error(f"the fleet has {len(site.uavs)} UAVs; the limit is {fleet.MAX_UAVS}. Use fewer.")
    _check_wires(site, table)
    return site


def _read_planar(table: Table, towers: list[Table], pads: list[Table], kinds: list[Table]) -> Site:
    def place(entry: Table, *other_keys: str) -> tuple[str, float, float]:
        entry.only(("id", "x", "y", *other_keys))
        return entry.text("id"), entry.number("x", -1e9, 1e9), entry.number("y", -1e9, 1e9)

    table.only(_PLANAR_KEYS)
    return Site(
        table.text("name", "site"),
        tuple(Tower(*place(entry)) for entry in towers),
        tuple(Pad(*place(entry, "bays"), bays=_bays(entry)) for entry in pads),
        tuple(fleet.read_planar_type(entry) for entry in kinds),
        fleet.read_weights(table.table("weights"), fleet.PLANAR_WEIGHTS),
    )


def _read_geographic(table: Table, towers: list[Table], pads: list[Table], kinds: list[Table]) -> Site:
    table.only(_GEOGRAPHIC_KEYS)
    elevation = table.choice("elevation", ELEVATIONS, "unknown")
    hilly = elevation in ("points", "terrain")
    grid = "ground" if "spans" in table else "terrain"
    if [key for key in ("ground", "terrain") if key in table] != [grid] * hilly:
        raise table.error(f"'elevation' and '{grid}' disagree. {REMAKE}")
    if hilly or "origin" in table or "airspace" in table:
        frame = Frame(*_lat_lon(table.table("origin")))
    else:
        frame = Frame.around(_lat_lon(entry) for entry in towers + pads)

    def place(entry: Table, *other_keys: str) -> tuple[str, float, float, float, float, float | None]:
        entry.only(("id", "lat", "lon", "ground_m", *other_keys))
        lat, lon = _lat_lon(entry)
        if not frame.covers(lat, lon):
            limit = f"{MAX_RADIUS_M / 1000:.0f} km"
            raise entry.error(f"it is over {limit} from the site's middle. Correct it, or split the site.")
        ground = entry.number("ground_m", -500, 9000) if hilly or "ground_m" in entry else None
        return entry.text("id"), *frame.to_plane(lat, lon), lat, lon, ground

    def tower(entry: Table) -> Tower:
        height = entry.number("height_m", 0, 500) if "height_m" in entry else None
        return Tower(*place(entry, "height_m", "tour"), height, _read_tour(entry))

    def pad(entry: Table) -> Pad:
        service = entry.choice("service", SERVICES, "plug")
        return Pad(*place(entry, "bays", "service", "spots"), _bays(entry), service, _read_spots(entry))

    return Site(
        table.text("name", "site"),
        tuple(map(tower, towers)),
        tuple(map(pad, pads)),
        tuple(fleet.read_uav_type(entry) for entry in kinds),
        fleet.read_weights(table.table("weights"), fleet.GEOGRAPHIC_WEIGHTS),
        frame,
        fleet.read_heights(table.table("heights")),
        elevation,
        read_terrain(table.table("terrain")) if "terrain" in table else None,
        _read_airspace(table.table("airspace")),
        tuple(
            SetAside(entry.text("id"), *_lat_lon(entry), entry.text("reason"))
            for entry in table.tables("set_aside", MAX_TOWERS)
        ),
        read_ground(table.table("ground")) if "ground" in table else None,
        tuple(map(tower, table.tables("obstacles", MAX_TOWERS))),
        _read_spans(table),
        read_views(table.table("inspection")),
    )


def _lat_lon(entry: Table) -> tuple[float, float]:
    return entry.number("lat", -90, 90), entry.number("lon", -180, 180)


def _bays(entry: Table) -> int | None:
    return entry.integer("bays", 1, 1000) if "bays" in entry else None


def _read_tour(entry: Table) -> tuple[TourPoint, ...]:
    points = []
    for row in entry.items("tour", MAX_TOUR_POINTS):
        if not isinstance(row, list) or len(row) not in (3, 5):
            raise entry.error(f"'tour' is damaged. {REMAKE}")
        point = Table(dict(zip(TourPoint._fields, row, strict=False)), f"{entry.place}, tour")
        east, north = (point.number(key, -500, 500) for key in ("east", "north"))
        place = TourPoint(east, north, point.number("altitude_m", -500, 15_000))
        if len(row) == 5:
            place = place._replace(shot=point.text("shot"), aim_m=point.number("aim_m", -500, 15_000))
        points.append(place)
    return tuple(points)


def _read_spots(entry: Table) -> tuple[tuple[float, float], ...]:
    rows = entry.items("spots", fleet.MAX_UAVS)
    for row in rows:
        if not (isinstance(row, list) and len(row) == 2 and all(is_number(v) and abs(v) <= 25 for v in row)):
            raise entry.error(f"'spots' is damaged. {REMAKE}")
    return tuple((float(east), float(north)) for east, north in rows)


def _read_spans(table: Table) -> tuple[tuple[str, str], ...] | None:
    if "spans" not in table:
        return None
    rows = table.items("spans", MAX_SPANS)
    if not all(isinstance(row, list) and [type(end) for end in row] == [str, str] for row in rows):
        raise table.error(f"'spans' is damaged. {REMAKE}")
    return tuple((a, b) for a, b in rows)


def _check_wires(site: Site, table: Table) -> None:
    """What `polehop site` worked out must still fit the towers and the fleet, which people edit by hand."""
    standing = {tower.id for tower in site.standing}
    for end in (end for span in site.spans or () for end in span if end not in standing):
        raise table.error(f"a span ends at {shown(end)}, which is no tower. {REMAKE}")
    for tower in site.towers:
        if site.knows_wires != any(point.shot for point in tower.tour):
            raise table.error(f"the shots of tower {shown(tower.id)} do not fit the site. {REMAKE}")
    for pad in site.pads:
        if len(pad.spots) not in (0, len(site.uavs)):
            raise table.error(f"pad {shown(pad.id)} has spots for another number of UAVs. {REMAKE}")


def _read_airspace(table: Table) -> Airspace:
    damaged = table.error(f"the zones are damaged. {REMAKE}")

    def rows(value: object, width: int) -> tuple[tuple[float, ...], ...]:
        if not isinstance(value, list) or not all(
            isinstance(row, list) and len(row) == width and all(map(is_number, row)) for row in value
        ):
            raise damaged
        return tuple(tuple(map(float, row)) for row in value)

    def ring(value: object) -> Ring:
        return tuple((lat, lon) for lat, lon in rows(value, 2))

    airspace = Airspace(
        tuple(ring(zone) for zone in table.items("no_fly", MAX_WALLS)),
        ring(table.items("fence", MAX_WALLS)) or None,
        rows(table.items("walls", MAX_WALLS), 4),
        rows(table.items("corners", MAX_CORNERS), 6),
        tuple(table.items("hops", MAX_CORNERS**2)),
        tuple(ring(barrier) for barrier in table.items("barriers", MAX_WALLS)),
    )
    corners = len(airspace.corners)
    if (
        bool(airspace.no_fly or airspace.fence or airspace.barriers) != bool(airspace.walls)
        or len(airspace.hops) != corners * corners
        or not all(type(hop) is int and -1 <= hop < corners for hop in airspace.hops)
    ):
        raise damaged
    return airspace
