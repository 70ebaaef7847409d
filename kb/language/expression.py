"""Checks a parsed expression against the vocabulary, and makes a function of it."""

import operator
from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from kb.errors import listed, suggest
from kb.language.measures import ratio
from kb.language.syntax import COMPARISONS, QUANTIFIERS, ExpressionError, Node, TrackLookup, track_lookup
from kb.language.vocabulary import BOOL, NUMBER, TIME, Type
from kb.units import DAY_S, figure

# Facts by name, each a plain dict, so that a rule has no attributes to reach.
Scope = Mapping[str, Any]
Evaluate = Callable[[Scope], Any]
Typed = tuple[Type, Evaluate]

MAX_NESTED_QUANTIFIERS = 2

_OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
}
_FOLDS: dict[str, Callable[[Iterable[Any]], Any]] = {"any": any, "all": all, "count": sum, "sum": sum}
_SECONDS = Type("number", "s")
_A_TRACK = Type("fact", fact="track")
_FIELDS_HINT = "`pointsman rules fields` lists the others."


class NotKnownError(ExpressionError):
    """A rule read a field that has no value in this job."""


@dataclass(frozen=True, eq=False)
class Expression:
    """A checked expression, with its type, the fields that it reads and a function that evaluates it."""

    text: str
    tree: Node
    type: Type
    evaluate: Evaluate
    reads: tuple[tuple[str, str], ...]  # (fact, field), in order of first mention
    item_reads: tuple[tuple[str, str], ...]  # likewise, of the facts in a list that it goes over


@dataclass(frozen=True)
class Names:
    """What an expression may mention."""

    facts: Mapping[str, Mapping[str, Type]]
    params: Mapping[str, tuple[Type, Any]]
    given: Container[tuple[str, str]] = ()  # the fields that cannot be concluded, and those of a track to look up
    resolve: Callable[[Node], Node] = lambda tree: tree  # puts each name as this job spells it
    elsewhere: Callable[[str, str], str] = lambda _fact, _field: ""  # says which other jobs have a fact or field


def check(text: str, tree: Node, names: Names, unit: Type = NUMBER) -> Expression:
    """The expression, if its names and types fit. A number comes out in the unit of `unit`, if that has one."""
    checker, tree = _Checker(names), names.resolve(tree)
    kind, evaluate = _in_unit_of(unit, checker.typed(tree))
    return Expression(text, tree, kind, evaluate, tuple(checker.reads), tuple(checker.item_reads))


class _Checker:
    def __init__(self, names: Names) -> None:
        self.names = names
        self.reads: dict[tuple[str, str], None] = {}
        self.item_reads: dict[tuple[str, str], None] = {}
        self.bound: dict[str, str] = {}  # a quantifier's name for each item, and the fact that it stands for

    def typed(self, node: Node) -> Typed:
        match node.op:
            case "number" | "time" | "text" | "bool":
                value = node.value
                return Type(node.op), lambda _: value
            case "unit":
                return Type("number", node.value), self.typed(node.parts[0])[1]
            case "field":
                return self.field(*node.value)
            case "each":
                return self.each(node)
            case "and" | "or" | "not":
                return BOOL, _logic(node.op, [self.needs(BOOL, part, node.op)[1] for part in node.parts])
            case "negative":
                kind, inner = self.needs(NUMBER, node.parts[0], "-")
                return kind, lambda scope: -inner(scope)
            case "list":
                return self.list(node)
            case "call":
                return self.call(node)
            case "in":
                return self.membership(node)
            case "lookup":
                return self.lookup(node)
        return self.binary(node)

    def needs(self, wanted: Type, node: Node, user: str) -> Typed:
        kind, evaluate = self.typed(node)
        if kind.kind != wanted.kind:
            remedy = "Compare it with something." if wanted is BOOL else "Use a number there."
            raise ExpressionError(f"'{user}' needs {wanted}, and is given {kind}", remedy)
        return kind, evaluate

    def field(self, fact: str, name: str) -> Typed:
        if fact == "params" and fact not in self.bound:
            if name not in self.names.params:
                remedy = suggest(name, self.names.params, "Add it to the rule's params.")
                raise ExpressionError(f"the rule has no parameter '{name}'", remedy)
            kind, value = self.names.params[name]
            return kind, lambda _: value
        fields = self.names.facts.get(self.bound.get(fact, fact))
        if fields is None:
            remedy = self.names.elsewhere(fact, name) or suggest(fact, [*self.names.facts, "params"])
            raise ExpressionError(f"there is no fact '{fact}'", remedy)
        if asked := track_lookup(name):
            fields = {name: self.looked_up(asked)}
        if name not in fields:
            own = f"If it is your own, declare {self.bound.get(fact, fact)}.{name} under 'attributes'."
            remedy = self.names.elsewhere(fact, name) or suggest(name, fields, f"{own} {_FIELDS_HINT}")
            raise ExpressionError(f"{fact} has no field '{name}'", remedy)
        if fact in self.bound:
            self.item_reads[self.bound[fact], name] = None
        else:
            self.reads[fact, name] = None

        def read(scope: Scope) -> Any:
            value = scope[fact][name]
            if value is None:
                remedy = f"Give it in the input, or put known({fact}.{name}) before this condition."
                if asked:
                    raise NotKnownError(f"{name} is not known", f"Correct the name, or put known({name}) before it.")
                raise NotKnownError(f"{fact}.{name} is not known", remedy)
            return value

        return fields[name], read

    def looked_up(self, asked: TrackLookup) -> Type:
        fields = {name: kind for name, kind in self.names.facts.get("track", {}).items() if kind.item != _A_TRACK}
        if asked.job_field and self.field("job", asked.job_field)[0].kind != "text":
            raise ExpressionError(f"job.{asked.job_field} does not name a track", "Use job.from or job.to.")
        if asked.field not in fields:
            raise ExpressionError(f"track has no field '{asked.field}'", suggest(asked.field, fields, _FIELDS_HINT))
        if ("track", asked.field) not in self.names.given:
            cause = f"track.{asked.field} is concluded, or changes during the job, so it cannot be looked up"
            raise ExpressionError(cause, "Look up a field that the layout gives.")
        return fields[asked.field]

    def lookup(self, node: Node, *, or_none: bool = False) -> Typed:
        (table, column), (kind, key) = node.value, self.typed(node.parts[0])
        column = column if column in table.columns else column.casefold()  # as the headings of a file are read
        if column not in table.columns:
            raise ExpressionError(f"table {table.name} has no column '{column}'", suggest(column, table.columns))
        if kind.kind not in ("text", "number"):
            raise ExpressionError(f"a key of table {table.name} cannot be {kind}", "Look up a name or a number.")

        def read(scope: Scope) -> Any:
            name = key(scope) if kind.kind == "text" else figure(key(scope), 9)
            if (value := table.rows.get(name, {}).get(column)) is None and not or_none:
                remedy = suggest(name, table.rows, "Add it to the table, or put known(...) before this condition.")
                raise NotKnownError(f"table {table.name} has no {column} for '{name}'", remedy)
            return value

        return table.columns[column], read

    def each(self, node: Node) -> Typed:
        (quantifier, name), (over, body, keep) = node.value, node.parts
        kind, items = self.typed(over)
        if kind.item is None or kind.item.kind != "fact":
            cause = f"{quantifier}(...) goes over a list of facts, not over {kind}"
            raise ExpressionError(cause, 'For a list of names, write "name" in that list.')
        if len(self.bound) >= MAX_NESTED_QUANTIFIERS or name in self.bound:
            cause = f"more than {MAX_NESTED_QUANTIFIERS} quantifiers are nested, or two use the name '{name}'"
            raise ExpressionError(cause, "Conclude the inner one in a rule of its own.")
        self.bound[name] = kind.item.fact
        inner, value = self.needs(NUMBER if quantifier == "sum" else BOOL, body, quantifier)
        _, kept = self.needs(BOOL, keep, "if")
        del self.bound[name]
        fold = _FOLDS[quantifier]

        def evaluate(scope: Scope) -> Any:
            scopes = ({**scope, name: item} for item in items(scope))
            return fold(value(one) for one in scopes if kept(one))

        return NUMBER if quantifier == "count" else inner, evaluate

    def list(self, node: Node) -> Typed:
        parts = _in_one_unit([self.typed(part) for part in node.parts])
        for kind, _ in parts:
            _comparable(parts[0][0], kind)
        kind = Type("list", item=next((kind for kind, _ in parts if kind.unit), parts[0][0]) if parts else None)
        if not any(part.op in ("field", "lookup") for part in node.walk()):
            items = tuple(part({}) for _, part in parts)
            return kind, lambda _: items
        return kind, lambda scope: tuple(part(scope) for _, part in parts)

    def call(self, node: Node) -> Typed:
        function, first = node.value, node.parts[0]
        parts = _in_one_unit([self.typed(part) for part in node.parts])
        (kind, inner), alone = parts[0], len(parts) == 1
        if function == "known" and alone and first.op == "field" and first.value[0] != "params":
            fact, name = first.value
            return BOOL, lambda scope: scope[fact][name] is not None
        if function == "known" and alone and first.op == "lookup":
            found = self.lookup(first, or_none=True)[1]
            return BOOL, lambda scope: found(scope) is not None
        if function == "overlaps" and [kind.kind for kind, _ in parts] == ["time"] * 4:
            return BOOL, lambda scope: _overlaps(*(part(scope) for _, part in parts))
        if function == "abs" and alone and kind.kind == "number":
            return kind, lambda scope: abs(inner(scope))
        if function == "count" and alone and kind.kind == "list":
            return NUMBER, lambda scope: len(inner(scope))
        if function in ("min", "max") and not alone and kind.kind in ("number", "time"):
            for other, _ in parts:
                kind = _comparable(kind, other)
            pick = min if function == "min" else max
            return kind, lambda scope: pick(part(scope) for _, part in parts)
        if function == "between" and [kind.kind for kind, _ in parts] == ["time"] * 3:
            start, end = parts[1][1], parts[2][1]
            return BOOL, lambda scope: _between(inner(scope), start(scope), end(scope))
        usage = {"known": "known(job.now)", "abs": "abs(a)", "min": "min(a, b)", "max": "max(a, b)"}
        usage |= {"between": "between(job.now, 22:00, 06:00)", "during": "during(22:00, 06:00)"}
        usage |= {"overlaps": "overlaps(segment.from, segment.until, 22:00, 06:00), or during(22:00, 06:00)"}
        usage |= {name: f"{name}(... for t in route.tracks)" for name in QUANTIFIERS}
        if function in usage:
            raise ExpressionError(f"{function} cannot take that", f"Write {usage[function]}.")
        raise ExpressionError(f"there is no function '{function}'", suggest(function, usage))

    def membership(self, node: Node) -> Typed:
        sought, (holder, items) = map(self.typed, node.parts)
        kind, item = _in_unit_of(holder.item or NUMBER, sought)
        if holder.kind != "list":
            raise ExpressionError(f"'in' needs a list, and is given {holder}", 'Write one as ["a", "b"].')
        if holder.item and holder.item.kind == "fact":
            # "2T" in route.tracks: a fact in a list goes by its id.
            _comparable(kind, self.names.facts[holder.item.fact].get("id", holder.item))
            return BOOL, lambda scope: item(scope) in [fact["id"] for fact in items(scope)]
        _comparable(kind, holder.item or kind)
        _check_choices(kind, node.parts[1])
        return BOOL, lambda scope: item(scope) in items(scope)

    def binary(self, node: Node) -> Typed:
        parts = [self.typed(part) for part in node.parts]
        if parts[0][0].kind == "time":
            parts[1] = _in_unit_of(_SECONDS, parts[1])
        (a, left), (b, right) = parts if node.op in ("*", "/") else _in_one_unit(parts)
        if node.op in COMPARISONS:
            if _comparable(a, b).kind in ("text", "bool") and node.op not in ("==", "!="):
                raise ExpressionError(f"{a} has no order for '{node.op}'", "Use == or !=.")
            _check_choices(a, node.parts[1])
            _check_choices(b, node.parts[0])
        kind = BOOL if node.op in COMPARISONS else _arithmetic(node.op, a, b)
        apply = _OPERATORS[node.op]
        return kind, lambda scope: apply(left(scope), right(scope))


def _between(time: float, start: float, end: float) -> bool:
    """Whether a time of day is in a span, which may run over midnight. The start is included, and the end is not."""
    return (time - start) % DAY_S < (end - start if end >= start else (end - start) % DAY_S)


def _overlaps(first: float, last: float, start: float, end: float) -> bool:
    """Whether any time from `first` to `last` is in a span of the day."""
    return _between(first, start, end) or (start != end and (start - first) % DAY_S < last - first)


def _in_unit_of(wanted: Type, given: Typed) -> Typed:
    kind, evaluate = given
    if (scale := ratio(kind, wanted)) is None or scale == (1, 1):
        return given
    times, over = scale
    return wanted, lambda scope: evaluate(scope) * times / over


def _in_one_unit(parts: list[Typed]) -> list[Typed]:
    first = next((kind for kind, _ in parts if kind.unit), NUMBER)
    return [_in_unit_of(first, part) for part in parts]


def _logic(op: str, parts: list[Evaluate]) -> Evaluate:
    if op == "not":
        return lambda scope: not parts[0](scope)
    fold = all if op == "and" else any
    return lambda scope: fold(part(scope) for part in parts)


def _comparable(a: Type, b: Type) -> Type:
    """The type that both values have. This is why 1 does not equal true, and metres cannot be compared with seconds."""
    if a.kind != b.kind or a.kind in ("list", "fact"):
        kinds = {a.kind, b.kind}
        remedy = "Compare like with like."
        if kinds == {"text", "number"}:
            remedy = 'Names are text: put them in quotes, as "16".'
        elif "list" in kinds:
            remedy = "Use 'in' to look in a list."
        raise ExpressionError(f"it compares {a} with {b}", remedy)
    if a.unit and b.unit and a.unit != b.unit:
        raise ExpressionError(f"it mixes {a.unit} with {b.unit}", "Compare a length with a length, a time with a time.")
    return a if a.unit else b


def _arithmetic(op: str, a: Type, b: Type) -> Type:
    if a.kind == b.kind == "number":
        return _comparable(a, b) if op in "+-" else NUMBER
    if a.kind == b.kind == "time" and op == "-":
        return _SECONDS
    if (a.kind, b.kind) == ("time", "number") and op in "+-":
        _comparable(_SECONDS, b)
        return TIME
    raise ExpressionError(f"'{op}' cannot join {a} and {b}", "Use it on numbers, or add seconds to a time.")


def _check_choices(kind: Type, other: Node) -> None:
    for node in other.walk():
        if kind.choices and node.op == "text" and node.value not in kind.choices:
            choices = listed((f'"{choice}"' for choice in kind.choices), "or")
            raise ExpressionError(f'that field is never "{node.value}"', f"It is {choices}.")
