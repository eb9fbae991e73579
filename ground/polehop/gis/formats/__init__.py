"""Any supported file as layers of features. The content decides the format, not the file's name."""

import re
from dataclasses import replace
from pathlib import Path, PurePosixPath

from polehop.gis.formats import archives, gdal, geojson, geozones, markup, missions, openair, sheets, tables
from polehop.gis.records import MAX_FILE_BYTES, MAX_RECORDS, Layer, Report, Source, listed
from polehop.gis.text import decode
from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_WORKBOOK_MEMBERS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
# An archive is read for the first of these kinds that it holds.
_PACKED = (
    (".shp", ".gpkg"),
    (".kml",),
    (".geojson", ".gpx", ".osm"),
    (".csv", ".tsv"),
    (".json",),
    (".txt",),
)
_READABLE = {suffix for kind in _PACKED for suffix in kind} | {
    ".kmz", ".zip", ".xlsx", ".plan", ".waypoints", ".fen", ".poly", ".air", ".openair",
}  # fmt: skip


def read_layers(source: Source, report: Report) -> list[Layer]:
    path = source.path
    if path.is_dir():
        shapefiles = sorted(file for file in path.glob("[!.]*") if file.suffix.lower() == ".shp")
        if not shapefiles:
            raise InputError(f"{path}: this folder holds no Shapefile. Name the file itself.")
        files = sorted(file.name for file in path.glob("[!.]*"))
        if others := [name for name in files if Path(name).suffix.lower() in _READABLE - {".shp"}]:
            report.warnings.append(
                f"{path}: read only its Shapefiles, and not {listed(others)}. To use another file, name it."
            )
        return [layer for file in shapefiles for layer in read_layers(replace(source, path=file), report)]
    data = read_bytes(path, MAX_FILE_BYTES, "map file or table")
    if path.suffix.lower() in gdal.SHAPEFILE_PARTS:
        beside = [file for file in path.parent.iterdir() if file.stem == path.stem and file.is_file()]
        parts = {
            file.suffix.lower(): read_bytes(file, MAX_FILE_BYTES, "Shapefile")
            for file in beside
            if file.suffix.lower() in gdal.SHAPEFILE_PARTS
        }
        return gdal.read_shapefile(parts, source, report)
    if (members := archives.unpacked(data, path)) is not None:  # also a workbook, for its true size
        return _read_archive(data, members, source, report)
    return _read_content(data, source, report)


def _read_content(data: bytes, source: Source, report: Report) -> list[Layer]:
    if data.startswith(b"SQLite format 3\0"):
        return gdal.read_geopackage(data, source.path)
    if data.startswith(_OLD_EXCEL):
        return sheets.read(data, source, report)
    if b"OSMHeader" in data[:32]:
        raise InputError(f"{source.path}: OSM PBF is not read. Convert it: osmium cat FILE -o towers.osm")
    text = decode(data, source, report, lambda head: tables.known_headings(head, source))
    start = text.lstrip()[:200]
    if not start:
        raise InputError(f"{source.path}: the file is empty. Save or export it again.")
    if start.startswith("<"):
        tables.check_count(
            markup.count_of_points(text), "point", source, lambda: markup.sample_of_points(text)
        )
        return markup.read(text, source.path)
    if re.match(r"((//|#|```).*\s+)?(\x1e?\{|\[\s*[\[{\]])", start):
        document = geojson.parse(text, source.path)
        if geojson.is_one_page(document):
            report.warnings.append(
                f"{source.path} is only a part of what its server has, so zones or towers may be missing. "
                "Download a smaller region, or every page."
            )
        if isinstance(document, dict) and document.get("fileType") == "Plan":
            return missions.read_plan(document, source.path, report)
        if zones := geozones.zones_in(document):
            return geozones.read(zones, source.path)
        return geojson.read(document, source, report)
    if start.startswith("QGC WPL"):
        _check_lines(text, missions.MAX_LINES, source)
        return missions.read_waypoints(text, source.path, report)
    if openair.is_openair(text):
        _check_lines(text, MAX_RECORDS, source)
        return openair.read(text, source.path)
    if re.match(r"#saved by (APM|Mission) Planner", start) or source.path.suffix.lower() == ".fen":
        _check_lines(text, missions.MAX_LINES, source)
        return missions.read_outline(text, source.path)
    return [tables.read(text, source, report)]


def _check_lines(text: str, most: int, source: Source) -> None:
    if max(text.count("\n"), text.count("\r")) > most:
        raise InputError(f"{source.path}: it has over {most:,} lines. Keep only the site's region.")


def _read_archive(
    data: bytes, members: dict[PurePosixPath, bytes], source: Source, report: Report
) -> list[Layer]:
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
                layers += gdal.read_shapefile(parts, replace(source, path=inner), report)
            else:
                layers += _read_content(members[name], replace(source, path=inner), report)
        if layers:
            unread = _READABLE - {*suffixes}
            if others := [str(name) for name in members if name.suffix.lower() in unread]:
                report.warnings.append(
                    f"{source.path}: did not read {listed(others)}. To use another kind of file, unpack it."
                )
            return layers
    raise InputError(f"{source.path}: the archive holds no map file or table. Unpack it and name the file.")
