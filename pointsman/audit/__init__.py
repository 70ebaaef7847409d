"""The audit log: each decision with its inputs and rules, hash-chained, in SQLite."""

from pointsman.audit.log import AuditLog
from pointsman.audit.store import Input

__all__ = ["AuditLog", "Input"]
