"""A layer's attributes as ids, elevations, heights and the rest, with a warning for what is not used."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress
from statistics import median

import shapely
from pyproj import CRS

from polehop.gis import values, vocabulary
from polehop.gis.coordinates import crs_of, in_degrees, in_metres, vertical_unit_m, warn_of_ellipsoid
from polehop.gis.formats.tables import column_for
from polehop.gis.records import FOOT_M, GROUND_M, Feature, Layer, Place, Report, Shape, Source, listed
from polehop.gis.selection import attribute_names
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import MAX_TEXT, shown
from polehop_runtime.formats.site import SERVICES

_BOUNDS = {"ground": GROUND_M, "height": (0, 500), "bays": (1, 1000)}
_MEANINGS = {"ground": "the ground's elevation", "height": "the tower's height", "bays": "charging bays"}
_TALL_M = 120  # few towers are taller
_SHORT_M = 3  # no pole is shorter
_UNMEASURED = re.compile(r"-9{3,}([.,]0*)?")  # as a GIS marks it
_HILLS_M = 50
_SAME_GROUND_M = 5
_FEET_ARE_USUAL = ((-125, 24, -66, 49.5), (-180, 51, -130, 72), (-161, 18, -154, 23))  # the United States


def described(
    layer: Layer, source: Source, report: Report, roles: Sequence[str], names_may_repeat: bool
) -> list[Place]:
    """A place for each feature of a layer. One that the file gives no id has an empty one."""
    reader = _Reader(layer, source, report)
    for role in ("id", "kind", "line", "service", *_BOUNDS):
        if source.columns.get(role) and not column_for(role, reader.names, source):
            raise InputError(
                f"{source.path}: no column {shown(source.columns[role])} has values. Use one of: "
                f"{listed(reader.names, 20)}."
            )
    features, nothing = reader.features, [None] * len(reader.features)
    ids = _distinguished(reader.ids(), features, names_may_repeat)
    grounds, heights, bays = (reader.numbers(role) if role in roles else nothing for role in _BOUNDS)
    levels = [feature.parts[0][0][2] for feature in features]
    if all(ground is None for ground in grounds):
        grounds = reader.third_coordinates(levels)
    elif any(
        z and ground is not None and min(abs(z - ground), abs(z * FOOT_M - ground)) > _SAME_GROUND_M
        for z, ground in zip(levels, grounds, strict=True)
    ):
        report.warnings.append(
            f"{source.path}: did not use the third coordinate, which differs from the elevations given. If "
            "it is a tower's top, give the height in a column."
        )
    services = reader.services() if "service" in roles else ["plug"] * len(features)
    lines = reader.lines() if "line" in roles else [()] * len(features)
    found = {"id": ids, "ground": grounds, "height": heights}
    reader.warn_of_unused(roles, [role for role in found if role in ("id", *roles) and not any(found[role])])
    places = []
    for feature, name, ground, height, count, service, line in zip(
        features, ids, grounds, heights, bays, services, lines, strict=True
    ):
        where = f"{source.path}, {feature.where}"
        if len(name) > MAX_TEXT - 10 or not name.isprintable():
            raise InputError(f"{where}: the id {shown(name)} is too long or not plain text. Shorten it.")
        count = None if count is None else int(count)
        places.append(Place(name, *_middle(feature), where, ground, height, count, service, line))
    return places


def vertices_of(layer: Layer, source: Source, report: Report) -> list[list[Place]]:
    """A place without an id for each vertex of each of a layer's lines."""
    reader = _Reader(layer, source, report)
    grounds = iter(reader.third_coordinates([z for line in reader.features for _, _, z in line.parts[0]]))
    if heights := [name for name in reader.names if vocabulary.suggests_height(name)]:
        report.warnings.append(
            f"{source.path}: {listed(heights)} of a whole line says nothing of each tower, and was not used. "
            "Give the towers as points with their heights."
        )
    return [
        [Place("", lat, lon, f"{source.path}, {line.where}", next(grounds)) for lon, lat, _ in line.parts[0]]
        for line in reader.features
    ]


def _middle(feature: Feature) -> tuple[float, float]:
    outline = feature.parts[0]
    lon, lat, _ = outline[0]
    if feature.shape is Shape.POLYGON and len(outline) >= 3:
        offsets = [((x - lon + 180) % 360 - 180, y - lat) for x, y, _ in outline]
        middle = shapely.Polygon(offsets).centroid
        lon, lat = (lon + middle.x + 180) % 360 - 180, lat + middle.y
    return round(lat, 7), round(lon, 7)


def _distinguished(ids: list[str], features: list[Feature], may_repeat: bool) -> list[str]:
    """The parts of one multi-point share its id, so each gets a number too. Other repeats are a fault."""
    uses = Counter(ids)
    parts = Counter(id(feature.attributes) for feature in features)
    seen: Counter[str] = Counter()
    for index, (name, feature) in enumerate(zip(ids, features, strict=True)):
        if name and uses[name] > 1 and (may_repeat or parts[id(feature.attributes)] == uses[name]):
            seen[name] += 1
            ids[index] = f"{name}-{seen[name]}"
    return ids


class _Reader:
    """Reads a layer role by role, and remembers which columns that took."""

    def __init__(self, layer: Layer, source: Source, report: Report) -> None:
        self._layer, self._source, self._report = layer, source, report
        self._crs: CRS = crs_of(layer, source, report)
        self._choose = f"{source.flag}column"
        self.features = in_degrees(layer, source, report)
        self.names = attribute_names(self.features)
        self._used = {*column_for("kind", self.names, source)}

    def _texts(self, column: str) -> list[str]:
        cells = (feature.attributes.get(column, "") for feature in self.features)
        return [" ".join(values.text_of(cell).split()) for cell in cells]

    def _column(self, role: str) -> str | None:
        column = next(iter(column_for(role, self.names, self._source)), None)
        self._used.add(column or "")
        return column

    def ids(self) -> list[str]:
        """From the likeliest column that is mostly filled. Names may repeat if another has true ids."""
        options = {column: self._texts(column) for column in column_for("id", self.names, self._source)}
        filled = [column for column, ids in options.items() if 2 * sum(map(bool, ids)) > len(ids)]
        if not filled:
            return [""] * len(self.features)
        distinct = [column for column in filled if len({*options[column]} - {""}) == len(self.features)]
        best = filled[0]
        if distinct and distinct[0] != best and not vocabulary.bare(best).endswith("id"):
            self._report.warnings.append(
                f"{self._source.path} has repeats or gaps under {shown(best)}, so the ids are from "
                f"{shown(distinct[0])}."
            )
            best = distinct[0]
        elif others := [column for column in filled[1:] if options[column] != options[best]]:
            self._report.notes.append(
                f"Took the ids in {self._source.path} from {shown(best)}, not from {listed(others)}."
            )
        self._used.add(best)
        return options[best]

    def lines(self) -> list[tuple[str, ...]]:
        """A tower at a junction may name several, with semicolons between them."""
        column = self._column("line")
        texts = self._texts(column) if column else [""] * len(self.features)
        if column and "line" not in self._source.columns and len(set(texts)) == len(texts) > 2:
            self._report.warnings.append(
                f"{self._source.path}: no two towers share a value under {shown(column)}, so it was not "
                "taken as their line."
            )
            return [()] * len(texts)
        parts = ([part.strip() for part in text.split(";")] for text in texts)
        return [tuple(name for name in names if not values.is_blank(name)) for names in parts]

    def services(self) -> list[str]:
        column = self._column("service")
        texts = self._texts(column) if column else [""] * len(self.features)
        services = ["plug" if values.is_blank(text) else text.casefold() for text in texts]
        if strange := [index for index, service in enumerate(services) if service not in SERVICES]:
            problem = (
                f"{self._source.path}, {self.features[strange[0]].where}: {shown(texts[strange[0]])} under "
                f"{shown(column)} is no service. Write one of {', '.join(SERVICES)}, or ignore the column "
                f"with {self._choose} service=."
            )
            if self._layer.headings or "service" in self._source.columns:
                raise InputError(problem)
            self._report.warnings.append(problem)  # on a map, the word has other meanings
            return [service if service in SERVICES else "plug" for service in services]
        if not column and "service" not in self._source.columns:
            for name in self.names:
                if {"dock", "swap", "crew"} & {text.casefold() for text in self._texts(name)}:
                    self._report.warnings.append(
                        f"{self._source.path}: every pad is taken as a plug, whatever {shown(name)} says. If "
                        f"that is its service, give {self._choose} service={name}."
                    )
        return services

    def _unit_m(self, what: str, named: float | None) -> float:
        """Metres, unless the file uses another unit elsewhere: then nothing but the user can tell."""
        if unit_m := named or self._source.height_unit_m or vertical_unit_m(self._crs):
            return unit_m
        if sign := next(self._signs_of_feet(), None):
            raise InputError(
                f"{self._source.path}: {what} names no unit, and {sign}. Give --height-unit ft or "
                "--height-unit m."
            )
        lon, lat, _ = self.features[0].parts[0][0]
        in_osm = "power" in self.names  # whose lengths are in metres everywhere
        if not in_osm and any(w < lon < e and s < lat < n for w, s, e, n in _FEET_ARE_USUAL):
            self._report.warnings.append(
                f"{self._source.path}: {what} names no unit and was taken as metres, though feet are usual "
                "where the site lies. Give --height-unit ft or --height-unit m."
            )
        return 1.0

    def _signs_of_feet(self) -> Iterator[str]:
        lengths = [*self._layer.headings, *filter(vocabulary.suggests_height, self.names)]
        yield from (f"{shown(name)} is in feet" for name in lengths if vocabulary.unit_m(name) == FOOT_M)
        headings = [*lengths, *self.names]
        yield from (f"{shown(name)} speaks of feet" for name in headings if vocabulary.mentions_feet(name))
        if not in_metres(self._crs):
            yield f"{self._crs.name} is in feet"
        yield from (f"it says {shown(t)}" for t in self._layer.titles if vocabulary.mentions_feet(t))
        yield from (f"{path} is in feet" for path in sorted(self._report.in_feet - {self._source.path}))
        for name in self.names:
            cells = {feature.attributes.get(name, "") for feature in self.features}
            said = (
                sorted(values.text_of(c) for c in cells if not values.is_blank(c)) if len(cells) < 9 else []
            )
            if all(map(vocabulary.is_unit, said)):
                yield from (f"{shown(name)} says {shown(u)}" for u in said if vocabulary.mentions_feet(u))
            if self._layer.headings and "power" not in self.names and vocabulary.suggests_height(name):
                short = sorted(text for text in map(values.text_of, cells) if len(text) < 20)
                in_feet = (text for text in short if values.without_unit(text)[1] == FOOT_M)
                yield from (f"{shown(name)} has {shown(text)}" for text in in_feet)

    def numbers(self, role: str) -> list[float | None]:
        source, features, report = self._source, self.features, self._report
        column, (low, high), chosen = self._column(role), _BOUNDS[role], role in source.columns
        if column is None:
            return [None] * len(features)
        altitude = not chosen and vocabulary.bare(column) in ("alt", "altitude")
        if altitude and (sign := next(filter(vocabulary.is_of_a_flight, self.names), None)):
            report.warnings.append(
                f"{source.path} is a flight plan, by its column {shown(sign)}, so {shown(column)} is a "
                "flying height and was not used. If it is the ground's elevation, give "
                f"{self._choose} ground={column}."
            )
            return [None] * len(features)
        unclear = not chosen and vocabulary.bare(column) in vocabulary.HEIGHT_OR_GROUND
        typed = [text for f in features if isinstance(text := f.attributes.get(column), str)]
        if role == "ground" and (doubt := values.may_be_thousands(typed, self._layer.decimal_mark)):
            raise InputError(
                f"{source.path}: {shown(doubt)} under {shown(column)} could have decimals or thousands. Save "
                "it without separators of thousands."
            )
        unit_m = 1.0 if role == "bays" else None
        numbers: list[float | None] = []
        for feature in features:
            cell = feature.attributes.get(column, "")
            if values.is_blank(cell) or _UNMEASURED.fullmatch(values.text_of(cell)):
                numbers.append(None)
                continue
            try:
                amount, own_unit_m = values.without_unit(cell)
                number = values.number(amount, self._layer.decimal_mark)
                if number and not own_unit_m and not unit_m:
                    unit_m = self._unit_m(shown(column), vocabulary.unit_m(column))
                if (own_unit_m or unit_m) == FOOT_M and "power" not in self.names:
                    report.in_feet.add(source.path)
                number = round(number * (own_unit_m or unit_m or 1.0), 2)
                if unclear and number > _TALL_M:
                    raise ValueError(
                        f"could be the ground's elevation or the tower's height. Say which: {self._choose} "
                        f"ground={column} or {self._choose} height={column}"
                    )
                if not low <= number <= high or (role == "bays" and number % 1):
                    raise ValueError(
                        f"cannot be {_MEANINGS[role]}, which is from {low} to {high}. Correct it, or ignore "
                        f"the column with {self._choose} {role}="
                    )
            except InputError:
                raise
            except ValueError as error:
                raise InputError(
                    f"{source.path}, {feature.where}: {shown(cell)} under {shown(column)} {error}."
                ) from None
            numbers.append(number)
        if role == "ground" and not chosen and not any(numbers):
            return [None] * len(numbers)  # exports fill an unknown elevation with zeros
        if role == "height":
            numbers = [number or None for number in numbers]  # no tower is 0 m tall: it was not measured
            if short := [f.where for f, m in zip(features, numbers, strict=True) if m and m < _SHORT_M]:
                report.warnings.append(
                    f"{source.path}: {shown(column)} is under {_SHORT_M} m in {listed(short, 4)}, and UAVs "
                    "will fly that low there. If it is a class, a stand-in or in another unit, correct it."
                )
        if role == "ground":
            numbers = self._without_blanks(numbers, shown(column))
        if given := [number for number in numbers if number is not None]:
            took = f"{shown(column)} in {source.path} as {_MEANINGS[role]}{_in_unit(unit_m)}"
            if role == "ground" and not {"wgs", "wgs84"}.isdisjoint(vocabulary.words(column)):
                report.warnings.append(
                    f"took {took}, above sea level. If it is above the ellipsoid, which may be 100 m off, "
                    "convert it."
                )
            elif altitude:
                report.warnings.append(f"took {took}. If it is a flying height, give {self._choose} ground=.")
            elif role == "height" and not chosen and median(given) > 2 * _TALL_M:
                raise InputError(
                    f"{source.path}: {shown(column)} is about {median(given):.0f} m, and few towers are so "
                    f"tall. Say what it is: {self._choose} ground={column} or {self._choose} height={column}."
                )
            elif role == "height" and not chosen and median(given) > _TALL_M:
                report.warnings.append(
                    f"took {took}, though few are {median(given):.0f} m tall. Is it in feet?"
                )
            else:
                doubtful = unclear and not column_for("ground", self.names, source)
                (report.warnings if doubtful else report.notes).append(f"Took {took}.")
        return numbers

    def _without_blanks(self, levels: list[float | None], what: str) -> list[float | None]:
        """A 0 among hills was never measured, nor was a mark such as -1 or -99."""
        given = {level for level in levels if level is not None}
        marks = {level for level in given if level <= 0}
        if not marks or len(marks - {0}) > 1 or min(given - marks, default=0) < _HILLS_M:
            return levels
        self._report.warnings.append(
            f"{self._source.path}: {what} is {min(marks):g} for some places among far higher ones, and "
            "counts as missing."
        )
        return [None if level in marks else level for level in levels]

    def third_coordinates(self, levels: list[float | None]) -> list[float | None]:
        if "ground" in self._source.columns or not any(levels):
            return [None] * len(levels)
        what, (low, high) = "the third coordinate", GROUND_M
        unit_m = self._unit_m(what, None)
        warn_of_ellipsoid(self._crs, self._source.path, self._report)
        levels = [
            None if z is None or not low <= z * unit_m <= high else round(z * unit_m, 2) for z in levels
        ]
        self._report.notes.append(
            f"Took {what} in {self._source.path} as {_MEANINGS['ground']}{_in_unit(unit_m) or ', in metres'}."
        )
        return self._without_blanks(levels, what)

    def warn_of_unused(self, wanted: Sequence[str], missing: Sequence[str]) -> None:
        """Of a column that a heading suggests, and of any whose values would suit a role that is missing."""
        source = self._source
        missing = [role for role in missing if role not in source.columns]
        suspects: dict[str, list[str]] = {}
        for name in self.names:
            if name in self._used or name.startswith("@"):
                continue
            texts = [text for text in self._texts(name) if not values.is_blank(text)]
            numbers = _as_numbers(texts[:200])
            roles = []
            if vocabulary.suggests_height(name) and any(letter.isdigit() for letter in "".join(texts[:200])):
                roles = [r for r in ("height", "ground") if r in wanted and source.columns.get(r) != ""]
            elif numbers and not vocabulary.is_no_length(name):
                roles = [
                    role
                    for role in missing
                    if role != "id" and 3 <= median(numbers) <= 3.3 * _BOUNDS[role][1]
                ]
            elif "height" in missing and (text := next(filter(vocabulary.holds_a_height, texts[:200]), "")):
                if not any(other.endswith(f" in the {name}") for other in self.names):  # as KML's are named
                    self._report.warnings.append(
                        f"{source.path}: did not use the heights in the text of {shown(name)}, such as "
                        f"{shown(text)}. Give them a column of their own."
                    )
                continue
            if "id" in missing and not roles and 2 * len(set(texts)) > len(self.features):
                roles = ["id"]
            if roles:
                suspects.setdefault(roles[0] if len(roles) == 1 else "", []).append(name)
        for role, names in suspects.items():
            meaning = {"id": "a name", "": "a height or an elevation"}.get(role) or _MEANINGS[role]
            fixes = (f"{self._choose} {one}=NAME" for one in ([role] if role else ["height", "ground"]))
            self._report.warnings.append(
                f"{source.path}: did not use {listed([shown(name) for name in names], 30)}, which could be "
                f"{meaning}. To use it, give {' or '.join(fixes)}."
            )


def _as_numbers(texts: Sequence[str]) -> list[float]:
    """The numbers among some cells, if most are numbers."""
    numbers = []
    for text in texts:
        with suppress(ValueError):
            numbers.append(values.metres(text, ".", 1.0))
    return numbers if 2 * len(numbers) > len(texts) else []


def _in_unit(unit_m: float | None) -> str:
    if unit_m in (None, 1.0):
        return ""
    return ", in feet" if math.isclose(unit_m or 0, FOOT_M, rel_tol=1e-3) else f", in units of {unit_m:g} m"
