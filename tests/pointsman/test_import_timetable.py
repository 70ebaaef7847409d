import json
import shlex
import shutil

import pytest

from pointsman import load_timetable
from tests.support.commands import run
from tests.support.published import ONE_TRAIN, gtfs
from tests.support.stations import MODEL_FILE, ROOT

FEED = ROOT / "kb" / "examples" / "valley-gtfs"
CORRIDOR = ("--from", "Ashford Road", "--to", "Elmhaven")
DATE = ("--date", "2026-03-04")


def test_json_alone_is_on_standard_output(tmp_path):
    result = run("import", FEED, *CORRIDOR, *DATE, "--route-type", "2,100-117", "-o", tmp_path / "t.yaml", "--json")
    answer = json.loads(result.stdout)
    assert (answer["read"]["trains"], answer["kept"]["trains"], answer["types"]) == (3, 25, {"Local": 18, "Express": 7})
    assert all(warning in result.stderr for warning in answer["warnings"])
    assert len(load_timetable(tmp_path / "t.yaml").trains) == 25 + answer["kept"]["other_days_trains"]


def test_the_content_tells_a_feed_from_a_layout(tmp_path):
    feed = gtfs(tmp_path, ONE_TRAIN).rename(tmp_path / "download.osm")
    assert "GTFS" in run("import", feed, "--from", "A", "--to", "D", "--all-days", "-o", tmp_path / "t.csv").stdout
    layout = shutil.copy(MODEL_FILE, tmp_path / "layout.zip")
    assert "layout/1" in run("import", layout, "-o", tmp_path / "l.yaml").stdout


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ((FEED,), "needs a corridor"),
        ((FEED, *CORRIDOR), "needs a date"),
        ((FEED, *CORRIDOR, *DATE, "--all-days"), "not both"),
        ((FEED, *CORRIDOR, "--date", "04/03/2026"), "Write YYYY-MM-DD"),
        ((FEED, *CORRIDOR, "--date", "2027-01-01"), "covers 2026-01-01 to 2026-12-31"),
        ((FEED, *CORRIDOR, *DATE, "--to", "Elmhavn"), "Did you mean Elmhaven?"),
        ((FEED, *CORRIDOR, *DATE, "--route", "Expres"), "Did you mean Express?"),
        ((FEED, *CORRIDOR, *DATE, "--route-type", "rail"), "Give GTFS numbers"),
        ((FEED, *CORRIDOR, *DATE, "--route-type", "3"), "2 (rail): 3"),
        ((FEED, *CORRIDOR, *DATE, "--sheet", "1"), "has no sheets"),
        ((FEED, *CORRIDOR, *DATE, "--reverse-at", "anywhere"), "is for layouts"),
        ((FEED, *CORRIDOR, *DATE, "--graph", "graph.bmp"), "End it in .svg"),
        ((FEED / "stop_times.txt", *CORRIDOR, *DATE), "whole folder"),
        ((FEED / "gone.zip", *CORRIDOR, *DATE), "no such file"),
        ((MODEL_FILE, *CORRIDOR), "takes no --from or --to"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, arguments, said):
    result = run("import", *arguments, "-o", tmp_path / "t.yaml")
    assert (result.exit_code, result.stdout, len(result.stderr.splitlines())) == (2, "", 1)
    assert said in result.stderr
    assert not (tmp_path / "t.yaml").exists()


def test_a_feed_is_never_overwritten(tmp_path):
    feed = gtfs(tmp_path, ONE_TRAIN)
    before = feed.read_bytes()
    assert run("import", feed, "--from", "A", "--to", "D", *DATE, "-o", feed).exit_code == 2
    assert feed.read_bytes() == before


def commands_of_the_manual(block):
    lines = (ROOT / "docs" / "timetables.md").read_text(encoding="utf-8").split("```sh\n")[block].split("```")[0]
    return [shlex.split(line)[1:] for line in lines.replace("\\\n", " ").splitlines()]


def test_the_manuals_first_commands_run(tmp_path, monkeypatch):
    shutil.copytree(FEED, tmp_path / "kb" / "examples" / "valley-gtfs")
    monkeypatch.chdir(tmp_path)
    assert {run(*command).exit_code for command in commands_of_the_manual(1)} == {0}
    assert "Birchmoor" in (tmp_path / "valley.svg").read_text(encoding="utf-8")


def test_the_manuals_commands_for_real_feeds_run(field_data, tmp_path, monkeypatch):
    shutil.copytree(field_data / "timetables", tmp_path / "feeds", copy_function=shutil.copyfile)
    monkeypatch.chdir(tmp_path)
    assert {run(*command).exit_code for command in commands_of_the_manual(2)} == {0}


@pytest.mark.parametrize(("date", "free"), [("2026-03-04", False), ("2026-01-01", True)])
def test_yesterdays_train_takes_a_slot_unless_it_did_not_run(tmp_path, date, free):
    run("import", FEED, *CORRIDOR, "--date", date, "-o", tmp_path / "t.yaml")
    job = ("--type", "Local", "--from", "Coldwater", "--to", "Elmhaven", "--between", "00:06", "00:06", "--json")
    [slot] = json.loads(run("slots", tmp_path / "t.yaml", *job).stdout)["slots"]
    assert slot["feasible"] is free
