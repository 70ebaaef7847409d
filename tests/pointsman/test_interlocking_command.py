"""`interlocking` and `table --interlocking`, as a user runs them."""

import json

import pytest
from python_calamine import CalamineWorkbook

import pointsman
from tests.support.commands import run
from tests.support.planpro import station
from tests.support.stations import ROOT
from tests.support.workbench import MARKUP

STATION = pointsman.example("signalled-station.yaml")
THROUGH_A_SHUNT_SIGNAL = ROOT / "tests" / "cases" / "faults" / "track" / "trainroute.railml"


def test_the_flag_and_the_command_give_one_table():
    flagged, logged = (
        json.loads(run(*words, STATION, "--json").stdout) for words in (["table", "--interlocking"], ["interlocking"])
    )
    assert flagged["routes"] == logged["routes"] == pointsman.table(STATION, interlocking=True).to_dict()["routes"]
    assert (flagged["decision"], logged["decision"]) == (None, "1")
    route = flagged["routes"][0]
    assert (route["id"], route["kind"], route["tracks"], route["points"]) == ("A-N1", "train", ["1"], {"W1": "normal"})
    assert route["flank"][0]["by"] == [{"kind": "signal", "id": "P2", "position": "stop", "rule": "DE-FLANK-SIGNAL"}]
    assert route["causes"].keys() == set(route["conflicts"])


@pytest.mark.parametrize(
    "words",
    [
        "F --interlocking --compare",
        "--compare --interlocking F",
        "--interlocking --compare F",
        "F --interlocking --compare F",
    ],
)
def test_compare_needs_no_second_file(words):
    done = run("table", *(THROUGH_A_SHUNT_SIGNAL if word == "F" else word for word in words.split()))
    assert done.exit_code == 0 and "1 the same, 0 different, 0 missing, 0 extra" in done.stdout


def test_a_difference_exits_1_only_if_a_comparison_was_asked_for(write):
    plan = write(station().replace("<Wert>220<", "<Wert>180<"), "plan.xml")
    assert [run("interlocking", plan, *more).exit_code for more in ([], ["--compare"])] == [0, 1]
    assert (
        "overlap D1 beyond N1: the file requires 180 m, and the table requires 220 m"
        in run("interlocking", plan).stdout
    )
    assert json.loads(run("audit", "replay", "1", "--json").stdout)["same"]


@pytest.mark.parametrize("name", ["table.xlsx", "table.csv"])
def test_a_table_that_was_written_compares_as_the_same(tmp_path, name):
    run("interlocking", STATION, "-o", tmp_path / name)
    assert run("interlocking", STATION, "--compare", tmp_path / name).exit_code == 0


def test_names_stay_text_in_the_workbook_and_the_page(write, tmp_path):
    text = STATION.read_text().replace("  P2:", f"  {json.dumps(MARKUP)}:").replace("  A:", '  "=1+1":')
    run(
        "table", write(text), "--interlocking", "-o", tmp_path / "table.xlsx", "--html", page := tmp_path / "table.html"
    )
    book = CalamineWorkbook.from_path(tmp_path / "table.xlsx")
    assert book.sheet_names == ["Routes", "Overlaps", "Flank protection", "Conflicts", "Closed", "Notes"]
    assert ["=1+1-N1", "", "W1", "signal", MARKUP, "stop", "DE-FLANK-SIGNAL", ""] in book.get_sheet_by_name(
        "Flank protection"
    ).to_python()
    assert "<img" not in page.read_text() and page.read_text().count('<path class="route"') == 16


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("--practice british", "Add --interlocking"),
        ("--interlocking --practice dutch", "german, british or korean"),
        ("--interlocking --compare", "It lists no routes"),
        ("--interlocking --state none.yaml", "layout alone"),
    ],
)
def test_bad_options_exit_2(words, said):
    done = run("table", STATION, *words.split())
    assert done.exit_code == 2 and said in done.stderr
