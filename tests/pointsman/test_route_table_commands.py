import csv
import json
import random
import shutil

import openpyxl
import pytest

from tests.support.commands import follow, run
from tests.support.foreign import JUNCTION, changed
from tests.support.stations import MODEL_FILE, ROOT, random_station


def test_a_files_own_routes_are_compared(write):
    file = write(changed(JUNCTION, '<refersTo ref="west"', '<refersTo ref="end2"'), "junction.railml")
    answer = run("table", file, "--json")
    found = json.loads(answer.stdout)["comparison"]
    assert found["same"] == [{"route": "into1", "segment": "A-end1"}]
    assert found["different"][0]["points"] == [{"node": "W1", "file": ["normal"], "table": "reverse"}]
    assert found["missing"] == [{"route": "outOf1", "start": "P1", "end": "end2"}]
    assert (found["extra"], len(found["not_compared"])) == (["P1-west", "P2-west"], 3)
    assert (answer.exit_code, run("table", file, "--compare", file).exit_code) == (0, 1)


@pytest.mark.parametrize("name", ["table.csv", "table.xlsx"])
def test_a_written_table_reads_back_as_the_same_routes(write, tmp_path, name):
    layout = write(
        json.dumps(next(s for n in range(9) if (s := random_station(random.Random(n), "signals")).crossings).to_data())
    )
    assert run("table", layout, "-o", tmp_path / name).exit_code == 0
    answer = json.loads(run("table", layout, "--compare", tmp_path / name, "--json").stdout)
    assert answer["comparison"]["agrees"] and len(answer["comparison"]["same"]) == len(answer["segments"]) > 0


@pytest.mark.parametrize("command", ["table", "book"])
def test_names_stay_text_in_csv_and_workbooks(write, tmp_path, command):
    text = JUNCTION.replace('name="A"', 'name="=1+1"').replace('name="W1"', 'name="@W"')
    file = write(text.replace('"platform1"', '"-p1"').replace('"line"', '"+line"'), "junction.railml")
    for name in ("out.csv", "out.xlsx"):
        assert run(command, file, "-o", tmp_path / name).exit_code == 0
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as lines:
        cells = [cell for row in csv.reader(lines) for cell in row]
    assert "'+line" in cells and not any(cell.startswith(("=", "+", "-", "@")) for cell in cells)
    cells = [cell for sheet in openpyxl.load_workbook(tmp_path / "out.xlsx") for row in sheet for cell in row]
    assert any(cell.value == "+line" for cell in cells) and not any(cell.data_type == "f" for cell in cells)


@pytest.mark.parametrize(
    ("arguments", "status", "said"),
    [
        (("table", "--limit", "1"), 3, "limit of 1 segment"),
        (("table", "--limit", "0"), 2, "The limit cannot be 0"),
        (("table", "-o", "table.pdf"), 2, "must end in .csv or .xlsx"),
        (("table", "--compare", MODEL_FILE), 2, "lists no routes"),
        (("book", "--berth", "1T"), 2, "from 2 berths"),
        (("book", "--berth", "1T", "--berth", "9T"), 2, "no track or signal '9T'"),
        (("book", "--berth", "1T", "--berth", "2T", "--length", "350"), 1, "too short to reverse"),
        (("check", "--length", "nan"), 2, "cannot be nan m long"),
        (("check",), 0, "Found no fault"),
    ],
)
def test_exit_statuses(arguments, status, said):
    answer = run(arguments[0], MODEL_FILE, *arguments[1:])
    assert answer.exit_code == status and said in answer.output


@pytest.mark.parametrize(("page", "commands"), [("route-tables.md", 5), ("formats.md", 1)])
def test_the_manual(tmp_path, monkeypatch, page, commands):
    shutil.copytree(ROOT / "kb" / "examples", tmp_path / "kb" / "examples")
    monkeypatch.chdir(tmp_path)
    assert follow(ROOT / "docs" / page) == commands
