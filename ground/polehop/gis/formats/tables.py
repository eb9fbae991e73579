"""Tables with a row for each feature: finding the separator, the header and the coordinates."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import accumulate, islice
from typing import NamedTuple

import shapely

from polehop.gis import values, vocabulary
from polehop.gis.formats.shapes import features_of_wkt
from polehop.gis.records import (
    MAX_CELLS,
    MAX_RECORDS,
    SAMPLE,
    Feature,
    Layer,
    Report,
    Shape,
    Source,
    Value,
    listed,
)
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown
from polehop_runtime.formats.site import MAX_TOWERS

MAX_TITLE_ROWS = 50
MAX_COLUMNS = 2_000
_SEPARATORS = ",;\t| "
_TOTALS = {
    "total",
    "totals",
    "totale",
    "totaal",
    "sum",
    "summe",
    "gesamt",
    "count",
    "anzahl",
    "razem",
    "итого",
}

Row = tuple[str, Sequence[Value]]  # its place in the file, and its cells


class Header(NamedTuple):
    row: int
    names: list[str]
    coordinates: tuple[int, ...]  # the columns of east and north, or the one that holds both
    angles: bool  # whether they are called latitude and longitude


def column_for(role: str, names: Iterable[str], source: Source) -> list[str]:
    """The columns that may play a role, likeliest first: only the user's choice, if there is one."""
    if role not in source.columns:
        chosen = {vocabulary.words(name) for name in source.columns.values()}
        return [name for name in vocabulary.columns_for(role, names) if vocabulary.words(name) not in chosen]
    wanted = source.columns[role]
    alike = [name for name in names if wanted and vocabulary.words(name) == vocabulary.words(wanted)]
    return [wanted] if wanted in alike else alike


def find_header(rows: Sequence[Row], source: Source) -> Header | None:
    ways = [("lon", "lat"), ("x", "y"), ("geometry",)]
    ways = [roles for roles in ways if not source.columns.keys().isdisjoint(roles)] or ways
    coarse = None  # in several languages, latitude and longitude are also a footing's width and length
    for roles in ways:
        if coarse and roles == ("geometry",):
            break
        for index, (_, cells) in enumerate(rows[:MAX_TITLE_ROWS]):
            names = [values.text_of(cell)[:200] for cell in cells[:MAX_COLUMNS]]
            found = [column_for(role, names, source) for role in roles]
            if all(found) and len({best[0] for best in found}) == len(found):
                header = Header(index, names, tuple(names.index(best[0]) for best in found), "lat" in roles)
                sizes = header.angles and vocabulary.may_be_a_width(found[1][0])
                if not sizes or not _is_coarse(rows[index + 1 : index + 50], header):
                    return header
                coarse = header
                break
    return coarse


def _is_coarse(body: Sequence[Row], header: Header) -> bool:
    """Whether the coordinates are no finer than a kilometre, if they are degrees."""
    texts = (values.text_of(cells[i]) for _, cells in body for i in header.coordinates if i < len(cells))
    return all(re.fullmatch(r"(-?\d{1,3}([.,]\d\d?)?°?)?", text) for text in texts)


def _rows(text: str, separator: str, strict: bool = False) -> Iterator[Row]:
    lines = io.StringIO(text, newline=None)
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)
    line = 1
    for cells in reader:
        if "".join(cells).strip():
            yield f"line {line}", cells
        line = reader.line_num + 1


def _separator(text: str, source: Source) -> str | None:
    """The separator that gives a header, and the most columns in it."""
    widths: dict[str, tuple[int, int]] = {}
    for separator in _SEPARATORS:
        if separator == " " and widths:
            break
        try:
            header = find_header(list(islice(_rows(text[:100_000], separator), MAX_TITLE_ROWS)), source)
        except csv.Error:
            continue
        if header:
            widths[separator] = (len(header.coordinates), len(header.names))
    return max(widths, key=widths.__getitem__, default=None)


def known_headings(text: str, source: Source) -> int:
    """How many headings mean something, if the text is a table."""
    separator = _separator(text, source)
    header = separator and find_header(list(islice(_rows(text[:100_000], separator), MAX_TITLE_ROWS)), source)
    if not header:
        return 0
    return len({name for role in vocabulary.ROLES for name in column_for(role, header.names, source)})


def no_header(first_row: str, source: Source) -> InputError:
    wanted = listed([name for name in source.columns.values() if name])
    return InputError(
        f"{source.path}: no header row names the coordinates{f' ({wanted})' if wanted else ''}; the table "
        f"begins {shown(first_row)}. Head the columns lat and lon (or x and y), or name them: "
        f"{source.flag}column lat=NAME {source.flag}column lon=NAME."
    )


def read(text: str, source: Source, report: Report) -> Layer:
    separator = _separator(text, source)
    if separator is None:
        raise no_header(text.lstrip()[:200].splitlines()[0], source)
    check_size(max(text.count("\n"), text.count("\r")), 0, source, text.count(separator))
    csv.field_size_limit(max(csv.field_size_limit(), 10_000_000))  # a long line as WKT
    try:
        rows = list(_rows(text, separator))
    except csv.Error as error:
        raise InputError(f"{source.path}: not a readable table ({error}). Look for an open quote.") from None
    header = find_header(rows, source)
    if header is None:
        raise no_header(text.lstrip()[:200].splitlines()[0], source)
    for where, cells in rows[header.row :] if '"' in text else ():
        inner_lines = (line for cell in cells if "\n" in str(cell) for line in str(cell).split("\n")[1:])
        if any(
            line.count(separator) >= len(header.names) - 1 > 0 and _has_decimals(line) for line in inner_lines
        ):
            raise InputError(f"{source.path}, {where}: an open quote swallows the next rows. Close it.")
    return layer_of(source.path.stem, rows, header, source, report)


def _has_decimals(line: str) -> bool:
    return len(re.findall(r"\d[.,]\d", line)) >= 2


def check_size(rows: int, columns: int, source: Source, cells: int = 0) -> None:
    if rows > MAX_RECORDS or max(rows * columns, cells) > MAX_CELLS:
        raise InputError(
            f"{source.path}: too large: the limit is {MAX_RECORDS:,} rows and {MAX_CELLS:,} cells. Export "
            "only the towers."
        )


def check_count(count: int, noun: str, source: Source, sample: Callable[[], Layer]) -> None:
    """Refuse, before the slow part, what would be too many towers even if each were there twice."""
    if count <= 2 * MAX_TOWERS or source.where or source.layer:
        return
    if source.share_inside is None:
        raise too_many(count, noun, source)
    if (count := round(count * source.share_inside(sample()))) > 2 * MAX_TOWERS:
        raise too_many(count, "tower", source, "about ")


def too_many(count: int, noun: str, source: Source, about: str = "") -> InputError:
    return InputError(
        f"{source.path}: it has {about}{count:,} {noun}s; the limit is {MAX_TOWERS:,}. Choose a part with "
        "--area or --where."
    )


def _with_units(header: Header, cells: Sequence[Value]) -> Header | None:
    """The header with the units from the row beneath it, if that row is one of units."""
    texts = [values.text_of(cell) for cell in cells]
    if not any(map(vocabulary.unit_m, texts)) or any(re.search(r"\d", text) for text in texts):
        return None
    units = zip(header.names, [*texts, *[""] * len(header.names)], strict=False)
    return header._replace(
        names=[f"{name} ({unit.strip('()[]')})" if vocabulary.unit_m(unit) else name for name, unit in units]
    )


def _merged(before: str, heading: str) -> str:
    """A cell that is merged over several columns is empty in all but the first."""
    return heading or before


def _with_subheadings(header: Header, cells: Sequence[Value]) -> Header | None:
    """The header with the row beneath it, if that row says what a height is of or from."""
    texts = [*map(values.text_of, cells), *[""] * len(header.names)][: len(header.names)]
    merged = accumulate(header.names, _merged)
    joined = [f"{name} ({text})" if text else "" for name, text in zip(merged, texts, strict=True)]
    if any(re.search(r"\d", text) for text in texts) or not any(map(vocabulary.suggests_height, joined)):
        return None
    if all(
        vocabulary.is_unit(t) for t, j in zip(texts, joined, strict=True) if vocabulary.suggests_height(j)
    ):
        return None
    return header._replace(
        names=[
            both if vocabulary.suggests_height(both) else name or both
            for name, both in zip(header.names, joined, strict=True)
        ]
    )


def _with_hemispheres(body: Sequence[Row], header: Header, source: Source) -> Sequence[Row]:
    """A hemisphere may stand in a column beside its degrees. Minutes that do so are refused."""

    def texts(column: int) -> list[str]:
        return [values.text_of(cells[column]) if column < len(cells) else "" for _, cells in located]

    def holds(column: int, pattern: str) -> bool:
        free = column < len(header.names) and column not in header.coordinates
        return free and all(re.fullmatch(pattern, text, re.IGNORECASE) for text in texts(column))

    if not header.angles:
        return body
    lon, lat = header.coordinates
    located = [row for row in body if lat < len(row[1]) and re.search(r"\d", values.text_of(row[1][lat]))]
    sixtieths = r"[0-5]?\d([.,]\d+)?\W?"
    whole = all(re.fullmatch(r"[NSEW-]? ?\d+°?", text) for text in texts(lon) + texts(lat))
    if located and whole and holds(lon + 1, sixtieths) and holds(lat + 1, sixtieths):
        raise InputError(
            f"{source.path}: {shown(header.names[lat])} has only whole degrees, and the minutes seem to be "
            "in the next column. Join them in one cell, like 47 06 12.5 N, or give decimal degrees."
        )
    for step in (1, -1):
        if located and holds(lat + step, "[NS]|north|south") and holds(lon + step, "[EWO]|east|west"):
            signed = {id(cells): list(cells) for _, cells in located}
            for cells in signed.values():
                for column in (lon, lat):
                    if not values.hemisphere(cells[column]):
                        side = values.text_of(cells[column + step])[0]
                        cells[column] = f"{values.text_of(cells[column])} {side}"
            return [(where, signed.get(id(cells), cells)) for where, cells in body]
    return body


def _told_apart(names: Sequence[str]) -> list[str]:
    """No column may hide another of the same name."""
    return [
        f"{name} (column {i + 1})" if not name or name in names[:i] else name for i, name in enumerate(names)
    ]


def _rows_of_towers(body: Sequence[Row], header: Header, source: Source) -> Sequence[Row]:
    kinds = column_for("kind", header.names, source)
    if not kinds:
        return body
    column = header.names.index(kinds[0])
    labels = Counter(cells[column] for _, cells in body if column < len(cells)).most_common(100)
    towers = {text for text, _ in labels if vocabulary.kind_named(str(text)) is vocabulary.FeatureKind.TOWER}
    return [row for row in body if column < len(row[1]) and row[1][column] in towers]


def layer_of(name: str, rows: Sequence[Row], header: Header, source: Source, report: Report) -> Layer:
    check_size(len(rows), len(header.names), source)
    if any(rows[header.row][1][MAX_COLUMNS:]):
        raise InputError(
            f"{source.path}: it has over {MAX_COLUMNS:,} columns. Keep only those of the towers."
        )
    towers = _rows_of_towers(rows[header.row + 1 :], header, source)
    some = [*rows[: header.row + 2], *towers[1 :: len(towers) // SAMPLE + 1]]
    check_count(len(towers), "row", source, lambda: _layer(name, some, header, source, Report()))
    return _layer(name, rows, header, source, report)


def _layer(name: str, rows: Sequence[Row], header: Header, source: Source, report: Report) -> Layer:
    for column in header.coordinates:
        if header.names.count(header.names[column]) > 1:
            raise InputError(
                f"{source.path}, {rows[header.row][0]}: two columns are called "
                f"{shown(header.names[column])}. Rename or remove one."
            )
    body = rows[header.row + 1 :]
    headings = [header.names[column] for column in header.coordinates]
    first_header = _plain(header.names)
    for extended in (_with_subheadings, _with_units):
        if body and (fuller := extended(header, body[0][1])):
            header, body = fuller, body[1:]
    body = _with_hemispheres(body, header, source)
    header = header._replace(names=_told_apart(header.names))
    mark = _decimal_mark(body, header)
    features: list[Feature] = []
    remarks = [cells for _, cells in rows[: header.row]]
    for index, (where, cells) in enumerate(body):
        cells = [*cells, *[""] * (len(header.names) - len(cells))]
        if [values.text_of(cells[column]) for column in header.coordinates] == headings:
            if _plain(cells) != first_header:  # two tables were joined
                raise InputError(
                    f"{source.path}, {where}: a second header has other columns or units than the first. "
                    "Give all rows the same columns, in the same units."
                )
            continue
        if _is_remark(cells, header, index == 0):
            remarks.append(cells)
            text = " ".join(filter(None, map(values.text_of, cells)))
            report.warnings.append(f"{source.path}, {where}: left out {shown(text)}, as a remark or a total.")
            continue
        try:
            features += _features(where, cells, header, mark)
        except ValueError as error:
            raise InputError(f"{source.path}, {where}: {error}.") from None
    crs = next((str(f.attributes["@crs"]) for f in features if "@crs" in f.attributes), None)
    return Layer(
        name,
        features,
        crs,
        mark,
        headings=tuple(header.names[column] for column in header.coordinates),
        titles=tuple(" ".join(map(values.text_of, cells)).strip() for cells in remarks),
    )


def _plain(headings: Sequence[Value]) -> str:
    return "\t".join(values.text_of(heading)[:200] for heading in headings).rstrip().casefold()


def _decimal_mark(body: Sequence[Row], header: Header) -> str:
    """The mark that the coordinates show, or failing that any other number."""
    for columns in (header.coordinates, range(len(header.names))):
        cells = (cells[column] for _, cells in body[:1000] for column in columns if column < len(cells))
        if marks := Counter(filter(None, map(values.decimal_mark_of, cells))):
            return marks.most_common(1)[0][0]
    return ""


def _is_remark(cells: Sequence[Value], header: Header, under_header: bool) -> bool:
    texts = [text for text in map(values.text_of, cells) if text]
    located = any(re.search(r"\d", values.text_of(cells[column])) for column in header.coordinates)
    first_words = vocabulary.words(texts[0][:40]) if texts else ()
    if not texts or (len(first_words) == 1 and first_words[0] in _TOTALS):
        return True
    if located:
        return texts[0].startswith("# ")
    units = under_header and len(texts) > 1 and not any(re.search(r"\d", text) for text in texts)
    sentence = len(texts) == 1 and len(texts[0].split()) > 2
    return units or sentence or texts[0].startswith(("#", "//", "```")) or not _TOTALS.isdisjoint(first_words)


def _features(where: str, cells: Sequence[Value], header: Header, mark: str) -> list[Feature]:
    if any(map(values.text_of, cells[len(header.names) :])):
        raise ValueError(
            f"it has {len(cells)} cells under {len(header.names)} headings. Put quotes around values that "
            "hold the separator, such as numbers with a decimal comma"
        )
    attributes = {name: cell for name, cell in zip(header.names, cells, strict=False) if name and cell != ""}
    given = [(header.names[column], cells[column]) for column in header.coordinates]
    for column, cell in given:
        if values.is_blank(cell):
            raise ValueError(f"{shown(column)} has no value. Fill it in, or remove the row")
        del attributes[column]
    angles = header.angles
    if len(given) == 1:
        column, text = given[0][0], values.text_of(given[0][1])
        if re.match(r"(?i)(SRID=\d+;)?\s*(MULTI)?(POINT|LINESTRING|POLYGON)", text):
            try:
                return features_of_wkt(text, where, attributes)
            except shapely.errors.ShapelyError:
                raise ValueError(f"{shown(text)} is not valid WKT. Write it like POINT (9.5 47.1)") from None
        given, angles = [(column, half) for half in _east_and_north(column, text)], True
    if values.hemisphere(given[0][1]) in ("N", "S") or values.hemisphere(given[1][1]) in ("E", "W"):
        raise ValueError("latitude and longitude are swapped, by their N, S, E or W. Swap the headings")
    east, north = (_coordinate(column, cell, angles, mark) for column, cell in given)
    return [Feature(where, Shape.POINT, [[(east, north, None)]], attributes)]


def _east_and_north(column: str, text: str) -> list[str]:
    """The halves of "47.1, 9.5". Maps copy latitude first, but a heading may say otherwise."""
    for between in (r";", r", ", r"(?<=[NS]),? ?(?=\d)", r",", r" +"):
        halves = re.split(between, text[:100].strip("()[] "))
        if len(halves) == 2:
            return halves if vocabulary.puts_east_first(column) else halves[::-1]
    raise ValueError(f"{shown(text)} under {shown(column)} is no position. Write it like 47.1, 9.5")


def _coordinate(column: str, cell: Value, angles: bool, mark: str) -> float:
    readers: list[Callable[[Value], float]] = [values.degrees, lambda cell: values.metres(cell, mark, 1.0)]
    problems = []
    for reader in readers if angles else readers[::-1]:
        try:
            coordinate = reader(cell)
        except ValueError as error:
            problems.append(error)
            if "thousands" in str(error):
                break
        else:
            westwards = angles and vocabulary.is_south_or_west(column)
            return -abs(coordinate) if westwards else coordinate
    raise ValueError(f"{shown(cell)} under {shown(column)} {problems[0]}")
