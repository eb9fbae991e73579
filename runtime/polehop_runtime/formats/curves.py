"""A pack's two curves: how it charges, and what it reads at rest."""

from __future__ import annotations

from itertools import pairwise

from polehop_runtime.formats.fields import Table, is_number

MAX_POINTS = 16

Curve = tuple[tuple[float, float], ...]  # (share of the charge, a value), both rising

# The value is the share of `charge_time` that an empty pack needs to get there.
CHARGE_CURVES: dict[str, Curve] = {
    "linear": ((0.0, 0.0), (1.0, 1.0)),
    "cc-cv": ((0.0, 0.0), (0.8, 0.62), (0.9, 0.71), (0.95, 0.78), (1.0, 1.0)),
}

# The value is one cell's volts at rest.
CHEMISTRIES: dict[str, Curve] = {
    "lipo": (
        (0.0, 3.30), (0.05, 3.61), (0.1, 3.69), (0.2, 3.73), (0.4, 3.80),
        (0.5, 3.84), (0.6, 3.87), (0.8, 4.02), (0.9, 4.11), (1.0, 4.20),
    ),
    "li-ion": (
        (0.0, 2.80), (0.05, 3.11), (0.1, 3.20), (0.2, 3.40), (0.4, 3.65),
        (0.5, 3.74), (0.6, 3.82), (0.8, 3.98), (0.9, 4.08), (1.0, 4.17),
    ),
    "lifepo4": (
        (0.0, 2.50), (0.1, 3.00), (0.2, 3.20), (0.3, 3.22), (0.4, 3.25),
        (0.6, 3.27), (0.7, 3.30), (0.8, 3.32), (0.9, 3.35), (1.0, 3.40),
    ),
}  # fmt: skip
_FULL_CELL_V = {"lipo": (4.1, 4.35), "li-ion": (4.05, 4.25), "lifepo4": (3.35, 3.65)}


def cell_count(chemistry: str, full_voltage: float) -> int | None:
    """The cells in series of a pack that reads `full_voltage`; None unless exactly one number fits."""
    low, high = _FULL_CELL_V[chemistry]
    fitting = [cells for cells in range(1, 301) if low - 1e-9 <= full_voltage / cells <= high + 1e-9]
    return fitting[0] if len(fitting) == 1 else None


def chemistry_curve(chemistry: str, full_voltage: float, empty_voltage: float) -> Curve:
    """The whole pack's volts at rest."""
    if chemistry == "linear":
        return ((0.0, empty_voltage), (1.0, full_voltage))
    cells, curve = cell_count(chemistry, full_voltage), CHEMISTRIES[chemistry]
    if cells is None:
        raise ValueError(f"no {chemistry} pack is full at {full_voltage} V")
    points = [(share, cells * volts) for share, volts in curve]
    points[-1] = (1.0, max(points[-1][1], full_voltage))  # a high-voltage pack is not full any sooner
    return tuple(points)


def read_curve(table: Table, key: str, value_name: str, highest: float) -> Curve:
    rows = table.items(key, MAX_POINTS)
    if len(rows) < 2 or not all(
        isinstance(row, list) and len(row) == 2 and all(map(is_number, row)) for row in rows
    ):
        raise table.error(f"'{key}' is not a curve. Give two or more pairs [share of charge, {value_name}].")
    curve = tuple(sorted((float(share), float(value)) for share, value in rows))
    if curve[0][0] != 0 or curve[-1][0] != 1:
        raise table.error(f"the shares of charge in '{key}' must run from 0 to 1. Write 80% as 0.8.")
    for before, after in pairwise(curve):
        if after[0] <= before[0] or after[1] <= before[1]:
            raise table.error(
                f"'{key}' does not rise from {list(before)} to {list(after)}. Make both numbers rise."
            )
    if curve[0][1] < 0 or curve[-1][1] > highest:
        raise table.error(f"the {value_name} in '{key}' must lie from 0 to {highest:g}. Correct them.")
    return curve
