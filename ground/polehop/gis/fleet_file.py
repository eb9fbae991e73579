"""The fleet file: UAV types, heights and weights, in TOML."""

from dataclasses import dataclass, field, replace
from pathlib import Path

from polehop.gis.records import Report, Source
from polehop.gis.text import decode
from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes
from polehop_runtime.formats import fleet
from polehop_runtime.formats.fields import Table
from polehop_runtime.formats.fleet import MAX_UAVS, Heights, UavType, Weights
from polehop_runtime.formats.shots import Views, read_views
from polehop_sim.toml_text import parse_toml

MAX_BYTES = 1_000_000


@dataclass(frozen=True)
class FleetFile:
    types: tuple[UavType, ...] = (UavType(),)
    heights: Heights = field(default_factory=Heights)
    weights: Weights = field(default_factory=Weights)
    views: Views = field(default_factory=Views)


def read_fleet(path: Path, report: Report | None = None) -> FleetFile:
    text = decode(read_bytes(path, MAX_BYTES, "fleet file"), Source(path), report or Report())
    content = parse_toml(
        text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " "),
        path,
        'Write lines like battery_wh = 260.5 or name = "quad", with straight quotes, decimal points and no '
        "units.",
    )
    if isinstance(content.get("uav"), dict):  # [uav] for [[uav]]
        content["uav"] = [content["uav"]]
    table = Table(content, str(path))
    if "uav" not in table and not content.keys().isdisjoint(vars(UavType())):
        raise table.error("the ratings belong to no UAV type. Put a line [[uav]] above them.")
    table.only(("uav", "heights", "weights", "inspection"))
    entries = table.tables("uav", MAX_UAVS)
    if not entries:
        raise table.error("it has no UAV type. Add a [[uav]] table; `polehop calibrate` writes one.")
    types = tuple(fleet.read_uav_type(_with_start_as_text(entry)) for entry in entries)
    if (total := sum(kind.count for kind in types)) > MAX_UAVS:
        raise table.error(f"the fleet has {total} UAVs; the limit is {MAX_UAVS}. Lower a 'count'.")
    weights = fleet.read_weights(table.table("weights"), fleet.GEOGRAPHIC_WEIGHTS)
    return FleetFile(
        types, fleet.read_heights(table.table("heights")), weights, read_views(table.table("inspection"))
    )


def _with_start_as_text(entry: Table) -> Table:
    """Pads are often numbered, and `start = 2` can only mean the id "2"."""
    start = entry.content.get("start")
    return Table({**entry.content, "start": str(start)}, entry.place) if type(start) is int else entry


def resized(types: tuple[UavType, ...], uavs: int) -> tuple[UavType, ...]:
    """A fleet of `uavs` with the types in about the same shares, and each at least once if there is room."""
    if not 1 <= uavs <= MAX_UAVS:
        raise InputError(f"--uavs is {uavs}. Give a number from 1 to {MAX_UAVS}.")
    counts = [0] * len(types)
    for _ in range(uavs):
        counts[min(range(len(types)), key=lambda i: counts[i] / types[i].count)] += 1
    return tuple(replace(kind, count=count) for kind, count in zip(types, counts, strict=True) if count)
