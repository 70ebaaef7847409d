"""Other tools' JSON files, checked against a model, with each fault put down to an element and its line."""

import gzip
import io
import json
import re
import sys
import zlib
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Annotated, Any, TypeVar, get_args

from pydantic import AliasChoices, AliasPath, BaseModel, BeforeValidator, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from kb.errors import InputError, Problem, note_slip, refuse, slips
from kb.formats.files import GZIP, PathLike, check_size, decode, read_bytes, tidy

Model = TypeVar("Model", bound=BaseModel)

MAX_JSON_BYTES = 200_000_000
_PROBLEMS_KEPT = 20
_BETWEEN = re.compile(r"[\s,:]*")


def _id(value: Any) -> Any:
    if isinstance(value, float) and value.is_integer():
        return int(value)
    return tidy(value) if isinstance(value, str) else value


Id = Annotated[str, BeforeValidator(_id)]


class JsonObject(BaseModel):
    """A part of another tool's JSON file. Keys that we do not need are ignored."""

    model_config = ConfigDict(coerce_numbers_to_str=True, allow_inf_nan=False, defer_build=True)


def _keys_of(kind: Any) -> Iterator[str]:
    """Every key that is read, in a model and in those within it."""
    for inner in get_args(kind):
        yield from _keys_of(inner)
    for name, field in getattr(kind, "model_fields", {}).items():
        alias = field.validation_alias or name
        for choice in alias.choices if isinstance(alias, AliasChoices) else [alias]:
            yield from map(str, choice.path if isinstance(choice, AliasPath) else [choice])
        yield from _keys_of(field.annotation)


def _unpacked(path: PathLike) -> bytes:
    if not (data := read_bytes(path, limit=MAX_JSON_BYTES)).startswith(GZIP):
        return data
    try:
        with gzip.open(io.BytesIO(data)) as stream:
            data = stream.read(MAX_JSON_BYTES + 1)
    except (OSError, EOFError, zlib.error):
        raise refuse("The compressed file is damaged or cut off", "Copy or download it again.", path) from None
    check_size(path, len(data), MAX_JSON_BYTES, "Unpacked, it is")
    return data


class JsonFile:
    """A JSON file that can be checked against a model, and can give the line of each element."""

    def __init__(self, path: PathLike) -> None:
        self.source, self.text = str(path), decode(_unpacked(path), str(path))
        self._forms: dict[tuple[str, ...], object] = {}  # each set of keys, and the id of the first object with it
        try:
            self.data: dict[str, Any] = json.loads(self.text, object_pairs_hook=self._object)
        except json.JSONDecodeError as error:
            ids = re.findall(r'"id"\s*:\s*"?([^",}\s]+)', self.text[max(error.pos - 100_000, 0) : error.pos])
            near = f" in or after the element {ids[-1]}" if ids else ""
            cause = f"The JSON is broken or cut off{near}: {error.msg.removesuffix(' at').lower()}"
            raise refuse(cause, "Mend it, or export it again.", path, error.lineno) from None
        except RecursionError:
            cause = f"The JSON is nested past Python's limit of about {sys.getrecursionlimit():,} levels"
            raise refuse(cause, "Export it again.", path) from None
        except ValueError:
            cause = f"A number in it is past the limit of {sys.get_int_max_str_digits():,} digits"
            raise refuse(cause, "Export it again.", path) from None

    def _object(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        found = dict(pairs)
        if len(found) < len(pairs):
            [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
            owner = f" in {found['id']}" if "id" in found else ""
            raise refuse(f"The key '{key}' is repeated{owner}", "Keep one.", self.source, self.line_of(found.get("id")))
        self._forms.setdefault(tuple(found), found.get("id"))
        return {key: value for key, value in pairs if value is not None}  # null is as good as absent

    def line_of(self, id: object, key: str = "id") -> int | None:
        found = re.search(rf'"{key}"\s*:\s*"?{re.escape(str(id))}["\s,}}]', self.text)
        return self.text.count("\n", 0, found.start()) + 1 if found else None

    def line_at(self, *steps: str | int) -> int:
        """The line of the value that these keys and places lead to, or of the last that is there on the way."""
        text, decoder = self.text, json.JSONDecoder()

        def skip(at: int) -> int:
            return _BETWEEN.match(text, at).end()  # type: ignore[union-attr]

        found = skip(0)
        for step in steps:
            at, number, is_object = skip(found + 1), 0, text[found] == "{"
            while text[found] in "[{" and text[at] not in "]}":
                key, at = decoder.raw_decode(text, at) if is_object else (number, at)
                if key == step:
                    found = skip(at)
                    break
                at, number = skip(decoder.raw_decode(text, skip(at))[1]), number + 1
            else:
                break
        return text.count("\n", 0, found) + 1

    def validate(self, model: type[Model]) -> Model:
        try:
            valid = model.model_validate(self.data)
        except ValidationError as error:
            raise InputError(*map(self._problem, error.errors()[:_PROBLEMS_KEPT])) from None
        known = set(_keys_of(model))
        strange = {key: form for form in self._forms for key in form if key not in known}
        for key, form in strange.items():
            if slips(key.casefold(), map(str.casefold, known)) and not any(map(str.isdigit, key)):  # or it is an id
                note_slip(key, sorted(known.difference(form)), self.source, self.line_of(self._forms[form]))
        return valid

    def need_distinct(self, what: str, ids: Iterable[str]) -> None:
        for id, uses in Counter(ids).most_common(1):
            if uses > 1:
                raise refuse(f"Two {what} have the id {id}", "Give each its own.", self.source, self.line_of(id))

    def _problem(self, error: ErrorDetails) -> Problem:
        where, id = list(error["loc"]), None
        if len(where) > 1 and isinstance(where[1], int):
            item = self.data[str(where[0])][where[1]]
            id = item.get("id") if isinstance(item, dict) and where[2:] != ["id"] else None
            owner, where = f"{where[0]} {f'number {where[1] + 1}' if id is None else id}", where[2:]
        else:
            owner = "The file"
        key = ".".join(map(str, where))
        if error["type"] == "missing":
            return Problem(f"{owner} lacks '{key}'", "Add it.", self.source, self.line_of(id))
        wanted = re.sub(r" or instance of \w+", "", error["msg"].replace("Input should", "It must"))
        cause = f"{owner} cannot have {key or 'the value'} {json.dumps(error['input'])[:60]}"
        return Problem(cause, f"{wanted}.", self.source, self.line_of(id))
