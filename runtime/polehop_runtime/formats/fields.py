"""Typed access to parsed JSON, TOML or msgpack, with errors that name the file, the place and the fix."""

from __future__ import annotations

import difflib
import math
from collections.abc import Collection, Mapping
from typing import Any

from polehop_runtime.errors import InputError

MAX_TEXT = 200
MAX_CONTAINERS = 5_000_000  # lists and tables in a document: an empty one takes 70 times its size in memory


def shown(value: object) -> str:
    """A user's value, short and free of control characters, for a message."""
    text = "a list" if isinstance(value, list) else "a table" if isinstance(value, dict) else repr(value)
    return text if len(text) <= 60 else text[:57] + "..."


def is_number(value: object) -> bool:
    return isinstance(value, (int, float)) and not isinstance(value, bool) and abs(value) < 1e300


class Table:
    """One table of a document. `place` reads like "site.json, towers[3]"."""

    def __init__(self, content: object, place: str) -> None:
        if not isinstance(content, Mapping):
            raise InputError(f"{place}: expected a table of keys and values, found {shown(content)}.")
        self.content: Mapping[Any, Any] = content
        self.place = place

    def __contains__(self, key: str) -> bool:
        return self.content.get(key) is not None

    def error(self, problem: str) -> InputError:
        return InputError(f"{self.place}: {problem}")

    def only(self, keys: Collection[str]) -> None:
        """Refuse any other key: a misspelt one would silently leave its default in force."""
        for key in self.content:
            if key not in keys:
                close = difflib.get_close_matches(str(key)[:MAX_TEXT].lower(), list(keys), n=1)
                fix = f"Did you mean '{close[0]}'?" if close else f"Use one of: {', '.join(keys)}."
                raise self.error(f"unknown key {shown(key)}. {fix}")

    def check_format(self, name: str, version: int) -> int:
        """The document's version, once it is known to be a `name` no newer than `version`."""
        if self.content.get("format") != name:
            raise self.error(f'not a {name} file: its "format" must be "{name}". Check the path.')
        found = self.integer("version", 1, 2**31)
        if found > version:
            raise self.error(f"format version {found} is newer than this polehop reads. Upgrade polehop.")
        return found

    def value(self, key: str, default: object = None) -> Any:
        if key in self:
            return self.content[key]
        if default is None:
            raise self.error(f"'{key}' is missing. Add it.")
        return default

    def number(self, key: str, low: float, high: float, default: float | None = None) -> float:
        value = self.value(key, default)
        if not is_number(value) or not low <= value <= high:
            bounds = f"from {low:g} to {high:g}" if math.isfinite(high) else f"of {low:g} or more"
            raise self.error(f"'{key}' is {shown(value)}. Give a number {bounds}.")
        return float(value)

    def integer(self, key: str, low: int, high: int, default: int | None = None) -> int:
        value = self.value(key, default)
        if not is_number(value) or value != int(value) or not low <= value <= high:
            raise self.error(f"'{key}' is {shown(value)}. Give a whole number from {low} to {high}.")
        return int(value)

    def text(self, key: str, default: str | None = None) -> str:
        value = self.value(key, default)
        if not isinstance(value, str) or not 0 < len(value) <= MAX_TEXT or not _encodable(value):
            raise self.error(f"'{key}' is {shown(value)}. Give text in quotes, 1 to {MAX_TEXT} characters.")
        return value

    def choice(self, key: str, options: Collection[str], default: str | None = None) -> str:
        value = self.text(key, default)
        if value not in options:
            raise self.error(f"'{key}' is {shown(value)}. Use one of: {', '.join(options)}.")
        return value

    def items(self, key: str, most: int) -> list[Any]:
        value = self.value(key, [])
        if not isinstance(value, list):
            raise self.error(f"'{key}' is {shown(value)}. Give a list.")
        if len(value) > most:
            raise self.error(f"'{key}' has {len(value):,} entries; the limit is {most:,}. Split the work.")
        return value

    def table(self, key: str) -> Table:
        return Table(self.value(key, {}), f"{self.place}, {key}")

    def tables(self, key: str, most: int) -> list[Table]:
        return [Table(item, f"{self.place}, {key} #{i}") for i, item in enumerate(self.items(key, most), 1)]


def _encodable(text: str) -> bool:
    return text.isascii() or not any("\ud800" <= character <= "\udfff" for character in text)
