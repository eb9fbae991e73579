"""Airspace in OpenAir: a record to a line, and an airspace from each AC record to the next."""

import math
import re
from itertools import repeat
from pathlib import Path

import numpy as np
from pyproj import Geod

from polehop.gis import values
from polehop.gis.records import (
    FOOT_M,
    MAX_RECORDS,
    MAX_ZONES,
    WGS84,
    Feature,
    Layer,
    Shape,
    Value,
    Vertex,
    too_many_zones,
)
from polehop_runtime.errors import InputError
from polehop_runtime.formats.fields import shown

NAUTICAL_MILE_M = 1852.0
_ARC_ERROR_M = 1.0  # the most that a side cuts off an arc
_EARTH = Geod(ellps="WGS84")
_REMARKS = {"AT", "AF", "AG", "AI", "AX", "AM", "SP", "SB"}  # labels, frequencies, codes and colours
_POSITION = re.compile(r"([\d:.°'\" ]+[NS])[ ,]*([\d:.°'\" ]+[EW])")
_HEIGHT = re.compile(r"(\d+(?:\.\d+)?) ?(FT|F|M(?!SL))? ?(AGL|AGND|ASFC|GND|SFC|AMSL|MSL|ALT|STD)?")


def is_openair(text: str) -> bool:
    return all(re.search(rf"(?im)^[ \t]*{record}[ \t]", text[:200_000]) for record in ("AC", "(D[PCABY]|AN)"))


class _Airspace:
    def __init__(self, line: int, kind: str) -> None:
        self.where = f"line {line}"
        self.attributes: dict[str, Value] = {"@rule": "free" if kind == "G" else "no-fly"}
        self.ring: list[Vertex] = []
        self.circles: list[Feature] = []
        self._centre: Vertex | None = None
        self._clockwise = True
        self._said: dict[str, str] = {}

    def take(self, record: str, text: str) -> None:
        if record in ("AN", "AL", "AH") and self._said.setdefault(record, text) != text:
            raise ValueError(f"is the second {record} of one airspace. Begin each airspace with a line AC")
        match record, text.upper().replace(" ", "")[:2]:
            case "AN", _:
                self.attributes["name"] = text
            case "AY", _:
                self.attributes["@rule"] = "no-fly"  # a type may restrict what the class leaves free
            case "AA", _:
                self.attributes["@timetable"] = 1.0
            case "AL" | "AH", _:
                end = "lower" if record == "AL" else "upper"
                self.attributes[f"@{end}_m"], self.attributes[f"@{end}_reference"] = _height(text.upper())
            case "V", "X=":
                self._centre = _position(text.partition("=")[2])
            case "V", "D=" if text[-1] in "+-":
                self._clockwise = text.endswith("+")
            case "V", "Z=":
                pass  # a zoom level
            case "DP", _:
                self.ring.append(_position(text))
            case "DC", _:
                radius = {"radius": values.number(text) * NAUTICAL_MILE_M}
                self.circles.append(Feature(self.where, Shape.POINT, [[self.centre]], radius))
            case "DA", _ if text.count(",") == 2:
                radius_nm, start, end_degrees = map(values.number, text.split(","))
                self._arc(start, end_degrees, radius_nm * NAUTICAL_MILE_M, radius_nm * NAUTICAL_MILE_M)
            case "DB", _ if len(ends := _POSITION.findall(text.upper())) == 2:
                (start, _, start_m), (stop, _, stop_m) = (
                    _EARTH.inv(*self.centre[:2], *_position(" ".join(end))[:2]) for end in ends
                )
                self._arc(start, stop, start_m, stop_m)
            case _ if record not in _REMARKS:
                raise ValueError(
                    "is not a record that polehop can draw. Give the outline with DP, DA, DB or DC"
                )

    @property
    def centre(self) -> Vertex:
        if self._centre is None:
            raise ValueError("has no centre. Put a line V X=... before it")
        return self._centre

    def _arc(self, start: float, end: float, start_m: float, end_m: float) -> None:
        if not 0 < min(start_m, end_m) <= max(start_m, end_m) < 2e6:
            raise ValueError("has an impossible radius. Correct it")
        sweep = ((end - start) % 360 or 360) if self._clockwise else -((start - end) % 360 or 360)
        sides = math.ceil(math.radians(abs(sweep)) * math.sqrt(max(start_m, end_m) / (8 * _ARC_ERROR_M)))
        shares, ones = np.linspace(0, 1, sides + 1), np.ones(sides + 1)
        lon, lat, _ = self.centre
        lons, lats, _ = _EARTH.fwd(
            lon * ones, lat * ones, start + shares * sweep, start_m + shares * (end_m - start_m)
        )
        self.ring += zip(lons.tolist(), lats.tolist(), repeat(None))

    def features(self) -> list[Feature]:
        circles = [
            Feature(c.where, c.shape, c.parts, {**self.attributes, **c.attributes}) for c in self.circles
        ]
        if circles and not self.ring:
            return circles
        shape = Shape.POLYGON if self.ring else Shape.NONE
        return [*circles, Feature(self.where, shape, [self.ring] if self.ring else [], self.attributes)]


def _position(text: str) -> Vertex:
    if not (found := _POSITION.fullmatch(text.strip().upper())):
        raise ValueError("is no position. Write it like 47:06:25 N 009:30:04 E")
    return _angle(found[2]), _angle(found[1]), None


def _angle(text: str) -> float:
    """Published files round seconds up to 60, which `values.degrees` takes for a slip."""
    parts = [values.number(part) for part in re.split(r"[:°'\" ]+", text[:-1].strip()) if part]
    if not 1 <= len(parts) <= 3 or any(part > 60 for part in parts[1:]):
        raise ValueError("has impossible minutes or seconds. Correct it")
    return float(sum(part / 60**i for i, part in enumerate(parts))) * (-1 if text[-1] in "SW" else 1)


def _height(text: str) -> tuple[float, str]:
    """A limit in words, such as "by NOTAM", has no reference: the zone then counts at every height."""
    if level := re.fullmatch(r"FL ?(\d{1,3})", text):
        return int(level[1]) * 100 * FOOT_M, "STD"
    if not (found := _HEIGHT.fullmatch(text)):
        return 0.0, "AGL" if text in ("GND", "SFC") else ""
    reference = {None: "AMSL", "MSL": "AMSL", "ALT": "AMSL", "AMSL": "AMSL", "STD": "STD"}.get(
        found[3], "AGL"
    )
    return float(found[1]) * (1 if found[2] == "M" else FOOT_M), reference


def read(text: str, path: Path) -> list[Layer]:
    airspaces: list[_Airspace] = []
    vertices = 0
    for number, line in enumerate(text.splitlines(), 1):
        if not (words := line.partition("*")[0].split(None, 1)):
            continue
        record, rest = words[0].upper(), "".join(words[1:]).strip()[:200]
        try:
            if record == "AC":
                airspaces.append(_Airspace(number, rest.upper()))
            elif airspaces:
                vertices -= len(airspaces[-1].ring)
                airspaces[-1].take(record, rest)
                vertices += len(airspaces[-1].ring)
            elif record not in _REMARKS:
                raise ValueError("belongs to no airspace. Put a line AC before it")
        except ValueError as error:
            raise InputError(f"{path}, line {number}: the OpenAir record {shown(line)} {error}.") from None
        if vertices > MAX_RECORDS or len(airspaces) > MAX_ZONES:
            raise too_many_zones(path)
    return [Layer(path.stem, [feature for airspace in airspaces for feature in airspace.features()], WGS84)]
