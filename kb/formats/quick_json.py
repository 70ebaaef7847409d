"""Writes long answers as JSON."""

import json
from contextlib import suppress
from typing import Any

from pydantic_core import PydanticSerializationError, to_json

_LONG = 200_000  # bytes


def compact_json(data: Any) -> str:
    """In ASCII, on one line. pydantic's writer is several times as fast as the standard one, but does not escape."""
    with suppress(PydanticSerializationError):
        if len(quick := to_json(data)) > _LONG and quick.isascii():
            return quick.decode()
    return json.dumps(data)
