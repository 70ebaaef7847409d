"""A workbook's cells. Korail's hold megabytes of styles, which calamine skips and openpyxl must read."""

import io
import re
import zipfile
import zlib
from dataclasses import dataclass
from typing import Any

from kb.errors import refuse
from kb.formats.files import PathLike, check_size, read_bytes, tidy

MAX_WORKBOOK_BYTES = 100_000_000  # unzipped
MAX_CELLS = 5_000_000  # from A1 to a sheet's furthest value, all of which are held in memory

_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]+)(\d{1,9})"[^>]*(?<!/)>')
_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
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
        if isinstance(cell, int | float) and cell == int(cell):
            return str(int(cell))
        return " ".join(tidy(cell).split()) if isinstance(cell, str) else ""

    def word(self, row: int, column: int) -> str:
        """Korean names and labels are padded with spaces to line up, as in 비 고."""
        return self.text(row, column).replace(" ", "")


def is_workbook(path: PathLike) -> bool:
    if read_bytes(path, len(_OLD_EXCEL)) == _OLD_EXCEL:
        return True
    try:
        with zipfile.ZipFile(path) as archive:
            return not _WORKBOOK_PARTS.isdisjoint(archive.namelist())
    except (zipfile.BadZipFile, OSError):
        return False


def read_sheets(path: PathLike) -> list[Sheet]:
    from python_calamine import CalamineError, CalamineWorkbook

    data = read_bytes(path, limit=MAX_WORKBOOK_BYTES)
    try:
        if data.startswith(b"PK"):
            _check_limits(data, path)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        return [
            Sheet(tidy(name).strip(), book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in book.sheet_names
        ]
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, RuntimeError):
        raise refuse("This workbook is damaged, or has a password", "Save it again as plain .xlsx.", path) from None


def _check_limits(data: bytes, path: PathLike) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        check_size(path, sum(member.file_size for member in archive.infolist()), MAX_WORKBOOK_BYTES, "It unzips")
        for name in archive.namelist():
            if "worksheets/" in name and (filled := _FILLED_CELL.findall(archive.read(name))):
                column = max((letters for letters, _ in filled), key=lambda letters: (len(letters), letters)).decode()
                row = max(int(digits) for _, digits in filled)
                width = sum((ord(letter) - 64) * 26**power for power, letter in enumerate(column[::-1]))
                if width * row > MAX_CELLS:
                    cause = f"A sheet reaches to column {column} and row {row:,}, past the limit of {MAX_CELLS:,} cells"
                    raise refuse(cause, "Clear the stray cells beyond the tables.", path)
