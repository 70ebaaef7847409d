"""What the readers of railtoolkit's rolling stock and paths share. TTOBench's lines are read in the same way."""

from collections.abc import Sequence
from difflib import get_close_matches
from typing import Any

from pydantic import ConfigDict, model_validator

from kb.errors import refuse, suggest
from kb.formats.document import Document
from kb.formats.files import typed
from kb.model.record import Record, keys_of


class Lenient(Record):
    """A part of another tool's file. Unknown keys are ignored, with a note if one looks like a misspelling."""

    model_config = ConfigDict(extra="ignore")

    @model_validator(mode="before")
    @classmethod
    def _nothing_misspelt(cls, data: Any) -> Any:
        known = keys_of(cls)
        for key in data if isinstance(data, dict) else ():
            if key not in known and (close := get_close_matches(key.lower(), sorted(known - data.keys()), 1, 0.8)):
                raise ValueError(f"there is an unknown key '{key}'. Did you mean {close[0]}?")
        return data


def choose(document: Document, key: str, noun: str, ids: Sequence[str], wanted: str | None) -> int:
    """Which of the trains or paths under `key` has the `wanted` id, or else is the only one."""
    wanted = wanted and typed(wanted)
    if wanted not in ids and (wanted or len(ids) > 1):
        cause = f"It has no {noun} {wanted}" if wanted else f"It has several {noun}s, and none was chosen"
        raise refuse(cause, suggest(wanted or "", ids), document.source)
    index = ids.index(wanted) if wanted else 0
    if ids.count(wanted) > 1:
        raise document.refuse((key, index), f"{noun.title()} {wanted} is listed twice", "Give each its own id.")
    return index
