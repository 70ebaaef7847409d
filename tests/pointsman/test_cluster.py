"""Long jobs on a real Dask scheduler with two worker processes, all on loopback."""

import json
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pytest

import pointsman
from tests.support.commands import run
from tests.support.stations import MODEL, MODEL_FILE, ROOT

SCENARIO = ROOT / "tests" / "cases" / "simulation" / "single-track.yaml"
LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(folder, *arguments):
    line = [sys.executable, "-m", "dask", *map(str, arguments), *LOOPBACK]
    with subprocess.Popen(line, cwd=folder, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """The scheduler's address, and the workers, whose folder has none of the client's files."""
    from distributed import Client

    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:
        stack.enter_context(dask(folder, "scheduler", "--port", 0, "--scheduler-file", "scheduler.json"))
        found = ["--scheduler-file", "scheduler.json", "--nthreads", 1, "--no-nanny", "--local-directory", "."]
        workers = [stack.enter_context(dask(folder, "worker", *found)) for _ in range(2)]
        for _ in range(1200):
            if (folder / "scheduler.json").exists() and (folder / "scheduler.json").read_text().strip().endswith("}"):
                break
            time.sleep(0.1)
        address = json.loads((folder / "scheduler.json").read_text())["address"]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


@pytest.fixture
def jobs(tmp_path, monkeypatch, own, write):
    monkeypatch.chdir(tmp_path)
    write(MODEL_FILE.read_bytes(), "station.yaml"), write(SCENARIO.read_bytes(), "line.yaml")
    own('id: Y4, for: shunt, when: [track.id == "2T", consist.length_m > 100], then: forbid', name="local.yaml")
    for length in (20, 110, 120):
        pointsman.shunt(MODEL, "14", "B2", length_m=length)
    return {
        "simulate": ["simulate", "line.yaml", "--runs", 8, "--no-audit"],
        "book": ["book", "station.yaml", "--length", 110, "--rules", "local.yaml"],
        "impact": ["rules", "impact", "local.yaml"],
    }


@pytest.mark.parametrize("job", ["simulate", "book", "impact"])
def test_the_result_is_the_same_as_on_one_machine(cluster, jobs, job):
    from distributed import Client

    with Client(cluster[0], set_as_default=False) as client:
        before = sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
        spread = run(*jobs[job], "--json", "--scheduler", cluster[0])
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > before
    assert (spread.exit_code, json.loads(spread.stdout)) == (0, json.loads(run(*jobs[job], "--json").stdout))


def test_a_worker_is_killed_in_mid_run(cluster):
    (address, workers), killed_at = cluster, []

    def kill_one(step):
        if step["done"] and not killed_at:
            killed_at.append(step["done"])
            workers[0].kill()

    with pointsman.scheduled(address) as executor:
        spread = pointsman.simulate(SCENARIO, runs=60, executor=executor, progress=kill_one, audit=False)
    assert 0 < killed_at[0] < 60
    assert workers[0].wait() < 0
    assert spread.to_dict() == pointsman.simulate(SCENARIO, runs=60, workers=1, audit=False).to_dict()


def test_no_scheduler_is_a_clear_error(monkeypatch):
    monkeypatch.setattr("pointsman.api.cluster._WAIT_S", 0.5)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        result = run("rules", "impact", "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert (result.exit_code, result.stderr.startswith("No Dask scheduler answers")) == (2, True)
