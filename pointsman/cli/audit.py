"""`audit list`, `show`, `replay`, `take`, `verify` and `export`."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Exit, Option, Typer

import pointsman
from pointsman.cli import options
from pointsman.cli.deciding import Html, check_page
from pointsman.cli.output import reporting, show
from pointsman.text import audit as text

app = Typer(name="audit", help="Search, replay and verify the log of decisions.", no_args_is_help=True)

Id = Annotated[str, Argument(metavar="ID", help="A decision's id, as `audit list` gives it.")]


@app.command("list")
def list_(
    since: options.Since = None,
    until: options.Until = None,
    command: options.Command = None,
    rule: options.Rule = None,
    track: options.Track = None,
    last: options.Last = None,
    audit: options.AuditFile = None,
    as_json: options.Json = False,
) -> None:
    """List the logged decisions, oldest first.

    Example: pointsman audit list --since 2026-05-01 --track 2T
    """
    with reporting(as_json):
        log = pointsman.AuditLog(audit)
        found = log.decisions(since=since, until=until, command=command, rule=rule, track=track, last=last)
        show({"log": str(log.path), "decisions": found}, as_json, text.decisions)


@app.command("show")
def show_(decision: Id, html: Html = None, audit: options.AuditFile = None, as_json: options.Json = False) -> None:
    """Show one decision with the rules that fired. With --json, its inputs and rule texts too.

    Example: pointsman audit show 1
    """
    with reporting(as_json):
        record = pointsman.AuditLog(audit).show(decision)
        if html:
            from pointsman.reports import write_report

            check_page(html, audit, ())
            write_report(record, html)
        show(record, as_json, text.record)


@app.command()
def replay(decision: Id, audit: options.AuditFile = None, as_json: options.Json = False) -> None:
    """Decide again from the log alone. Exits 1 if the answer differs, or the record was edited.

    Example: pointsman audit replay 1
    """
    with reporting(as_json):
        result = pointsman.AuditLog(audit).replay(decision)
    show(result.to_dict(), as_json, text.replay)
    raise Exit(0 if result.same and result.intact else 1)


@app.command()
def take(
    decision: Id,
    option: Annotated[str, Argument(metavar="OPTION", help="Its rank, or in words what was done instead.")],
    why: Annotated[str, Option(metavar="TEXT", help="The reason.")] = "",
    audit: options.AuditFile = None,
    as_json: options.Json = False,
) -> None:
    """Record which option was really taken, and why.

    Example: pointsman audit take 1 2 --why "Staff at work beside route 1"
    """
    with reporting(as_json):
        show(pointsman.AuditLog(audit).take(decision, option, why), as_json, text.taken)


@app.command()
def verify(
    head: Annotated[str | None, Option(metavar="HASH", help="A head hash that was noted earlier.")] = None,
    audit: options.AuditFile = None,
    as_json: options.Json = False,
) -> None:
    """Check the hash chain. Exits 1, naming the first record that was edited, removed or moved.

    Example: pointsman audit verify
    """
    with reporting(as_json):
        result = pointsman.AuditLog(audit).verify(head)
    show(result.to_dict(), as_json, text.verification)
    raise Exit(0 if result.ok else 1)


@app.command()
def export(
    output: Annotated[Path | None, Option("-o", "--output", metavar="FILE", help="Else standard output.")] = None,
    form: Annotated[str | None, Option("--format", metavar="jsonl|csv", help="Else as the file's name ends.")] = None,
    inputs: Annotated[bool, Option("--inputs", help="Put the layout, state and rules in each JSON line.")] = False,
    since: options.Since = None,
    until: options.Until = None,
    command: options.Command = None,
    rule: options.Rule = None,
    track: options.Track = None,
    last: options.Last = None,
    audit: options.AuditFile = None,
    as_json: options.Json = False,
) -> None:
    """Write the decisions as JSON Lines or CSV.

    Example: pointsman audit export -o decisions.csv
    """
    from pointsman.audit.export import exported

    filters: dict[str, Any] = {"since": since, "until": until, "command": command, "rule": rule, "track": track}
    with reporting(as_json):
        log = pointsman.AuditLog(audit)
        if output:
            count = log.export(output, form=form, inputs=inputs, last=last, **filters)
            show({"output": str(output), "exported": count}, as_json, text.exported)
        elif as_json:
            show({"decisions": list(log.records(inputs=inputs, last=last, **filters))}, True, text.decisions)
        else:
            sys.stdout.buffer.writelines(exported(log.records(inputs=inputs, last=last, **filters), form or "jsonl"))
