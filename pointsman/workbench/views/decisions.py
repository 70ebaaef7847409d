"""The Why and Audit views: a logged decision, as its report shows it."""

from pointsman.reports.page import report_body
from pointsman.workbench.context import Data, WorkerContext


def report(context: WorkerContext, decision: str, live: bool = False) -> Data:
    record = context.record(decision)
    offered = next((len(record[key]) for key in ("routes", "plans") if key in record), int(record["status"] == "found"))
    return {
        "html": report_body(record, live=live),
        "command": record["command"],
        "options": offered,
        "request": record["request"],
    }
