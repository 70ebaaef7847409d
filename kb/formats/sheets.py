"""Writing rows as CSV or as a workbook. Text stays text: a name such as `=1+1` never becomes a formula."""

import csv
import io
import math
import re
import zipfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

from kb.errors import refuse
from kb.formats.cells import guarded
from kb.formats.files import PathLike, write_bytes

Rows = Iterable[Sequence[Any]]  # the header first; cells are text, numbers, booleans, dates or None

_SHEET_ROWS = 1_048_576
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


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
    from openpyxl import Workbook
    from openpyxl.styles import Font
    from openpyxl.utils import get_column_letter

    tables = {name: list(rows) for name, rows in sheets.items()}
    for name, rows in tables.items():
        if len(rows) > _SHEET_ROWS:
            raise refuse(f"'{name}' is past a sheet's limit of {_SHEET_ROWS:,} rows", "Write it as CSV.")
    book = Workbook()
    if tables:
        book.remove(book.active)
    for name, rows in tables.items():
        sheet = book.create_sheet(_title(name, book.sheetnames))
        sheet.freeze_panes = "A2"
        for place in range(max(map(len, rows), default=0)):
            longest = max((len(str(row[place])) for row in rows[:200] if place < len(row)), default=0)
            sheet.column_dimensions[get_column_letter(place + 1)].width = min(60, max(8, longest + 2))
        for number, row in enumerate(rows):
            cells = [_sheet_cell(sheet, value) for value in row]
            for cell in cells if number == 0 else ():
                cell.font = Font(bold=True)
            sheet.append(cells)
    return _zipped(book)


def _zipped(book: Any) -> bytes:
    """What `book.save` gives. That goes through temporary files, and on a full disk it fails with tracebacks."""
    from openpyxl.worksheet._writer import WorksheetWriter
    from openpyxl.writer.excel import ExcelWriter

    def write_worksheet(sheet: Any) -> None:
        part = WorksheetWriter(sheet, io.BytesIO())
        part.write()
        sheet._drawing, sheet._rels = None, part._rels
        archive.writestr(sheet.path[1:], part.read())
        writer.manifest.append(sheet)

    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        writer = ExcelWriter(book, archive)
        writer.write_worksheet = write_worksheet
        writer.write_data()
    return buffer.getvalue()


def _sheet_cell(sheet: Any, value: Any) -> Any:
    from openpyxl.cell import Cell

    if isinstance(value, float) and not math.isfinite(value):
        value = str(value)
    if not isinstance(value, str):
        return Cell(sheet, value=value)
    cell = Cell(sheet, value=_NOT_XML.sub("\N{REPLACEMENT CHARACTER}", value))
    cell.data_type = "s"
    if guarded(value) != value:
        cell.quotePrefix = True  # so that it is still text after someone edits it
    return cell


def _title(name: str, taken: list[str]) -> str:
    """A name that Excel allows for a sheet: short, without some marks, and unlike the others in any case."""
    title = stem = re.sub(r"[\\/*?:\[\]\x00-\x1f]", " ", name)[:31].strip("' ") or "Sheet"
    number = 1
    while title.casefold() in map(str.casefold, taken):
        number += 1
        title = f"{stem[:26]} {number}"
    return title
