"""Answers as text. Each is made from the JSON form, so a logged decision reads as it did when it was given.

The text is the answer and its main reasons. With `explain`, it is everything.
"""

from collections.abc import Iterator, Sequence
from typing import Any

Data = dict[str, Any]

_WARNING_WIDTH = 200


def brief(warning: str) -> str:
    if len(warning) <= _WARNING_WIDTH:
        return warning
    return f"{warning[:_WARNING_WIDTH].rpartition(', ')[0]}, ... (--json lists them all)"


class Row(str):
    """A line of a table. Its columns are lined up already, so its words must not be changed."""


class CodedRow(Row):
    """A line of a table that keeps its made-up codes. What they stand for is told below it."""


def table(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    from rich.cells import cell_len  # Korean characters are two columns wide

    widths = [max(map(cell_len, column)) for column in zip(headings, *rows, strict=True)]
    for row in (headings, *rows):
        cells = (cell + " " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        yield Row("  ".join(cells).rstrip())
