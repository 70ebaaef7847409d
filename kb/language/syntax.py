"""Parses a condition into a tree. Nothing here, or after it, hands the text to Python."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import Any, NamedTuple

from kb.language.measures import WRITTEN
from kb.units import parse_clock

MAX_TOKENS = 10_000
MAX_DEPTH = 40

COMPARISONS = ("==", "!=", "<=", ">=", "<", ">")
OPPOSITE = {"==": "!=", "!=": "==", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}
QUANTIFIERS = ("any", "all", "count", "sum")

_TOKEN = re.compile(
    r"""\s*(?:
      (?P<time>[0-9]+:[0-9:]+)
    | (?P<number>[0-9]+(?:\.[0-9]+)?)(?:(?![\w.])|(?=(?:m|km|kmh|s|min|h)\b))
    | (?P<text>"[^"]*"|'[^']*'|“[^”]*”|\u2018[^\u2019]*\u2019)
    | (?P<word>km/h\b|\w+)
    | (?P<mark>[=!<>]=|\S)
    )""",
    re.VERBOSE,
)
_TRACK_LOOKUP = re.compile(r'track\((?:"(.*)"|job\.(\w+))\)\.(.+)', re.DOTALL)
_KEYWORDS = frozenset({"and", "or", "not", "in", "for", "if"})
_HINTS = {
    "=": "Write == to compare.",
    "&": "Write 'and'.",
    "|": "Write 'or'.",
    "!": "Write 'not'.",
    '"': "Close the quotes.",
    "'": "Close the quotes.",
    "is": "Write == to compare.",
}


class ExpressionError(Exception):
    """A condition or value cannot be used. The caller knows its file and line."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause)
        self.cause, self.remedy = cause, remedy


@dataclass(frozen=True)
class Node:
    """One part of an expression.

    | `op`                         | `value`            | `parts`                       |
    |------------------------------|--------------------|-------------------------------|
    | number, time, text, bool     | the literal        |                               |
    | unit                         | the unit           | the number                    |
    | field                        | (fact, field)      |                               |
    | list                         |                    | the items                     |
    | call                         | the function       | its arguments                 |
    | lookup                       | (table, column)    | the key                       |
    | each                         | (quantifier, name) | the list, the body, the filter|
    | an operator, or `negative`   |                    | its operands                  |
    """

    op: str
    value: Any = None
    parts: tuple["Node", ...] = ()

    def walk(self) -> Iterator["Node"]:
        yield self
        for part in self.parts:
            yield from part.walk()


@lru_cache(maxsize=8192)  # a rule is bound once for each job
def parse(text: str) -> Node:
    """The tree of an expression.

    >>> parse('track.id in ["1T", "2T"]').op
    'in'
    """
    parser = _Parser(text)
    tree = parser.expression()
    if parser.peek() != "":
        raise parser.unexpected("the end of the condition")
    if _depth(tree) > MAX_DEPTH:
        raise _too_deep()
    return tree


def _depth(tree: Node) -> int:
    depth, level = 0, [tree]
    while level:
        depth, level = depth + 1, [part for node in level for part in node.parts]
    return depth


def _too_deep() -> ExpressionError:
    return ExpressionError(f"it is nested past the limit of {MAX_DEPTH} levels", "Split it up.")


class _Parser:
    def __init__(self, text: str) -> None:
        found = islice(_TOKEN.finditer(text.strip()), MAX_TOKENS + 1)
        self.tokens = [(str(match.lastgroup), match.group().strip()) for match in found]
        if len(self.tokens) > MAX_TOKENS:
            raise ExpressionError(f"it is past the limit of {MAX_TOKENS:,} words", "Split it up.")
        self.tokens += [("end", "")] * 2
        self.at = 0
        self.depth = 0

    def peek(self, ahead: int = 0) -> str:
        return self.tokens[self.at + ahead][1]

    def take(self, *wanted: str) -> str:
        if (token := self.peek()) not in wanted:
            return ""
        self.at += 1
        return token

    def expect(self, wanted: str) -> None:
        if not self.take(wanted):
            raise self.unexpected(f"'{wanted}'")

    def word(self) -> str:
        kind, token = self.tokens[self.at]
        if kind != "word" or token in _KEYWORDS:
            raise self.unexpected("a name")
        self.at += 1
        return token

    def unexpected(self, wanted: str) -> ExpressionError:
        token = self.peek()
        if not token:
            return ExpressionError(f"it ends where {wanted} should follow", "Complete it.")
        return ExpressionError(f"'{token}' stands where {wanted} should", _HINTS.get(token, "Correct it."))

    def nested(self, inner: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            raise _too_deep()
        node = inner()
        self.depth -= 1
        return node

    def expression(self) -> Node:
        return self.nested(lambda: self.series("or", lambda: self.series("and", self.negation)))

    def series(self, op: str, operand: Callable[[], Node]) -> Node:
        parts = [operand()]
        while self.take(op):
            parts.append(operand())
        return Node(op, parts=tuple(parts)) if len(parts) > 1 else parts[0]

    def negation(self) -> Node:
        return Node("not", parts=(self.nested(self.negation),)) if self.take("not") else self.comparison()

    def comparison(self) -> Node:
        left, tests = self.sum(), []
        while op := self.comparator():
            right = self.sum()
            test = Node(op.removeprefix("not "), parts=(left, right))
            tests.append(Node("not", parts=(test,)) if op == "not in" else test)
            left = right
        if len(tests) > 1:  # 06:00 <= job.now < 22:00
            return Node("and", parts=tuple(tests))
        return tests[0] if tests else left

    def comparator(self) -> str:
        if (self.peek(), self.peek(1)) == ("not", "in"):
            self.at += 2
            return "not in"
        return self.take(*COMPARISONS, "in")

    def sum(self) -> Node:
        return self.chain(("+", "-"), lambda: self.chain(("*", "/"), self.signed))

    def chain(self, ops: tuple[str, ...], operand: Callable[[], Node]) -> Node:
        left = operand()
        while op := self.take(*ops):
            left = Node(op, parts=(left, operand()))
        return left

    def signed(self) -> Node:
        return Node("negative", parts=(self.nested(self.signed),)) if self.take("-") else self.atom()

    def atom(self) -> Node:
        kind, token = self.tokens[self.at]
        if kind in ("number", "time", "text"):
            self.at += 1
            value = Node(kind, _literal(kind, token))
            unit = self.take(*WRITTEN) if kind == "number" else ""
            return Node("unit", WRITTEN[unit], (value,)) if unit else value
        if self.take("("):
            inner = self.expression()
            self.expect(")")
            return inner
        if self.take("["):
            return Node("list", parts=() if self.take("]") else self.items(self.expression(), "]"))
        if kind != "word" or token in _KEYWORDS:
            raise self.unexpected("a value")
        self.at += 1
        if token.lower() in ("true", "false"):
            return Node("bool", token.lower() == "true")
        if self.take("."):
            return Node("field", (token, self.word()))
        if self.take("("):
            return self.call(token)
        remedy = f'Put text in quotes, as "{token}". Write a field with its fact, as track.length_m.'
        raise ExpressionError(f"'{token}' is neither a field nor quoted text", remedy)

    def items(self, first: Node, closing: str) -> tuple[Node, ...]:
        items = [first]
        while self.take(",") and self.peek() != closing:
            items.append(self.expression())
        self.expect(closing)
        return tuple(items)

    def call(self, function: str) -> Node:
        body = self.expression()
        if function not in QUANTIFIERS or not self.take("for"):
            arguments = self.items(body, ")")
            if self.take("."):
                return _lookup(function, arguments, self.word())
            if function == "during":
                whole_time = (Node("field", ("occupation", end)) for end in ("from", "until"))
                return Node("call", "overlaps", (*whole_time, *arguments))
            return Node("call", function, arguments)
        name = self.word()
        self.expect("in")
        over = self.sum()
        keep = self.expression() if self.take("if") else Node("bool", True)
        self.expect(")")
        return Node("each", (function, name), (over, body, keep))


def _lookup(table: str, keys: tuple[Node, ...], column: str) -> Node:
    """A track that is looked up stays the same throughout a job, so it becomes a field of the layout."""
    key = keys[0]
    if keys[1:]:
        raise ExpressionError(f"{table}(...) takes one key", f"Write {table}(key).{column}.")
    if table != "track":
        return Node("lookup", (table, column), keys)
    if key.op != "text" and (key.op != "field" or key.value[0] != "job"):
        raise ExpressionError("track(...) needs a name", 'Write track("2T").occupied, or track(job.to).platform.')
    return Node(
        "field",
        ("layout", f'track("{key.value}").{column}' if key.op == "text" else f"track(job.{key.value[1]}).{column}"),
    )


class TrackLookup(NamedTuple):
    """A field of the track that has a `name`, or of the one that a field of the job names."""

    name: str | None
    job_field: str | None
    field: str


def track_lookup(field: str) -> TrackLookup | None:
    """What a field of the layout looks up, if anything."""
    found = _TRACK_LOOKUP.fullmatch(field) if field.startswith("track(") else None
    return TrackLookup(*found.groups()) if found else None


def _literal(kind: str, token: str) -> Any:
    if kind == "text":
        return token[1:-1]
    if kind == "time":
        try:
            return parse_clock(token)
        except ValueError:
            raise ExpressionError(f"{token} is not a time", "Write HH:MM or HH:MM:SS.") from None
    if not math.isfinite(number := float(token)):
        raise ExpressionError("a number in it is too large", "Use a smaller one.")
    return number
