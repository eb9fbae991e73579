"""Inspect every tower of a power network with a fleet of UAVs that recharge on pads.

The names below and the commands are all that is public. Every other module may change.
"""

from polehop.api.auditing import AuditVerdict, Violation, audit
from polehop.api.evaluating import EvaluateResult, Score, evaluate
from polehop.api.exporting import ExportResult, export
from polehop.api.replaying import ReplayVerdict, replay
from polehop.api.sites import SiteResult, make_site
from polehop.api.training import TrainResult, train
from polehop_runtime.errors import InputError

__all__ = [
    "AuditVerdict",
    "EvaluateResult",
    "ExportResult",
    "InputError",
    "ReplayVerdict",
    "Score",
    "SiteResult",
    "TrainResult",
    "Violation",
    "audit",
    "evaluate",
    "export",
    "make_site",
    "replay",
    "train",
]
