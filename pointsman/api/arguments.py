"""Checks plain data, from a rule example or an HTTP request, against the signature of a public function."""

import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from types import UnionType
from typing import Any, Union, get_args, get_origin, get_type_hints

from pydantic import ConfigDict, TypeAdapter, ValidationError

from kb.errors import InputError, Problem, refuse, suggest
from kb.formats.document import Document, as_typed
from kb.model.record import Record

Locate = Callable[[str], Path]

ALIASES = {"from": "origin", "to": "goal", "date": "day", "set": "attributes"}
_NOT_ASKED = ("audit", "progress", "executor")  # for the caller to give, and never the data


def checked(function: Callable[..., Any], arguments: Mapping[str, Any], locate: Locate) -> dict[str, Any]:
    """`arguments` as the keywords of a public function, or an `InputError` with all that is wrong with them."""
    wanted, problems, given = parameters(function), list[Problem](), {}
    for key, value in arguments.items():
        name = key if key in wanted else ALIASES.get(key, key)
        try:
            if name not in wanted:
                known = [*wanted, *(alias for alias, meant in ALIASES.items() if meant in wanted)]
                raise refuse(f"{function.__name__} has no argument '{key}'", suggest(key, known))
            if value is not None:
                given[name] = _converted(key, value, wanted[name].annotation, locate)
        except InputError as error:
            problems += error.problems
    spelt = {meant: alias for alias, meant in ALIASES.items()}
    lacking = [name for name, one in wanted.items() if one.default is one.empty and name not in given]
    problems = problems or [Problem(f"{function.__name__} lacks '{spelt.get(n, n)}'", "Add it.") for n in lacking]
    if problems:
        raise InputError(*problems)
    return given


@cache
def parameters(function: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """The arguments that data may give, with their types resolved."""
    listed = {name: one for name, one in inspect.signature(function).parameters.items() if name not in _NOT_ASKED}

    def asked() -> None: ...  # carries only their annotations, so that the others need not resolve

    asked.__annotations__ = {name: one.annotation for name, one in listed.items()}
    hints = get_type_hints(asked, function.__globals__)
    return {name: one.replace(annotation=hints[name]) for name, one in listed.items()}


def takes_file(annotation: Any) -> bool:
    return any((get_origin(member) or member) in (os.PathLike, Path) for member in _members(annotation))


def _members(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) in (Union, UnionType):
        for member in get_args(annotation):
            yield from _members(member)
    elif annotation is not type(None):
        yield annotation


def _converted(key: str, value: Any, annotation: Any, locate: Locate) -> Any:
    members = list(_members(annotation))
    many = any(get_origin(member) is Iterable for member in members)
    if not takes_file(annotation):
        return _plain(key, [value] if many and isinstance(value, str) else value, members)
    if isinstance(value, str):
        return locate(value)
    if many and isinstance(value, list) and all(isinstance(item, str) for item in value):
        return [locate(item) for item in value]
    models = [member for member in members if inspect.isclass(member) and issubclass(member, Record)]
    if isinstance(value, dict) and models:
        stored = (model for model in models if "format" in model.model_fields)
        formats = {name: model for model in stored for name in get_args(model.model_fields["format"].annotation)}
        if formats:
            name = str(value.get("format")) if str(value.get("format")) in formats else next(iter(formats))
            return Document(key, as_typed({"format": name, **value})).validate(formats[name], name)
    raise refuse(f"'{key}' must name a file", "Give its path as text.")


def _plain(key: str, value: Any, members: list[Any]) -> Any:
    # An iterable is checked as a list, since pydantic would put off checking its items.
    kinds = [list[get_args(m)[0]] if get_origin(m) is Iterable else m for m in members]  # type: ignore[misc]
    wanted = "It must be plain data"
    for kind in sorted(kinds, key=lambda kind: kind is not type(value)):
        try:
            return _adapter(kind).validate_python(value)
        except ValidationError as error:
            wanted = error.errors()[0]["msg"].replace("Input should", "It must")
    raise refuse(f"'{key}' cannot be {str(value)[:80]}", f"{wanted}.")


@cache
def _adapter(kind: Any) -> TypeAdapter[Any]:
    config = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False, arbitrary_types_allowed=True)
    return TypeAdapter(kind | None if inspect.isclass(kind) else kind, config=config)
