"""The audit log: each decision with its inputs and rules, hash-chained, in SQLite."""
