"""What a fleet file says: the UAV types, the heights they keep and the weights of the cost."""

from __future__ import annotations

from dataclasses import dataclass, fields, replace
from typing import Any

from polehop_runtime.formats import curves
from polehop_runtime.formats.curves import Curve
from polehop_runtime.formats.fields import Table

MAX_UAVS = 100
GAUGES = ("counted", "smart")
ENDS = ("any", "start")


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
    charge_curve: str | Curve = "linear"
    chemistry: str = "linear"
    voltage_curve: Curve | None = None  # in place of a chemistry
    gauge: str = "counted"
    battery_id: int = 0
    swap_time: float = 90.0
    end: str = "any"

    def charge_points(self) -> Curve:
        """Shares of the charge, each with the share of `charge_time` that it takes from empty."""
        curve = self.charge_curve
        return curves.CHARGE_CURVES[curve] if isinstance(curve, str) else curve

    def voltage_points(self) -> Curve:
        """Shares of the charge, each with the pack's volts at rest."""
        return self.voltage_curve or curves.chemistry_curve(
            self.chemistry, self.full_voltage, self.empty_voltage
        )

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
    numbers: dict[str, Any] = {key: table.number(key, *bounds) for key, bounds in _RATINGS.items()}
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
    return replace(
        uav,
        charge_curve=_read_charge_curve(table),
        chemistry=_read_chemistry(table, uav.full_voltage),
        voltage_curve=_read_voltage_curve(table, uav.full_voltage),
        gauge=table.choice("gauge", GAUGES, UavType.gauge),
        battery_id=table.integer("battery_id", 0, 15, UavType.battery_id),
        swap_time=table.number("swap_time", 0, 86_400, UavType.swap_time),
        end=table.choice("end", ENDS, UavType.end),
    )


def _read_charge_curve(table: Table) -> str | Curve:
    if not isinstance(table.value("charge_curve", "linear"), list):
        return table.choice("charge_curve", curves.CHARGE_CURVES, "linear")
    curve = curves.read_curve(table, "charge_curve", "shares of charge_time", 1)
    if curve[0][1] != 0 or curve[-1][1] != 1:
        raise table.error("'charge_curve' must start at [0, 0] and end at [1, 1]. Correct its ends.")
    return curve


def _read_chemistry(table: Table, full_voltage: float) -> str:
    chemistry = table.choice("chemistry", ("linear", *curves.CHEMISTRIES), "linear")
    if chemistry != "linear" and curves.cell_count(chemistry, full_voltage) is None:
        raise table.error(
            f"a 'full_voltage' of {full_voltage:g} does not tell how many {chemistry} cells the pack has. "
            "Correct it, or give a 'voltage_curve' in place of 'chemistry'."
        )
    return chemistry


def _read_voltage_curve(table: Table, full_voltage: float) -> Curve | None:
    if "voltage_curve" not in table:
        return None
    if table.value("chemistry", "linear") != "linear":
        raise table.error("it has both a 'chemistry' and a 'voltage_curve'. Keep one of them.")
    curve = curves.read_curve(table, "voltage_curve", "volts", 1000)
    if abs(curve[-1][1] - full_voltage) > 0.1 * full_voltage:
        raise table.error(
            f"'voltage_curve' ends at {curve[-1][1]:g} V, but 'full_voltage' is {full_voltage:g}. "
            "Give both for the whole pack, not for one cell."
        )
    return curve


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
