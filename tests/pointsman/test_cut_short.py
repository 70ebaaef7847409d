"""Ctrl-C, a full disk and a closed pipe leave no half-written file and no traceback."""

import os
import resource
import signal
import subprocess
import sys
from pathlib import Path

import pytest

from kb.formats.files import write_bytes
from tests.support.stations import MODEL_FILE, ROOT

PROGRAM = [sys.executable, "-c", "from pointsman.cli import main; main()"]
SHUNT = ["shunt", MODEL_FILE, "--from", "16", "--to", "23"]
LINE = ROOT / "tests" / "cases" / "simulation" / "single-track.yaml"


def start(*arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True} | options
    return subprocess.Popen([*PROGRAM, *map(str, arguments)], cwd=ROOT, **options)


def small_disk():
    signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
    resource.setrlimit(resource.RLIMIT_FSIZE, (300, 300))


@pytest.mark.parametrize(
    "arguments",
    [
        ["import", MODEL_FILE, "-o", "old.yaml"],
        ["table", MODEL_FILE, "-o", "old.xlsx"],
        ["schema", "rules", "-o", "old.json"],
        ["simulate", LINE, "--no-audit", "--record", "old.json"],
        [*SHUNT, "--no-audit", "--html", "old.html"],
    ],
    ids=lambda arguments: arguments[0],
)
def test_a_full_disk_leaves_the_old_file(tmp_path, arguments):
    old = tmp_path / arguments[-1]
    old.write_text("as it was")
    process = start(*arguments[:-1], old, preexec_fn=small_disk, env=os.environ | {"PYTHONDONTWRITEBYTECODE": "1"})
    _, error = process.communicate()
    assert (process.returncode, "Traceback" in error, "cannot be written" in error) == (2, False, True), error
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [(old.name, "as it was")]


@pytest.mark.parametrize("arguments", [SHUNT, [*SHUNT, "--json"], ["rules", "fields"]], ids=["text", "json", "long"])
def test_a_closed_pipe_is_no_error_message(arguments):
    reader, writer = os.pipe()
    os.close(reader)
    process = start(*arguments, stdout=writer)
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == ("", 141)


@pytest.mark.skipif(not os.access("/dev/full", os.W_OK), reason="there is no /dev/full")
def test_output_to_a_full_disk_is_one_line():
    with Path("/dev/full").open("w") as full:
        process = start(*SHUNT, stdout=full)
    error = process.communicate()[1]
    assert (process.returncode, error.count("\n"), "No space left" in error) == (2, 1, True)


def test_ctrl_c_while_a_file_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "station.yaml")
    process = start("import", pipe, "-o", tmp_path / "out.yaml")
    with pipe.open("w"):  # returns once the command is reading
        process.send_signal(signal.SIGINT)
        output, error = process.communicate(timeout=120)
    assert (process.returncode, output, error.strip()) == (130, "", "")
    assert list(tmp_path.iterdir()) == [pipe]


def test_ctrl_c_while_a_file_is_written(tmp_path):
    def pieces():
        yield b"half"
        raise KeyboardInterrupt

    (old := tmp_path / "old.csv").write_text("as it was")
    with pytest.raises(KeyboardInterrupt):
        write_bytes(old, pieces())
    assert [path.read_text() for path in tmp_path.iterdir()] == ["as it was"]
