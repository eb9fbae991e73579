"""Shapefiles and GeoPackages, through pyogrio.

GDAL picks a driver by content, and some drivers follow links to other files and hosts. So it only ever sees
a private copy whose first bytes have been checked.
"""

import math
import tempfile
import warnings
from collections.abc import Mapping
from pathlib import Path

import shapely

from polehop.gis import vocabulary
from polehop.gis.formats.shapes import features_of
from polehop.gis.records import MAX_RECORDS, Feature, Layer, Report, Source, Value
from polehop.gis.text import decoded
from polehop_runtime.errors import InputError

SHAPEFILE_PARTS = (".shp", ".shx", ".dbf", ".prj", ".cpg")
_NO_CODE_PAGE = (b"\0", b"\x57")  # in a table's header: none, and whichever the writer's Windows had
_SHAPEFILE_MAGIC = (9994).to_bytes(4, "big")


def needs_extra(path: Path, what: str) -> InputError:
    return InputError(f"{path}: reading {what} needs the gis extra. Run: pip install 'polehop[gis]'")


def read_shapefile(parts: Mapping[str, bytes], source: Source, report: Report) -> list[Layer]:
    """`parts` has the content of the files that belong together, by suffix."""
    path = source.path
    for suffix in SHAPEFILE_PARTS[:3]:
        if suffix not in parts:
            raise InputError(f"{path}: its {suffix} file is missing. Keep a Shapefile's parts together.")
    if not parts[".shp"].startswith(_SHAPEFILE_MAGIC):
        raise InputError(f"{path}: not a Shapefile. Export it again.")
    known = {suffix: parts[suffix] for suffix in SHAPEFILE_PARTS if suffix in parts}
    encoding = _encoding(parts, source, report)
    layers = _read(known, path, "a Shapefile", encoding)
    return [Layer(path.stem, layer.features, layer.crs) for layer in layers]


def _encoding(parts: Mapping[str, bytes], source: Source, report: Report) -> str | None:
    """Of a Shapefile's table, if the user names one or the Shapefile does not."""
    table = parts[".dbf"]
    if not source.encoding and (".cpg" in parts or table[29:30] not in _NO_CODE_PAGE):
        return None
    start = int.from_bytes(table[8:10], "little")
    names = [table[at : at + 11].partition(b"\0")[0] for at in range(32, start - 32, 32)]
    sample = (
        b" \n".join(names)
        + b" \n"
        + b" ".join(table[start:].replace(b"\0", b" ").split(None, 10_000)[:10_000])
    )
    if sample.isascii() and not source.encoding:
        return None

    def sense(text: str) -> int:
        headings = text.split(" \n")[: len(names)]
        return sum(len(vocabulary.columns_for(role, headings)) for role in vocabulary.ROLES)

    return decoded(sample, source, report, sense)[1]


def read_geopackage(data: bytes, path: Path) -> list[Layer]:
    return _read({".gpkg": data}, path, "a GeoPackage")


def _read(parts: Mapping[str, bytes], path: Path, what: str, encoding: str | None = None) -> list[Layer]:
    try:
        import pyogrio
    except ImportError:
        raise needs_extra(path, what) from None
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        copies = [Path(folder, "copy" + suffix) for suffix in parts]
        for copy in copies:
            copy.write_bytes(parts[copy.suffix])
        try:
            names = [name for name, shape in pyogrio.list_layers(copies[0]) if shape]
            return [_layer(copies[0], name, path, encoding) for name in names]
        except (RuntimeError, UnicodeError, shapely.errors.ShapelyError):  # pyogrio raises RuntimeErrors
            raise InputError(f"{path}: damaged, or not {what}. Export it again.") from None


def _value(content: object) -> Value | None:
    if isinstance(content, float):
        return content if math.isfinite(content) else None
    return None if content is None else str(content)


def _layer(copy: Path, name: str, path: Path, encoding: str | None) -> Layer:
    import pyogrio

    about, _, geometries, columns = pyogrio.raw.read(
        copy, layer=name, encoding=encoding, max_features=MAX_RECORDS + 1
    )
    shapes = shapely.from_wkb(geometries)
    if max(len(shapes), shapely.get_num_coordinates(shapes).sum()) > MAX_RECORDS:
        raise InputError(f"{path}: it has over {MAX_RECORDS:,} features or vertices. Export only the towers.")
    fields = dict(zip(about["fields"], (column.tolist() for column in columns), strict=True))
    features: list[Feature] = []
    for index, geometry in enumerate(shapes):
        where = f"layer {name}, feature {index + 1}" if copy.suffix == ".gpkg" else f"feature {index + 1}"
        row = {key: value for key, cells in fields.items() if (value := _value(cells[index])) is not None}
        features += features_of(geometry, where, row) or [Feature.without_geometry(where, row)]
    undefined = about["crs"] is None or "undefined" in about["crs"][:60].lower()
    return Layer(name, features, None if undefined else about["crs"])
