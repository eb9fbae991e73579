"""Reports: HTML files that open offline, and the table of inspections."""

from polehop.report.audit_page import AUDIT_FILES, write_audit
from polehop.report.training import Outcome, Training
from polehop.report.training_page import training_report

__all__ = ["AUDIT_FILES", "Outcome", "Training", "training_report", "write_audit"]
