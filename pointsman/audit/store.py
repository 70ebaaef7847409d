"""The log's tables (`audit/2`), and the transactions that keep them whole."""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kb.errors import refuse
from kb.formats.quick_json import compact_json
from pointsman.audit.mentions import mentions

FORMAT_VERSION = 2
FIRST_LINK = "0" * 64  # what the first record follows

# What a record says, in the order in which it is hashed. `result` is last, since SQLite reads a row from its start.
CONTENT = ("time", "command", "status", "user", "version", "summary", "about", "rules", "tracks", "inputs", "result")

_APPLICATION_ID = 0x504D414E  # "PMAN", so that some other database is never written to
_WAIT_S = 60  # for another writer
_INPUTS = "CREATE TABLE inputs (hash TEXT PRIMARY KEY, body BLOB NOT NULL)"
_RECORDS = (
    # AUTOINCREMENT never hands out an id twice, so a record that is taken off the end leaves a gap.
    "CREATE TABLE records (id INTEGER PRIMARY KEY AUTOINCREMENT, previous TEXT NOT NULL, hash TEXT NOT NULL, "
    + ", ".join(f"{column} TEXT NOT NULL" for column in CONTENT)
    + ")",
    "CREATE INDEX records_about ON records (about) WHERE about != ''",
    f"PRAGMA user_version = {FORMAT_VERSION}",
)


@dataclass(frozen=True)
class Input:
    """Something that a decision was made from. The log keeps it once, however many decisions used it."""

    hash: str
    body: bytes

    @classmethod
    def of(cls, data: Any) -> "Input":
        text = json.dumps(data, separators=(",", ":")).encode()
        return cls(hashlib.sha256(text).hexdigest(), zlib.compress(text))


def seal(previous: object, content: Mapping[str, object] | sqlite3.Row) -> str:
    """A record's hash: SHA-256 over the hash before it and each field, every one led by its length in bytes."""
    digest = hashlib.sha256()
    for value in (previous, *(content[column] for column in CONTENT)):
        data = str(value).encode(errors="surrogateescape")
        digest.update(b"%d:" % len(data))
        digest.update(data)
    return digest.hexdigest()


def content_of(answer: Mapping[str, Any]) -> dict[str, str]:
    """The fields that come from a decision's JSON form."""
    rules, tracks = mentions(answer)
    return {"rules": json.dumps(rules), "tracks": json.dumps(tracks), "about": "", "result": compact_json(answer)}


def append(database: sqlite3.Connection, content: Mapping[str, str], number: int | None = None) -> str:
    """Add a record to the end of the chain, and return its id."""
    storable = {column: content[column].encode(errors="replace").decode().replace("\0", " ") for column in CONTENT}
    last = database.execute("SELECT hash FROM records ORDER BY id DESC LIMIT 1").fetchone()
    previous = last["hash"] if last else FIRST_LINK
    values = (number, previous, seal(previous, storable), *storable.values())
    return str(database.execute(f"INSERT INTO records VALUES ({', '.join('?' * len(values))})", values).lastrowid)


@contextmanager
def transaction(path: Path, *, write: bool = False) -> Iterator[sqlite3.Connection]:
    """Open the log for one transaction. All of its changes reach the disk, or none do."""
    try:
        if write:
            path.parent.mkdir(parents=True, exist_ok=True)
        with closing(sqlite3.connect(path.resolve(), timeout=_WAIT_S, isolation_level=None)) as database:
            database.row_factory = sqlite3.Row
            database.text_factory = lambda data: data.decode(errors="surrogateescape")  # so that damage is named
            database.execute("PRAGMA synchronous = EXTRA")  # the journal's removal is the commit, so sync that too
            database.execute("BEGIN IMMEDIATE" if write else "BEGIN")
            if _version(database, path) < FORMAT_VERSION:
                database.execute("ROLLBACK")
                database.execute("BEGIN IMMEDIATE")
                _upgrade(database, _version(database, path))  # another process may have got there first
            yield database
            database.execute("COMMIT")
    except (sqlite3.Error, OSError, zlib.error, json.JSONDecodeError, UnicodeError) as error:
        cause = f"The audit log cannot be {'written' if write else 'read'} ({error})"
        raise refuse(cause, "Check the file and its disk, or name another with --audit.", path) from None


def _version(database: sqlite3.Connection, path: Path) -> int:
    if not database.execute("SELECT count(*) FROM sqlite_master").fetchone()[0]:
        return 0
    if database.execute("PRAGMA application_id").fetchone()[0] != _APPLICATION_ID:
        raise refuse("This database is not a Pointsman audit log", "Name another with --audit.", path)
    version: int = database.execute("PRAGMA user_version").fetchone()[0]
    if version > FORMAT_VERSION:
        cause = f"The log's format is audit/{version}, and this version of Pointsman reads audit/{FORMAT_VERSION}"
        raise refuse(cause, "Upgrade Pointsman.", path)
    return version


def _upgrade(database: sqlite3.Connection, version: int) -> None:
    if version == 0:
        for statement in (_INPUTS, *_RECORDS, f"PRAGMA application_id = {_APPLICATION_ID}"):
            database.execute(statement)
    if version == 1:  # the same decisions, with no chain
        for statement in _RECORDS:
            database.execute(statement)
        for row in database.execute("SELECT * FROM decisions ORDER BY id"):
            append(database, dict(row) | content_of(json.loads(row["result"])), row["id"])
        database.execute("DROP TABLE decisions")
