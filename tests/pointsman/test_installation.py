"""Pointsman on other people's machines: a library that fails, a module that hides ours, processes that are spawned."""

import asyncio
import json
import mimetypes
import os
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import httpx
import pytest

from pointsman.workbench.app import create_app
from pointsman.workbench.serving import settings_for
from tests.support.promises import commands
from tests.support.stations import MODEL_FILE, ROOT

SHUNT = ["shunt", MODEL_FILE, "--from", "16", "--to", "23", "--no-audit"]


@pytest.fixture
def script(tmp_path):
    """Runs a script in a folder of its own, as a user would."""

    def script(text, *arguments, **variables):
        (tmp_path / "script.py").write_text(text)
        command = [sys.executable, "script.py", *map(str, arguments)]
        variables = os.environ | {"PYTHONPATH": str(ROOT), "POINTSMAN_DEBUG": ""} | variables
        return subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True, timeout=300)

    return script


def failing(error):
    return f"""
from kb.errors import CheckError
import inference.shunting.solvers
def fail(*arguments): raise {error}
inference.shunting.solvers.check_route = fail
from pointsman.cli import main
main()
"""


@pytest.mark.parametrize("error", ["KeyError('broken')", "EOFError('broken')", "CheckError('broken')"])
def test_a_failure_exits_70_with_one_line(script, error):
    ended = script(failing(error), *SHUNT, "--json")
    assert (ended.returncode, len(ended.stderr.splitlines())) == (70, 1)
    assert "broken" in ended.stderr and "POINTSMAN_DEBUG=1" in ended.stderr
    assert json.loads(ended.stdout)["error"] == ended.stderr.strip()


def test_the_detail_is_there_on_request(script):
    ended = script(failing("KeyError('broken')"), *SHUNT, POINTSMAN_DEBUG="1")
    assert (ended.returncode, "Traceback" in ended.stderr, "in fail" in ended.stderr) == (70, True, True)


@pytest.mark.parametrize("library", ["typer", "pydantic"])
def test_a_library_that_does_not_load_exits_70(script, write, library):
    write("raise ImportError('undefined symbol\\nin two lines')", f"{library}.py")
    ended = script("from pointsman.cli import main\nmain()", *SHUNT)
    assert (ended.returncode, ended.stderr.count("\n"), "undefined symbol" in ended.stderr) == (70, 1, True)


@pytest.mark.parametrize("name", ["kb", "solvers", "inference"])
def test_a_module_that_hides_ours_is_named_with_the_cure(script, write, name):
    theirs = write("", f"{name}.py").resolve()
    said = f"{theirs} hides the package '{name}', which is part of Pointsman. Rename it"
    assert said in script(f"import {name}, pointsman\npointsman.shunt").stderr.splitlines()[-1]
    ended = script("from pointsman.cli import main\nmain()", *SHUNT)
    assert (ended.returncode, ended.stderr.startswith(said)) == (70, True)


def test_a_script_needs_no_main_guard_where_processes_are_spawned(script):
    ended = script("""
import multiprocessing, pointsman
multiprocessing.set_start_method("spawn")
print("begun")
line = pointsman.example("single-line.yaml")
alone, shared = (pointsman.simulate(line, runs=50, workers=count, audit=False) for count in (1, 2))
print(alone.to_dict() == shared.to_dict())
""")
    assert (ended.stdout.split(), ended.stderr) == (["begun", "True"], "")


def test_a_script_is_served_as_one_whatever_the_system_says(monkeypatch, tmp_path):
    mimetypes.init()
    monkeypatch.setitem(mimetypes.types_map, ".js", "text/plain")
    assert mimetypes.guess_type("main.js")[0] == "text/plain"
    server = httpx.ASGITransport(create_app(settings_for(tmp_path, "127.0.0.1", (), None, 1, 1)))
    with ThreadPoolExecutor() as thread:  # Playwright may have left an event loop running in this one
        asked = httpx.AsyncClient(transport=server).get("http://127.0.0.1/static/main.js")
        reply = thread.submit(asyncio.run, asked).result()
    assert (reply.status_code, reply.headers["content-type"]) == (200, "text/javascript; charset=utf-8")


def test_code_compiled_for_another_processor_is_not_trusted(script, write):
    write("import numba\n@numba.njit(cache=True)\ndef loop():\n    return 1\n", "compiled.py")
    text = "from compiled import loop\nfrom solvers.warming import is_cached\nprint(is_cached(loop))\nloop()"
    runs = [script(text, NUMBA_CPU_NAME="generic"), script(text), script(text)]
    assert [ended.stdout.strip() for ended in runs] == ["False", "False", "True"]


def test_ci_tries_every_command_on_a_new_installation():
    tried = (ROOT / ".ci" / "commands.txt").read_text()
    names = [" ".join(path) for path, one in commands() if not hasattr(one, "commands")]
    assert [name for name in names if not re.search(rf"(?m)^{name}( |$)", tried)] == ["serve"]
