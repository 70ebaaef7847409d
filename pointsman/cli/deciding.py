"""What the deciding commands share: the choice of rules, the audit log and the report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

import pointsman
from pointsman import text
from pointsman.cli import options
from pointsman.cli.command import EXIT, Answer, Group

if TYPE_CHECKING:
    from inference.engine.decision import Decision

Decided = TypeVar("Decided", bound="Decision")


@dataclass
class Desk:
    """A command puts its job to the desk, which adds what every job is given."""

    chosen: options.RuleChoices
    audit: options.AuditFile = None
    no_audit: Annotated[bool, Option("--no-audit", help="Do not log the decision.")] = False
    html: options.Html = None

    def decide(self, job: Callable[..., Decided], *arguments: Any, **keywords: Any) -> Decided:
        if not self.html:
            return job(*arguments, **keywords, **self.chosen, audit=False if self.no_audit else self.audit or True)
        from tempfile import TemporaryDirectory

        # A report is made from the decision's record. With no log, one is kept just for that long.
        with TemporaryDirectory() as folder:
            log = pointsman.AuditLog(Path(folder, "audit.sqlite") if self.no_audit else self.audit)
            decision = job(*arguments, **keywords, **self.chosen, audit=log)
            record = log.show(str(decision.id))
        if self.no_audit:
            decision, record = replace(decision, id=None), record | {"decision": None}
        pointsman.write_report(record, self.html)
        return decision


Deciding = Annotated[Desk, Group(Desk)]


def answer(decision: "Decision") -> Answer:
    return Answer(decision.to_dict(), text.decision, EXIT[decision.status])
