"""Zip files, opened within limits: feeds, workbooks and case studies all come as one."""

import io
import zipfile
import zlib
from pathlib import PurePosixPath

from kb.errors import refuse
from kb.formats.files import check_size

MAX_MEMBERS = 10_000

_ENTRY = b"PK\x01\x02"  # begins each entry of the list of contents
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, OverflowError, RuntimeError, ValueError)
_COMMON_PACKINGS = (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)  # Python unpacks the others with no limit


class Zip:
    """An open zip file. `members` has each file's stored name, by its path, without the files that a Mac adds."""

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
        """Unzip a member, but no more of it than its stated size. `source` names it in messages."""
        check_size(source or self.source, self.size(name), limit, "It unzips")
        try:
            if self._archive.getinfo(name).compress_type in _COMMON_PACKINGS:
                with self._archive.open(name) as member:
                    return member.read(self.size(name) + 1)
        except _DAMAGE:
            pass
        cause = "It cannot be unzipped: it is damaged, has a password, or is packed in a rare way"
        raise refuse(cause, "Save it again, or unzip it and zip it afresh.", source or self.source)
