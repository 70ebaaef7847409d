"""Decisions as pages, each made from its record in the log alone. The workbench shows the same parts."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from markupsafe import Markup

from kb.formats.files import PathLike, write_bytes
from pointsman.reports.rendering import render
from pointsman.reports.report import Reading

_STYLES = ("base.css", "diagram.css", "report.css")


def write_report(record: Mapping[str, Any], path: PathLike) -> None:
    """Write one page that needs no other file and no server. `record` is as `AuditLog.show` gives it."""
    write_bytes(path, report_page(record).encode(errors="replace"))


def report_page(record: Mapping[str, Any]) -> Markup:
    styles = "".join((files(__name__) / "styles" / name).read_text(encoding="utf-8") for name in _STYLES)
    return render("page.html", body=report_body(record), record=record, styles=Markup(styles))


def report_body(record: Mapping[str, Any], *, live: bool = False) -> Markup:
    reading = Reading(record, live=live)
    return render("body.html", record=record, reading=reading, answer=reading.answer())
