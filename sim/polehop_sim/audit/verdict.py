"""What an audit found, and verdict.json."""

from __future__ import annotations

import json
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from polehop_sim.audit.track import Track

VERSION = 1  # it rises only when a key is removed or changes its meaning
PASSES = ("separation", "near-miss")  # the kinds of finding for two UAVs too near each other


@dataclass(frozen=True)
class Finding:
    kind: str
    message: str
    uav: int | None = None  # its number, from 1
    time_s: float | None = None  # on the clock of the logs


@dataclass(frozen=True)
class Inspection:
    tower: int  # its node
    uav: int
    time_s: float  # of its last shot
    start_s: float  # of the stay in which that was taken
    end_s: float
    repeat: bool = False  # the tower had been inspected before


class Photo(NamedTuple):
    """A shot that counted."""

    tower: int
    shot: str
    uav: int
    time_s: float
    lat: float
    lon: float
    altitude_m: float  # in the site's heights
    yaw: float | None  # the camera's, in degrees from true north
    pitch: float | None  # None with no gimbal
    aim_error_deg: float | None
    image_index: int | None  # the camera's number for it
    repeat: bool = False


@dataclass(frozen=True)
class UavResult:
    uav: int
    pad: str | None = None  # the one that it ended on, disarmed
    lowest_battery: float | None = None
    length_m: float = 0.0
    flight_s: float = 0.0
    charges: int = 0  # arrivals at pads
    inspected: int = 0
    highest_m: float | None = None  # above the ground
    closest_wire_m: float | None = None  # or tower
    over_line_s: float = 0.0
    track: Track | None = field(default=None, compare=False, repr=False)  # None without a log


@dataclass(frozen=True)
class Verdict:
    """Violations fail the verdict. Warnings are for a person to read, and do not."""

    towers: int
    missed: tuple[str, ...]
    violations: tuple[Finding, ...]
    warnings: tuple[Finding, ...]
    closest_approach_m: float | None
    start_s: float  # the first arming, on the clock of the logs
    time_s: float  # from then to the last disarming
    uavs: tuple[UavResult, ...]
    inspections: tuple[Inspection, ...] = field(repr=False)
    photos: tuple[Photo, ...] = field(default=(), repr=False)
    unchecked: tuple[str, ...] = ()  # what the site or the logs left no way to check

    @property
    def passed(self) -> bool:
        return not self.violations

    @property
    def kinds(self) -> set[str]:
        """The kinds of its violations."""
        return {finding.kind for finding in self.violations}

    @property
    def inspected(self) -> int:
        return self.towers - len(self.missed)

    @property
    def duplicates(self) -> int:
        """Inspections beyond each tower's first."""
        return sum(inspection.repeat for inspection in self.inspections)

    @property
    def landed_on_pad(self) -> bool:
        return all(uav.pad is not None for uav in self.uavs)

    @property
    def lowest_battery(self) -> float | None:
        return min((uav.lowest_battery for uav in self.uavs if uav.lowest_battery is not None), default=None)

    @property
    def near_misses(self) -> int:
        return sum(finding.kind in PASSES for finding in self.violations + self.warnings)

    @property
    def highest_m(self) -> float | None:
        return max((uav.highest_m for uav in self.uavs if uav.highest_m is not None), default=None)

    @property
    def closest_wire_m(self) -> float | None:
        return min((uav.closest_wire_m for uav in self.uavs if uav.closest_wire_m is not None), default=None)

    @property
    def over_line_s(self) -> float:
        return sum(uav.over_line_s for uav in self.uavs)

    @property
    def length_m(self) -> float:
        return sum(uav.length_m for uav in self.uavs)

    @property
    def charges(self) -> int:
        return sum(uav.charges for uav in self.uavs)

    def adding(self, *violations: Finding, warnings: Iterable[Finding] = ()) -> Verdict:
        """With findings that telemetry cannot show, such as a simulator's true state of charge."""
        return replace(
            self,
            violations=in_order([*self.violations, *violations]),
            warnings=in_order([*self.warnings, *warnings]),
        )

    def summary(self) -> str:
        on_pads = sum(uav.pad is not None for uav in self.uavs)
        landed = "every UAV" if self.landed_on_pad else f"{on_pads} of {len(self.uavs)} UAVs"
        lowest = "unknown" if self.lowest_battery is None else f"{self.lowest_battery:.0%}"
        if "reserve" in self.kinds:
            battery = f"a battery under its reserve (lowest reading {lowest})"
        elif self.kinds & {"unknown-battery", "no-log"}:
            battery = f"not every battery known (lowest reading {lowest})"
        else:
            battery = f"no battery under its reserve (lowest {lowest})"
        return f"{self.inspected:,} of {self.towers:,} towers, {landed} on a pad, {battery}"

    def to_json(self) -> str:
        document = {
            "format": "polehop-verdict",
            "version": VERSION,
            "passed": self.passed,
            "towers": self.towers,
            "inspected": self.inspected,
            "duplicates": self.duplicates,
            "landed_on_pad": self.landed_on_pad,
            "lowest_battery": self.lowest_battery,
            "closest_approach_m": _rounded(self.closest_approach_m, 2),
            "near_misses": self.near_misses,
            **_clearances(self),
            "shots": sum(not photo.repeat for photo in self.photos),
            "start_s": round(self.start_s, 3),
            "time_s": round(self.time_s, 1),
            "length_m": round(self.length_m, 1),
            "charges": self.charges,
            "violations": [self._finding(finding) for finding in self.violations],
            "warnings": [self._finding(finding) for finding in self.warnings],
            "unchecked": self.unchecked,
            "missed": self.missed,
            "uavs": [
                {
                    "uav": uav.uav,
                    "pad": uav.pad,
                    "lowest_battery": uav.lowest_battery,
                    "inspected": uav.inspected,
                    "length_m": round(uav.length_m, 1),
                    "flight_s": round(uav.flight_s, 1),
                    "charges": uav.charges,
                    **_clearances(uav),
                }
                for uav in self.uavs
            ],
        }
        return json.dumps(document, indent=1, allow_nan=False) + "\n"

    def elapsed_s(self, finding: Finding) -> float | None:
        """When it happened, counted from the first arming."""
        return None if finding.time_s is None else finding.time_s - self.start_s

    def _finding(self, finding: Finding) -> dict[str, object]:
        elapsed_s = _rounded(self.elapsed_s(finding), 1)
        return {"kind": finding.kind, "uav": finding.uav, "time_s": elapsed_s, "message": finding.message}


def in_order(findings: Iterable[Finding]) -> tuple[Finding, ...]:
    """By time, so that causes stand before their effects; those with no moment come last."""
    return tuple(sorted(findings, key=lambda finding: (finding.time_s is None, finding.time_s or 0.0)))


def _clearances(flown: Verdict | UavResult) -> dict[str, float | None]:
    return {key: _rounded(getattr(flown, key), 1) for key in ("highest_m", "closest_wire_m", "over_line_s")}


def _rounded(value: float | None, digits: int) -> float | None:
    return None if value is None else round(value, digits)
