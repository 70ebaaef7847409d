"""`advise` as it is used: the command, its files, its time limit and its record."""

import json
import os
import shutil
import subprocess
import sys

import pytest

import pointsman
from inference.advice.decide import AdviceRequest, decide
from inference.simulation.simulator import Simulator
from pointsman.api.simulation import load_scenario
from solvers.time_limit import TimeLimit
from tests.support.commands import follow, run
from tests.support.stations import ROOT

CLOSURE = ROOT / "tests" / "cases" / "simulation" / "closure.yaml"
EXAMPLES = ROOT / "kb" / "examples"


def test_simulating_the_written_plan_gives_the_delay_after(tmp_path):
    answer = json.loads(run("advise", CLOSURE, "-o", tmp_path / "plan.yaml", "--json").stdout)
    assert (
        json.loads(run("simulate", tmp_path / "plan.yaml", "--json").stdout)["total_delay_s"] == answer["delay_after_s"]
    )
    told = {key: answer["actions"][0][key] for key in ("train", "where", "at", "text")}
    text = "Send U-1 by the other line (D1) from U0 to U2."
    assert told == {"train": "U-1", "where": "U0", "at": "06:16:55", "text": text}


@pytest.mark.parametrize("limit", [0, 1000])
def test_it_is_one_record_and_replays(limit):
    advice = pointsman.advise(EXAMPLES / "failed-train.yaml", time_limit_s=limit)
    log = pointsman.AuditLog()
    replay = log.replay(advice.id)
    assert (advice.cut_short, bool(advice.actions), len(log.decisions())) == (not limit, bool(limit), 1)
    assert (replay.same, replay.same_reasons) == (True, True)


def test_a_run_that_is_stopped_gives_the_best_so_far_and_replays(monkeypatch):
    def stop_once_better(step):
        if step["changes"]:
            raise KeyboardInterrupt

    monkeypatch.setattr("pointsman.api.stopping._PROGRESS_S", 0)
    advice = pointsman.advise(EXAMPLES / "disruption.yaml", progress=stop_once_better)
    assert (advice.status, advice.cut_short, len(advice.actions)) == ("found", True, 2)
    assert "cut short" in advice.summary[1]
    assert [action["worth_s"] for action in advice.to_dict()["actions"]] == [None, None]
    assert pointsman.AuditLog().replay(advice.id).same_reasons


def test_wherever_it_is_cut_the_plan_is_sound_and_no_worse_than_a_step_before():
    scenario, rules = load_scenario(EXAMPLES / "disruption.yaml"), pointsman.load_rules()
    costs = []
    for steps in range(0, 60, 3):
        advice = decide(Simulator(scenario, rules), rules, AdviceRequest(k=1), TimeLimit(replay=[steps, 9]))
        costs.append(advice.to_dict()["plans"][0]["weighted_delay_s"])
    assert costs == sorted(costs, reverse=True)
    assert len(set(costs)) > 2


def test_every_process_gives_the_same_answer():
    command = [sys.executable, "-c", "from pointsman.cli import main; main()", "advise", "--json", "--no-audit"]
    command += ["--time-limit", "1000", EXAMPLES / "failed-train.yaml"]
    first, second = (
        subprocess.run(command, env=os.environ | {"PYTHONHASHSEED": seed}, cwd=ROOT, capture_output=True, check=True)
        for seed in "12"
    )
    assert first.stdout == second.stdout


@pytest.mark.parametrize(
    ("incident", "words"),
    [
        ("{block: U11, from: '06:14'}", "An incident names U11, and there is no such track. Did you mean U1"),
        ("{block: U1, from: '06:14', until: '06:00'}", "An incident ends at 06:00, before it begins at 06:14"),
    ],
)
def test_a_bad_incident_is_refused_with_its_line(write, incident, words):
    lines = [*CLOSURE.read_text().splitlines()[:-1], f"- {incident}"]
    result = run("advise", write("\n".join(lines)))
    assert (result.exit_code, f"file.yaml:{len(lines)}: {words}" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        (["--time-limit", "-1"], "The time limit cannot be -1 s"),
        (["--time-limit", "nan"], "The time limit cannot be nan s"),
        (["-k", "101"], "limit of 100 plans"),
        (["--now", "7h"], "now cannot be '7h'"),
        (["-o", "plan.json"], "Name a .yaml file"),
        (["-o", "nowhere/plan.yaml"], "folder that exists"),
        (["-o", "closure.yaml"], "would overwrite the scenario"),
        (["-o", "mine.yaml", "--rules", "mine.yaml"], "would overwrite a rule file"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_written(tmp_path, monkeypatch, options, words):
    monkeypatch.chdir(tmp_path)
    shutil.copy(CLOSURE, tmp_path)
    (tmp_path / "mine.yaml").write_text("format: rules/1\nrules: []\n")
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    result = run("advise", "closure.yaml", *options)
    assert (result.exit_code, words in result.stderr) == (2, True)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_the_plan_does_not_overwrite_the_layout(tmp_path):
    scenario, layout = (shutil.copy(EXAMPLES / name, tmp_path) for name in ("disruption.yaml", "two-track-line.yaml"))
    assert "would overwrite a file that the scenario names" in run("advise", scenario, "-o", layout).stderr


def test_a_scenario_with_nothing_wrong_needs_no_advice():
    given = load_scenario(CLOSURE)
    for quiet in (given.changed(incidents=()), given.changed(trains=())):
        advice = pointsman.advise(quiet, audit=False)
        assert (advice.status, advice.summary) == ("found", ("Do nothing: no train is delayed.",))


def test_the_manual_shows_what_happens(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLES, tmp_path / "kb" / "examples")
    monkeypatch.chdir(tmp_path)
    assert follow(ROOT / "docs" / "advice.md") >= 4
