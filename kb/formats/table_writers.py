"""Writing rows as CSV or as a workbook. Text stays text: a name such as `=1+1` never becomes a formula."""

import csv
import io
import math
import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from itertools import zip_longest
from pathlib import Path
from typing import Any

from kb.errors import refuse
from kb.formats.cells import guarded
from kb.formats.files import PathLike, write_bytes

Rows = Iterable[Sequence[Any]]  # the header first; cells are text, numbers, booleans, dates or None

_SHEET_ROWS = 1_048_576


def write_table(path: PathLike, rows: Rows, sheet: str = "Table") -> None:
    """One table, whole or not at all: a workbook if the name ends in .xlsx, and otherwise CSV."""
    if Path(path).suffix.lower() == ".xlsx":
        write_workbook(path, {sheet: rows})
    else:
        write_bytes(path, csv_bytes(rows))


def write_workbook(path: PathLike, sheets: Mapping[str, Rows]) -> None:
    write_bytes(path, workbook_bytes(sheets))


def csv_bytes(rows: Rows) -> bytes:
    """UTF-8. Text beyond ASCII gets a byte-order mark, without which Excel would garble it."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_csv_cell(cell) for cell in row] for row in rows)
    text = buffer.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig")


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, bool):
        return str(cell).lower()
    return guarded(cell) if isinstance(cell, str) else cell


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    """A workbook with each header in bold and frozen, and columns wide enough to read."""
    from xlsxwriter import Workbook

    buffer = io.BytesIO()
    book = Workbook(buffer, {"in_memory": True, "default_date_format": "yyyy-mm-dd"})
    bold, quoted = book.add_format({"bold": True}), book.add_format({"quote_prefix": True})
    for name, table in sheets.items():
        if len(rows := list(table)) > _SHEET_ROWS:
            raise refuse(f"'{name}' is past a sheet's limit of {_SHEET_ROWS:,} rows", "Write it as CSV.")
        sheet = book.add_worksheet(_title(name, book.sheetnames))
        sheet.freeze_panes(1, 0)
        for column, cells in enumerate(zip_longest(*rows[:200], fillvalue="")):
            sheet.set_column(column, column, min(60, max(8, *(len(str(cell)) + 2 for cell in cells))))
        for line, row in enumerate(rows):
            for column, cell in enumerate(map(_sheet_cell, row)):
                style = None if line else bold
                if not isinstance(cell, str):
                    sheet.write(line, column, cell, style)
                elif cell:  # with the quote, it is still text after someone edits it
                    sheet.write_string(line, column, cell, style if guarded(cell) == cell else quoted)
    book.close()
    return buffer.getvalue()


def _sheet_cell(cell: Any) -> Any:
    """A value as a sheet can hold it. A sheet has no infinite numbers."""
    return str(cell) if isinstance(cell, float) and not math.isfinite(cell) else cell


def _title(name: str, taken: Collection[str]) -> str:
    """A name that Excel allows for a sheet: short, without some marks, and unlike the others in any case."""
    title = stem = re.sub(r"[\\/*?:\[\]\x00-\x1f]", " ", name)[:31].strip("' ") or "Sheet"
    number = 1
    while title.casefold() in map(str.casefold, taken):
        number += 1
        title = f"{stem[:26]} {number}"
    return title
