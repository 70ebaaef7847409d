"""Answers as text. Each is made from the JSON form, so a logged decision reads as it did when it was given."""

from collections.abc import Iterator, Sequence
from typing import Any

from pointsman.jobs import JOBS

Data = dict[str, Any]

_WARNING_WIDTH = 200


def decision(data: Data) -> Iterator[str]:
    """Any job's decision, with its audit id and the notice."""
    yield from JOBS[data["command"]].text(data)
    logged = f"Logged as decision {data['decision']}. " if data["decision"] else ""
    yield from ("", logged + data["notice"])


def brief(warning: str) -> str:
    if len(warning) <= _WARNING_WIDTH:
        return warning
    return f"{warning[:_WARNING_WIDTH].rpartition(', ')[0]}, ... (--json lists them all)"


def table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    from rich.cells import cell_len  # Korean characters are two columns wide

    widths = [max(map(cell_len, column)) for column in zip(headings, *rows, strict=True)]
    for row in (headings, *rows):
        yield "  ".join(cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True)).rstrip()
