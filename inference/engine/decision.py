"""The record of a decision. Every explanation is read off these."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from inference.engine.assumptions import Assumption, explanation_of
from inference.engine.experta_adapter import Fired, unevaluable
from kb.language.bound_rule import BoundRule
from kb.language.expression import Scope
from kb.language.syntax import ExpressionError
from kb.language.vocabulary import Type
from kb.units import clock, figure
from solvers.result import Status

NOTICE = "Pointsman advises. It is not a certified interlocking."

# A fact keeps under this key which firing concluded each of its fields. No rule can spell it.
GROUNDS = "(grounds)"
_GROUNDS_SHOWN = 4

Progress = Callable[[dict[str, Any]], None]  # told now and then how a long job stands
Types = Mapping[str, Mapping[str, Type]]


@dataclass(frozen=True)
class Firing:
    """One rule firing on one set of facts."""

    rule: str
    title: str
    action: str  # forbid, warn, allow, penalty, speed_kmh, extra_s, dwell_s, conclude, rank or call
    subject: str  # the fact that was judged
    because: str
    values: dict[str, Any]  # each field that the rule read
    effect: dict[str, Any]  # the amount, the conclusions, the rank or the solver's settings
    source: str = ""
    rests_on: tuple["Firing", ...] = ()  # the conclusions that it read, and those that they read, back to the inputs

    def __str__(self) -> str:
        grounds = [f"{one.because} [{one.rule}{_inputs(one, self.rests_on)}]" for one in self.rests_on]
        if (more := len(grounds) - _GROUNDS_SHOWN) > 1:
            grounds[_GROUNDS_SHOWN:] = [f"{more} more"]
        return f"{self.because} [{self.rule}]" + (f", since {'; '.join(grounds)}" if grounds else "")

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {
            "values": dict(self.values),
            "effect": dict(self.effect),
            "rests_on": [one.to_dict() for one in self.rests_on],
        }


def distinct(fired: Iterable[Firing]) -> list[Firing]:
    """The firings, without those that repeat the same rule and reason."""
    return list({(one.rule, one.because): one for one in fired}.values())


def warning_lines(fired: Iterable[Firing]) -> list[str]:
    """The warnings among the firings, each once, as sentences for a summary."""
    return list(dict.fromkeys(f"Warning: {one}." for one in fired if one.action == "warn"))


def _inputs(concluding: Firing, chain: Iterable[Firing]) -> str:
    concluded = {f"{one.effect['fact']}.{name}" for one in chain for name in one.effect}
    given = {name: value for name, value in concluding.values.items() if name not in concluded}
    return f": {spell_values(given)}" if given else ""


def spell_values(values: Mapping[str, Any]) -> str:
    """The values that a rule read, as in `track.id = 2T, consist.length_m = 80`."""
    return ", ".join(f"{name} = {spelt(value)}" for name, value in values.items())


def spelt(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(spelt, value))}]"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "unknown"}[value]
    return figure(value, 6) if isinstance(value, float) else str(value)


@dataclass(frozen=True)
class SolverCall:
    """The record of one call of a solver by a rule."""

    rule: str
    solver: str
    settings: dict[str, Any]
    status: Status
    count: int  # answers found
    work: int  # steps taken, in the unit of its budget


@dataclass(frozen=True)
class Decisive:
    """A rule or failure without which the first answer would have been another. `text` says which."""

    rule: str
    text: str
    confirmed: bool = True  # by solving again. If not, the time limit did not allow that
    together: tuple[str, ...] = ()  # the other rules without which it would have changed nothing
    failure: str | None = None  # the track, points or signal, where the rule objects to a failure
    against: tuple[Firing, ...] = field(default=(), repr=False)  # its firings on the answer that it kept out

    def to_dict(self) -> dict[str, Any]:
        shown = {"rule": self.rule, "text": self.text, "confirmed": self.confirmed}
        return shown | {"together": list(self.together), "failure": self.failure}


@dataclass(frozen=True, kw_only=True)
class Decision:
    """What every deciding job returns. Each job adds its own answer."""

    command: str
    status: Status
    request: dict[str, Any]
    summary: tuple[str, ...]  # the explanation in sentences, the most important first
    fired: tuple[Firing, ...]  # the rules that bear on the answer
    calls: tuple[SolverCall, ...]
    assumptions: tuple[Assumption, ...] = ()  # the guesses in the inputs that the answer rests on
    decisive: tuple[Decisive, ...] = ()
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
                "decisive": [one.to_dict() for one in self.decisive],
                "fired": [firing.to_dict() for firing in self.fired],
                "calls": [asdict(call) for call in self.calls],
                **explanation_of(self.assumptions),
            },
            "notice": NOTICE,
        }


def firing(fired: Fired, facts: Scope, types: Types) -> Firing:
    chain: dict[tuple[str, int], Firing] = {}
    waiting = list(_grounds(fired.rule, facts))
    for earlier, its_facts in waiting:  # it grows as the chain is followed
        key = earlier.rule.id, id(its_facts[earlier.rule.action.target])
        if key not in chain and earlier.rule is not fired.rule:
            chain[key] = _alone(earlier, its_facts, types)
            waiting += _grounds(earlier.rule, its_facts)
    alone = _alone(fired, facts, types)
    return replace(alone, rests_on=tuple(chain.values())) if chain else alone


def values_read(rule: BoundRule, reads: Iterable[tuple[str, str]], facts: Scope, types: Types) -> dict[str, Any]:
    values = {f"{fact}.{name}": _plain(facts[fact][name], types[fact][name]) for fact, name in reads}
    return values | {f"params.{name}": _plain(value, kind) for name, (kind, value) in rule.params.items()}


def _grounds(rule: BoundRule, facts: Scope) -> Iterator[tuple[Fired, Scope]]:
    in_lists = [name for expression in rule.deciding for _, name in expression.item_reads]
    for fact, name in rule.reads:
        if name in facts[fact].get(GROUNDS, ()):
            yield facts[fact][GROUNDS][name]
        elif in_lists and isinstance(items := facts[fact][name], list | tuple):
            made = [item.get(GROUNDS, {}) for item in items if isinstance(item, dict)]
            yield from (grounds[field] for grounds in made for field in in_lists if field in grounds)


def _alone(fired: Fired, facts: Scope, types: Types) -> Firing:
    bound, text = fired.rule, fired.rule.rule.text
    try:
        because = bound.because.render(facts)
    except (ExpressionError, ArithmeticError, ValueError) as error:
        raise unevaluable(bound, text.because, error) from None
    values = values_read(bound, bound.reads, facts, types)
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
