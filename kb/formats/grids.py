"""The cells of a CSV file or a workbook as text, before any of them is known to be a header."""

import csv
import datetime as dt
import io
import re
import warnings
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain
from typing import Any

from kb.errors import refuse
from kb.formats.files import decode, tidy
from kb.formats.zips import OLD_EXCEL, check_workbook

MAX_COLUMNS = 16_384  # as in a spreadsheet

Lines = Iterator[tuple[int, list[str]]]  # each row's number, and its cells

_SEP_LINE = re.compile(r'"?sep=([^"\n ])"?[,;\t ]*\n', re.IGNORECASE)
_WHOLE = re.compile(r"[.,]00?(?![\w.:])")
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Grid:
    """One way to read a file: with one delimiter, or one of its sheets."""

    lines: Callable[[], Lines]
    delimiter: str | None = None
    sheet: str | None = None
    has_guards: bool = False  # some cell may begin with the apostrophe of `cells.guarded`
    has_wholes: bool = True  # some cell may be such as `12.0`


def grids(data: bytes, source: str) -> list[Grid]:
    if data.startswith(b"PK\x03\x04"):
        return _sheets(data, source)
    if data.startswith(OLD_EXCEL):
        raise refuse("This is an old or password-protected workbook", "Save it as plain .xlsx or as CSV.", source)
    text = decode(data, source)
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise refuse("It holds a character that is not text", "Give a CSV or .xlsx file.", source, line)
    delimiters = ",;\t"
    if declared := _SEP_LINE.match(text):
        delimiters, text = declared[1], text[declared.end() - 1 :]
    guards, wholes = "'" in text, _WHOLE.search(text) is not None
    return [Grid(partial(_csv_lines, text, mark, source), mark, None, guards, wholes) for mark in delimiters]


def _csv_lines(text: str, delimiter: str, source: str) -> Lines:
    # StringIO takes four bytes to a character, so a large file goes through it a piece at a time.
    ended: list[bool] = []
    reader = csv.reader(chain.from_iterable(_pieces(text, ended)), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if ended:  # the reader looks past the last line only from inside quotes
                raise csv.Error
            if len(cells) > MAX_COLUMNS:
                cause = f"This row is past the limit of {MAX_COLUMNS:,} columns"
                raise refuse(cause, "Put each row on a line of its own.", source, line)
            yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        cause = f"A quote is never closed, or a cell is past the limit of {csv.field_size_limit():,} characters"
        raise refuse(cause, "Close the quote, or remove it.", source, line) from None


def _pieces(text: str, ended: list[bool]) -> Iterator[io.StringIO]:
    start = 0
    while start < len(text):
        end = text.find("\n", start + _CHUNK) + 1 or len(text)
        yield io.StringIO(text[start:end])
        start = end
    ended.append(True)


def _sheets(data: bytes, source: str) -> list[Grid]:
    check_workbook(data, source)
    try:
        sheets = _read_workbook(data)
    except MemoryError:
        raise
    except Exception:  # openpyxl raises whatever a damaged part trips over
        raise refuse("This is not a readable .xlsx workbook", "Save it again, as .xlsx or CSV.", source) from None
    return [Grid(partial(_sheet_lines, rows, source), sheet=name) for name, rows in sheets.items()]


def _sheet_lines(rows: list[tuple[int, list[Any]]], source: str) -> Lines:
    for line, cells in rows:
        if None in cells:
            remedy = "Open the workbook in a spreadsheet, correct any error, and save it."
            raise refuse(f"The formula in cell {cells.index(None) + 1} has no value", remedy, source, line)
        yield line, cells


def _read_workbook(data: bytes) -> dict[str, list[tuple[int, list[str | None]]]]:
    """Each sheet's rows that are not empty. `None` is a formula that failed, or was never worked out."""
    from openpyxl import load_workbook

    def rows(values: bool) -> Iterator[tuple[str, int, Any]]:
        for sheet in load_workbook(io.BytesIO(data), read_only=True, data_only=values).worksheets:
            sheet.reset_dimensions()  # some programs state the size wrongly
            for line, row in enumerate(sheet.iter_rows(), 1):
                yield tidy(sheet.title), line, row

    sheets: dict[str, list[tuple[int, list[str | None]]]] = {}
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which we do not read
        worked_out = rows(values=True)
        for name, line, row in rows(values=False):
            cells: list[str | None] = [_shown(cell) for cell in row]
            if formulas := [n for n, cell in enumerate(row) if cell.data_type == "f"]:
                results = next(found for title, at, found in worked_out if (title, at) == (name, line))
                for n in formulas:
                    lacking = results[n].value is None and results[n].data_type == "n"
                    cells[n] = None if lacking or results[n].data_type == "e" else _shown(results[n])
            if any(cell != "" for cell in cells):
                sheets.setdefault(name, []).append((line, cells))
    return sheets


def _shown(cell: Any) -> str:
    """A cell as a clean CSV file would have it."""
    match value := cell.value:
        case None:
            return ""
        case bool():
            return str(value).lower()
        case int() | float():
            if value != int(value):
                return f"{value:.15g}"  # all the digits that a spreadsheet keeps
            zeros = cell.number_format or ""  # the format 000 is how a sheet shows the id 010
            return str(int(value)).zfill(len(zeros) if set(zeros) == {"0"} else 0)
        case dt.datetime() if value.year > 1904:
            return value.date().isoformat() if value.time() == dt.time() else value.isoformat(" ", "seconds")
        case dt.datetime():  # 25:10 in a cell formatted h:mm is a day into the calendar
            return _hours(value - (dt.datetime(1904, 1, 1) if value.year == 1904 else dt.datetime(1899, 12, 31)))
        case dt.time():
            return _hours(dt.datetime.combine(dt.date.min, value) - dt.datetime.min)
        case dt.timedelta():
            return _hours(value)
    return tidy(str(value)).replace("_x000D_", "\r").replace("\r\n", "\n").replace("\r", "\n")


def _hours(length: dt.timedelta) -> str:
    minutes, seconds = divmod(round(length.total_seconds()), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
