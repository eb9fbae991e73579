"""Scenario files: short TOML, the users' own and the built-in ones alike."""

import codecs
import difflib
import re
from dataclasses import fields
from pathlib import Path
from typing import Any

from polehop_runtime.errors import InputError
from polehop_runtime.files import read_bytes
from polehop_runtime.formats.fields import Table, shown
from polehop_runtime.formats.fleet import MAX_UAVS
from polehop_sim.scenario import (
    AUTOPILOTS,
    CAMERAS,
    EVENTS,
    EVERY_UAV,
    MAX_WIND,
    MOMENTS,
    PILOT_MODES,
    Expect,
    PackCondition,
    Pads,
    Radio,
    Scenario,
    ScenarioEvent,
    Sensors,
    Wind,
)
from polehop_sim.toml_text import parse_toml

FORMAT, VERSION = "polehop-scenario", 2
MAX_BYTES = 100_000
MAX_EVENTS = 200
_BUILT_IN = Path(__file__).parent / "scenarios"
_KEYS = (
    "format",
    "version",
    "autopilot",
    "ground_m",
    "wind",
    "battery",
    "radio",
    "sensors",
    "pads",
    "camera",
    "parameters",
    "event",
    "expect",
)
_PARAMETER = re.compile(r"[A-Z][A-Z0-9_]{0,15}")
_SHARE, _SECONDS = (0, 1), (0, 1_000_000)
_BOUNDS = {
    "speed": (0, MAX_WIND),
    "share": (0, 10),
    "from_deg": (0, 360),
    "turn_deg_min": (-360, 360),
    "drain": (0.1, 10),
    "metres": (-200, 200),
    "gps_m": (0, 50),
    "baro_m": (0, 50),
    "lift": (0, 0.2),
    "holds": (0.05, 2),
    "reserve_points": (0, 100),
    **dict.fromkeys(("from_s", "delay_s", "at_s", "seconds"), _SECONDS),
    **dict.fromkeys(
        ("gust", "chance", "loss", "late", "repeat", "after", "spread", "max_duplicates", "miss", "second"),
        _SHARE,
    ),
}


def built_in_names() -> list[str]:
    return sorted(path.stem for path in _BUILT_IN.glob("*.toml"))


def load_scenario(source: str | Path) -> Scenario:
    """A built-in scenario by its name, or a file."""
    names, path = built_in_names(), Path(source)
    if source in names:
        path = _BUILT_IN / f"{source}.toml"
    elif isinstance(source, str) and not path.suffix and path.name == source and not path.is_file():
        close = difflib.get_close_matches(source.lower()[:50], names, n=1)
        fix = f"Did you mean '{close[0]}'?" if close else f"Name a file, or one of: {', '.join(names)}."
        raise InputError(f"there is no scenario {shown(source)}. {fix}")
    return _read_scenario(Table(_parse(path), str(path)), path.stem)


def _parse(path: Path) -> dict[str, Any]:
    data = read_bytes(path, MAX_BYTES, "scenario file")
    wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    # Only comments and a pad's id can hold other than ASCII, and a wrong id is caught later.
    text = data.decode("utf-16" if wide else "utf-8-sig", errors="replace")
    return parse_toml(text, path, "Correct that place.")


def _read_scenario(table: Table, name: str) -> Scenario:
    if "format" in table or "version" in table:
        Table({"format": FORMAT, "version": 1, **table.content}, table.place).check_format(FORMAT, VERSION)
    table.only(_KEYS)
    wind, pads, expect = table.table("wind"), table.table("pads"), table.table("expect")
    if "speed" in wind and "share" in wind:
        raise wind.error("'speed' and 'share' both set the strength. Keep one.")
    return Scenario(
        name,
        table.choice("autopilot", AUTOPILOTS, Scenario.autopilot),
        Wind(**_numbers(wind, Wind), uniform=_flag(wind, "uniform")),
        PackCondition(**_numbers(table.table("battery"), PackCondition)),
        Radio(**_numbers(table.table("radio"), Radio)),
        _read_parameters(table.table("parameters")),
        tuple(map(_read_event, table.tables("event", MAX_EVENTS))),
        Expect(_kinds(expect, "allow"), _kinds(expect, "require"), **_numbers(expect, Expect)),
        table.number("ground_m", -400, 6000, Scenario.ground_m),
        Sensors(**_numbers(table.table("sensors"), Sensors)),
        Pads(**_numbers(pads, Pads), hot_swap=_flag(pads, "hot_swap")),
        table.choice("camera", CAMERAS, Scenario.camera),
    )


def _numbers(table: Table, record: Any) -> dict[str, Any]:
    """The numeric fields of a record that the table sets."""
    keys = [field.name for field in fields(record)]
    table.only(keys)
    return {key: table.number(key, *_BOUNDS[key]) for key in keys if key in table and key in _BOUNDS}


def _flag(table: Table, key: str) -> bool:
    value = table.value(key, False)
    if not isinstance(value, bool):
        raise table.error(f"'{key}' is {shown(value)}. Give true or false, without quotes.")
    return value


def _kinds(table: Table, key: str) -> tuple[str, ...]:
    kinds = table.items(key, 50)
    if not all(isinstance(kind, str) for kind in kinds):
        raise table.error(f"""'{key}' takes kinds of finding in quotes, such as ["towers-missed"].""")
    return tuple(kinds)


def _read_parameters(table: Table) -> dict[str, float]:
    for name in table.content:
        if not _PARAMETER.fullmatch(name):
            raise table.error(f"{shown(name)} is not a parameter's name. Write it like BATT_LOW_MAH.")
    return {name: table.number(name, -2e9, 2e9) for name in table.content}


def _read_event(table: Table) -> ScenarioEvent:
    numbers, what = _numbers(table, ScenarioEvent), table.choice("what", EVENTS)
    fits = {
        "pad": what in ("dead-pad", "dock-silent"),
        "mode": what == "takeover",
        "metres": what == "baro-drift",
    }
    fits["seconds"] = EVENTS[what] is not None or what in ("dead-pad", "false-charge")
    for key, applies in fits.items():
        if key in table and not applies:
            raise table.error(f"'{key}' means nothing for '{what}'. Remove it.")
    uav = None
    if "uav" in table:
        uav = EVERY_UAV if table.value("uav") == "all" else table.integer("uav", 1, MAX_UAVS)
    return ScenarioEvent(
        what,
        uav,
        when=table.choice("when", MOMENTS, ScenarioEvent.when),
        pad=table.text("pad") if "pad" in table else None,
        mode=table.choice("mode", PILOT_MODES, ScenarioEvent.mode),
        **numbers,
    )
