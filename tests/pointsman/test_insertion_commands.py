"""`insert` and `slots` as a user meets them: files, limits of time, the log, and the manual."""

import json
import os
import shutil
import signal
import subprocess
import sys
import zipfile

import pytest

import pointsman
from kb.formats.table_writers import write_table
from pointsman.api.insertion import load_requests, load_timetable
from solvers import warming
from tests.support.commands import follow, run
from tests.support.stations import ROOT

CASES, EXAMPLES = ROOT / "tests" / "cases" / "insertion", ROOT / "kb" / "examples"
CORRIDOR, VALLEY, ASKED = CASES / "corridor.yaml", EXAMPLES / "valley-timetable.yaml", EXAMPLES / "valley-requests.yaml"


def replays(decision):
    return "the answer is the same." in run("audit", "replay", decision).stdout


def test_ten_requests_are_proved_best():
    answer = json.loads(run("insert", CORRIDOR, CASES / "requests-10.yaml", "--time-limit", 300, "--json").stdout)
    assert (answer["profit"], answer["bound"], answer["gap"], answer["cut_short"]) == (23_982, 23_982, 0, False)
    assert answer["history"][0]["profit"] == 22_247
    assert replays(answer["decision"])


def test_ctrl_c_gives_the_best_plan_so_far_and_it_replays():
    steps = []

    def progress(step):
        steps.append(step)
        if step["method"] == "annealing":
            signal.raise_signal(signal.SIGINT)

    job, handler = (CORRIDOR, CASES / "requests-60.yaml"), signal.getsignal(signal.SIGINT)
    decision = pointsman.insert(*job, time_limit_s=600, progress=progress, params={"PACK-PATHS.rounds": 5})
    assert decision.cut_short
    assert steps[0]["profit"] < decision.profit <= 144_331
    assert decision.bound >= 142_330  # a plan that earns this much is known
    assert signal.getsignal(signal.SIGINT) is handler
    assert replays(decision.id)


def test_with_no_time_there_is_still_a_plan_and_a_true_bound():
    decision = pointsman.insert(CORRIDOR, CASES / "requests-10.yaml", time_limit_s=0)
    assert (decision.status, decision.profit, decision.cut_short) == ("found", 22_247, True)
    assert decision.bound >= 23_982
    assert replays(decision.id)


def test_another_process_gives_the_same_answer():
    job = ["insert", str(VALLEY), str(ASKED), "--json", "--no-audit"]
    command = [sys.executable, "-c", "from pointsman.cli import main; main()", *job]
    other = subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": "7"}, cwd=ROOT, capture_output=True, check=True)
    assert json.loads(other.stdout) == json.loads(run(*job).stdout)


def test_slots_replay():
    job = ("slots", VALLEY, "--type", "Freight", "--from", "Eyam", "--to", "Aston", "--between", "07:00", "07:59")
    answer = json.loads(run(*job, "--json").stdout)
    assert [slot["depart"] for slot in answer["slots"]] == [f"07:{minute:02}" for minute in range(60)]
    assert replays(answer["decision"])


def test_the_new_timetable_is_written_and_can_be_added_to(tmp_path):
    new, table, feed, graph = (tmp_path / f"new.{suffix}" for suffix in ("yaml", "csv", "zip", "svg"))
    assert run("insert", VALLEY, ASKED, "-o", new, "-o", table, "-o", feed, "--graph", graph).exit_code == 0
    written = load_timetable(new)
    assert written.trains[:4] == load_timetable(VALLEY).trains
    assert [(train.id, train.passes) for train in written.trains if train.new] == [
        ("X2", ("Brook", "Castle")),
        ("X4", ()),
    ]
    assert "X4" in table.read_text("utf-8-sig")
    assert b"X4" in zipfile.ZipFile(feed).read("trips.txt")
    assert "train-X4" in graph.read_text()
    slot = pointsman.slots(new, "Express", "Aston", "Eyam", ("08:40", "08:40")).slots[0]
    assert slot.why == "It is within a headway of X2 at Aston."


def test_a_table_of_requests_reads_as_the_yaml_does(tmp_path, write):
    timetable = load_timetable(VALLEY)

    def read(path):
        requests = load_requests(path, timetable)
        return [(r.id, r.type, r.origin, r.goal, r.depart, r.arrive, requests.limits(r)) for r in requests.requests]

    text = (EXAMPLES / "valley-requests.csv").read_text()
    write_table(tmp_path / "asked.xlsx", [line.split(",") for line in text.splitlines()])
    saved = write(("Extra trains\r\n" + text.replace(",", ";").replace("07:45", "7:45")).encode("utf-16"), "asked.txt")
    assert read(EXAMPLES / "valley-requests.csv") == read(tmp_path / "asked.xlsx") == read(saved) == read(ASKED)
    table = write(
        "ID,Type,From,To,Departure,Stops,Tags,Mass t\n007,Express,Aston,Eyam,8:00,Brook=2; Dale=1,a; b,900\n", "a.csv"
    )
    [request] = load_requests(table, timetable).requests
    assert (request.id, request.stops_min, request.tags) == ("007", {"Brook": 2, "Dale": 1}, ("a", "b"))
    assert request.attributes == {"mass_t": "900"}


def test_a_stock_file_is_found_beside_the_timetable_and_kept_in_the_log(write):
    stock = write(
        "vehicles:\n- {id: v, vehicle_type: multiple unit, length: 50, mass: 80, speed_limit: 120,"
        " tractive_effort: [[0, 90000], [120, 20000]]}\n",
        "unit.yaml",
    )
    timetable = write(VALLEY.read_text().replace("Local: {profit: 2800}", "Local: {profit: 2800, stock: unit.yaml}"))
    decision = pointsman.insert(timetable, ASKED)
    assert {
        one.request.timed_from for one in (*decision.accepted, *decision.rejected) if one.request.type == "Local"
    } == {"stock"}
    stock.unlink()
    assert replays(decision.id)


@pytest.mark.parametrize(
    ("file", "old", "new", "said"),
    [
        (ASKED, "to: Dale", "to: Dael", ":6: Request X3 names Dael, and the line has no such station. Did you mean"),
        (ASKED, "type: Freight", "type: Frieght", "Did you mean Freight?"),
        (ASKED, 'depart: "11:00"', 'depart: "11:00", arrive: "12:00"', "gives both depart and arrive"),
        (ASKED, 'arrive: "08:15"', 'arrive: "00:15"', "For an arrival tomorrow, write 24:15"),
        (ASKED, "id: X3", "id: X2", "Request X2 is listed twice"),
        (ASKED, "id: X3", "id: L1", "has the id of a train in the timetable"),
        (ASKED, "later_min: 1}", "later_min: -1}", "later_min cannot be '-1'"),
        (VALLEY, '[Eyam, "08:27"]', '[Eyam, "08:17"]', "E1's times run backwards: it leaves Dale at 08:20"),
        (VALLEY, '"08:19", "08:20"', '"08:21", "08:20"', "E1's times run backwards: it reaches Dale at 08:21"),
        (VALLEY, '[Eyam, "08:27"]', '[Brook, "08:27"]', "against its direction"),
        (VALLEY, '[Eyam, "08:27"]', '[Eyam, "8h27"]', "'8h27' is not a time"),
        (VALLEY, "[6, 7, 6, 7]", "[6, 7, 6]", "3 running times for 4 sections"),
        (VALLEY, "km: 27", "km: 7", "out of order"),
        (VALLEY, 'until: "11:30"', 'until: "01:30"', "Count on past midnight"),
        (VALLEY, "accel_ms2: 0.2, ", "", "The stock of type Freight cannot be used"),
        (VALLEY, "km: 0}", "km: 0, gradient_permille_to_next: 90}", "stalls on the gradient of 90‰ after Aston"),
    ],
)  # fmt: skip
def test_bad_files_exit_2(write, file, old, new, said):
    changed = write(file.read_text().replace(old, new))
    result = run("insert", *(changed if given == file else given for given in (VALLEY, ASKED)))
    assert (result.exit_code, result.stdout) == (2, "")
    assert said in result.stderr


@pytest.mark.parametrize(
    ("more", "status", "said"),
    [
        (("--to", "Eyan"), 2, "Did you mean Eyam?"),
        (("--to", "Aston"), 2, "begin and end at Aston"),
        (("--type", "Tram"), 2, "Use one of: Express, Freight, Local."),
        (("--between", "23:00", "01:00"), 2, "as in 25:00"),
        (("--between", "7h", "08:00"), 2, "start cannot be '7h'"),
        (("--to", "eyam"), 0, "'eyam' was taken to mean Eyam."),
        (("--between", "10:20", "10:30"), 1, "tamping"),
    ],
)
def test_exit_status_of_slots(more, status, said):
    result = run(
        "slots", VALLEY, "--type", "Local", "--from", "Aston", "--to", "Eyam", "--between", "06:00", "07:00", *more
    )
    assert result.exit_code == status
    assert said in result.output


def test_a_direction_with_no_trains_is_noted(write):
    job = ("slots", write(CORRIDOR.read_text() + "date: 2026-03-25\n"), "--type", "F", "--between", "06:00", "06:00")
    assert "--both-ways" in run(*job, "--from", "K03", "--to", "K01").stdout
    assert "--both-ways" not in run(*job, "--from", "K01", "--to", "K03").stdout


def test_a_run_that_waits_for_the_compiler_can_be_stopped_through_its_progress(monkeypatch):
    def progress(step):
        if step["method"] == "compiling":
            raise KeyboardInterrupt

    monkeypatch.setattr(warming, "start_compiling", lambda solver: lambda: True)
    job = (CORRIDOR, CASES / "requests-60.yaml")
    decision = pointsman.insert(*job, time_limit_s=600, progress=progress, params={"PACK-PATHS.rounds": 1})
    assert (decision.profit, decision.cut_short, decision.request["work"][-1]) == (114_405, True, 0)
    assert replays(decision.id)


def test_a_file_that_cannot_be_written_is_refused_before_the_search(tmp_path):
    for option, path in (("-o", tmp_path / "new.doc"), ("-o", VALLEY), ("--graph", tmp_path / "no" / "graph.svg")):
        assert run("insert", VALLEY, ASKED, option, path).exit_code == 2
    assert json.loads(run("audit", "list", "--json").stdout)["decisions"] == []


def test_the_manual(tmp_path, monkeypatch, capsys):
    page = ROOT / "docs" / "insertion.md"
    shutil.copytree(EXAMPLES, tmp_path / "kb" / "examples")
    monkeypatch.chdir(tmp_path)
    assert follow(page) == 4
    exec(page.read_text().split("```python\n")[1].split("```")[0], {})
    assert capsys.readouterr().out == "6292 6292 ['X2', 'X4']\n"
