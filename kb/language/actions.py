"""A rule's `then`: forbid, warn, price, set a speed or a time, conclude, rank or call a solver."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from kb.errors import listed, suggest
from kb.language.expression import Expression, Names, check
from kb.language.syntax import ExpressionError, Node, parse
from kb.language.vocabulary import ACTIONS, DWELL, EXTRA, NUMBER, SPEED, TIMINGS, Domain, Type, with_unit

_FIELD = re.compile(r"([^\W\d]\w*)\.([^\W\d]\w*)")
MAX_PENALTY = 1e12
MAX_ADDED_S = 86_400
_RANGES = {"penalty": (0, MAX_PENALTY), SPEED: (0.1, 1000), EXTRA: (0, MAX_ADDED_S), DWELL: (0, MAX_ADDED_S)}
_MEANT = {"speed": SPEED, "dwell": DWELL, "time": EXTRA, "delay": EXTRA, "extra": EXTRA, "wait": EXTRA, "ban": "forbid"}
_WORD = re.compile(r"[^\W\d]\w*")


@dataclass(frozen=True)
class RuleAction:
    """What a rule does when it fires.

    | `kind`       | `target`     | `values`                      |
    |--------------|--------------|-------------------------------|
    | allow        |              |                               |
    | forbid, warn |              |                               |
    | penalty      |              | `amount`                      |
    | speed_kmh    |              | `amount`, as for `extra_s` and `dwell_s` |
    | conclude     | the fact     | the new fields                |
    | rank         | the measure  | `order`, and perhaps `cap`    |
    | call         | the solver   | its settings                  |
    """

    kind: str
    target: str = ""
    values: Mapping[str, Expression] = field(default_factory=dict)


def action(then: Any, domain: Domain, names: Names) -> RuleAction:
    if then in ("forbid", "warn", "allow"):
        return RuleAction(then)
    if isinstance(then, dict) and len(then) == 1:
        [(kind, body)] = then.items()
        if kind in _READERS:
            return _READERS[kind](body, domain, names)
        then = kind
    forms = (
        "Write forbid, warn, allow, or {penalty: 10} and likewise speed_kmh, extra_s, dwell_s, conclude, rank or call."
    )
    if isinstance(then, str) and then not in (known := (*ACTIONS, *TIMINGS, "allow")):
        meant = next((effect for word, effect in _MEANT.items() if word in then.lower()), None)
        remedy = f"Did you mean {meant}?" if meant else suggest(then, known, forms)
        raise ExpressionError(f"there is no action '{then}'", remedy)
    if isinstance(then, dict) and len(then) > 1:
        raise ExpressionError("it needs exactly one action", f"Write one rule for each of {listed(then)}.")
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


def _timing(kind: str, body: Any, _: Domain, names: Names) -> RuleAction:
    amount = _value(kind, body, names, with_unit(kind, NUMBER))
    if not amount.reads and (fault := out_of_range(kind, amount.evaluate({}))):
        raise ExpressionError(fault, "To keep a train off, use forbid." if kind == SPEED else "Correct it.")
    return RuleAction(kind, values={"amount": amount})


def out_of_range(kind: str, amount: float) -> str:
    """Why an effect cannot have this amount, or nothing if it can."""
    least, most = _RANGES[kind]
    return "" if least <= amount <= most else f"its {kind} came to {amount:g}, outside {least:g} to {most:,.0f}"


def _conclude(body: Any, domain: Domain, names: Names) -> RuleAction:
    written = {body: "true"} if isinstance(body, str) else body
    fields = concluded({"conclude": written})
    if not fields or len(fields) < len(written) or len({fact for fact, _ in fields}) > 1:
        raise ExpressionError("conclude needs new fields of one fact", "Write {conclude: {track.steep: true}}.")
    spelt = [names.resolve(Node("field", one)).value for one in fields]
    fact, values = spelt[0][0], {}
    if fact not in domain.facts:
        raise ExpressionError(f"there is no fact '{fact}'", names.elsewhere(*spelt[0]) or suggest(fact, domain.facts))
    for as_written, (_, name) in zip(fields, spelt, strict=True):
        if name in domain.facts[fact].fields or (fact, name) in names.given:
            remedy = "To set a speed, write {speed_kmh: 5}." if name == SPEED else "Use a new name."
            raise ExpressionError(f"{fact}.{name} is given, so it cannot be concluded", remedy)
        values[name] = _value(as_written[1], written[".".join(as_written)], names, names.facts[fact].get(name))
        if values[name].type.kind == "list":
            raise ExpressionError("a list cannot be concluded", "Conclude a number, a word or true.")
    return RuleAction("conclude", fact, values)


def _rank(body: Any, domain: Domain, names: Names) -> RuleAction:
    sense = next((key for key in ("least", "most") if isinstance(body, dict) and key in body), None)
    if sense is None:
        raise ExpressionError("rank needs a measure", "Write {rank: {order: 15, least: route.length_m}}.")
    _keys("rank", body, ["order", sense], ("cap",) if sense == "most" else ())
    fact, dot, name = str(body[sense]).partition(".")
    measure = domain.fact_named(fact) + dot + name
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
    optional = tuple(key for key, one in settings.items() if one.optional)
    _keys(f"the call of {solver}", written, [key for key in settings if key not in optional], optional)
    return RuleAction(
        "call", solver, {k: _value(k, written[k], names, settings[k].type) for k in settings if k in written}
    )


_READERS: dict[str, Callable[[Any, Domain, Names], RuleAction]] = {
    "penalty": _penalty,
    **{kind: partial(_timing, kind) for kind in TIMINGS},
    "conclude": _conclude,
    "rank": _rank,
    "call": _call,
}
