"""A workbook's cells. Korail's hold megabytes of styles, which calamine skips and openpyxl must read."""

import io
from dataclasses import dataclass
from typing import Any

from kb.errors import refuse
from kb.formats.files import PathLike, read_bytes, tidy, typed
from kb.formats.zips import MAX_WORKBOOK_BYTES, OLD_EXCEL, Zip, check_workbook

_WORKBOOK_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}


@dataclass(frozen=True)
class Sheet:
    name: str
    rows: list[list[Any]]

    def at(self, row: int, column: int) -> Any:
        """A cell, counting from 0. Those outside the sheet are empty."""
        return self.rows[row][column] if 0 <= row < len(self.rows) and 0 <= column < len(self.rows[row]) else ""

    def text(self, row: int, column: int) -> str:
        """A cell's words or whole number. A time has no text."""
        cell = self.at(row, column)
        if isinstance(cell, int | float) and cell % 1 == 0:
            return str(int(cell))
        return " ".join(tidy(cell).split()) if isinstance(cell, str) else ""

    def word(self, row: int, column: int) -> str:
        """Korean names and labels are padded with spaces to line up, as in 비 고."""
        return self.text(row, column).replace(" ", "")


def is_workbook(path: PathLike) -> bool:
    if not (head := read_bytes(path, len(OLD_EXCEL))).startswith(b"PK"):
        return head == OLD_EXCEL
    return not _WORKBOOK_PARTS.isdisjoint(map(str, Zip(read_bytes(path), str(path)).members))


def read_sheets(path: PathLike) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    data = read_bytes(path, limit=MAX_WORKBOOK_BYTES)
    if data.startswith(b"PK"):
        check_workbook(data, str(path))
    try:
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [
            Sheet(typed(name), book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in book.sheet_names
        ]
    except (CalamineError, EOFError, OSError, OverflowError, RuntimeError, ValueError):
        raise refuse("This workbook is damaged, or has a password", "Save it again as plain .xlsx.", path) from None
