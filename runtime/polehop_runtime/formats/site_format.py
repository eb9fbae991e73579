"""A site as a document: the content of site.json, and of the site inside a mission."""

from __future__ import annotations

import base64
import json
import sys
import zlib
from array import array
from dataclasses import asdict, astuple
from pathlib import Path
from typing import Any

from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes, write_whole
from polehop_runtime.formats import fleet
from polehop_runtime.formats.fields import Table, is_number, shown
from polehop_runtime.formats.geo import MAX_RADIUS_M, Frame
from polehop_runtime.formats.site import (
    ELEVATIONS,
    MAX_CELLS,
    MAX_CORNERS,
    MAX_PADS,
    MAX_TOWERS,
    MAX_WALLS,
    Airspace,
    Pad,
    Ring,
    SetAside,
    Site,
    Terrain,
    Tower,
)

FORMAT, VERSION = "polehop-site", 1
MAX_BYTES = 64_000_000
_REMAKE = "Make the site again with `polehop site`."
_PLANAR_KEYS = ("format", "version", "name", "weights", "fleet", "pads", "towers")
_GEOGRAPHIC_KEYS = (*_PLANAR_KEYS, "origin", "heights", "elevation", "terrain", "airspace", "set_aside")


def load_site(path: Path) -> Site:
    return read_site(load_json(path, MAX_BYTES, "site file"))


def load_json(path: Path, limit: int, what: str) -> Table:
    data = read_bytes(path, limit, what)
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
    def entry(record: Any) -> dict[str, Any]:
        derived = () if site.planar else ("x", "y")
        values = ((key, getattr(record, key)) for key in record.__dataclass_fields__)
        return {key: value for key, value in values if value is not None and key not in derived}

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
    if site.airspace != Airspace():
        document["airspace"] = json.loads(json.dumps(vars(site.airspace)))  # tuples become lists
    if site.terrain is not None:
        tops = base64.b64encode(zlib.compress(_little_endian(site.terrain.tops).tobytes())).decode()
        document["terrain"] = {**vars(site.terrain), "tops": tops}
    return document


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
    if hilly != ("terrain" in table):
        raise table.error(f"'elevation' and 'terrain' disagree. {_REMAKE}")
    if hilly or "origin" in table or "airspace" in table:
        frame = Frame(*_lat_lon(table.table("origin")))
    else:
        frame = Frame.around(_lat_lon(entry) for entry in towers + pads)

    def place(entry: Table, other_key: str) -> tuple[str, float, float, float, float, float | None]:
        entry.only(("id", "lat", "lon", "ground_m", other_key))
        lat, lon = _lat_lon(entry)
        if not frame.covers(lat, lon):
            limit = f"{MAX_RADIUS_M / 1000:.0f} km"
            raise entry.error(f"it is over {limit} from the site's middle. Correct it, or split the site.")
        ground = entry.number("ground_m", -500, 9000) if hilly or "ground_m" in entry else None
        return entry.text("id"), *frame.to_plane(lat, lon), lat, lon, ground

    def height(entry: Table) -> float | None:
        return entry.number("height_m", 0, 500) if "height_m" in entry else None

    return Site(
        table.text("name", "site"),
        tuple(Tower(*place(entry, "height_m"), height(entry)) for entry in towers),
        tuple(Pad(*place(entry, "bays"), _bays(entry)) for entry in pads),
        tuple(fleet.read_uav_type(entry) for entry in kinds),
        fleet.read_weights(table.table("weights"), fleet.GEOGRAPHIC_WEIGHTS),
        frame,
        fleet.read_heights(table.table("heights")),
        elevation,
        _read_terrain(table.table("terrain")) if hilly else None,
        _read_airspace(table.table("airspace")),
        tuple(
            SetAside(entry.text("id"), *_lat_lon(entry), entry.text("reason"))
            for entry in table.tables("set_aside", MAX_TOWERS)
        ),
    )


def _lat_lon(entry: Table) -> tuple[float, float]:
    return entry.number("lat", -90, 90), entry.number("lon", -180, 180)


def _bays(entry: Table) -> int | None:
    return entry.integer("bays", 1, 1000) if "bays" in entry else None


def _little_endian(values: array[int]) -> array[int]:
    if sys.byteorder == "big":
        values = array("h", values)
        values.byteswap()
    return values


def _read_terrain(table: Table) -> Terrain:
    columns = table.integer("columns", 1, MAX_CELLS)
    rows = table.integer("rows", 1, MAX_CELLS // columns)
    size = 2 * columns * rows
    try:
        data = zlib.decompressobj().decompress(base64.b64decode(table.value("tops")), size + 1)
    except (ValueError, TypeError, zlib.error):
        data = b""
    if len(data) != size:
        raise table.error(f"'tops' is damaged. {_REMAKE}")
    x, y = table.number("x", -1e6, 1e6), table.number("y", -1e6, 1e6)
    return Terrain(x, y, table.number("cell_m", 1, 1e6), columns, rows, _little_endian(array("h", data)))


def _read_airspace(table: Table) -> Airspace:
    damaged = table.error(f"the zones are damaged. {_REMAKE}")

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
    )
    corners = len(airspace.corners)
    if (
        bool(airspace.no_fly or airspace.fence) != bool(airspace.walls)
        or len(airspace.hops) != corners * corners
        or not all(type(hop) is int and -1 <= hop < corners for hop in airspace.hops)
    ):
        raise damaged
    return airspace
