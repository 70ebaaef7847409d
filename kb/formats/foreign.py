"""Other people's YAML and JSON, checked against a model with the same messages as our own files."""

from difflib import get_close_matches
from typing import Any, TypeVar

from pydantic import ConfigDict, model_validator

from kb.errors import refuse
from kb.formats.document import Document
from kb.model import Record


class Foreign(Record):
    """Keys that we have no use for are passed over, unless one looks like a slip for a key that we do use."""

    model_config = ConfigDict(extra="ignore")

    @model_validator(mode="before")
    @classmethod
    def _nothing_misspelt(cls, data: Any) -> Any:
        known = {info.alias or name for name, info in cls.model_fields.items()}
        for key in data if isinstance(data, dict) else ():
            if key not in known and (close := get_close_matches(key.lower(), sorted(known - data.keys()), 1, 0.8)):
                raise ValueError(f"there is an unknown key '{key}'. Did you mean {close[0]}?")
        return data


Model = TypeVar("Model", bound=Foreign)


def validate(document: Document, model: type[Model]) -> Model:
    if not isinstance(document.data, dict):
        raise refuse("This file has no keys and values", "Give a YAML or JSON file.", document.source, 1)
    document.data["format"] = "foreign"  # these files do not name their format as ours do
    return document.validate(model, "foreign")
