"""The OpenAPI description of a public function's arguments, read off its signature."""

import inspect
from collections.abc import Callable, Iterable
from types import UnionType
from typing import Any, Union, get_args, get_origin

from pydantic import PydanticUserError, TypeAdapter

from kb.model.record import Record
from pointsman.api.arguments import ALIASES, parameters, takes_file

_FILE = {"type": "string", "description": "The name of a file in the folder."}


def request_schema(function: Callable[..., Any]) -> dict[str, Any]:
    asked = parameters(function)
    spelt = {name: alias for alias, name in ALIASES.items() if alias not in asked}
    properties = {spelt.get(name, name): _property(one) for name, one in asked.items()}
    required = [spelt.get(name, name) for name, one in asked.items() if one.default is one.empty]
    schema = {"type": "object", "properties": properties, "required": required}
    summary, _, rest = (inspect.getdoc(function) or "").partition("\n\nRaises:")[0].partition("\n\n")
    return {
        "summary": " ".join(summary.split()),
        "description": rest,
        "requestBody": {"required": bool(required), "content": {"application/json": {"schema": schema}}},
    }


def _property(parameter: inspect.Parameter) -> dict[str, Any]:
    annotation = parameter.annotation
    members = get_args(annotation) if get_origin(annotation) in (Union, UnionType) else (annotation,)
    if takes_file(annotation):
        choices: list[dict[str, Any]] = [_FILE]
        if any(get_origin(member) is Iterable for member in members):
            choices.append({"type": "array", "items": _FILE})
        if any(inspect.isclass(m) and issubclass(m, Record) and "format" in m.model_fields for m in members):
            choices.append({"type": "object", "description": "The file's content, in place."})
    else:
        choices = [_plain(member) for member in members]
    default = {"default": parameter.default} if isinstance(parameter.default, int | float | str) else {}
    return (choices[0] if len(choices) == 1 else {"anyOf": choices}) | default


def _plain(kind: Any) -> dict[str, Any]:
    try:
        schema = TypeAdapter(kind).json_schema()
    except PydanticUserError:
        return {}
    return {"type": "object"} if "$defs" in schema else schema
