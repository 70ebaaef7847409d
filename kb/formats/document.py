"""YAML files, read with every scalar as typed and every key's line known.

YAML 1.1 would turn `010`, `NO` and `13:46` into numbers and booleans. Here they stay text until a
model says what they are.
"""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import reduce
from itertools import islice
from operator import getitem
from typing import Any, TypeVar, get_args

import yaml
from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from kb.errors import MOST_PROBLEMS, InputError, Problem, raise_any, refuse
from kb.formats import cells
from kb.formats.files import PathLike, read_text, tidy
from kb.formats.model_errors import in_words
from kb.model.record import Fault, Where

Model = TypeVar("Model", bound=BaseModel)

MAX_YAML_BYTES = 50_000_000
MAX_DEPTH = 50
MAX_ALIASED_VALUES = 1_000_000

_VALUE_LETTERS = 100  # a long text counts as many values
_TOO_DEEP = f"It is nested past the limit of {MAX_DEPTH} levels", "Flatten it."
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

    def refuse(self, where: Where, cause: str, remedy: str = "") -> InputError:
        return InputError(self.problem(where, cause, remedy))

    def raise_faults(self, faults: Iterable[Fault]) -> None:
        raise_any(self.problem(*fault) for fault in faults)

    def validate(self, model: type[Model], expected_format: str) -> Model:
        """One of our own files as `model`, once its format is seen to be the expected one, or an earlier."""
        self._check_format(expected_format, get_args(model.model_fields["format"].annotation))
        return self.as_model(model)

    def as_model(self, model: type[Model]) -> Model:
        """The document as `model`, or an `InputError` with every fault at its line."""
        if not isinstance(self.data, dict):
            raise refuse("This file has no keys and values", "Give a YAML or JSON file.", self.source, 1)
        try:
            return model.model_validate(self.data)
        except ValidationError as error:
            errors = error.errors(include_url=False)
        if sum(map(self._mend_number, errors)):
            return self.as_model(model)
        raise InputError(*islice(self._problems(model, errors), MOST_PROBLEMS))

    def _mend_number(self, error: ErrorDetails) -> bool:
        """Read `12,5` as a number where the model wants one, as a table would.

        Only the model knows that it is no name.
        """
        if error["type"] not in ("float_parsing", "int_parsing") or not error["loc"]:
            return False
        *way, key = error["loc"]
        try:
            holder = reduce(getitem, way, self.data)
            number = cells.number(holder[key].strip())
        except (AttributeError, LookupError, TypeError, ValueError):
            return False
        if holder[key] != error["input"] or (error["type"] == "int_parsing" and number % 1):
            return False
        holder[key] = number
        return True

    def _check_format(self, expected: str, known: tuple[str, ...]) -> None:
        found = self.data.get("format") if isinstance(self.data, dict) else None
        if found in known:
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
            yield self.problem(where, *in_words(model, error))


def read_document(path: PathLike) -> Document:
    return parse_document(read_text(path, MAX_YAML_BYTES), str(path))


def parse_document(text: str, source: str) -> Document:
    document = Document(source)
    try:
        document.data = _Builder(document, yaml.parse(text, _Loader)).only_value()
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else None
        if "nesting depth" in str(error.problem):  # libyaml has looked ahead, and met its own limit
            raise refuse(*_TOO_DEEP, source, line) from None
        cause = f"The YAML is broken: {error.problem}"
        if line and re.match(r" *\t", "".join(text.splitlines()[line - 1 : line])):
            cause = "The YAML is broken: this line is indented with a tab"
        elif error.context_mark and error.context_mark.line + 1 != line:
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
    return value if value is None or isinstance(value, str) else flow(value)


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
            value = None if not event.style and event.value in _NULLS else tidy(event.value)
            self.written += len(event.value) // _VALUE_LETTERS
        elif depth >= MAX_DEPTH:
            raise self.refuse(event, *_TOO_DEEP)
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
            key = tidy(event.value).strip()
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


def dump_document(data: dict[str, Any], one_to_a_line: tuple[str, ...] = ("platforms", "guesses")) -> str:
    """YAML with one line to each entry of a section, quoted so that any YAML reader gets the same."""
    lines = []
    for key, value in data.items():
        if isinstance(value, dict) and value:
            lines.append(f"{key}:")
            lines += [f"  {flow(name)}: {flow(entry)}" for name, entry in value.items()]
        elif key in one_to_a_line and value:
            lines += [f"{key}:", *(f"  - {flow(entry)}" for entry in value)]
        else:
            lines.append(f"{key}: {flow(value)}")
    return "\n".join(lines) + "\n"


def flow(value: Any) -> str:
    """A value as YAML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{flow(key)}: {flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(flow, value)) + "]"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "null"}[value]
    if isinstance(value, float):
        mantissa, e, power = repr(value).partition("e")
        return f"{float(mantissa)}e{power}" if e else mantissa.removesuffix(".0")
    if isinstance(value, int) or _is_plain(value):
        return str(value)
    if value.isascii() and value.isprintable() and '"' not in value and "\\" not in value:
        return f'"{value}"'  # as the library would, which is slow to start
    return yaml.dump(value, default_style='"', allow_unicode=True, width=1e9).strip()


def _is_plain(text: str) -> bool:
    word = text.replace("_", "").replace("-", "").replace("/", "").replace(".", "")
    reserved = ("y", "n", "yes", "no", "on", "off", "true", "false", "null")
    return text[:1].isalpha() and word.isalnum() and text.lower() not in reserved
