"""What the deciding commands share: the choice of rules, the audit log and the report."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from typer import Option

import pointsman
from pointsman.cli import options
from pointsman.cli.command import EXIT, Answer, Explain, OptionGroup
from pointsman.text import decisions

if TYPE_CHECKING:
    from inference.engine.decision import Decision

Decided = TypeVar("Decided", bound="Decision")


@dataclass
class DecisionOptions:
    """The options that every deciding command has: its rules, its log, its report and how much to explain."""

    chosen: options.RuleChoices
    audit: options.AuditFile = None
    no_audit: Annotated[bool, Option("--no-audit", help="Do not log the decision.")] = False
    html: options.Html = None
    explain: Explain = False

    def __post_init__(self) -> None:
        self._record: dict[str, Any] = {}

    @property
    def log(self) -> Path | bool:
        """As a public function takes it for `audit`."""
        return False if self.no_audit else self.audit or True

    def answer(self, decision: "Decision", job_text: decisions.JobText) -> Answer:
        text = partial(decisions.decision, job_text=job_text, explain=self.explain)
        return Answer(decision.to_dict(), text, EXIT[decision.status])

    def decide(self, job: Callable[..., Decided], *arguments: Any, **keywords: Any) -> Decided:
        if not self.html:
            return job(*arguments, **keywords, **self.chosen, audit=self.log)
        from tempfile import TemporaryDirectory

        # A report is made from the decision's record. With no log, one is kept just for that long.
        with TemporaryDirectory() as folder:
            log = pointsman.AuditLog(Path(folder, "audit.sqlite") if self.no_audit else self.audit)
            decision = job(*arguments, **keywords, **self.chosen, audit=log)
            record = log.show(str(decision.id))
        if self.no_audit:
            decision, record = replace(decision, id=None), record | {"decision": None}
        self._record = record
        self.add_to_report()
        return decision

    def add_to_report(self, **more: Any) -> None:
        """Write the report, if one was asked for, with these keys beside those of the decision's record."""
        if self.html:
            pointsman.write_report(self._record | more, self.html)


Deciding = Annotated[DecisionOptions, OptionGroup(DecisionOptions)]
