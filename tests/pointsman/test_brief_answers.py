"""A command prints the answer and its main reasons, and --explain prints the rest."""

import re
import shlex
import shutil

import pytest

from pointsman.text.rounding import rounded
from tests.support.commands import run
from tests.support.workbench import EXAMPLES, JOBS_ASKED

ASKED = [f"{job} {words}" for job, (_, words) in JOBS_ASKED.items()]
ASKED += ["demo", "advise failed-train.yaml", "book model-station.yaml --workers 1", "rules list", "rules fields shunt"]


@pytest.fixture(autouse=True)
def among_the_examples(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(EXAMPLES, tmp_path / "examples"))


@pytest.mark.parametrize("line", ASKED)
def test_the_answer_fits_a_screen_and_the_rest_is_there_on_request(line):
    brief, whole = (run(*shlex.split(line), *more).stdout for more in ((), ("--explain",)))
    assert sum(map(bool, brief.splitlines())) <= 30
    assert len(brief) < len(whole)
    assert ("--explain" in brief, "Add --explain" in whole) == (True, False)
    assert not re.search(r"\d\.\d{3}|\b\d{3,} min\b", brief)


def test_the_demo_fits_two_screens():
    assert len((run("demo").stdout + run("advise", "disruption.yaml", "--no-audit").stdout).splitlines()) <= 50


def test_explaining_does_not_change_the_json():
    brief, whole = (run(*shlex.split(ASKED[0]), "--no-audit", "--json", *more).stdout for more in ((), ("--explain",)))
    assert brief == whole


@pytest.mark.parametrize(
    ("exact", "spoken"),
    [
        ("late by 9 min 59 s", "late by 9 min 59 s"),
        ("late by 10 min 30 s", "late by 11 min"),
        ("late by 119 min 45 s", "late by 2 h"),
        ("it costs 3.14 s more, or 0.25 s", "it costs 3.1 s more, or 0.25 s"),
        ("20.2 s against 20.4 s", "20.2 s against 20.4 s"),
        ("300.2 m against 300.4 m", "300.2 m against 300.4 m"),
        ("there is 119.6 m clear, and it needs 120 m", "there is 119.6 m clear, and it needs 120 m"),
        ("at 07:20:20.5 s7 is set", "at 07:20:20.5 s7 is set"),
    ],
)
def test_rounding_keeps_the_figures_that_decide(exact, spoken):
    assert rounded(exact) == spoken
