"""Checks the hash chain, and names the first record that is not as it was written."""

import hashlib
import json
import sqlite3
import zlib
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any, Literal

from kb.units import counted
from pointsman.audit.store import FIRST_LINK, seal, transaction

_BATCH = 2000  # records read under one lock, so that a long check keeps no writer waiting
_PIECE = 1 << 20

Damage = Literal["edited", "removed", "moved", "head"]


@dataclass(frozen=True)
class Verification:
    """The result of checking a log. `records` and `head` describe the chain as far as it is sound."""

    ok: bool
    records: int
    head: str
    record: str | None  # the first that is at fault
    fault: Damage | None
    text: str

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)


def verify(path: Path, noted: str = "") -> Verification:
    """Check every record. `noted` is a head hash from an earlier check, or the start of one."""
    count, head, noted_at = 0, FIRST_LINK, 0 if noted and FIRST_LINK.startswith(noted) else None
    sound_inputs: set[str] = set()
    for database, row, last_id in _rows(path):
        if row is None:
            fault = None if last_id <= count else _removed(count + 1, last_id)
        else:
            fault = _fault(database, row, count + 1, head) or _input_fault(database, row, sound_inputs)
        if fault:
            return Verification(False, count, head, str(fault[0]), fault[1], fault[2])
        if row is not None:
            count, head = count + 1, row["hash"]
            noted_at = count if noted and head.startswith(noted) else noted_at
    text = f"The chain of {counted(count, 'record')} is whole."
    if noted and noted_at is None:
        text = "No record has the hash that was noted: the log's end was cut off, or it was written afresh."
        return Verification(False, count, head, None, "head", text)
    text += f" The hash that was noted is that of record {noted_at}." if noted_at else ""
    return Verification(True, count, head, None, None, text)


def _rows(path: Path) -> Iterator[tuple[sqlite3.Connection, sqlite3.Row | None, int]]:
    """Each record in order. The last item has no record, and gives the highest id that was ever used."""
    after, more = -(1 << 63), True
    while more:
        with transaction(path) as database:
            more = False
            for row in database.execute("SELECT * FROM records WHERE id > ? ORDER BY id LIMIT ?", (after, _BATCH)):
                after, more = row["id"], True
                yield database, row, 0
            if not more:
                given = database.execute("SELECT seq FROM sqlite_sequence WHERE name = 'records'").fetchone()
                yield database, None, given["seq"] if given and isinstance(given["seq"], int) else 0


_Fault = tuple[int, Damage, str]


def _fault(database: sqlite3.Connection, row: sqlite3.Row, number: int, head: str) -> _Fault | None:
    """What is wrong with the record that stands where record `number` should."""
    sealed = row["hash"] == seal(row["previous"], row)
    if row["id"] == number and not sealed:
        return number, "edited", f"Record {number} was edited: it no longer matches its hash."
    if (row["id"], row["previous"]) == (number, head):
        return None
    if heir := database.execute("SELECT id FROM records WHERE previous = ? AND id != ?", (head, number)).fetchone():
        return number, "moved", f"Record {number} was moved: it now stands as record {heir['id']}."
    if row["id"] > number:
        return _removed(number, row["id"] - 1)
    if row["id"] < number:
        return row["id"], "moved", f"Record {row['id']} was put before the first."
    if number > 1:  # the ids run on, but the hashes do not
        text = f"Record {number - 1} was edited and hashed afresh, or what followed it was removed."
        return number - 1, "edited", text
    return 1, "removed", "Record 1 was removed, and the rest numbered afresh."


def _removed(first: int, last: int) -> _Fault:
    return (
        first,
        "removed",
        f"Records {first} to {last} were removed." if last > first else f"Record {first} was removed.",
    )


def _input_fault(database: sqlite3.Connection, row: sqlite3.Row, sound: set[str]) -> _Fault | None:
    for name, digest in json.loads(row["inputs"]).items():
        if digest not in sound:
            stored = database.execute("SELECT body FROM inputs WHERE hash = ?", (digest,)).fetchone()
            if stored is None or _digest(stored["body"]) != digest:
                how: Damage = "edited" if stored else "removed"
                return row["id"], how, f"The input '{name}' of record {row['id']} was {how}."
            sound.add(digest)
    return None


def _digest(body: Any) -> str:
    digest, inflater = hashlib.sha256(), zlib.decompressobj()
    try:
        while not inflater.eof and (piece := inflater.decompress(body, _PIECE)):
            digest.update(piece)
            body = inflater.unconsumed_tail
    except (zlib.error, TypeError):
        return ""
    return digest.hexdigest() if inflater.eof and not inflater.unused_data else ""
