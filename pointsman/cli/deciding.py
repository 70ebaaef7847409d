"""The one path of every deciding command: its shared options, its answer and its exit status."""

import inspect
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Exit, Option

import pointsman
from kb.errors import refuse
from kb.formats.files import same_file
from pointsman import text
from pointsman.cli import options
from pointsman.cli.output import EXIT, reporting, show

if TYPE_CHECKING:
    from inference.record import Decision

Shared = dict[str, Any]  # the keyword arguments that every deciding function takes
Html = Annotated[Path | None, Option("--html", metavar="FILE", help="Write a report, as one self-contained page.")]


def deciding(ask: "Callable[..., Decision]") -> Callable[..., None]:
    """Make a command of a function that takes `shared` first, then its own options, and returns a decision."""

    def command(
        *,
        rules: options.Rules = None,
        without: options.Without = None,
        params: options.Params = None,
        attributes: options.Attributes = None,
        day: options.Day = None,
        audit: options.AuditFile = None,
        no_audit: options.NoAudit = False,
        html: Html = None,
        as_json: options.Json = False,
        **own: Any,
    ) -> None:
        with reporting(as_json):
            shared = options.rule_choices(rules, without, params, attributes, day)
            shared["audit"] = False if no_audit else audit or True
            if html:
                check_page(html, audit, [*(rules or ()), *own.values()])
            decision = _reported(partial(ask, **own), shared, html) if html else ask(shared, **own)
        show(decision.to_dict(), as_json, text.decision)
        raise Exit(EXIT[decision.status])

    # Typer reads the options off the signature.
    _, *own = inspect.signature(ask).parameters.values()
    *common, _ = inspect.signature(command).parameters.values()
    vars(command)["__signature__"] = inspect.Signature([*own, *common])
    command.__annotations__ = {option.name: option.annotation for option in (*own, *common)}
    command.__name__, command.__doc__ = ask.__name__, ask.__doc__
    return command


def check_page(page: Path, audit: Path | None, given: Iterable[object]) -> None:
    """Refuse, before the work is done, a report that could not be written or would overwrite what it is made from."""
    if page.is_dir() or not page.absolute().parent.is_dir():
        raise refuse("The report cannot be written here", "Name a file in a folder that exists.", page)
    for used in (pointsman.AuditLog(audit).path, *given):
        if isinstance(used, Path) and (same_file(page, used) or page.resolve() == used.resolve()):
            raise refuse("The report would overwrite a file that this command uses", "Give --html another name.", page)


def _reported(ask: "Callable[[Shared], Decision]", shared: Shared, page: Path) -> "Decision":
    """A report is made from the decision's record. With no log, one is kept just for that long."""
    from tempfile import TemporaryDirectory

    from pointsman.reports import write_report

    with TemporaryDirectory() as folder:
        log = pointsman.AuditLog(
            {True: None, False: Path(folder, "audit.sqlite")}.get(shared["audit"], shared["audit"])
        )
        decision = ask(shared | {"audit": log})
        record = log.show(str(decision.id))
    if not shared["audit"]:
        decision, record = replace(decision, id=None), record | {"decision": None}
    write_report(record, page)
    return decision
