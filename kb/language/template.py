"""A rule's `because`: a sentence with expressions in braces."""

import re
from dataclasses import dataclass
from typing import Any

from kb.errors import listed
from kb.language.expression import Expression, Names, NotKnownError, Scope, check
from kb.language.syntax import ExpressionError, parse
from kb.language.vocabulary import Type
from kb.units import clock, figure

_PIECE = re.compile(r"\{\{|\}\}|\{[^{}]*\}|[{}]|[^{}]+")


@dataclass(frozen=True)
class Template:
    """A sentence as its pieces of text and its expressions."""

    pieces: tuple[str | Expression, ...]

    @property
    def expressions(self) -> list[Expression]:
        return [piece for piece in self.pieces if isinstance(piece, Expression)]

    def render(self, scope: Scope) -> str:
        return "".join(piece if isinstance(piece, str) else _fill(piece, scope) for piece in self.pieces)


def template(text: str, names: Names) -> Template:
    pieces: list[str | Expression] = []
    for piece in _PIECE.findall(text):
        if piece in ("{", "}"):
            raise ExpressionError(f"a '{piece}' has no partner", "Pair it, or double it to print it.")
        if piece in ("{{", "}}"):
            pieces.append(piece[0])
        elif piece.startswith("{"):
            pieces.append(check(piece[1:-1], parse(piece[1:-1]), names))
        else:
            pieces.append(piece)
    return Template(tuple(pieces))


def _fill(expression: Expression, scope: Scope) -> str:
    try:
        return spell(expression.evaluate(scope), expression.type)
    except NotKnownError:
        return "unknown"


def spell(value: Any, kind: Type) -> str:
    """A value as a sentence would have it."""
    if kind.kind == "list":
        return listed(spell(item, kind.item) for item in value) if value and kind.item else "none"
    if kind.kind == "fact":
        return str(value.get("id", kind.fact))
    if kind.kind == "bool":
        return "true" if value else "false"
    if kind.kind == "text":
        return str(value)
    return clock(value) if kind.kind == "time" else figure(value, 6 if abs(value) < 1 else 3)
