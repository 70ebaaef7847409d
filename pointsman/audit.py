"""The audit log: each decision with its inputs and rules, in SQLite."""

import getpass
import hashlib
import json
import os
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from platformdirs import user_data_path

from inference.record import Decision
from kb.errors import refuse
from kb.formats.files import PathLike
from pointsman.version import __version__

FORMAT_VERSION = 1
_APPLICATION_ID = 0x504D414E  # "PMAN", so that some other database is never written to
_TABLES = (
    "CREATE TABLE inputs (hash TEXT PRIMARY KEY, body BLOB NOT NULL)",
    """CREATE TABLE decisions (
        id INTEGER PRIMARY KEY, time TEXT NOT NULL, command TEXT NOT NULL, status TEXT NOT NULL,
        user TEXT NOT NULL, version TEXT NOT NULL, summary TEXT NOT NULL,
        inputs TEXT NOT NULL, result TEXT NOT NULL)""",
    f"PRAGMA application_id = {_APPLICATION_ID}",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)
_HEADINGS = "id, time, command, status, user, version, summary"


@dataclass(frozen=True)
class Input:
    """Something that a decision was made from. The log keeps it once, however many decisions used it."""

    hash: str
    body: bytes

    @classmethod
    def of(cls, data: Any) -> "Input":
        text = json.dumps(data, separators=(",", ":")).encode()
        return cls(hashlib.sha256(text).hexdigest(), zlib.compress(text))


class AuditLog:
    """The log at `path`, else at `POINTSMAN_AUDIT`, else in the user's data folder."""

    def __init__(self, path: PathLike | None = None) -> None:
        self.path = Path(path or os.environ.get("POINTSMAN_AUDIT") or user_data_path("pointsman") / "audit.sqlite")

    def record(self, decision: Decision, inputs: Mapping[str, Input]) -> str:
        """Write a decision, and return its id once it is on disk."""
        hashes = json.dumps({name: given.hash for name, given in inputs.items()})
        time = datetime.now(UTC).isoformat(timespec="seconds")
        row = (
            time,
            decision.command,
            decision.status,
            _user(),
            __version__,
            _storable(decision.summary[0]),
            hashes,
        )
        with self._open(write=True) as database:
            bodies = [(given.hash, given.body) for given in inputs.values()]
            database.executemany("INSERT OR IGNORE INTO inputs VALUES (?, ?)", bodies)
            values = (*row, json.dumps(decision.to_dict()))
            return str(
                database.execute("INSERT INTO decisions VALUES (NULL, ?, ?, ?, ?, ?, ?, ?, ?)", values).lastrowid
            )

    def decisions(self) -> list[dict[str, Any]]:
        """One heading for each decision, oldest first."""
        if not self.path.exists():
            return []
        with self._open() as database:
            rows = database.execute(f"SELECT {_HEADINGS} FROM decisions ORDER BY id")
            return [dict(row) | {"id": str(row["id"])} for row in rows]

    def show(self, decision: str) -> dict[str, Any]:
        """The answer as it was given, with its heading and, under `inputs`, all that it was made from."""
        row = None
        if self.path.exists():
            with self._open() as database:
                row = database.execute("SELECT * FROM decisions WHERE id = ?", (str(decision),)).fetchone()
                hashes = json.loads(row["inputs"]) if row else {}
                inputs = {name: self._input(database, digest) for name, digest in hashes.items()}
        if row is None:
            raise refuse(f"The log has no decision {decision}", "`pointsman audit list` gives their ids.", self.path)
        heading = {key: row[key] for key in ("time", "user", "version")} | dict.fromkeys(
            ("id", "decision"), str(row["id"])
        )
        inputs["rules"]["sources"] = inputs.pop("rule_files")
        record: dict[str, Any] = json.loads(row["result"])
        return record | heading | {"inputs": inputs}

    @staticmethod
    def _input(database: sqlite3.Connection, digest: str) -> Any:
        row = database.execute("SELECT body FROM inputs WHERE hash = ?", (digest,)).fetchone()
        return json.loads(zlib.decompress(row["body"] if row else b""))

    @contextmanager
    def _open(self, *, write: bool = False) -> Iterator[sqlite3.Connection]:
        """One transaction: all of it reaches the disk, or none."""
        try:
            if write:
                self.path.parent.mkdir(parents=True, exist_ok=True)
            with closing(sqlite3.connect(self.path.resolve(), timeout=60, isolation_level=None)) as database:
                database.row_factory = sqlite3.Row
                database.execute("BEGIN IMMEDIATE" if write else "BEGIN")
                self._prepare(database)
                yield database
                database.execute("COMMIT" if write else "ROLLBACK")
        except (sqlite3.Error, OSError, zlib.error, json.JSONDecodeError) as error:
            cause = f"The audit log cannot be {'written' if write else 'read'} ({error})"
            raise refuse(cause, "Check the file and its disk, or name another with --audit.", self.path) from None

    def _prepare(self, database: sqlite3.Connection) -> None:
        if not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
            for statement in _TABLES:
                database.execute(statement)
        if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
            raise refuse("This database is not a Pointsman audit log", "Name another with --audit.", self.path)
        if (version := database.execute("PRAGMA user_version").fetchone()[0]) > FORMAT_VERSION:
            cause = f"The log's format is audit/{version}, and this version of Pointsman reads audit/{FORMAT_VERSION}"
            raise refuse(cause, "Upgrade Pointsman.", self.path)


def _storable(text: str) -> str:
    return text.encode(errors="replace").decode()


def _user() -> str:
    try:
        return _storable(getpass.getuser())
    except (KeyError, OSError):  # a container's user may have no name
        return ""
