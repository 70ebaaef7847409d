"""`audit list`, `show`, `replay`, `take`, `verify` and `export`."""

import sys
from pathlib import Path
from typing import Annotated

from typer import Argument, Option, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.command import Answer, Explain, Json, command
from pointsman.cli.options import option
from pointsman.text import audit as text

app = Typer(name="audit", help="Search, replay and verify the log of decisions.", no_args_is_help=True)

Id = Annotated[str, Argument(metavar="ID", help="A decision's id, as `audit list` gives it.")]


@command(app)
def list_(*, filters: options.LogFilters, audit: options.AuditFile = None) -> Answer:
    """List the logged decisions, oldest first.

    Example: pointsman audit list --since 2026-05-01 --track 2T
    """
    log = pointsman.AuditLog(audit)
    return Answer({"log": str(log.path), "decisions": log.decisions(**filters)}, text.decisions)


@command(app)
def show_(decision: Id, html: options.Html = None, audit: options.AuditFile = None, explain: Explain = False) -> Answer:
    """Show one decision. --explain adds the rules that fired, and --json its inputs and rule texts too.

    Example: pointsman audit show 1
    """
    record = pointsman.AuditLog(audit).show(decision)
    if html:
        pointsman.write_report(record, html)
    return Answer(record, lambda data: text.record(data, explain))


@command(app)
def replay(decision: Id, audit: options.AuditFile = None) -> Answer:
    """Decide again from the log alone. Exits 1 if the answer differs, or the record was edited.

    Example: pointsman audit replay 1
    """
    result = pointsman.AuditLog(audit).replay(decision)
    return Answer(result.to_dict(), text.replay, 0 if result.same and result.intact else 1)


@command(app)
def take(
    decision: Id,
    option: Annotated[str, Argument(metavar="OPTION", help="Its rank, or in words what was done instead.")],
    why: Annotated[str, option("TEXT", "The reason.")] = "",
    audit: options.AuditFile = None,
) -> Answer:
    """Record which option was really taken, and why.

    Example: pointsman audit take 1 2 --why "Staff at work beside route 1"
    """
    return Answer(pointsman.AuditLog(audit).take(decision, option, why), text.taken)


@command(app)
def verify(
    head: Annotated[str | None, option("HASH", "A head hash that was noted earlier.")] = None,
    audit: options.AuditFile = None,
) -> Answer:
    """Check the hash chain. Exits 1, naming the first record that was edited, removed or moved.

    Example: pointsman audit verify
    """
    result = pointsman.AuditLog(audit).verify(head)
    return Answer(result.to_dict(), text.verification, 0 if result.ok else 1)


@command(app)
def export(
    output: Annotated[Path | None, options.output_option("Else standard output."), options.FILE] = None,
    form: Annotated[str | None, option("jsonl|csv", "Else as the file's name ends.", "--format")] = None,
    inputs: Annotated[bool, Option("--inputs", help="Put the layout, state and rules in each JSON line.")] = False,
    *,
    filters: options.LogFilters,
    audit: options.AuditFile = None,
    as_json: Json = False,
) -> Answer | None:
    """Write the decisions as JSON Lines or CSV.

    Example: pointsman audit export -o decisions.csv
    """
    from pointsman.audit.export import exported

    log = pointsman.AuditLog(audit)
    if output:
        count = log.export(output, form=form, inputs=inputs, **filters)
        return Answer({"output": str(output), "exported": count}, text.exported)
    records = log.records(inputs=inputs, **filters)
    if as_json:
        return Answer({"decisions": list(records)}, text.decisions)
    sys.stdout.buffer.writelines(exported(records, form or "jsonl"))
    return None
