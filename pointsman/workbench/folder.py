"""The one folder that the workbench reads and writes."""

import hashlib
import os
import re
import sqlite3
import unicodedata
from collections.abc import Iterator
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path, PureWindowsPath

from kb.formats.files import read_bytes, write_bytes
from pointsman.workbench.replies import RequestError

MOST_FILES = 2000
# Data only: nothing that a shell, Python or a browser would run.
SITE_FILE = "pointsman.yaml"  # the rules in force
SUFFIXES = (
    *(".yaml", ".yml", ".json", ".xml", ".railml", ".osm", ".pbf", ".gz", ".bz2"),
    *(".csv", ".tsv", ".txt", ".xlsx", ".zip", ".tntp", ".atscm", ".planpro", ".ppxml"),
)

_MOST_DEPTH = 4
_MOST_FOLDERS = 500
_UNFIT = re.compile(r"[\x00-\x1f\ud800-\udfff\\]")
_LOCK = ".pointsman-lock"
_WAIT_S = 30  # for another writer


class Folder:
    """Lists, reads and saves the files of the served folder, and refuses any name that leads outside it."""

    def __init__(self, root: str) -> None:
        self.root = Path(root).resolve()

    def locate(self, name: str) -> Path:
        """The path of a file or folder inside, whether or not it exists. Links are followed, and must stay inside."""
        parts = name.split("/")
        if not name or _UNFIT.search(name) or len(name) > 1000 or any(len(part.encode()) > 255 for part in parts):
            raise RequestError(
                422, f"{name[:80]!r} cannot be a file's name", "Use ordinary letters, and / between folders."
            )
        outside = RequestError(
            403, f"{name} is outside the workbench's folder, or hidden", "Name a file in it, or upload one."
        )
        if PureWindowsPath(name).anchor:
            raise outside
        try:
            path = (self.root / name).resolve()
        except (OSError, RuntimeError):  # links in a circle
            raise outside from None
        if not path.is_relative_to(self.root) or any(p.startswith(".") for p in path.relative_to(self.root).parts):
            raise outside
        if path.exists() and not (path.is_dir() or (path.is_file() and path.suffix.lower() in SUFFIXES)):
            raise RequestError(403, f"{name} is not a kind of file that Pointsman reads", _suffixes())
        return path

    def existing(self, name: str) -> Path:
        if not (path := self.locate(name)).is_file():
            raise RequestError(404, "There is no such file", "GET /api/v1/files lists them.", name)
        return path

    def writable(self, name: str) -> Path:
        path = self.locate(name)
        if path.is_dir() or path.suffix.lower() not in SUFFIXES:
            raise RequestError(422, f"Nothing can be saved as {name}", _suffixes())
        return path

    def vacant(self, name: str) -> Path:
        if (path := self.writable(name)).exists():
            raise RequestError(409, f"{name} exists already", "Choose another name.")
        return path

    def spare(self, stem: str, suffix: str) -> str:
        """A name that no file has yet, made of these words."""
        plain = re.sub(r"[^\w .-]+", " ", stem).strip(" .")[:60] or "new"
        names = (f"{plain}{f' {number}' * (number > 1)}{suffix}" for number in count(1))
        return next(name for name in names if not self.locate(name).exists())

    def files(self) -> Iterator[tuple[str, Path]]:
        """Each data file by name, the shallowest first."""
        waiting, listed = [self.root], 0
        for folder in waiting:
            for entry in _entries(folder):
                path = Path(entry.path)
                name = path.relative_to(self.root).as_posix()
                if entry.is_dir(follow_symlinks=False):
                    if name.count("/") < _MOST_DEPTH and len(waiting) < _MOST_FOLDERS:
                        waiting.append(path)
                elif path.suffix.lower() in SUFFIXES and listed < MOST_FILES:
                    try:
                        yield name, self.existing(name)
                    except RequestError:
                        continue
                    listed += 1

    def stamps(self) -> dict[str, str]:
        """For each file, a text that changes whenever the file does."""
        return {name: stamp for name, path in self.files() if (stamp := stamp_of(path))}

    @contextmanager
    def locked(self) -> Iterator[None]:
        """Keep other threads and processes from changing the folder. SQLite's locks work on every system."""
        try:
            database = sqlite3.connect(self.root / _LOCK, _WAIT_S, isolation_level=None)
        except sqlite3.Error:
            raise RequestError(422, "The folder cannot be written to", "Serve one that can.") from None
        with closing(database):
            try:
                database.execute("PRAGMA journal_mode = OFF")
                database.execute("BEGIN IMMEDIATE")
            except sqlite3.Error as error:
                raise RequestError(503, f"The folder cannot be locked ({error})", "Try again in a moment.") from None
            yield

    def save(self, name: str, content: bytes, replacing: str | None) -> str:
        """Write a new file, or replace the version named (`*` for any). Returns the new version."""
        path = self.writable(name)
        with self.locked():
            found = version(read_bytes(path)) if path.exists() else None
            if found and not replacing:
                raise RequestError(
                    409, f"{name} exists already", "Choose another name, or give its version in If-Match."
                )
            if replacing and replacing not in (found, "*"):
                cause = f"{name} has been {'changed' if found else 'removed'} since it was opened"
                raise RequestError(412, cause, "Open it again, or save it under another name.")
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise RequestError(
                    422, f"Its folder cannot be made ({error.strerror})", "Choose another.", name
                ) from None
            write_bytes(path, content)
        return version(content)


def stamp_of(path: Path) -> str:
    """It is empty if there is no such file."""
    try:
        status = path.stat()
    except OSError:
        return ""
    return f"{status.st_mtime_ns:x}-{status.st_ctime_ns:x}-{status.st_size:x}-{status.st_ino:x}"


def version(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:32]


def _entries(folder: Path) -> list[os.DirEntry[str]]:
    try:
        with os.scandir(folder) as entries:
            shown = [entry for entry in entries if not entry.name.startswith(".")]
    except OSError:
        return []
    return sorted(shown, key=lambda entry: unicodedata.normalize("NFC", entry.name).casefold())


def _suffixes() -> str:
    return f"Use a name that ends in one of {', '.join(SUFFIXES)}."
