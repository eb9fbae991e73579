"""Latitude and longitude to and from metres on a plane that touches the WGS 84 ellipsoid.

The plane knows no date line and no pole. Within `MAX_RADIUS_M` of its origin, lengths on it are within
0.1% of geodesic.
"""

from __future__ import annotations

import math
from collections.abc import Iterable

MAX_RADIUS_M = 260_000.0
_A = 6_378_137.0
_E2 = 6.69437999014e-3
_GRID = 64  # places snap to 1/64 m: the same on every CPU's libm, and exact as 32-bit floats


def _earth_centred(lat: float, lon: float) -> tuple[float, float, float]:
    sin_lat, cos_lat = math.sin(math.radians(lat)), math.cos(math.radians(lat))
    normal = _A / math.sqrt(1 - _E2 * sin_lat * sin_lat)
    across, lon_rad = normal * cos_lat, math.radians(lon)
    return across * math.cos(lon_rad), across * math.sin(lon_rad), normal * (1 - _E2) * sin_lat


def _geodetic(x: float, y: float, z: float) -> tuple[float, float]:
    return math.degrees(math.atan2(z, (1 - _E2) * math.hypot(x, y))), math.degrees(math.atan2(y, x))


class Frame:
    """x east and y north of an origin, in metres."""

    def __init__(self, lat: float, lon: float) -> None:
        self.lat, self.lon = lat, lon
        sin_lat, cos_lat = math.sin(math.radians(lat)), math.cos(math.radians(lat))
        sin_lon, cos_lon = math.sin(math.radians(lon)), math.cos(math.radians(lon))
        self._origin = _earth_centred(lat, lon)
        self._east = (-sin_lon, cos_lon, 0.0)
        self._north = (-sin_lat * cos_lon, -sin_lat * sin_lon, cos_lat)
        self._up = (cos_lat * cos_lon, cos_lat * sin_lon, sin_lat)

    @classmethod
    def around(cls, places: Iterable[tuple[float, float]]) -> Frame:
        """The frame in the middle of some (lat, lon) places."""
        axes = zip(*(_earth_centred(lat, lon) for lat, lon in places), strict=True)
        lat, lon = _geodetic(*((min(axis) + max(axis)) / 2 for axis in axes))
        return cls(round(lat, 4), round(lon, 4))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Frame) and (self.lat, self.lon) == (other.lat, other.lon)

    def __hash__(self) -> int:
        return hash((self.lat, self.lon))

    def __repr__(self) -> str:
        return f"Frame({self.lat}, {self.lon})"

    def covers(self, lat: float, lon: float) -> bool:
        """Whether a place is near enough for `to_plane`, which folds the far side of the Earth inwards."""
        return math.dist(_earth_centred(lat, lon), self._origin) <= MAX_RADIUS_M

    def to_plane(self, lat: float, lon: float) -> tuple[float, float]:
        x, y, z = _earth_centred(lat, lon)
        origin, east, north = self._origin, self._east, self._north
        x, y, z = x - origin[0], y - origin[1], z - origin[2]
        return (
            round((x * east[0] + y * east[1]) * _GRID) / _GRID,
            round((x * north[0] + y * north[1] + z * north[2]) * _GRID) / _GRID,
        )

    def to_geo(self, x: float, y: float) -> tuple[float, float]:
        """(lat, lon) of a point: it drops from the plane, along the origin's vertical, to the ellipsoid."""
        origin, east, north = self._origin, self._east, self._north
        px = origin[0] + x * east[0] + y * north[0]
        py = origin[1] + x * east[1] + y * north[1]
        pz = origin[2] + y * north[2]
        ux, uy, uz = self._up
        squash = 1 / (1 - _E2)
        a = ux * ux + uy * uy + uz * uz * squash
        b = px * ux + py * uy + pz * uz * squash
        c = px * px + py * py + pz * pz * squash - _A * _A
        drop = -c / (b + math.sqrt(b * b - a * c))
        return _geodetic(px + drop * ux, py + drop * uy, pz + drop * uz)
