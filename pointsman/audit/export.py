"""The log as JSON Lines, for programs, and as CSV, for spreadsheets."""

import json
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

from kb.errors import refuse
from kb.formats.files import PathLike, write_bytes
from kb.formats.outputs import check_output
from kb.formats.table_writers import csv_bytes
from pointsman.audit.answers import advice
from pointsman.audit.log import AuditLog
from pointsman.audit.mentions import mentions

EXPORT_FORMAT = "audit-export/1"
_HEADINGS = ("id", "time", "user", "version", "command", "status", "summary")


def export(log: AuditLog, output: PathLike, form: str | None, inputs: bool, filters: Mapping[str, Any]) -> int:
    check_output(output, [("the audit log", log.path)])
    form = form or ("csv" if Path(output).suffix.lower() == ".csv" else "jsonl")
    ids = [heading["id"] for heading in log.decisions(**filters)]
    write_bytes(output, exported((log.show(one, inputs=inputs) for one in ids), form))
    return len(ids)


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
