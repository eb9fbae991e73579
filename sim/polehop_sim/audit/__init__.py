"""The audit: a verdict from the autopilots' telemetry, never from what the runtime says it did."""

from polehop_sim.audit.judge import audit, inspected_towers
from polehop_sim.audit.verdict import Finding, Inspection, Photo, UavResult, Verdict

__all__ = ["Finding", "Inspection", "Photo", "UavResult", "Verdict", "audit", "inspected_towers"]
