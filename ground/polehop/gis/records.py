"""What every file format is read into, how a file is to be read, and the limits on it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from enum import Enum
from pathlib import Path

MAX_FILE_BYTES = 200_000_000  # also of all that an archive unpacks to
MAX_NESTING = 64
MAX_RECORDS = 2_000_000  # rows, features or XML elements, whether towers or not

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


@dataclass(frozen=True)
class Raster:
    """A GeoTIFF of elevations."""

    path: Path
    nodata_height_m: float | None = None  # of the ground wherever the file has no value


@dataclass
class Report:
    """What was read and left out, and what the user should look at."""

    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    progress: Callable[[float, str], None] = lambda share_done, step: None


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
    attributes: Mapping[str, Value]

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


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(names: Sequence[str], most: int = 8) -> str:
    """The first few names, for a message."""
    shown = ", ".join(name if len(name) <= 40 else name[:37] + "..." for name in names[:most])
    return shown if len(names) <= most else f"{shown} and {len(names) - most:,} more"
