"""Our YAML files, read with every scalar as typed and every key's line known.

YAML 1.1 would turn `010`, `NO` and `13:46` into numbers and booleans. Here they stay text until a
model says what they are.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from kb.errors import InputError, Problem, refuse, suggest
from kb.formats.files import PathLike, read_text

Where = Sequence[str | int]
Model = TypeVar("Model", bound=BaseModel)

MAX_YAML_BYTES = 50_000_000
MAX_DEPTH = 50
MAX_ALIASED_VALUES = 1_000_000

_Loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
_NULLS = frozenset({"", "~", "null", "Null", "NULL"})


@dataclass
class Document:
    """Parsed YAML: dicts, lists, text and `None`."""

    source: str
    data: Any = None
    lines: dict[int, dict[str | int, int]] = field(default_factory=dict)  # by the id of a dict or list

    def line(self, where: Where) -> int | None:
        """The line of the deepest part of `where` that the file has."""
        line, value = None, self.data
        for key in where:
            if key not in self.lines.get(id(value), ()):
                break
            line, value = self.lines[id(value)][key], value[key]
        return line

    def problem(self, where: Where, cause: str, remedy: str = "") -> Problem:
        return Problem(cause, remedy, self.source, self.line(where))

    def validate(self, model: type[Model], expected_format: str) -> Model:
        """The document as `model`, or an `InputError` with every fault at its line."""
        self._check_format(expected_format)
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            raise InputError(*self._problems(model, error.errors())) from None

    def _check_format(self, expected: str) -> None:
        found = self.data.get("format") if isinstance(self.data, dict) else None
        if found == expected:
            return
        kind = expected.partition("/")[0]
        if not isinstance(found, str):
            cause, remedy = f"This is not a {kind} file", f"One begins with the line 'format: {expected}'."
        elif found.partition("/")[0] == kind:
            cause = f"The format is {found}, and this version of Pointsman reads {expected}"
            remedy = "Upgrade Pointsman, or correct the line."
        else:
            cause, remedy = f"The format is {found}, not {expected}", f"Give a {kind} file here."
        raise refuse(cause, remedy, self.source, self.line(["format"]) or 1)

    def _problems(self, model: type[BaseModel], errors: list[ErrorDetails]) -> Iterator[Problem]:
        misspelt = {error["loc"][:-1] for error in errors if error["type"] == "extra_forbidden"}
        for error in errors:
            where = error["loc"]
            if error["type"] == "missing" and where[:-1] in misspelt:
                continue  # the same slip, seen from the other side
            yield self.problem(where, *_in_words(model, error))


def read_document(path: PathLike) -> Document:
    return parse_document(read_text(path, MAX_YAML_BYTES), str(path))


def parse_document(text: str, source: str) -> Document:
    document = Document(source)
    try:
        document.data = _Builder(document, yaml.parse(text, _Loader)).only_value()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        cause = f"The YAML is broken: {error.problem}"
        if error.context_mark and error.context_mark.line + 1 != line:
            cause += f", {error.context} that begins on line {error.context_mark.line + 1}"
        remedy = "Check the brackets, quotes and indentation, and indent with spaces, not tabs."
        raise refuse(cause, remedy, source, line) from None
    except yaml.YAMLError:
        line = next((n for n, row in enumerate(text.split("\n"), 1) if _has_control(row)), None)
        raise refuse("It holds a character that is not text", "Give a YAML file.", source, line) from None
    return document


def as_typed(value: Any) -> Any:
    """Data from JSON as it would be read from YAML, with every scalar as text."""
    if isinstance(value, dict):
        return {str(key): as_typed(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_typed(item) for item in value]
    return value if value is None or isinstance(value, str) else _flow(value)


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


def _has_control(row: str) -> bool:
    return yaml.reader.Reader.NON_PRINTABLE.search(row) is not None


class _Builder:
    """Builds values from parser events. PyYAML's own composer has no limits and allows repeated keys."""

    def __init__(self, document: Document, events: Iterator[Any]) -> None:
        self.document = document
        self.events = events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.written = 0
        self.aliased = 0

    def only_value(self) -> Any:
        found = None
        for event in self.events:
            if isinstance(event, yaml.NodeEvent):
                value = self.value(event, 0)
                if found is not None and value is not None:
                    raise self.refuse(event, "A second YAML document begins here", "Keep one to a file.")
                found = found if value is None else value
        return found

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event)
        before = self.written + self.aliased
        self.written += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = None if not event.style and event.value in _NULLS else event.value
        elif depth >= MAX_DEPTH:
            raise self.refuse(event, f"It is nested past the limit of {MAX_DEPTH} levels", "Flatten it.")
        elif isinstance(event, yaml.MappingStartEvent):
            value = self.mapping(depth + 1)
        else:
            value = self.sequence(depth + 1)
        if event.anchor:
            self.anchors[event.anchor] = value, self.written + self.aliased - before
        return value

    def alias(self, event: Any) -> Any:
        if event.anchor not in self.anchors:
            raise self.refuse(event, f"Nothing is named &{event.anchor}", "Quote text that begins with *.")
        value, size = self.anchors[event.anchor]
        self.aliased += size
        if self.aliased > MAX_ALIASED_VALUES:
            cause = f"Its aliases expand past the limit of {MAX_ALIASED_VALUES:,} values"
            raise self.refuse(event, cause, "Use fewer aliases.")
        return value

    def sequence(self, depth: int) -> list[Any]:
        items: list[Any] = []
        lines = self.document.lines[id(items)] = {}
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            lines[len(items)] = _line(event)
            items.append(self.value(event, depth))
        return items

    def mapping(self, depth: int) -> dict[str, Any]:
        items: dict[str, Any] = {}
        lines = self.document.lines[id(items)] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent):
                remedy = "Put quotes round text that begins with { or [."
                raise self.refuse(event, "A key must be a plain name", remedy)
            key = event.value.strip()
            if key in items:
                cause = f"'{key}' is repeated: it is on line {lines[key]} too"
                raise self.refuse(event, cause, "Rename or remove one of them.")
            lines[key] = _line(event)
            items[key] = self.value(next(self.events), depth)
        if "<<" in items:
            self.merge(items, lines.pop("<<"))
        return items

    def merge(self, items: dict[str, Any], line: int) -> None:
        merged = items.pop("<<")
        for defaults in merged if isinstance(merged, list) else [merged]:
            if not isinstance(defaults, dict):
                raise refuse("'<<' takes keys and values", "Give it an alias.", self.document.source, line)
            for key, value in defaults.items():
                items.setdefault(key, value)

    def refuse(self, event: Any, cause: str, remedy: str) -> InputError:
        return refuse(cause, remedy, self.document.source, _line(event))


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


def _in_words(model: type[BaseModel], error: ErrorDetails) -> tuple[str, str]:
    where, kind, given = error["loc"], error["type"], error["input"]
    name, owner = _spell(where), _spell(where[:-1]) or "The file"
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
        kind = fields[key] if isinstance(key, str) and key in fields else _item_of(kind)
    return list(_fields(kind) or _fields(_item_of(kind)))


def _fields(kind: Any) -> dict[str, Any]:
    return {info.alias or name: info.annotation for name, info in getattr(kind, "model_fields", {}).items()}


def _item_of(kind: Any) -> Any:
    """The model inside a dict, tuple or optional type."""
    for inner in get_args(kind):
        if found := (inner if _fields(inner) else _item_of(inner)):
            return found
    return None


def dump_document(data: dict[str, Any]) -> str:
    """YAML with one line to each entry of a section, quoted so that any YAML reader gets the same."""
    lines = []
    for key, value in data.items():
        if isinstance(value, dict) and value:
            lines.append(f"{key}:")
            lines += [f"  {_flow(name)}: {_flow(entry)}" for name, entry in value.items()]
        else:
            lines.append(f"{key}: {_flow(value)}")
    return "\n".join(lines) + "\n"


def _flow(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_flow(key)}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "null"}[value]
    if isinstance(value, float):
        mantissa, e, power = repr(value).partition("e")
        return f"{float(mantissa)}e{power}" if e else mantissa.removesuffix(".0")
    if isinstance(value, int) or _is_plain(value):
        return str(value)
    return yaml.dump(value, default_style='"', allow_unicode=True, width=1e9).strip()


def _is_plain(text: str) -> bool:
    word = text.replace("_", "").replace("-", "").replace("/", "").replace(".", "")
    reserved = ("y", "n", "yes", "no", "on", "off", "true", "false", "null")
    return text[:1].isalpha() and word.isalnum() and text.lower() not in reserved
