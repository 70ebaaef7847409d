"""`audit list` and `audit show`."""

from typing import Annotated

from typer import Argument, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.output import reporting, show
from pointsman.text import audit as text

app = Typer(name="audit", help="Read the log of decisions.", no_args_is_help=True)


@app.command("list")
def list_(audit: options.AuditFile = None, as_json: options.Json = False) -> None:
    """List the logged decisions, oldest first.

    Example: pointsman audit list
    """
    with reporting(as_json):
        log = pointsman.AuditLog(audit)
        show({"log": str(log.path), "decisions": log.decisions()}, as_json, text.decisions)


@app.command("show")
def show_(
    decision: Annotated[str, Argument(metavar="ID")],
    audit: options.AuditFile = None,
    as_json: options.Json = False,
) -> None:
    """Show one decision with the rules that fired. With --json, its inputs and rule texts too.

    Example: pointsman audit show 1
    """
    with reporting(as_json):
        show(pointsman.AuditLog(audit).show(decision), as_json, text.record)
