"""Every command refuses a bad output before it works, logs or writes anything."""

import shlex
import shutil
from pathlib import Path

import pytest

from tests.support.commands import run
from tests.support.stations import ROOT

# Each command, its option for an output, a good name for that, and one of its inputs.
WRITERS = [
    ("shunt model-station.yaml --from 16 --to 23", "--html", "out.html", "model-station.yaml"),
    ("simulate single-line.yaml", "--record", "out.json", "single-line.yaml"),
    ("simulate single-line.yaml", "--plot", "out.svg", "single-line.yaml"),
    ("advise disruption.yaml", "-o", "out.yaml", "disruption.yaml"),
    ("insert valley-timetable.yaml valley-requests.yaml --rules own.yaml", "-o", "out.yaml", "own.yaml"),
    ("run --train regional-unit.yaml --path valley-path.yaml", "--csv", "out.csv", "valley-path.yaml"),
    ("prt-study prt-guideway.csv", "-o", "out.csv", "prt-guideway.csv"),
    ("book double-track.yaml --state double-track-state.yaml", "-o", "out.csv", "double-track-state.yaml"),
    ("import junction.railml", "-o", "out.yaml", "junction.railml"),
]


@pytest.fixture
def refused(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(ROOT / "kb" / "examples", tmp_path / "examples"))
    Path("own.yaml").write_text("format: rules/1\n")

    def contents():
        return {path: path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()}

    def refused(line):
        before, result = contents(), run(*shlex.split(line))
        assert (result.exit_code, contents()) == (2, before), result.output
        return result.stderr

    return refused


@pytest.mark.parametrize(("line", "option", "name", "given"), WRITERS)
def test_no_input_or_log_is_overwritten_and_the_folder_must_exist(refused, monkeypatch, line, option, name, given):
    assert "folder that exists" in refused(f"{line} {option} nowhere/{name}")
    Path(name).symlink_to(given)
    assert "would overwrite" in refused(f"{line} {option} {name}")
    monkeypatch.setenv("POINTSMAN_AUDIT", f"log-{name}")
    assert "would overwrite the audit log" in refused(f"{line} {option} log-{name}")


def test_two_outputs_cannot_share_a_name(refused):
    assert "would overwrite another output" in refused("simulate single-line.yaml --record a.html --html ./a.html")
