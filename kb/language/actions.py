"""A rule's `then`: forbid, warn, price, conclude, rank or call a solver."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from kb.errors import listed, suggest
from kb.language.expression import Expression, Names, check
from kb.language.syntax import ExpressionError, Node, parse
from kb.language.vocabulary import ACTIONS, NUMBER, Domain, Type, with_unit

_FIELD = re.compile(r"([^\W\d]\w*)\.([^\W\d]\w*)")
_WORD = re.compile(r"[^\W\d]\w*")


@dataclass(frozen=True)
class RuleAction:
    """What a rule does when it fires.

    | `kind`       | `target`     | `values`                      |
    |--------------|--------------|-------------------------------|
    | forbid, warn |              |                               |
    | penalty      |              | `amount`                      |
    | conclude     | the fact     | the new fields                |
    | rank         | the measure  | `order`, and perhaps `cap`    |
    | call         | the solver   | its settings                  |
    """

    kind: str
    target: str = ""
    values: Mapping[str, Expression] = field(default_factory=dict)


def action(then: Any, domain: Domain, names: Names) -> RuleAction:
    if then in ("forbid", "warn"):
        return RuleAction(then)
    if isinstance(then, dict) and len(then) == 1:
        [(kind, body)] = then.items()
        if kind in _READERS:
            return _READERS[kind](body, domain, names)
        then = kind
    forms = "Write forbid, warn, {penalty: 10}, {conclude: ...}, {rank: ...} or {call: ...}."
    if isinstance(then, str) and then not in ACTIONS:
        raise ExpressionError(f"there is no action '{then}'", suggest(then, ACTIONS, forms))
    raise ExpressionError("it needs exactly one action", forms)


def concluded(then: Any) -> list[tuple[str, str]]:
    """The fields that `then` concludes, as far as can be told before it is checked."""
    body = then.get("conclude") if isinstance(then, dict) else None
    keys = [body] if isinstance(body, str) else body if isinstance(body, dict) else []
    return [(match[1], match[2]) for key in keys if (match := _FIELD.fullmatch(key))]


def _value(name: str, written: Any, names: Names, wanted: Type | None = None) -> Expression:
    if not isinstance(written, str):
        raise ExpressionError(f"'{name}' needs one value", "Write a number, a word or an expression.")
    bare = _WORD.fullmatch(written) and written.lower() not in ("true", "false")
    unit = wanted if wanted and wanted.unit else with_unit(name, NUMBER)
    value = check(written, Node("text", written) if bare else parse(written), names, unit)
    if unit.unit and value.type.unit not in ("", unit.unit):
        raise ExpressionError(f"'{name}' is in {unit.unit}, but is given {value.type.unit}", "Correct it.")
    if wanted and value.type.kind != wanted.kind:
        raise ExpressionError(f"'{name}' must be {wanted}, but is {value.type}", "Correct it.")
    return value


def _keys(kind: str, body: Any, needed: list[str], optional: tuple[str, ...] = ()) -> None:
    for key in body:
        if key not in (*needed, *optional):
            raise ExpressionError(f"{kind} has an unknown key '{key}'", suggest(key, [*needed, *optional]))
    if missing := [key for key in needed if key not in body]:
        raise ExpressionError(f"{kind} lacks {listed(missing)}", "Add it.")


def _penalty(body: Any, _: Domain, names: Names) -> RuleAction:
    amount = _value("penalty", body, names, NUMBER)
    if not amount.reads and amount.evaluate({}) < 0:
        raise ExpressionError("a penalty cannot be negative", "Put a penalty on the other choices instead.")
    return RuleAction("penalty", values={"amount": amount})


def _conclude(body: Any, domain: Domain, names: Names) -> RuleAction:
    written = {body: "true"} if isinstance(body, str) else body
    fields = concluded({"conclude": written})
    if not fields or len(fields) < len(written) or len({fact for fact, _ in fields}) > 1:
        raise ExpressionError("conclude needs new fields of one fact", "Write {conclude: {track.steep: true}}.")
    fact, values = fields[0][0], {}
    if fact not in domain.facts:
        raise ExpressionError(f"there is no fact '{fact}'", suggest(fact, domain.facts))
    for _, name in fields:
        if name in domain.facts[fact].fields or (fact, name) in names.attributes:
            raise ExpressionError(f"{fact}.{name} is given, so it cannot be concluded", "Use a new name.")
        values[name] = _value(name, written[f"{fact}.{name}"], names, names.facts[fact].get(name))
        if values[name].type.kind == "list":
            raise ExpressionError("a list cannot be concluded", "Conclude a number, a word or true.")
    return RuleAction("conclude", fact, values)


def _rank(body: Any, domain: Domain, names: Names) -> RuleAction:
    sense = next((key for key in ("least", "most") if isinstance(body, dict) and key in body), None)
    if sense is None:
        raise ExpressionError("rank needs a measure", "Write {rank: {order: 15, least: route.length_m}}.")
    _keys("rank", body, ["order", sense], ("cap",) if sense == "most" else ())
    measure = str(body[sense])
    if measure not in domain.measures:
        raise ExpressionError(f"nothing can be ranked by '{measure}'", suggest(measure, domain.measures))
    if domain.measures[measure] != sense:
        raise ExpressionError(f"{measure} cannot be ranked by '{sense}'", f"Use {domain.measures[measure]}.")
    kinds = {"order": NUMBER, "cap": with_unit(measure, NUMBER)}
    return RuleAction("rank", measure, {k: _value(k, v, names, kinds[k]) for k, v in body.items() if k != sense})


def _call(body: Any, domain: Domain, names: Names) -> RuleAction:
    written = dict(body) if isinstance(body, dict) else {"solver": body}
    solver = str(written.pop("solver", ""))
    if solver not in domain.solvers:
        raise ExpressionError(f"there is no solver '{solver}'", suggest(solver, domain.solvers))
    settings = domain.solvers[solver]
    _keys(f"the call of {solver}", written, list(settings))
    return RuleAction("call", solver, {k: _value(k, written[k], names, settings[k].type) for k in settings})


_READERS: dict[str, Callable[[Any, Domain, Names], RuleAction]] = {
    "penalty": _penalty,
    "conclude": _conclude,
    "rank": _rank,
    "call": _call,
}
