"""Values that are written outside a condition: parameters and attributes."""

from contextlib import suppress
from functools import lru_cache
from typing import Any

from kb.formats.files import typed, typed_names
from kb.language.expression import Names, check
from kb.language.measures import ratio
from kb.language.syntax import ExpressionError, parse
from kb.language.vocabulary import TEXT, Type, list_of, with_unit

Written = str | tuple[str, ...]

_FLAGS = {"true": True, "yes": True, "false": False, "no": False}


def literal(name: str, written: Written) -> tuple[Type, Any]:
    """A number, a time or true/false if it reads as one, and otherwise text. The items of a list are text."""
    if not isinstance(written, str):
        return list_of(TEXT), written
    kind, value = _scalar(written)
    named = with_unit(name, kind)
    return named, converted(written, named) if named.unit else value


def converted(written: Written, wanted: Type) -> Any:
    """The value that `written` has as this type."""
    if wanted.kind == "list":
        items = written.split(",") if isinstance(written, str) else written
        return tuple(item.strip() for item in items if item.strip())
    if isinstance(written, str):
        kind, value = _scalar(written)
        if wanted.kind == "text":
            return value if kind.kind == "text" else written
        if wanted.kind == "bool" and written.lower() in _FLAGS:
            return _FLAGS[written.lower()]
        if kind.kind == wanted.kind and (scale := ratio(kind, wanted)):
            return value if scale == (1, 1) else value * scale[0] / scale[1]
    shown = written if isinstance(written, str) else f"[{', '.join(written)}]"
    raise ExpressionError(f"it cannot be '{shown}'", f"Give it as: {wanted}.")


def as_written(value: object) -> Written:
    """A Python value as a file would have it."""
    if isinstance(value, list | tuple):
        return typed_names(value)
    return f"{value:.12f}".rstrip("0").rstrip(".") if isinstance(value, float) else typed(value)


@lru_cache(maxsize=4096)
def _scalar(written: str) -> tuple[Type, Any]:
    with suppress(ExpressionError):
        tree = parse(written)
        ops = [node.op for node in tree.walk() if node.op != "unit"]
        if ops in (["number"], ["negative", "number"], ["time"], ["bool"], ["text"]):
            value = check(written, tree, Names({}, {}))
            return value.type, value.evaluate({})
    return TEXT, written
