"""Finds, replays, verifies and exports the logged decisions."""

import hashlib
import json
import re
import sqlite3
import zlib
from collections.abc import Iterator
from datetime import UTC, date, datetime, time
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from kb.errors import refuse, suggest
from kb.formats.files import PathLike, typed, write_bytes
from kb.formats.outputs import check_output
from kb.units import counted
from pointsman.audit import chain, store
from pointsman.audit.search import RecordFilter
from pointsman.audit.store import transaction
from pointsman.audit.writer import LogWriter
from pointsman.jobs import JOBS

if TYPE_CHECKING:
    from pointsman.audit.replay import Replay

Moment = datetime | date | str | None

IN_FORCE = "in_force"  # the command of a record that says which rules were put in force
GIVEN = " (given, not verified)"  # follows a user's name that a client sent
TAKEN = "taken"  # the command of a record that says what the operator did
_HEADINGS = ("id", "time", "command", "status", "user", "version", "summary", "hash")
_OPTION_LISTS = ("routes", "plans", "slots")
_ID = re.compile(r"[0-9]{1,18}")


class AuditLog(LogWriter):
    """The log of decisions, which can be searched, replayed, verified and exported.

    Args:
        path: The log's file. By default it is `POINTSMAN_AUDIT`, or else a file in the user's data folder.
        user: The name that goes in new records. By default it is `POINTSMAN_USER`, or else the login name.

    Raises:
        InputError: From any method, if the log cannot be read or written, or has no such decision.

    Example:
        >>> import pointsman
        >>> log = pointsman.AuditLog("decisions.sqlite")
        >>> decision = pointsman.shunt(pointsman.example("model-station.yaml"), "16", "23", audit=log)
        >>> log.replay(decision.id).same, log.verify().ok
        (True, True)
    """

    def take(self, decision: str | int, option: str | int, why: str = "") -> dict[str, Any]:
        """Record which `option` of a `decision` was really taken, and `why`.

        The option is a rank, or any words. A later record corrects an earlier one.
        """
        record, chosen = self.show(decision, inputs=False), str(option).strip()
        offered = next((len(record[key]) for key in _OPTION_LISTS if key in record), int(record["status"] == "found"))
        ranked = _ID.fullmatch(chosen.removeprefix("-"))
        if not chosen or (ranked and not 1 <= int(chosen) <= offered):
            cause = f"Decision {record['id']} gave {counted(offered, 'option')}, and '{chosen}' is not among them"
            raise refuse(cause, "Give an option's rank, or say in words what was done.")
        what = f"option {int(chosen)}" if ranked else chosen
        content = {
            "command": TAKEN,
            "summary": f"Taken after decision {record['id']}: {what}",
            "about": record["id"],
            "result": json.dumps({"option": int(chosen) if ranked else chosen, "why": why}),
        }
        with transaction(self.path, write=True) as database:
            blank = {"status": "", "rules": "[]", "tracks": "[]", "inputs": "{}"}
            store.append(database, content | blank | self._stamp())
            return {"decision": record["id"], **_taken(database, record["id"])[-1]}

    def decisions(
        self,
        *,
        since: Moment = None,
        until: Moment = None,
        command: str | None = None,
        rule: str | None = None,
        track: str | None = None,
        user: str | None = None,
        station: str | None = None,
        text: str | None = None,
        last: int | None = None,
    ) -> list[dict[str, Any]]:
        """One heading for each decision that fits, oldest first.

        Args:
            since: Only decisions from this day or time. A time with no zone is local.
            until: Only decisions up to and including this day or time.
            command: Only the decisions of this command.
            rule: Only decisions that this rule bore on.
            track: Only decisions that name this track, in the answer or in the state.
            user: Only the decisions of this user.
            station: Only decisions that use or name a track or a stop of this station.
            text: Only decisions whose answer has these words, in any case.
            last: Only this many of the latest.
        """
        if command is not None and command not in (*JOBS, IN_FORCE):
            raise refuse(f"There is no deciding command '{command}'", suggest(command, JOBS))
        tests = {
            "time >= ?": _instant(since, time.min),
            "time <= ?": _instant(until, time.max),
            "command = ?": command,
            "instr(rules, ?)": rule and json.dumps(typed(rule)),
            f"replace(user, '{GIVEN}', '') = ? COLLATE NOCASE": user and user.removesuffix(GIVEN),
        }
        given = {test: value for test, value in tests.items() if value is not None}
        if not self.path.exists():
            return []
        where = " AND ".join(["about = ''", *given])
        query = f"SELECT {', '.join(_HEADINGS)}, tracks, inputs FROM records WHERE {where} ORDER BY id DESC"
        with transaction(self.path) as database:
            fits = RecordFilter(database, track and typed(track), station and typed(station), text and typed(text))
            fitting = filter(fits, database.execute(query, tuple(given.values())))
            rows = list(islice(fitting, None if last is None else min(max(last, 0), 1 << 62)))
            return [_heading(row) | {"taken": _taken(database, row["id"])} for row in rows][::-1]

    def show(self, decision: str | int, *, inputs: bool = True) -> dict[str, Any]:
        """A `decision` as it was given, with its heading, what was `taken`, and the `inputs` that it was made from.

        `intact` is false if the record or one of its inputs no longer matches its hash.
        """
        row = None
        if self.path.exists() and _ID.fullmatch(str(decision)):
            with transaction(self.path) as database:
                if row := database.execute("SELECT * FROM records WHERE id = ?", (int(decision),)).fetchone():
                    record = self._record(database, row, inputs)
        if row is None:
            raise refuse(f"The log has no decision {decision}", "`pointsman audit list` gives their ids.", self.path)
        if row["about"]:
            cause = f"Record {decision} is no decision: it says what was taken after decision {row['about']}"
            raise refuse(cause, f"Ask for {row['about']}.", self.path)
        return record

    def latest_decided(self, last: int | None, **filters: Any) -> list[str]:
        """The ids of the `last` decisions that fit the `filters`, without the records that put rules in force."""
        others = len(self.decisions(command=IN_FORCE))
        found = self.decisions(last=last and last + others, **filters)
        return [one["id"] for one in found if one["command"] != IN_FORCE][-(last or len(found)) :]

    def records(self, *, inputs: bool = False, **filters: Any) -> Iterator[dict[str, Any]]:
        """Each decision that fits the filters of `decisions`, as `show` gives it."""
        return (self.show(heading["id"], inputs=inputs) for heading in self.decisions(**filters))

    def replay(self, decision: str | int) -> "Replay":
        """Decide again from the log alone, and say whether the answer is the same."""
        from pointsman.audit.replay import replay

        if (record := self.show(decision))["command"] == IN_FORCE:
            raise refuse(f"Record {decision} put rules in force, so it decided nothing", "Replay a decision instead.")
        return replay(record)

    def verify(self, head: str | None = None) -> chain.Verification:
        """Check every record against the chain, and the chain against a `head` hash that was noted earlier."""
        if not self.path.is_file():
            raise refuse("There is no log here to verify", "Name it with --audit.", self.path)
        if head is not None and not re.fullmatch(r"[0-9a-f]{16,64}", head := head.strip().lower()):
            raise refuse(f"'{head}' is not a head hash", "Give at least the first 16 digits of one from `verify`.")
        return chain.verify(self.path, head or "")

    def export(self, output: PathLike, *, form: str | None = None, inputs: bool = False, **filters: Any) -> int:
        """Write the decisions to `output`, and return how many there were.

        `form` is `jsonl` or `csv`, and by default follows the file's name. With `inputs`, each JSON line has its
        layout, state and rules. The `filters` are those of `decisions`.
        """
        from pointsman.audit.export import exported

        check_output(output, [("the audit log", self.path)])
        form = form or ("csv" if Path(output).suffix.lower() == ".csv" else "jsonl")
        ids = [heading["id"] for heading in self.decisions(**filters)]
        write_bytes(output, exported((self.show(one, inputs=inputs) for one in ids), form))
        return len(ids)

    def _record(self, database: sqlite3.Connection, row: sqlite3.Row, inputs: bool) -> dict[str, Any]:
        try:
            hashes, answer = dict(json.loads(row["inputs"])), dict(json.loads(row["result"]))
            texts = {name: _text(database, digest) for name, digest in hashes.items()} if inputs else {}
            given = {name: json.loads(text) for name, text in texts.items()}
        except (ValueError, TypeError, zlib.error):
            raise refuse(f"Record {row['id']} is damaged", "`pointsman audit verify` says how.", self.path) from None
        if "rule_files" in given:
            given["rules"]["sources"] = given.pop("rule_files")
        intact = row["hash"] == store.seal(row["previous"], row)
        return (
            answer
            | _heading(row)
            | {
                "decision": str(row["id"]),
                "previous": str(row["previous"]),
                "intact": intact and all(hashlib.sha256(t).hexdigest() == hashes[n] for n, t in texts.items()),
                "taken": _taken(database, row["id"]),
                "input_hashes": hashes,
            }
            | ({"inputs": given} if inputs else {})
        )


def _text(database: sqlite3.Connection, digest: str) -> bytes:
    return zlib.decompress(database.execute("SELECT body FROM inputs WHERE hash = ?", (digest,)).fetchone()["body"])


def _heading(row: sqlite3.Row) -> dict[str, Any]:
    return {column: str(row[column]) for column in _HEADINGS}


def _taken(database: sqlite3.Connection, decision: object) -> list[dict[str, Any]]:
    edited = {"option": "(edited)", "why": "This record no longer matches its hash."}
    return [
        {"record": str(row["id"]), "time": str(row["time"]), "user": str(row["user"])}
        | (json.loads(row["result"]) if row["hash"] == store.seal(row["previous"], row) else edited)
        for row in database.execute(
            "SELECT * FROM records WHERE about = ? AND about != '' ORDER BY id", (str(decision),)
        )
    ]


def _instant(moment: Moment, of_day: time) -> str | None:
    """As the log writes times. A bare date stands for the time `of_day` on it."""
    if moment is None:
        return None
    try:
        if isinstance(moment, str):
            moment = (date if len(moment.strip()) <= 10 else datetime).fromisoformat(moment.strip())
        exact = moment if isinstance(moment, datetime) else datetime.combine(moment, of_day)
        return exact.astimezone(UTC).isoformat(timespec="seconds")
    except (ValueError, OverflowError):
        raise refuse(f"'{moment}' is not a date or time", "Write YYYY-MM-DD, or YYYY-MM-DDTHH:MM.") from None
