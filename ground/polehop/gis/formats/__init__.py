"""Any supported file as layers of features. The content decides the format, not the file's name."""

import io
import re
import zipfile
import zlib
from dataclasses import replace
from pathlib import Path, PurePosixPath

from polehop.gis.formats import gdal, geojson, markup, missions, sheets, tables
from polehop.gis.records import MAX_FILE_BYTES, Layer, Report, Source
from polehop.gis.text import decode
from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes

MAX_MEMBERS = 10_000
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# An archive is read for the first of these kinds that it holds.
_PACKED = ((".shp", ".gpkg"), (".kml",), (".geojson", ".gpx", ".osm"), (".csv", ".tsv"))


def read_layers(source: Source, report: Report) -> list[Layer]:
    path = source.path
    if path.is_dir():
        shapefiles = sorted(file for file in path.iterdir() if file.suffix.lower() == ".shp")
        if not shapefiles:
            raise InputError(f"{path}: this folder holds no Shapefile. Name the file itself.")
        return [layer for file in shapefiles for layer in read_layers(replace(source, path=file), report)]
    data = read_bytes(path, MAX_FILE_BYTES, "map file or table")
    if path.suffix.lower() in gdal.SHAPEFILE_PARTS:
        beside = [file for file in path.parent.iterdir() if file.stem == path.stem and file.is_file()]
        parts = {
            file.suffix.lower(): read_bytes(file, MAX_FILE_BYTES, "Shapefile")
            for file in beside
            if file.suffix.lower() in gdal.SHAPEFILE_PARTS
        }
        return gdal.read_shapefile(parts, path)
    if data.startswith(b"PK"):
        if zipfile.is_zipfile(io.BytesIO(data)):
            return _read_archive(data, source, report)
        if data.startswith(b"PK\3\4"):
            raise InputError(f"{path}: the archive is cut short. Copy or save it again.")
    return _read_content(data, source, report)


def _read_content(data: bytes, source: Source, report: Report) -> list[Layer]:
    if data.startswith(b"SQLite format 3\0"):
        return gdal.read_geopackage(data, source.path)
    if data.startswith(_OLD_EXCEL):
        return sheets.read(data, source, report)
    if b"OSMHeader" in data[:32]:
        raise InputError(f"{source.path}: OSM PBF is not read. Convert it: osmium cat FILE -o towers.osm")
    text = decode(data, source, report, lambda head: tables.has_header(head, source))
    start = text.lstrip()[:200]
    if not start:
        raise InputError(f"{source.path}: the file is empty. Save or export it again.")
    if start.startswith("<"):
        return markup.read(text, source.path)
    if re.match(r"((//|#|```).*\s+)?(\x1e?\{|\[\s*[\[{\]])", start):
        document = geojson.parse(text, source.path)
        if isinstance(document, dict) and document.get("fileType") == "Plan":
            return missions.read_plan(document, source.path, report)
        return geojson.read(document, source, report)
    if start.startswith("QGC WPL"):
        return missions.read_waypoints(text, source.path, report)
    return [tables.read(text, source, report)]


def _read_archive(data: bytes, source: Source, report: Report) -> list[Layer]:
    members = _unpack(data, source.path)  # also for a workbook, so that its true size is known
    if not _WORKBOOK_MEMBERS.isdisjoint(map(str, members)):
        sheets.check_size(
            (part for name, part in members.items() if name.parent.name == "worksheets"), source
        )
        return sheets.read(data, source, report)
    for suffixes in _PACKED:
        layers = []
        for name in sorted(name for name in members if name.suffix.lower() in suffixes):
            inner = Path(f"{source.path}/{name}")
            if name.suffix.lower() == ".shp":
                stem = name.with_suffix("")
                parts = {n.suffix.lower(): part for n, part in members.items() if n.with_suffix("") == stem}
                layers += gdal.read_shapefile(parts, inner)
            else:
                layers += _read_content(members[name], replace(source, path=inner), report)
        if layers:
            return layers
    raise InputError(f"{source.path}: the archive holds no map file or table. Unpack it and name the file.")


def _unpack(data: bytes, path: Path) -> dict[PurePosixPath, bytes]:
    """The files of an archive, in memory: its names never reach the disk."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = archive.infolist()
            if len(members) > MAX_MEMBERS or sum(member.file_size for member in members) > MAX_FILE_BYTES:
                raise InputError(
                    f"{path}: too large unpacked: the limit is {MAX_FILE_BYTES:,} bytes in {MAX_MEMBERS:,} "
                    "files. Export only the towers."
                )
            if any(
                member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for member in members
            ):
                raise NotImplementedError  # the other methods cannot be held to a size while they unpack
            names = {PurePosixPath(member.filename.replace("\\", "/")): member for member in members}
            return {
                name: archive.open(member).read(member.file_size + 1)
                for name, member in names.items()
                if name.name and not name.name.startswith("._")  # macOS adds such shadows
            }
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError):
        raise InputError(
            f"{path}: the archive is damaged, has a password or is packed in an unusual way. Unpack it first."
        ) from None
