"""The log as JSON Lines, for programs, and as CSV, for spreadsheets."""

import json
from collections.abc import Iterable, Iterator
from typing import Any

from kb.errors import refuse
from kb.formats.table_writers import csv_bytes
from pointsman.audit.answers import advice
from pointsman.audit.mentions import mentions

EXPORT_FORMAT = "audit-export/1"
_HEADINGS = ("id", "time", "user", "version", "command", "status", "summary")


def exported(records: Iterable[dict[str, Any]], form: str) -> Iterator[bytes]:
    if form not in ("jsonl", "csv"):
        raise refuse(f"The log cannot be exported as '{form}'", "Use jsonl or csv.")
    if form == "jsonl":
        return (json.dumps({"format": EXPORT_FORMAT, **record}).encode() + b"\n" for record in records)
    headings = (*_HEADINGS, "request", "advice", "rules", "tracks", "taken", "taken_why", "taken_by", "hash")
    return iter([csv_bytes([headings, *map(_row, records)])])


def _row(record: dict[str, Any]) -> list[Any]:
    if not record["intact"]:
        return [record["id"], *[""] * (len(_HEADINGS) - 2), "This record no longer matches its hash."]
    taken = record["taken"][-1] if record["taken"] else {}
    return [
        *(record[key] for key in _HEADINGS),
        json.dumps(record["request"], ensure_ascii=False),
        advice(record),
        *(", ".join(names) for names in mentions({key: record[key] for key in record if key != "inputs"})),
        *(taken.get(key, "") for key in ("option", "why", "user")),
        record["hash"],
    ]
