"""`insert` beside insertion one at a time and a plain CP-SAT model given the same time, and a day of `slots`.

`python -m benchmarks.insertion 60 tracks` runs only the cases that are named. The case `cold` is `60` on a machine
that has yet to compile the annealing loop, and `busy` is `60` while other programs take half of the machine.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
from ortools.sat.python import cp_model

import pointsman
from benchmarks.seeded_corridors import corridor
from inference.insertion.networks import Corridor
from inference.insertion.packing import packing_problem
from inference.insertion.policy import Policy
from inference.insertion.requests import resolve_requests
from kb.formats.timetable_writers import write_timetable
from pointsman.api.insertion import load_requests, load_timetable
from solvers.insertion.exact import CpSatModel
from solvers.insertion.paths import cheapest
from solvers.insertion.plan import Plan
from solvers.insertion.problem import InsertionProblem

CASES = Path(__file__).parents[1] / "tests" / "cases" / "insertion"
GIVEN = {"10": 3, "60": 30, "150": 40}  # each with its time limit in seconds
SEEDED: dict[str, dict[str, Any]] = {
    "double": {"seed": 11, "stations": 35, "trains": 40, "requests": 90},
    "tracks": {"seed": 12, "stations": 25, "trains": 40, "requests": 80, "tracks": 2},
    "single": {"seed": 13, "stations": 15, "trains": 20, "requests": 50, "tracks": 2, "single": 0.5},
}
SEEDED_LIMIT_S = 20


def warm_up(folder: str) -> None:
    """Compile what an installed copy that has run before has compiled: its bytecode, and the annealing loop."""
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    os.environ["PYTHONPYCACHEPREFIX"] = folder
    subprocess.run([sys.executable, "-m", "solvers.warming"], check=True)
    command("insert", CASES / "corridor.yaml", CASES / "requests-10.yaml")


def command(*arguments: object) -> tuple[dict[str, Any], float, float]:
    """A command's answer, its seconds from start to end, and its peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-c", "from pointsman.cli import main; main()", *map(str, arguments), "--json"]
        began = time.perf_counter()
        with subprocess.Popen(
            [*line, "--audit", f"{folder}/log"], stdout=subprocess.PIPE, stderr=subprocess.DEVNULL
        ) as run:
            assert run.stdout
            answer, usage = run.stdout.read(), os.wait4(run.pid, 0)[2]
        return json.loads(answer), time.perf_counter() - began, usage.ru_maxrss / 1024


@contextmanager
def others_at_work() -> Iterator[None]:
    """Keep so many programs running that one more gets half of a core."""
    others = [
        subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range(2 * (os.cpu_count() or 1) - 1)
    ]
    try:
        yield
    finally:
        for other in others:
            other.kill()
            other.wait()


def problem_of(timetable: Path, requests: Path) -> InsertionProblem:
    line = load_timetable(timetable)
    asked = resolve_requests(load_requests(requests, line), line)
    corridor = Corridor(line, Policy(line, pointsman.load_rules(()), "insert", len(asked)))
    network = corridor.network(asked)
    fitting = np.flatnonzero(np.isfinite(cheapest(network)[0]))
    return packing_problem(corridor, [asked[number] for number in fitting], network.only(fitting))[0]


def one_at_a_time(problem: InsertionProblem) -> float:
    plan = Plan.empty(problem)
    for train in np.argsort(-problem.profit, kind="stable"):
        if (nodes := plan.best_path(train, plan.in_play(train))) is not None:
            plan.runs[train], plan.nodes[train] = True, nodes
    return float(plan.values().sum())


def plain_cp_sat(problem: InsertionProblem, seconds: float) -> float:
    """The whole problem with CP-SAT's own settings, on every core. Building the model is not counted."""
    solver = cp_model.CpSolver()
    solver.parameters.max_time_in_seconds = seconds
    found = solver.solve(CpSatModel(problem).model) in (cp_model.OPTIMAL, cp_model.FEASIBLE)
    return float(solver.objective_value) if found else 0


def files_of(case: str, folder: Path) -> tuple[Path, Path]:
    if case in GIVEN:
        return CASES / "corridor.yaml", CASES / f"requests-{case}.yaml"
    timetable, requests = corridor(**SEEDED[case])
    write_timetable(timetable, folder / "timetable.yaml")
    (folder / "requests.json").write_text(json.dumps(requests.to_data()))
    return folder / "timetable.yaml", folder / "requests.json"


def main(*cases: str) -> None:
    cases = cases or (*GIVEN, *SEEDED, "cold", "busy", "slots")
    with tempfile.TemporaryDirectory() as bytecode, mock.patch.dict(os.environ):
        warm_up(bytecode)
        measure(cases)


def measure(cases: tuple[str, ...]) -> None:
    print("| Case | Limit | Took | Memory | Profit | Bound | Gap | One at a time | Plain CP-SAT |")
    print("|---" * 9 + "|")
    runs = []
    with tempfile.TemporaryDirectory() as scratch:
        for case in (case for case in cases if case not in ("cold", "busy", "slots")):
            limit, folder = GIVEN.get(case, SEEDED_LIMIT_S), Path(scratch, case)
            folder.mkdir()
            files = files_of(case, folder)
            runs.append((case, limit, files, *command("insert", *files, "--time-limit", limit)))
        # The peers come last: a child's peak memory counts that of its parent.
        for case, limit, files, answer, seconds, megabytes in runs:
            problem, profit = problem_of(*files), answer["profit"]
            peers = [
                f"{peer:,.0f} ({peer / profit:.1%})" for peer in (one_at_a_time(problem), plain_cp_sat(problem, limit))
            ]
            cells = [case, f"{limit} s", f"{seconds:.1f} s", f"{megabytes:.0f} MB", f"{profit:,}"]
            print("|", " | ".join([*cells, f"{answer['bound']:,}", f"{answer['gap']:.1%}", *peers]), "|", flush=True)
    if "cold" in cases:
        with tempfile.TemporaryDirectory() as empty, mock.patch.dict(os.environ, NUMBA_CACHE_DIR=empty):
            answer, seconds, _ = command("insert", *files_of("60", Path(empty)), "--time-limit", GIVEN["60"])
        print(f"\nThe first run of 60 on a machine: a profit of {answer['profit']:,} in {seconds:.1f} s.")
    if "busy" in cases:
        with tempfile.TemporaryDirectory() as empty, others_at_work(), mock.patch.dict(os.environ):
            for words in ("", ", and has yet to compile"):
                answer, seconds, _ = command("insert", *files_of("60", Path(empty)), "--time-limit", GIVEN["60"])
                print(f"\n60 with half the CPU time{words}: a profit of {answer['profit']:,} in {seconds:.1f} s.")
                os.environ["NUMBA_CACHE_DIR"] = empty
    if "slots" in cases:
        day = ("--type", "F", "--from", "K01", "--to", "K35", "--between", "00:00", "23:59")
        seconds = sorted(command("slots", CASES / "corridor.yaml", *day)[1] for _ in range(5))[2]
        began = time.perf_counter()
        pointsman.slots(CASES / "corridor.yaml", "F", "K01", "K35", ("00:00", "23:59"), audit=False)
        called = time.perf_counter() - began
        print(f"\nA day of slots: {called:.2f} s as a call, and {seconds:.2f} s as a command (median of 5).")


if __name__ == "__main__":
    main(*sys.argv[1:])
