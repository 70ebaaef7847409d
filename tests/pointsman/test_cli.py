import json
import sqlite3
from contextlib import closing

import pytest

import pointsman
from tests.support.commands import run
from tests.support.stations import MODEL, MODEL_FILE, ROOT

JOB = ("shunt", MODEL_FILE, "--from", "16", "--to", "23")


def test_a_decision_is_logged_with_its_inputs_and_reads_the_same():
    answer = json.loads(run(*JOB, "--json").stdout)
    assert (answer["status"], len(answer["routes"])) == ("found", 5)
    record = json.loads(run("audit", "show", answer["decision"], "--json").stdout)
    assert {key: record[key] for key in answer} == answer
    assert pointsman.Layout.model_validate(record["inputs"]["layout"]) == MODEL
    assert any("id: HR3" in source["text"] for source in record["inputs"]["rules"]["sources"])
    assert run(*JOB).stdout in run("audit", "show", "2").stdout
    run(*JOB, "--no-audit")
    assert [row["id"] for row in json.loads(run("audit", "list", "--json").stdout)["decisions"]] == ["1", "2"]


@pytest.mark.parametrize(
    ("more", "status", "said"),
    [
        (("--length", "400"), 1, "100 m too short"),
        (("--to", "4t"), 2, "Did you mean 4T"),
        (("--length", "-1"), 2, "cannot be -1 m"),
        (("--without", "CT3"), 2, "locked"),
        (("--fetch", "3T"), 2, "no wagons stand on 3T"),
        (("--param", "SHUNT.speed_kmh=0"), 2, "speed_kmh cannot be 0"),
        (("--param", "SHUNT.budget=2"), 3, "Gave up"),
    ],
)
def test_exit_status(more, status, said):
    result = run(*JOB, *more)
    assert result.exit_code == status
    assert said in result.output


def test_no_answer_is_shown_without_its_record(write, tmp_path):
    with closing(sqlite3.connect(tmp_path / "other.db")) as other:
        other.execute("CREATE TABLE notes (text)")
    for log in (write("not a database, but long enough to tell"), tmp_path / "other.db"):
        before, result = log.read_bytes(), run(*JOB, "--audit", log)
        assert (result.exit_code, result.stdout, log.read_bytes()) == (2, "", before)


def test_tracks_lists_what_to_type():
    assert run("tracks", MODEL_FILE, "S24").stdout.splitlines()[1].split() == [
        "S24",
        "90",
        "63",
        "endS24",
        "25",
    ]


def test_the_manuals_examples_run(write):
    def example(page, language):
        return (ROOT / "docs" / page).read_text().split(f"```{language}\n")[1].split("```")[0]

    rules, state = write(example("rules.md", "yaml"), "rules.yaml"), write(example("formats.md", "yaml"), "state.yaml")
    assert "1T takes 80 m, not 90 m" in run(*JOB, "--from", "14", "--length", "90", "--rules", rules).stdout
    assert run(*JOB, "--state", state).exit_code == 1


def test_every_public_name_loads():
    assert all(getattr(pointsman, name) for name in pointsman.__all__)
