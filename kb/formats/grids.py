"""The cells of a CSV file or a workbook as text, before any of them is known to be a header."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain

from kb.errors import refuse
from kb.formats.files import ZIP, decode
from kb.formats.workbooks import OLD_EXCEL, XLSX_INDEX, Sheet, parse_sheets
from kb.formats.zips import Zip

MAX_COLUMNS = 16_384  # as in a spreadsheet

Lines = Iterator[tuple[int, list[str]]]  # each row's number, and its cells

_SEP_LINE = re.compile(r'"?sep=([^"\n ])"?[,;\t ]*\n', re.IGNORECASE)
_WHOLE = re.compile(r"[.,]00?(?![\w.:])")
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Grid:
    """One way to read a file as rows of cells: with one delimiter, or from one of its sheets."""

    lines: Callable[[], Lines]
    delimiter: str | None = None
    sheet: str | None = None
    has_guards: bool = False  # some cell may begin with the apostrophe of `cells.guarded`
    has_wholes: bool = True  # some cell may be such as `12.0`


def grids(data: bytes, source: str) -> list[Grid]:
    if data.startswith(ZIP) and XLSX_INDEX in Zip(data, source).members:
        sheets = parse_sheets(data, source, zeros=True)
        return [Grid(partial(_sheet_lines, sheet, source), sheet=sheet.name) for sheet in sheets]
    if data.startswith(ZIP):
        raise refuse("This is not an .xlsx workbook", "Save it as .xlsx or as CSV.", source)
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


def _sheet_lines(sheet: Sheet, source: str) -> Lines:
    valueless = min(sheet.valueless, default=None)
    for row, cells in enumerate(sheet.rows):
        if valueless and row >= valueless[0]:
            break
        yield row + 1, cells
    if valueless:
        raise sheet.refuse_valueless(valueless, source)
