"""What a fleet file says: the UAV types, the heights they keep and the weights of the cost."""

from __future__ import annotations

from dataclasses import dataclass, fields

from polehop_runtime.formats.fields import Table

MAX_UAVS = 100


@dataclass(frozen=True)
class UavType:
    """One `[[uav]]` entry, with the file's names and units (m, s, W, Wh, V)."""

    name: str = "quad"
    count: int = 4
    start: str | None = None  # the id of a pad; None is the first
    battery_wh: float = 260.0
    full_voltage: float = 25.2
    empty_voltage: float = 19.8
    cruise_speed: float = 12.0
    max_airspeed: float = 16.0
    hover_power: float = 400.0
    cruise_power: float = 420.0
    max_power: float = 560.0
    climb_speed: float = 3.0
    descent_speed: float = 2.0
    inspect_time: float = 60.0
    charge_time: float = 2100.0
    reserve: float = 0.2
    max_wind: float = 6.0
    max_drain: float = 1.25

    def power_curve(self) -> tuple[float, float]:
        """(a, b) of hover_power + a·v² + b·v⁴, the curve through the three rated powers."""
        cruise2, top2 = self.cruise_speed * self.cruise_speed, self.max_airspeed * self.max_airspeed
        cruise_slope = (self.cruise_power - self.hover_power) / cruise2
        if top2 == cruise2:
            return cruise_slope, 0.0
        b = ((self.max_power - self.hover_power) / top2 - cruise_slope) / (top2 - cruise2)
        return cruise_slope - b * cruise2, b


@dataclass(frozen=True)
class PlanarType:
    """A UAV type of a planar site, in the published model's unitless terms."""

    count: int
    start: str | None
    capacity: float
    drain: float
    speed: float
    inspect_time: float


@dataclass(frozen=True)
class Heights:
    """The `[heights]` table, in metres."""

    tower: float = 40.0  # assumed where the tower list gives none
    clearance: float = 15.0  # kept above the ground and every tower
    layer: float = 5.0  # between two UAVs' cruise heights
    ceiling: float = 120.0  # above the ground


@dataclass(frozen=True)
class Weights:
    """Cost of one unit of distance, one arrival at a pad, and one unit of the latest UAV's time.

    The units are the site's: km and minutes on a geographic one. `Site.cost` applies them.
    """

    distance: float = 5.0
    charges: float = 5.0
    time: float = 20.0


GEOGRAPHIC_WEIGHTS = ("per_km", "per_charge", "per_minute")
PLANAR_WEIGHTS = ("distance", "charges", "time")

# Ratings have no default: a guess at another aircraft's battery would not be safe.
_RATINGS = {
    "battery_wh": (1, 100_000),
    "full_voltage": (1, 1000),
    "empty_voltage": (1, 1000),
    "cruise_speed": (0.5, 60),
    "max_airspeed": (1, 80),
    "hover_power": (1, 100_000),
    "cruise_power": (1, 100_000),
    "max_power": (1, 100_000),
    "charge_time": (0, 86_400),
}
_SETTINGS = {
    "climb_speed": (0.2, 20),
    "descent_speed": (0.2, 20),
    "inspect_time": (0, 3600),
    "reserve": (0, 0.9),
    "max_wind": (0, 40),
    "max_drain": (1, 3),
}


def read_uav_type(table: Table) -> UavType:
    table.only([field.name for field in fields(UavType)])
    numbers = {key: table.number(key, *bounds) for key, bounds in _RATINGS.items()}
    numbers |= {key: table.number(key, *bounds, getattr(UavType, key)) for key, bounds in _SETTINGS.items()}
    start = table.text("start") if "start" in table else None
    uav = UavType(table.text("name", "uav"), table.integer("count", 1, MAX_UAVS, 1), start, **numbers)
    if uav.empty_voltage >= uav.full_voltage:
        raise table.error("'empty_voltage' must be below 'full_voltage'. Give both for the whole pack.")
    if uav.cruise_speed > uav.max_airspeed:
        raise table.error("'cruise_speed' is above 'max_airspeed'. Lower it.")
    if uav.max_wind > uav.max_airspeed - 1:
        raise table.error("'max_wind' leaves no headway. Keep it at least 1 m/s below 'max_airspeed'.")
    if uav.max_power < uav.cruise_power:
        raise table.error("'max_power' is below 'cruise_power'. Give the power drawn at 'max_airspeed'.")
    return uav


def read_planar_type(table: Table) -> PlanarType:
    table.only([field.name for field in fields(PlanarType)])
    return PlanarType(
        table.integer("count", 1, MAX_UAVS, 1),
        table.text("start") if "start" in table else None,
        table.number("capacity", 1e-6, 1e9),
        table.number("drain", 1e-6, 1e9),
        table.number("speed", 1e-6, 1e9),
        table.number("inspect_time", 0, 1e9),
    )


def read_heights(table: Table) -> Heights:
    table.only([field.name for field in fields(Heights)])
    return Heights(
        table.number("tower", 0, 500, Heights.tower),
        table.number("clearance", 3, 500, Heights.clearance),
        table.number("layer", 4, 100, Heights.layer),
        table.number("ceiling", 10, 5000, Heights.ceiling),
    )


def read_weights(table: Table, keys: tuple[str, str, str]) -> Weights:
    table.only(keys)
    defaults = (Weights.distance, Weights.charges, Weights.time)
    return Weights(*(table.number(key, 0, 1e9, default) for key, default in zip(keys, defaults, strict=True)))
