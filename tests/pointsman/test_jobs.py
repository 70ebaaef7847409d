"""Every job has all of its parts, and uses them."""

import dataclasses
import json
import shlex

import pytest

import pointsman
from inference.engine.solver_calls import MainEngine
from kb.facts import DOMAINS
from pointsman.jobs import JOBS
from pointsman.text.rounding import rounded
from tests.support.commands import run
from tests.support.workbench import EXAMPLES, JOBS_ASKED

each_job = pytest.mark.parametrize("job", JOBS)


@pytest.fixture
def ask(job, monkeypatch):
    monkeypatch.chdir(EXAMPLES)
    return lambda *more: run(job, *shlex.split(JOBS_ASKED[job][1]), *more)


def test_the_jobs_are_those_that_rules_can_be_written_for():
    assert set(JOBS) == set(DOMAINS)


@each_job
def test_each_part_is_there(job):
    parts = {field.name: getattr(JOBS[job], field.name)() for field in dataclasses.fields(JOBS[job])}
    assert [name for name, part in parts.items() if not callable(part)] == []
    assert parts["function"] is getattr(pointsman, job)
    assert job in [command.callback.__name__ for command in parts["command"].registered_commands]


@each_job
def test_a_decision_has_its_text_its_report_and_its_replay(job, ask, tmp_path):
    answer = json.loads(ask("--json", "--html", tmp_path / "report.html").stdout)
    assert "not a certified interlocking" in (tmp_path / "report.html").read_text()
    assert rounded(next(iter(JOBS[job].text()(answer, False)))) in run("audit", "show", answer["decision"]).stdout
    assert json.loads(run("audit", "replay", answer["decision"], "--json").stdout)["same"]


@each_job
def test_no_answer_is_given_that_its_checker_refuses(job, ask, monkeypatch):
    def refuse(*arguments, **keywords):
        raise ArithmeticError("The checker refused")

    monkeypatch.setattr(JOBS[job].checker(), "__code__", refuse.__code__)  # whoever has imported it
    with pytest.raises(AssertionError, match="ArithmeticError: The checker refused"):
        ask()


@each_job
def test_every_solver_call_goes_through_the_main_engine(job, ask, monkeypatch):
    made, original = set(), MainEngine._calls_after

    def noting(engine, call, outcome):
        made.add((call.firing.rule, call.solver))
        return original(engine, call, outcome)

    monkeypatch.setattr(MainEngine, "_calls_after", noting)
    calls = json.loads(ask("--json").stdout)["explanation"]["calls"]
    assert set() < {(call["rule"], call["solver"]) for call in calls} <= made
