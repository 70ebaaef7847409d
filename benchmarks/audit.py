"""Adding to a log of 100,000 records beside adding to an empty one, and verifying the long one."""

import json
import statistics
import tempfile
from functools import partial
from pathlib import Path

import pointsman
from benchmarks.shunting import command, timed
from pointsman import AuditLog
from pointsman.audit import store
from pointsman.audit.store import Input

RECORDS = 100_000
ADDED = 200
MODEL = Path(__file__).parents[1] / "kb" / "examples" / "model-station.yaml"


def fill(log: AuditLog) -> None:
    """Copies of a real five-route decision, each with a state of its own, written in one transaction for speed."""
    pointsman.shunt(MODEL, "16", "23", audit=log)
    with store.transaction(log.path, write=True) as database:
        first = dict(database.execute("SELECT * FROM records").fetchone())
        for number in range(1, RECORDS):
            state = Input.of({"format": "state/1", "blocked": [f"T{number}"]})
            database.execute("INSERT INTO inputs VALUES (?, ?)", (state.hash, state.body))
            store.append(database, first | {"inputs": json.dumps(json.loads(first["inputs"]) | {"state": state.hash})})


def main() -> None:
    decision = pointsman.shunt(MODEL, "16", "23", audit=False)
    with tempfile.TemporaryDirectory() as folder:
        empty, long = AuditLog(Path(folder, "empty.sqlite")), AuditLog(Path(folder, "long.sqlite"))
        fill(long)
        print(f"{RECORDS:,} records: {long.path.stat().st_size / 1e6:.0f} MB")
        times = [
            [timed(partial(log.record, decision, {"state": Input.of(number)})) for log in (empty, long)]
            for number in range(ADDED)
        ]
        in_empty, in_long = (statistics.median(column) for column in zip(*times, strict=True))
        print(f"Adding one: {in_empty:.2f} ms when empty, {in_long:.2f} ms when long ({in_long / in_empty:.2f}x)")
        command("Verify", "audit", "verify", "--audit", long.path)
        command("List by track", "audit", "list", "--track", "2T", "--audit", long.path)
