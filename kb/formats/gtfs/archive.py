"""The files of a feed, in a zip file or a folder."""

import zipfile
import zlib
from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from kb.errors import listed, refuse
from kb.formats.files import PathLike, check_reach, check_size, read_bytes
from kb.formats.tables import Table, parse_table

_CORE = {"agency.txt", "routes.txt", "stop_times.txt", "stops.txt", "trips.txt"}


class Archive:
    """People zip the folder as often as its files, so the feed may lie one or more folders down."""

    def __init__(self, path: PathLike) -> None:
        check_reach(path)
        self.path = Path(path)
        members = [PurePosixPath(name.replace("\\", "/")) for name in self._members()]
        homes = sorted({member.parent for member in members if member.name.lower() in _CORE})
        homes = [home for home in homes if len(home.parts) == min(len(other.parts) for other in homes)]
        if len(homes) > 1:
            raise refuse(f"It holds several feeds, in {listed(map(str, homes))}", "Give one of them alone.", path)
        stored = zip(members, self._members(), strict=True)
        self.files = {member.name.lower(): name for member, name in stored if member.parent in homes}

    def _members(self) -> list[str]:
        if self.path.is_dir():
            found = (file for pattern in ("*", "*/*") for file in self.path.glob(pattern))
            return sorted(file.relative_to(self.path).as_posix() for file in found)
        if read_bytes(self.path, 2) != b"PK":
            return []
        try:
            with zipfile.ZipFile(self.path) as archive:
                return [name for name in archive.namelist() if not name.startswith("__MACOSX")]
        except zipfile.BadZipFile:
            raise refuse("This zip file is damaged or cut short", "Download or save it again.", self.path) from None

    def source(self, name: str) -> str:
        return str(self.path / self.files.get(name, name))

    def table(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
        if name not in self.files:
            raise refuse(f"The feed has no {name}", "GTFS requires it. Give the whole feed.", self.path)
        return parse_table(self._bytes(name), self.source(name), required, optional, others="ignore")

    def optional(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Table | None:
        """`None` for a file that is absent, or has not even a header."""
        if name not in self.files or not (data := self._bytes(name)).strip(b"\xef\xbb\xbf\r\n\t "):
            return None
        return parse_table(data, self.source(name), required, optional, others="ignore")

    def _bytes(self, name: str) -> bytes:
        if self.path.is_dir():
            return read_bytes(self.path / self.files[name])
        try:
            with zipfile.ZipFile(self.path) as archive:
                check_size(self.source(name), archive.getinfo(self.files[name]).file_size, what="It unzips")
                return archive.read(self.files[name])
        except (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError):
            cause = "It cannot be unzipped: it is damaged, has a password, or is packed in a rare way"
            raise refuse(cause, "Unzip the feed, and give its folder.", self.source(name)) from None
