"""What every file format is read into, how a file is to be read, and the limits on it."""

import gc
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path

from polehop_runtime.errors import InputError

MAX_FILE_BYTES = 200_000_000  # also of all that an archive unpacks to
MAX_NESTING = 64
MAX_RECORDS = 2_000_000  # rows, features, vertices or XML elements, whether towers or not
MAX_CELLS = 20_000_000  # of a table
SAMPLE = 2_000  # of the places in a large file: enough to tell what share of them lies in an area
MAX_ZONES = 50_000  # in a file; a whole country has a few thousand
GROUND_M = (-500, 9000)  # no ground on Earth is lower or higher
FOOT_M = 0.3048
WGS84 = "EPSG:4326"

Value = str | float
Vertex = tuple[float, float, float | None]  # east or longitude, north or latitude, elevation


@dataclass(frozen=True)
class Source:
    """A file of towers or pads, and what the user said about reading it."""

    path: Path
    crs: str | None = None  # for coordinates whose file names none
    layer: str | None = None
    columns: Mapping[str, str] = field(default_factory=dict)  # from a role, such as "lat", to a column
    where: Sequence[str] = ()  # conditions such as "voltage>=110000"
    area: str | None = None  # "west,south,east,north" in degrees, or a file of polygons
    encoding: str | None = None
    flag: str = "--"  # how the options for this file begin, for messages
    height_unit_m: float | None = None  # of heights and elevations whose heading names none
    share_inside: "Callable[[Layer], float] | None" = None  # tells a reader how much of a sample is in `area`


@dataclass(frozen=True)
class Raster:
    """Files of elevations, and what the user said about reading them."""

    paths: Sequence[Path]
    nodata_height_m: float | None = None  # of the water wherever they have no value
    unit_m: float | None = None  # for a file that names none


@dataclass(frozen=True)
class ZoneFiles:
    """Files of zones, and what the user said about them."""

    paths: Sequence[Path]
    crs: str | None = None
    margin_m: float | None = None  # to keep from every zone and the fence; None lets it narrow at towers
    allowed: Sequence[str] = ()  # the names of zones that the operator may fly in

    def __str__(self) -> str:
        return listed([str(path) for path in self.paths], 3)


@dataclass
class Report:
    """What was read and left out, and what the user should look at."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    progress: Callable[[float, str], None] = lambda share_done, step: None
    in_feet: set[Path] = field(default_factory=set)  # the files read so far that give heights in feet


class Shape(Enum):
    POINT = "point"
    LINE = "line"
    POLYGON = "polygon"
    NONE = "feature without geometry"


@dataclass(frozen=True, slots=True)
class Feature:
    where: str  # its place in the file, such as "line 7"
    shape: Shape
    parts: list[list[Vertex]]  # one part, and for a polygon then its holes
    attributes: Mapping[str, Value]  # the names of those that a reader adds begin with @

    @classmethod
    def without_geometry(cls, where: str, attributes: Mapping[str, Value]) -> "Feature":
        return cls(where, Shape.NONE, [], attributes)


@dataclass(frozen=True)
class Layer:
    name: str
    features: list[Feature]
    crs: str | None = None
    decimal_mark: str = "."  # in numbers written as text; empty where the file does not show it
    secondary: bool = False  # read only if asked for by name, or if the file has nothing else
    folders: tuple[str, ...] = ()  # that it lies within: their names choose it too
    headings: tuple[str, ...] = ()  # of a table's columns of east and north
    titles: tuple[str, ...] = ()  # what stands above a table's header, and the remarks among its rows


@dataclass(frozen=True, slots=True)
class Place:
    """A tower or a pad as its file gives it."""

    id: str
    lat: float
    lon: float
    where: str  # the file and the place in it
    ground_m: float | None = None
    height_m: float | None = None
    bays: int | None = None
    service: str = "plug"
    lines: tuple[str, ...] = ()  # what the file's `line` column says of a tower: several at a junction


@contextmanager
def in_bulk() -> Iterator[None]:
    """Records hold no cycles, and searching millions of them for some takes longer than reading them."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


def too_many_zones(path: Path) -> InputError:
    return InputError(
        f"{path}: too large: the limit is {MAX_ZONES:,} zones with {MAX_RECORDS:,} vertices. Keep only the "
        "site's region."
    )


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first few names, for a message."""
    shown = ", ".join(name if len(name) <= 40 else name[:37] + "..." for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
