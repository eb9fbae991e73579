"""What a training report is made from."""

from collections.abc import Sequence
from dataclasses import dataclass

from polehop_runtime.formats.mission import Mission
from polehop_runtime.formats.routes import Flown
from polehop_trainer.gep import Generation


@dataclass(frozen=True)
class Outcome:
    """How one rule did in one kind of conditions."""

    name: str  # "rule", "follower", "hand-written" or "nearest-first"
    conditions: str  # "calm" or "rough"
    mean: float  # cost
    p95: float | None = None
    lowest_battery: float | None = None
    violations: int = 0
    draws: int = 1
    time: float | None = None  # the mean latest finish
    out_of_reach: int = 0  # missions that left towers which only a retired UAV could reach


@dataclass(frozen=True)
class Training:
    mission: Mission
    flown: Flown  # in calm conditions
    lowest_battery: float | None = None
    history: Sequence[Generation] = ()
    comparison: Sequence[Outcome] = ()
    notes: Sequence[str] = ()
    classic: bool = False
