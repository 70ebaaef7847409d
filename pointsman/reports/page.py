"""A whole report: the job's own part, inside what every decision has."""

from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from markupsafe import Markup

from kb.formats.files import PathLike, write_bytes
from pointsman.jobs import JOBS
from pointsman.reports.rendering import render
from pointsman.reports.report import Report

_STYLES = ("base.css", "diagram.css", "report.css")


def write_report(record: Mapping[str, Any], path: PathLike) -> None:
    """Write a logged decision as one HTML page, which needs no other file and no server.

    Args:
        record: The decision, as `AuditLog.show` gives it.
        path: The file to write.

    Raises:
        InputError: The file cannot be written.

    Example:
        >>> import pointsman
        >>> log = pointsman.AuditLog("audit.sqlite")
        >>> decision = pointsman.shunt(pointsman.example("model-station.yaml"), "16", "23", audit=log)
        >>> pointsman.write_report(log.show(decision.id), "report.html")
    """
    write_bytes(path, report_page(record).encode(errors="replace"))


def report_page(record: Mapping[str, Any]) -> Markup:
    styles = "".join((files("pointsman.reports") / "styles" / name).read_text(encoding="utf-8") for name in _STYLES)
    return render("page.html", body=report_body(record), record=record, styles=Markup(styles))


def report_body(record: Mapping[str, Any], *, live: bool = False) -> Markup:
    report = Report(record, live=live)
    job = JOBS.get(record["command"])  # a newer version may have logged a job that this one lacks
    return report.render("body.html", answer=job.report()(report) if job else "")
