"""The record of a decision. Every explanation is read off these."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field
from typing import Any, Literal

from inference.experta_adapter import Fired, unevaluable
from kb.language.expression import Scope
from kb.language.syntax import ExpressionError
from kb.language.vocabulary import Type
from kb.units import clock

Status = Literal["found", "impossible", "gave_up"]

NOTICE = "Pointsman advises. It is not a certified interlocking."


@dataclass(frozen=True)
class Firing:
    """One rule firing on one set of facts."""

    rule: str
    title: str
    action: str  # forbid, warn, penalty, conclude, rank or call
    subject: str  # the fact that was judged
    because: str
    values: dict[str, Any]  # each field that the rule read
    effect: dict[str, Any]  # the amount, the conclusions, the rank or the solver's settings
    source: str = ""

    def __str__(self) -> str:
        return f"{self.because} [{self.rule}]"

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


@dataclass(frozen=True)
class SolverCall:
    rule: str
    solver: str
    settings: dict[str, Any]
    status: Status
    count: int  # answers found
    work: int  # steps taken, in the unit of its budget


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What every deciding job returns. Each job adds its own answer."""

    command: str
    status: Status
    request: dict[str, Any]
    summary: tuple[str, ...]  # the explanation in sentences, the most important first
    fired: tuple[Firing, ...]  # the rules that bear on the answer
    calls: tuple[SolverCall, ...]
    id: str | None = field(default=None, compare=False)  # in the audit log

    def to_dict(self) -> dict[str, Any]:
        """The object that `--json` prints."""
        return {
            "status": self.status,
            "decision": self.id,
            "command": self.command,
            "request": self.request,
            "explanation": {
                "summary": list(self.summary),
                "fired": [firing.to_dict() for firing in self.fired],
                "calls": [asdict(call) for call in self.calls],
            },
            "notice": NOTICE,
        }


def firing(fired: Fired, facts: Scope, types: Mapping[str, Mapping[str, Type]]) -> Firing:
    bound, text = fired.rule, fired.rule.rule.text
    try:
        because = bound.because.render(facts)
    except (ExpressionError, ArithmeticError, ValueError) as error:
        raise unevaluable(bound, text.because, error) from None
    values = {f"{fact}.{name}": _plain(facts[fact][name], types[fact][name]) for fact, name in bound.reads}
    values |= {f"params.{name}": _plain(value, kind) for name, (kind, value) in bound.params.items()}
    effect = {name: _plain(value, bound.action.values[name].type) for name, value in fired.values.items()}
    if bound.action.target:
        effect[{"conclude": "fact", "rank": "measure", "call": "solver"}[bound.action.kind]] = bound.action.target
    return Firing(bound.id, text.title, bound.action.kind, bound.subject, because, values, effect, text.source)


def _plain(value: Any, kind: Type) -> Any:
    """A value that JSON can hold."""
    if value is None or (isinstance(value, float) and not math.isfinite(value)):
        return None
    if kind.kind == "list" and kind.item:
        return [_plain(item, kind.item) for item in value]
    if kind.kind == "fact":
        return value.get("id")
    if kind.kind == "time":
        return clock(value)
    return int(value) if isinstance(value, float) and value.is_integer() else value
