"""What pydantic finds wrong with a file, in its author's words."""

from typing import Any, get_args

from pydantic import BaseModel
from pydantic_core import ErrorDetails

from kb.errors import suggest
from kb.model.record import Where

_EXPECTED = {
    "float": ("a number", "Write digits, with a point for decimals and no unit."),
    "finite": ("a finite number", "Write digits."),
    "int": ("a whole number", "Write digits."),
    "bool": ("true or false", "Write one of the two."),
    "string": ("a name or text", "Write it out, in quotes if it holds a colon or a bracket."),
    "tuple": ("a list", "Write it as [a, b]."),
    "list": ("a list", "Write it as [a, b]."),
    "dict": ("keys with values", "Write it as {key: value}."),
    "model": ("keys with values", "Write it as {key: value}."),
    "date": ("a date", "Write YYYY-MM-DD."),
}


def in_words(model: type[BaseModel], error: ErrorDetails) -> tuple[str, str]:
    """The cause and the remedy."""
    where, kind, given = error["loc"], error["type"], error["input"]
    name, owner = _spell(where), _spell(where[:-1]) or "The file"
    if where[-1:] == ("[key]",) and kind == "literal_error":
        return f"{_spell(where[:-2])} has an unknown key '{given}'", f"Use {error['ctx']['expected']}."
    if kind == "missing":
        lacking = "an item" if isinstance(where[-1], int) else f"'{where[-1]}'"
        return f"{owner} lacks {lacking}", "Add it."
    if kind == "extra_forbidden":
        key = str(where[-1])
        comma = key.isdigit() and given is None  # {length_m: 12,5} reads as a key "5"
        remedy = "Write decimals with a point." if comma else suggest(key, _keys_at(model, where[:-1]))
        return f"{owner} has an unknown key '{key}'", remedy
    if kind == "value_error":
        cause, _, remedy = str(error["ctx"]["error"]).partition(". ")
        return f"{name}: {cause}", remedy
    shown = "empty" if given in (None, "") else f"'{given}'" if isinstance(given, str) else "something else"
    if expected := _EXPECTED.get(kind.partition("_")[0]):
        return f"{name} must be {expected[0]}, but is {shown}", expected[1]
    wanted = error["msg"].replace("Input should", "It must")
    return f"{name} cannot be {'as given' if shown == 'something else' else shown}", f"{wanted}."


def _spell(where: Where) -> str:
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in where).lstrip(".")


def _keys_at(model: type[BaseModel], where: Where) -> list[str]:
    """The keys allowed at a place in the file."""
    kind: Any = model
    for key in where:
        fields = _fields(kind)
        kind = fields[key] if isinstance(key, str) and key in fields else _item_of(kind) or kind
    return list(_fields(kind) or _fields(_item_of(kind)))


def _fields(kind: Any) -> dict[str, Any]:
    return {info.alias or name: info.annotation for name, info in getattr(kind, "model_fields", {}).items()}


def _item_of(kind: Any) -> Any:
    """The model inside a dict, tuple or optional type."""
    for inner in get_args(kind):
        if found := (inner if _fields(inner) else _item_of(inner)):
            return found
    return None
