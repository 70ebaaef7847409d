"""Reads the rules back out of a record."""

from collections.abc import Mapping
from typing import Any

from kb.errors import InputError, refuse
from kb.language.rulebook import Rulebook


def rules_of(record: Mapping[str, Any]) -> Rulebook:
    """The rules as they were then, the shipped ones included."""
    try:
        return Rulebook.from_data(record["inputs"]["rules"])
    except (KeyError, TypeError, ValueError):
        if record["intact"]:
            raise
        raise damaged(record) from None


def damaged(record: Mapping[str, Any]) -> InputError:
    return refuse(f"Record {record['id']} is too damaged to replay", "`pointsman audit verify` says how.")
