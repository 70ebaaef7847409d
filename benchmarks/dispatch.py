"""`dispatch` on the DISPLIB problems in POINTSMAN_FIELD_DATA, against the best values that we found reported.

POINTSMAN_DISPATCH_PEER may name a solver that uses one core, and takes a problem, its seconds and a solution file. It
is given the same time, on two problems at once. Name some problems or families to measure only those.
"""

import csv
import json
import os
import resource
import shlex
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from itertools import groupby
from multiprocessing import get_context
from pathlib import Path
from statistics import mean
from typing import Any, NamedTuple

import pointsman

LIMIT_S, PROVED_LIMIT_S = 60, 10  # no peer can beat a proof, so it has less time there
TUNED_ON = {f"wab_{size}_{number}" for size in ("small", "large") for number in (1, 7, 13)}
TUNED_ON |= {"nor4_large_1", "nor4_small_1", "nor5_large_1", "nor5_small_1", "nor5_small_3"}
FAMILIES = ("smi", "nor1", "nor2", "nor3", "nor4_small", "swi", "nor4_large", "nor5", "wab_small", "wab_large")


class Measured(NamedTuple):
    """The times are from the start of the process."""

    objective: int
    proved: bool
    first_s: float
    best_s: float
    took_s: float
    peak_mb: float


def solve(path: Path, began: float) -> Measured:
    reached: dict[int, float] = {}

    def note(step: dict[str, Any]) -> None:
        if step["objective"] is not None:
            reached.setdefault(step["objective"], time.time() - began)

    with tempfile.TemporaryDirectory() as folder:
        decision = pointsman.dispatch(path, time_limit_s=LIMIT_S, progress=note, audit=Path(folder, "audit.sqlite"))
    assert decision.objective is not None
    note({"objective": decision.objective})
    times = min(reached.values()), reached[decision.objective], time.time() - began
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    return Measured(decision.objective, decision.proved, *times, peak_mb)


def own(path: Path) -> Measured:
    with ProcessPoolExecutor(1, get_context("spawn")) as process:
        return process.submit(solve, path, time.time()).result()


def peer(command: str, path: Path, seconds: int) -> int:
    with tempfile.TemporaryDirectory() as folder:
        solution = Path(folder, "solution.json")
        subprocess.run([*shlex.split(command), path, str(seconds), solution], check=True, stdout=subprocess.DEVNULL)
        return int(json.loads(solution.read_text())["objective_value"])


def above(values: list[int], bests: list[int]) -> str:
    shares = [(value - best) / max(best, 1) for value, best in zip(values, bests, strict=True)]
    return f"{mean(shares):+.2%} | {max(shares):+.2%}"


def main(*wanted: str) -> None:
    if "POINTSMAN_FIELD_DATA" not in os.environ:
        print("dispatch: POINTSMAN_FIELD_DATA is not set.")
        return
    folder = Path(os.environ["POINTSMAN_FIELD_DATA"], "dispatch")
    with (folder / "best.tsv").open() as file:
        best = {row["name"]: int(row["best_reported"]) for row in csv.DictReader(file, delimiter="\t")}
    paths = {name: folder / f"{name}.json.gz" for name in best if name.startswith(wanted or "")}
    subprocess.run([sys.executable, "-m", "solvers.warming"], check=True)
    runs, theirs = {}, {}
    for name, path in paths.items():
        if path.exists():
            runs[name] = own(path)
            print(f"{name}: best reported {best[name]}, {runs[name]}", flush=True)
    if command := os.environ.get("POINTSMAN_DISPATCH_PEER"):
        with ThreadPoolExecutor(2) as threads:
            limits = (PROVED_LIMIT_S if run.proved else LIMIT_S for run in runs.values())
            theirs = dict(
                zip(runs, threads.map(peer, [command] * len(runs), map(paths.get, runs), limits), strict=True)
            )
        print("The peer:", theirs)
    report(runs, theirs, best)


def report(runs: dict[str, Measured], theirs: dict[str, int], best: dict[str, int]) -> None:
    def group(name: str) -> tuple[int, bool]:
        return next(n for n, family in enumerate(FAMILIES) if name.startswith(family)), name in TUNED_ON

    print(
        "| Family | Problems | Proved | Mean | Worst | Peer's mean | Peer's worst | First plan | Last gain | Memory |"
    )
    for (family, tuned), grouped in groupby(sorted(runs, key=group), group):
        names = list(grouped)
        ours, bests = [runs[name] for name in names], [best[name] for name in names]
        cells = [FAMILIES[family] + ", tuned on" * tuned, len(names), sum(run.proved for run in ours)]
        cells += [above([run.objective for run in ours], bests)]
        cells += [above([theirs[name] for name in names], bests) if theirs else " | "]
        cells += [f"{max(run.first_s for run in ours):.1f} s", f"{max(run.best_s for run in ours):.1f} s"]
        print("|", " | ".join(map(str, cells)), f"| {max(run.peak_mb for run in ours):.0f} MB |")
    print(f"The longest run took {max(run.took_s for run in runs.values()):.1f} s.")


if __name__ == "__main__":
    main(*sys.argv[1:])
