"""Zip files, opened within limits: feeds, workbooks and case studies all come as one."""

import io
import re
import zipfile
import zlib
from pathlib import PurePosixPath

from kb.errors import InputError, refuse
from kb.formats.files import check_size

MAX_MEMBERS = 10_000
MAX_WORKBOOK_BYTES = 100_000_000  # unzipped
MAX_CELLS = 5_000_000  # from A1 to each sheet's furthest value, all of which are held in memory

OLD_EXCEL = b"\xd0\xcf\x11\xe0"  # how an .xls file begins, and a workbook with a password

_ENTRY = b"PK\x01\x02"  # begins each entry of the list of contents
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError)
_COMMON_PACKINGS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # Python unpacks the others with no limit
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c (?:[^<>]{0,80} )?r="([A-Z]{1,9})(\d{1,12})"[^<>]*+(?<!/)>')
_ROW = re.compile(rb'<(?:\w+:)?row r="(\d{8,})')
_LAST_ROW = 1_048_576  # of a sheet


class Zip:
    """`members` has each file's name as stored, by its path. What a Mac adds is left out."""

    def __init__(self, data: bytes, source: str) -> None:
        self.source = source
        if data.count(_ENTRY) > MAX_MEMBERS:
            raise refuse(f"It holds more files than the limit of {MAX_MEMBERS:,}", "Zip only those needed.", source)
        try:
            self._archive = zipfile.ZipFile(io.BytesIO(data))
        except _DAMAGE:
            raise refuse("This zip file or workbook is damaged or cut short", "Save it again.", source) from None
        names = (name for name in self._archive.namelist() if not name.startswith("__MACOSX"))
        self.members = {PurePosixPath(name.replace("\\", "/")): name for name in names}

    def size(self, name: str) -> int:
        return self._archive.getinfo(name).file_size

    def read(self, name: str, limit: int, source: str | None = None) -> bytes:
        """A member, which `source` names in messages. No more is unzipped than it says that it holds."""
        check_size(source or self.source, self.size(name), limit, "It unzips")
        try:
            if self._archive.getinfo(name).compress_type in _COMMON_PACKINGS:
                with self._archive.open(name) as member:
                    return member.read(self.size(name) + 1)
        except _DAMAGE:
            pass
        cause = "It cannot be unzipped: it is damaged, has a password, or is packed in a rare way"
        raise refuse(cause, "Save it again, or unzip it and zip it afresh.", source or self.source)


def check_workbook(data: bytes, source: str) -> None:
    """Refuse a workbook that is small on disk and vast in memory, before a library is let loose on it."""
    book, cells = Zip(data, source), 0
    check_size(source, sum(map(book.size, book.members.values())), MAX_WORKBOOK_BYTES, "It unzips")
    for name in book.members.values():
        part = book.read(name, MAX_WORKBOOK_BYTES)
        if "worksheets/" not in name:
            continue
        if _ROW.search(part):
            raise _too_wide(f"A sheet goes on past row {_LAST_ROW:,}", source)
        column, width, row = b"", 0, 0
        for letters, digits in (cell.groups() for cell in _FILLED_CELL.finditer(part)):
            row = max(row, int(digits))
            if (len(letters), letters) > (len(column), column):
                column, width = letters, sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))
            if cells + width * row > MAX_CELLS:
                raise _too_wide(f"A sheet reaches to column {column.decode()} and row {row:,}", source)
        cells += width * row


def _too_wide(reach: str, source: str) -> InputError:
    return refuse(f"{reach}, past the limit of {MAX_CELLS:,} cells", "Clear the stray cells beyond the tables.", source)
