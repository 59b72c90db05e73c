"""Saltus verifies time-stepped models and their adjoints. Start with `audit`."""

from ._audit import AuditError, audit
from ._report import Finding, Report

__all__ = ["AuditError", "Finding", "Report", "audit"]
