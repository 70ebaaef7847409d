"""A workbook's cells. Korail's hold megabytes of styles, which calamine skips and openpyxl must read."""

import io
import zipfile
from dataclasses import dataclass
from typing import Any

from kb.errors import refuse
from kb.formats.files import PathLike, read_bytes, tidy
from kb.formats.grids import MAX_UNZIPPED_BYTES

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

    data = io.BytesIO(read_bytes(path))
    if zipfile.is_zipfile(data):
        with zipfile.ZipFile(data) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_UNZIPPED_BYTES:
                cause = f"It unzips past the limit of {MAX_UNZIPPED_BYTES:,} bytes"
                raise refuse(cause, "Remove the sheets that you do not need.", path)
    data.seek(0)
    try:
        book = CalamineWorkbook.from_filelike(data)
        return [
            Sheet(tidy(name).strip(), book.get_sheet_by_name(name).to_python(skip_empty_area=False))
            for name in book.sheet_names
        ]
    except CalamineError:
        raise refuse("This workbook is damaged, or has a password", "Save it again as plain .xlsx.", path) from None
