"""What a training is asked to do. This module loads without Numba."""

from dataclasses import dataclass, field
from pathlib import Path

from polehop_runtime.formats.rule import Rule
from polehop_trainer.field.conditions import Conditions
from polehop_trainer.gep import Settings
from polehop_trainer.parallel import Workers

# Field mode starts from good, long rules. The classic rate would wreck most of their children.
FIELD_MUTATION = 0.04


@dataclass(frozen=True)
class FieldOptions:
    settings: Settings = field(default_factory=lambda: Settings(mutation=FIELD_MUTATION))
    with_plan: bool = True
    conditions: Conditions | None = None  # by default, mixed on a geographic site and calm on a planar one
    start: Rule | None = None
    workers: Workers = field(default_factory=Workers)
    checkpoint: Path | None = None
    resume: bool = False
    plan_effort: float = 1.0
    full_charges: bool = False
