import csv
import io
import json
import random
import shutil
import sqlite3
import subprocess
import sys
import time
import zlib
from contextlib import closing
from datetime import date

import pytest

import pointsman
from pointsman import AuditLog, InputError
from pointsman.audit.answers import differences
from pointsman.audit.store import seal
from tests.support.commands import run
from tests.support.stations import MODEL, MODEL_FILE, ROOT, state

STORED = ROOT / "tests" / "stored"


@pytest.fixture
def log():
    log = AuditLog(user="box 2")
    pointsman.shunt(MODEL, "14", "B2", k=2, audit=log)
    pointsman.shunt(MODEL, "16", "23", k=1, state=state(blocked=["4T"]), audit=log)
    pointsman.shunt(MODEL, "21", "3T", k=1, audit=log)
    log.take(1, 2, "=staff at work")
    return log


def tamper(log, *statements, values=()):
    with closing(sqlite3.connect(log.path)) as database, database:
        for statement in statements:
            database.execute(statement, values)


def test_a_decision_replays_after_its_files_and_its_day_are_gone(own, write):
    layout = write(MODEL_FILE.read_bytes(), "station.yaml")
    rule = "id: W, when: [track.id == '2T', consist.wide], then: forbid, valid_until: 2001-01-01"
    rules, now = own(rule), write("format: state/1\nblocked: [3T]\n", "state.yaml")
    options = {"attributes": {"consist.wide": True}, "params": {"SHUNT.speed_kmh": 9}, "without": ["HR3"]}
    decision = pointsman.shunt(
        layout, "14", "B2", state=now, rules=rules, day=date(2000, 1, 1), why_not=["2T"], **options
    )
    for path in (layout, rules, now):
        path.unlink()
    replay = json.loads(run("audit", "replay", decision.id, "--json").stdout)
    assert (replay["same"], replay["same_reasons"], replay["intact"]) == (True, True, True)
    assert replay["answer"]["explanation"]["why_not"]["verdict"] == "forbidden"


def test_a_replay_says_where_it_differs(log):
    tamper(log, """UPDATE records SET result = replace(result, '"point_throws": 0', '"point_throws": 7')""")
    result = run("audit", "replay", 1)
    assert result.exit_code == 1
    assert "routes.1.point_throws was 7, and is now 0" in result.stdout
    assert "edited" in result.stdout


def test_a_large_input_is_stored_once(log):
    with closing(sqlite3.connect(log.path)) as database:
        # The layout, the rule files, the choice of rules, and two states.
        assert database.execute("SELECT count(*) FROM inputs").fetchone() == (5,)


SWAP = [f"UPDATE records SET id = {new} WHERE id = {old}" for old, new in ((2, 0), (3, 2), (0, 3))]
RENUMBER = [f"UPDATE records SET id = {n - 1} WHERE id = {n}" for n in (2, 3, 4)]


@pytest.mark.parametrize(
    ("statements", "record", "fault"),
    [
        *(
            ([f"UPDATE records SET {column} = {column} || ' ' WHERE id = 2"], "2", "edited")
            for column in [
                "time",
                "command",
                "status",
                "user",
                "version",
                "summary",
                "about",
                "rules",
                "tracks",
                "inputs",
                "result",
                "hash",
                "previous",
            ]
        ),
        (["UPDATE records SET user = x'ff00' WHERE id = 2"], "2", "edited"),
        (["UPDATE records SET result = '{}' WHERE id = 4"], "4", "edited"),
        (["DELETE FROM records WHERE id = 2"], "2", "removed"),
        (["DELETE FROM records WHERE id = 1"], "1", "removed"),
        (["DELETE FROM records WHERE id = 4"], "4", "removed"),
        (["DELETE FROM records WHERE id = 1", *RENUMBER], "1", "removed"),
        (SWAP, "2", "moved"),
        (["UPDATE records SET id = 9 WHERE id = 2"], "2", "moved"),
        (["UPDATE inputs SET body = substr(body, 1, 9)"], "1", "edited"),
        (["DELETE FROM inputs WHERE hash = (SELECT inputs ->> 'state' FROM records WHERE id = 2)"], "2", "removed"),
    ],
)
def test_verify_names_the_first_record_at_fault(log, statements, record, fault):
    assert run("audit", "verify").exit_code == 0
    tamper(log, *statements)
    result = run("audit", "verify", "--json")
    assert (result.exit_code, json.loads(result.stdout)["record"], json.loads(result.stdout)["fault"]) == (
        1,
        record,
        fault,
    )
    for command in (["list"], ["show", 2], ["replay", 2], ["export"], ["export", "--format", "csv"]):
        assert run("audit", *command).exit_code in (0, 1, 2)  # and no traceback


def test_a_forged_input_is_found(log):
    forged = zlib.compress(b'{"format":"state/1"}')
    tamper(
        log,
        "UPDATE inputs SET body = ? WHERE hash = (SELECT inputs ->> 'state' FROM records WHERE id = 2)",
        values=(forged,),
    )
    assert (log.verify().text, log.show(2)["intact"]) == ("The input 'state' of record 2 was edited.", False)


def test_a_record_that_was_hashed_afresh_breaks_the_next_link(log):
    tamper(log, "UPDATE records SET user = 'box 3' WHERE id = 2")
    with closing(sqlite3.connect(log.path)) as database:
        database.row_factory = sqlite3.Row
        row = database.execute("SELECT * FROM records WHERE id = 2").fetchone()
    tamper(log, "UPDATE records SET hash = ? WHERE id = 2", values=(seal(row["previous"], row),))
    assert (log.verify().record, log.verify().fault) == ("2", "edited")


def test_only_a_noted_head_shows_a_clean_cut(log):
    head = log.verify().head
    pointsman.shunt(MODEL, "21", "3T", k=1)
    assert run("audit", "verify", "--head", head[:16].upper()).exit_code == 0
    tamper(log, "DELETE FROM records WHERE id > 3", "UPDATE sqlite_sequence SET seq = 3")
    assert (log.verify().ok, log.verify(head).fault) == (True, "head")


def test_the_option_taken_is_recorded_and_can_be_corrected(log):
    run("audit", "take", 1, "by hand signal", "--why", "wrong before")
    taken = log.show(1)["taken"]
    assert [(note["option"], note["why"]) for note in taken] == [
        (2, "=staff at work"),
        ("by hand signal", "wrong before"),
    ]
    assert [run("audit", "take", *given).exit_code for given in ((1, 3), (2, 1), (4, 1), (9, 1), ("x", 1))] == [2] * 5


def test_filters(log):
    def ids(**filters):
        return "".join(decision["id"] for decision in log.decisions(**filters))

    assert (ids(), ids(last=2), ids(command="shunt"), ids(command="prt")) == ("123", "23", "123", "")
    assert (ids(rule="BLOCKED-TRACK"), ids(rule="BLOCKED"), ids(track="2T"), ids(track="%")) == ("2", "", "1", "")
    first = log.decisions()[0]["time"]
    assert (ids(since=first), ids(until="2001-01-01"), ids(since="2999-01-01T06:00"), ids(until="2999-01-01")) == (
        "123",
        "",
        "",
        "123",
    )
    with pytest.raises(InputError, match="not a date"):
        ids(since="yesterday")


def test_export(log, tmp_path):
    lines = [json.loads(line) for line in run("audit", "export", "--inputs").stdout.splitlines()]
    assert [(line["id"], line["user"], line["inputs"]["layout"]["name"]) for line in lines][1] == (
        "2",
        "box 2",
        MODEL.name,
    )
    run("audit", "export", "-o", tmp_path / "log.csv", "--track", "2T")
    [row] = csv.DictReader(io.StringIO((tmp_path / "log.csv").read_text("utf-8-sig")))
    assert (row["advice"], row["taken"], row["taken_why"]) == ("over wC, 2T, eA, B2", "2", "'=staff at work")
    assert run("audit", "export", "-o", log.path).exit_code == 2


@pytest.mark.parametrize("stored", sorted(STORED.glob("audit-*.sqlite")), ids=lambda path: path.name)
def test_a_log_of_each_format_opens_whole_and_replays(stored, tmp_path):
    log = AuditLog(shutil.copy(stored, tmp_path / "old.sqlite"))
    before = log.decisions()
    assert len(before) >= 2
    replays = [log.replay(decision["id"]) for decision in before]
    corrected = {"audit-2-corrected.sqlite": ["1", "2", "3", "4"], "audit-2-traffic.sqlite": ["1", "2"]}
    corrected = (corrected | {"audit-2.sqlite": ["5", "6"]}).get(stored.name, [])  # a held freight now loses time
    assert [one["id"] for one, replay in zip(before, replays, strict=True) if not replay.same] == corrected
    pointsman.shunt(MODEL, "14", "B2", audit=log)
    assert log.decisions()[:-1] == before
    assert log.verify().ok


def test_a_newer_log_is_refused_by_name(log):
    tamper(log, "PRAGMA user_version = 99")
    with pytest.raises(InputError, match="audit/99"):
        log.decisions()


# Writes until it is stopped, and prints each id that the log has acknowledged.
WRITER = """
import resource, signal, sys
from types import SimpleNamespace
from kb.errors import InputError
from pointsman.audit.log import AuditLog
from pointsman.audit.answers import differences
from pointsman.audit.store import Input

name, count, room = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
if room:  # to the process, a limit on a file's size is a disk that fills
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
for n in range(count):
    answer = {"padding": name * 9000}
    decision = SimpleNamespace(command="shunt", status="found", summary=[f"{name}{n}"], to_dict=lambda: answer)
    try:
        print(AuditLog().record(decision, {"state": Input.of([name, n])}), f"{name}{n}", flush=True)
    except InputError as error:
        sys.exit(str(error))
"""


def writer(name, count, room=0):
    line = [sys.executable, "-c", WRITER, name, str(count), str(room)]
    return subprocess.Popen(line, cwd=ROOT, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def assert_kept(acknowledged):
    log = AuditLog()
    kept = {(decision["id"], decision["summary"]) for decision in log.decisions()}
    assert {tuple(line.split()) for line in acknowledged} <= kept
    assert (log.verify().ok, log.verify().records) == (True, len(kept))


def test_eight_processes_at_once():
    writers = [writer(name, 25) for name in "abcdefgh"]
    acknowledged = [line for one in writers for line in one.communicate()[0].splitlines()]
    assert len(acknowledged) == 200
    assert_kept(acknowledged)


def test_writers_killed_in_mid_write():
    rng, acknowledged, caught = random.Random(1), [], 0
    journal = AuditLog().path.with_name("audit.sqlite-journal")
    for attempt in range(200):
        one = writer(f"w{attempt}-", 10_000)
        acknowledged.append(one.stdout.readline())
        time.sleep(rng.random() / 50)
        one.kill()
        acknowledged += [line for line in one.stdout if line.endswith("\n")]
        one.communicate()
        caught += journal.exists()  # it was inside a transaction
        if caught == 4:
            break
    assert caught == 4
    assert_kept(acknowledged)


def test_a_full_disk_is_a_clear_error_and_loses_nothing():
    acknowledged, error = writer("f", 1000, room=200_000).communicate()
    assert "The audit log cannot be written" in error
    assert "Traceback" not in error
    assert len(acknowledged.splitlines()) > 5
    assert_kept(acknowledged.splitlines())


@pytest.mark.parametrize(("mean", "high", "same"), [(50, 60.01, True), (50, 60.1, False), (50.01, 60, False)])
def test_an_interval_replays_the_same_if_only_the_last_digits_of_students_t_differ(mean, high, same):
    logged, now = ({"delay_s": {"mean": m, "low": 40, "high": h}} for m, h in [(50, 60), (mean, high)])
    assert (not list(differences(logged, now, reasons=False))) == same


def test_decisions_are_found_by_user_station_text_and_state(tmp_path):
    examples, path = ROOT / "kb" / "examples", tmp_path / "found.sqlite"
    state = pointsman.State(format="state/2", occupied={"Works2": {"length_m": 20}})
    pointsman.shunt(
        examples / "goods-yard.yaml", "Neck", "Y1", state=state, audit=pointsman.AuditLog(path, user="Yard")
    )
    pointsman.shunt(examples / "goods-yard.yaml", "Approach", "Station", audit=path)
    pointsman.insert(examples / "valley-timetable.yaml", examples / "valley-requests.yaml", audit=path)
    pointsman.simulate(examples / "disruption.yaml", audit=path)

    def found(*filters):
        listed = json.loads(run("audit", "list", "--audit", path, "--json", *filters).stdout)
        return [int(one["id"]) for one in listed["decisions"]]

    assert (found("--user", "yard"), found("--track", "Works2"), found("--track", "U1")) == ([1], [1], [4])
    assert (found("--station", "fenwick"), found("--station", "Brook"), found("--station", "Goods yard")) == (
        [2],
        [3, 4],
        [1, 2],
    )
    assert (found("--text", "TAMPING"), found("--text", "100%_"), found("--station", "Brook", "--last", 1)) == (
        [3],
        [],
        [4],
    )
