"""The files of a feed, in a zip file or a folder."""

from collections.abc import Sequence
from pathlib import Path, PurePosixPath

from kb.errors import listed, refuse
from kb.formats.files import MAX_FILE_BYTES, PathLike, check_reach, read_bytes
from kb.formats.tables import Table, parse_table
from kb.formats.zips import Zip

_CORE = {"agency.txt", "routes.txt", "stop_times.txt", "stops.txt", "trips.txt"}


class Archive:
    """The files of a feed. They may lie one or more folders down, since people often zip the whole folder."""

    def __init__(self, path: PathLike) -> None:
        check_reach(path)
        self.path = Path(path)
        self._zip: Zip | None = None
        if self.path.is_dir():
            found = (file.relative_to(self.path) for pattern in ("*", "*/*") for file in self.path.glob(pattern))
            members = {PurePosixPath(file.as_posix()): str(file) for file in sorted(found)}
        elif read_bytes(path, 2) == b"PK":
            self._zip = Zip(read_bytes(path), str(path))
            members = self._zip.members
        else:
            members = {}
        homes = {member.parent for member in members if _as_gtfs(member) in _CORE}
        depth = min((len(home.parts) for home in homes), default=0)
        top = sorted(home for home in homes if len(home.parts) == depth)
        if len(top) > 1:
            raise refuse(f"It holds several feeds, in {listed(map(str, top))}", "Give one of them alone.", path)
        stored = sorted(members.items(), key=lambda member: member[0].suffix.lower() == ".txt")
        self.files = {_as_gtfs(member): name for member, name in stored if member.parent in top}

    def source(self, name: str) -> str:
        return str(self.path / self.files.get(name, name))

    def table(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Table:
        if name not in self.files:
            raise refuse(f"The feed has no {name}", "GTFS requires it. Give the whole feed.", self.path)
        return parse_table(self._bytes(name), self.source(name), required, optional, others="ignore")

    def optional(self, name: str, required: Sequence[str], optional: Sequence[str] = ()) -> Table | None:
        """`None` for a file that is absent, or has not even a header."""
        if name not in self.files or not (data := self._bytes(name)).strip(b"\xef\xbb\xbf\xff\xfe\0\r\n\t "):
            return None
        return parse_table(data, self.source(name), required, optional, others="ignore")

    def _bytes(self, name: str) -> bytes:
        if self._zip:
            return self._zip.read(self.files[name], MAX_FILE_BYTES, self.source(name))
        return read_bytes(self.path / self.files[name])


def _as_gtfs(member: PurePosixPath) -> str:
    """A file's GTFS name. A spreadsheet saves stops.txt as stops.csv. Where a feed has both, the .txt is used."""
    return f"{member.stem.lower()}.txt" if member.suffix.lower() == ".csv" else member.name.lower()
