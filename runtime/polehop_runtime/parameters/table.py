"""The one table of an autopilot's parameters. The exported files and the check before start both read it."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from polehop_runtime.formats.site import Site
from polehop_runtime.mavlink.codec import Message
from polehop_runtime.parameters import arducopter, px4
from polehop_runtime.parameters.setting import Setting, Values

_MODULES = {"arducopter": arducopter, "px4": px4}


class Mismatch(NamedTuple):
    name: str
    text: str
    unsafe: bool


def _values(settings: Iterable[Setting]) -> dict[str, float]:
    values: dict[str, float] = {}
    for setting in settings:
        for name, value in setting.spellings().items():
            values.setdefault(name, value)  # of two rows for one name, the first
    return values


class ParameterTable:
    """For one UAV, counted from 0, on "arducopter" or "px4"."""

    def __init__(self, site: Site, uav: int, autopilot: str) -> None:
        self._module = module = _MODULES[autopilot]
        self.settings: list[Setting] = list(module.settings(site, uav))
        self.names: list[str] = list(dict.fromkeys([*_values(self.settings), *module.CHOICES]))

    def exported(self) -> dict[str, float]:
        """What the UAV's file sets, under the names of every release. Whole numbers are `int`."""
        return _values(setting for setting in self.settings if not (setting.fitted or setting.limit))

    def hardware(self) -> dict[str, float]:
        """Examples of what the file leaves to the aircraft's builder, such as the kind of camera."""
        return _values(setting for setting in self.settings if setting.fitted)

    def value_in(self, message: Message) -> float:
        """Of a PARAM_VALUE."""
        return float(self._module.value_in(message))

    def obeys_stored_fence(self, found: Values) -> bool:
        return bool(self._module.obeys_stored_fence(found))

    def unreported(self, found: Values) -> list[Setting]:
        """Those that every release has, and that are not there under any name."""
        return [
            setting
            for setting in self.settings
            if setting.everywhere and setting.applies(found) and found.keys().isdisjoint(setting.spellings())
        ]

    def mismatches(self, found: Values) -> list[Mismatch]:
        """One for each wrong parameter, the unsafe ones first, in the autopilot's own names and units."""
        mismatches: dict[str, Mismatch] = {}
        for setting in self.settings:
            name, scale = (
                setting.renamed if setting.renamed and setting.renamed[0] in found else (setting.name, 1)
            )
            if name not in found or not setting.applies(found):
                continue
            value = round(found[name] * scale, 4)
            if setting.is_good(value):
                continue
            unsafe = not setting.safe(value)
            wanted = f"{setting.value / scale:g}"
            advice = (
                f"set it to suit the aircraft, such as {wanted}" if setting.fitted else f"set it to {wanted}"
            )
            if name not in mismatches or unsafe > mismatches[name].unsafe:
                mismatches[name] = Mismatch(
                    name, f"{name} is {found[name]:g}: {advice}, or {setting.why}", unsafe
                )
        return sorted(mismatches.values(), key=lambda mismatch: not mismatch.unsafe)
