"""`simulate` as a user meets it: files, exit statuses, random runs, comparison, playback and the log."""

import json
import os
import pickle
import shutil
import statistics
import subprocess
import sys
from concurrent.futures import Future
from pathlib import Path

import pytest

import pointsman
from inference.simulation.punctuality import interval
from kb.formats.scenario import write_scenario
from pointsman.api.simulation import load_scenario
from tests.support.commands import follow, run
from tests.support.simulation import SIX, plain_line, random_line, scenario, simulated, train

ROOT = Path(__file__).parents[2]
EXAMPLES = ROOT / "kb" / "examples"
LINE, SECOND_LOOP = EXAMPLES / "single-line.yaml", EXAMPLES / "single-line-second-loop.yaml"


@pytest.fixture
def edited(tmp_path):
    def edited(old, new):
        shutil.copy(EXAMPLES / "regional-unit.yaml", tmp_path)
        assert old in LINE.read_text()
        (tmp_path / "line.yaml").write_text(LINE.read_text().replace(old, new))
        return tmp_path / "line.yaml"

    return edited


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("length_m: 280", "length_m: 320", ":42: Train G7 is 320 m long, and Alder1 has room for 300 m"),
        ('"07:12"}, {track: Dale1}', '"07:12"}, {track: Alder2}', ":42: Train G7 cannot reach Alder2 from Alder1"),
        ("gradient_permille: 4", "gradient_permille: 24", ":42: Train G7 stalls on AB, 0 m along it, on 24 ‰"),
        ("block: AB", "block: Ab", "An incident names Ab, and there is no such track. Did you mean AB"),
        ("block: AB", "points: AB", "there is no such switch or slip"),
        ("block: AB", "block: AB, hold: R1", "it must be one incident"),
        ("block: AB", "slow: AB", "slow and speed_kmh go together"),
        ('until: "07:36"', 'until: "07:06"', "An incident ends at 07:06, before it begins at 07:26"),
        ('depart: "07:58"', 'depart: "00:58"', "is due at Dale1 at 00:58, before its earlier time of 07:34"),
        ('depart: "07:58"', 'deprat: "07:58"', "unknown key 'deprat'. Did you mean depart"),
        ("id: R2", "id: R1", "There are two trains R1"),
        ("stock: goods", "stock: good", "Did you mean goods?"),
        ("driver: thrifty", "driver: nifty", "has the driver nifty"),
        (", accel_ms2: 0.2", "", "it needs one kind of traction"),
        ("regional-unit.yaml", "none.yaml", "none.yaml: There is no such file"),
        ("toe: CD", "toe: BC", "Switch D names track BC"),
        ("incidents:", "orders: [{track: Alder1, trains: [R1, R2]}]\nincidents:", "Alder1, which is not on its way"),
        ("incidents:", "rescues: [{train: R1, by: R2, takes_s: 9, speed_kmh: 9}]\nincidents:", "A rescue names R1"),
        ("scenario/1", "scenario/3", "this version of Pointsman reads scenario/2"),
    ],
)
def test_bad_input_is_named_with_its_line(edited, old, new, said):
    answer = run("simulate", edited(old, new))
    assert answer.exit_code == 2 and said in answer.output


@pytest.mark.parametrize(
    "more", [["--until", "noon"], ["--runs", -1], ["--runs", 10**9], ["--workers", 0], ["--record", LINE]]
)
def test_a_bad_option(more):
    assert run("simulate", LINE, *more).exit_code == 2


def test_a_scenario_that_cannot_finish_exits_1(edited):
    answer = run("simulate", edited(', until: "07:36"', ""))
    assert answer.exit_code == 1 and "X4 waits on Birch2 for the end of the closure of AB from 07:26." in answer.output


def test_a_layout_may_be_a_file(tmp_path, write):
    shutil.copy(EXAMPLES / "model-station.yaml", tmp_path)
    file = write(
        "format: scenario/1\nlayout: model-station.yaml\n"
        "stock: {s: {length_m: 80, max_speed_kmh: 60, accel_ms2: 0.5, brake_ms2: 0.5}}\n"
        "trains: [{id: 010, stock: s, calls: [{track: 1T, depart: 25:10}, {track: B2}, {track: 4T}]}]"
    )
    [one] = json.loads(run("simulate", file, "--json", "--occupations").stdout)["trains"]
    assert (one["id"], one["finished"], one["occupations"][0]["enter_s"]) == ("010", True, 90_600)


@pytest.mark.parametrize("given", [LINE, random_line(3, troubled=True)])
def test_a_scenario_written_back_is_the_same(tmp_path, given):
    loaded = load_scenario(given).changed(name="서울: a, b")
    write_scenario(loaded, tmp_path / "plan.yaml")
    assert load_scenario(tmp_path / "plan.yaml").to_data() == loaded.to_data()


def test_a_logged_simulation_replays_with_no_files(edited):
    file = edited("07:26", "07:27")
    decision = pointsman.simulate(file, runs=3, seed=4, compare=SECOND_LOOP, until="09:00", playback=True)
    file.unlink()
    answer = run("audit", "replay", decision.id)
    assert answer.exit_code == 0 and "the same" in answer.output


def test_the_answer_is_the_same_in_any_process(tmp_path):
    write_scenario(random_line(7, troubled=True), tmp_path / "line.yaml")
    command = [sys.executable, "-c", "from pointsman.cli import main; main()", "simulate", tmp_path / "line.yaml"]
    first, second = (
        subprocess.run(
            [*command, "--json", "--no-audit", "--runs", "2", "--workers", workers],
            env=os.environ | {"PYTHONHASHSEED": workers, "PYTHONPATH": str(ROOT)},
            capture_output=True,
            check=True,
        ).stdout
        for workers in "12"
    )
    assert first == second and json.loads(first)["random"]["runs"] == 2


class Elsewhere:
    """An executor whose work, and whose answers, go through pickle."""

    def submit(self, function, *arguments):
        function, arguments = pickle.loads(pickle.dumps((function, arguments)))
        future = Future()
        future.set_result(pickle.loads(pickle.dumps(function(*arguments))))
        return future


def test_random_runs_are_the_same_however_they_are_shared_and_differ_by_seed():
    own, shared, reseeded = (
        pointsman.simulate(LINE, runs=5, audit=False, **more).to_dict()
        for more in ({"workers": 1}, {"executor": Elsewhere()}, {"seed": 1})
    )
    assert own == shared and own["random"] != reseeded["random"]


def test_random_delays_have_the_distribution_that_the_rule_gives():
    given = scenario(plain_line(3), [train(f"T{n}", SIX + n * 7200, "b0", "b1", "b2") for n in range(10)])
    params = {"RANDOM-RUNS.entry_share": 0.5, "RANDOM-RUNS.entry_mean_s": 300, "RANDOM-RUNS.stop_share": 0}
    random = simulated(given, runs=150, workers=1, params=params).to_dict()["random"]
    assert random["mean_delay_s"]["low"] < 150 < random["mean_delay_s"]["high"] < random["mean_delay_s"]["low"] + 35
    assert random["punctuality"]["low"] < 1 - 0.5 / 2.71828 < random["punctuality"]["high"]
    params = {"RANDOM-RUNS.entry_share": 0, "RANDOM-RUNS.stop_share": 1}
    stops = simulated(given, runs=50, workers=1, params=params).to_dict()["random"]["mean_delay_s"]
    assert stops["low"] < 45 < stops["high"] < 55
    assert simulated(given, runs=5, without=["RANDOM-RUNS"]).to_dict()["random"] is None


@pytest.mark.parametrize(("count", "t"), [(2, 12.706), (6, 2.571), (7, 2.447), (12, 2.201), (121, 1.980)])
def test_intervals_are_students(count, t):
    values = [n * n % 17 for n in range(count)]
    found = interval(values)
    assert found["high"] - found["mean"] == pytest.approx(t * statistics.stdev(values) / count**0.5, rel=1e-3)


def test_a_comparison_is_on_the_same_draws():
    reordered = load_scenario(LINE)
    same = simulated(LINE, runs=6, compare=reordered.changed(trains=reordered.trains[::-1])).to_dict()["comparison"]
    assert same["random_change"]["total_delay_s"] == {"mean": 0, "low": 0, "high": 0}
    better = simulated(LINE, runs=20, workers=1, compare=SECOND_LOOP).to_dict()["comparison"]
    assert better["change_s"] < -300 and better["random_change"]["total_delay_s"]["high"] < 0
    assert better["total_delay_s"] == simulated(SECOND_LOOP).total_delay_s


def test_the_record_plays_back_what_the_trains_did(tmp_path):
    answer = json.loads(run("simulate", LINE, "--record", tmp_path / "r.json", "--occupations", "--json").stdout)
    record = json.loads((tmp_path / "r.json").read_text())
    assert record["format"] == "playback/1" and record["points"]["B2"][1][1] == "reverse"
    for played, told in zip(record["trains"], answer["trains"], strict=True):
        for visit in told["occupations"]:
            now = (visit["enter_s"] + visit["leave_s"]) / 2
            t, s, v, a, _ = [row for row in played["motion"] if row[0] <= now][-1]
            head = s + v * (now - t) + a * (now - t) ** 2 / 2
            heading = [one for one in played["headings"] if one["start_m"] < head or not one["start_m"]][-1]
            covered = [
                name for name, _, near, far in heading["tracks"] if near < head and far > head - played["length_m"]
            ]
            assert visit["track"] in covered
            assert head <= [until for time, until in played["routes"] if time <= now][-1] + 0.01


def test_the_manual(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "kb" / "examples")
    monkeypatch.chdir(tmp_path)
    assert follow(ROOT / "docs" / "simulation.md") == 5
    assert "Punctuality" in Path("delays.svg").read_text()


def test_random_runs_that_end_early_say_why_few_trains_are_punctual():
    done = pointsman.simulate(ROOT / "kb/examples/single-line.yaml", until="07:10", runs=2, workers=1, audit=False)
    assert "In 2 runs some trains had not arrived by the end. Those count as late." in done.summary
