"""Compiles the annealing loop the first time that it is needed.

That takes some seconds and cannot be interrupted, so another process does it and leaves the result in numba's cache.
The time limit and Ctrl-C still hold, and the next run finds it ready even if this one could not wait.
"""

import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from solvers.allowance import Stage
from solvers.insertion import annealing, kernel
from solvers.insertion.paths import Network
from solvers.insertion.problem import NONE, Plan, Problem

_POLL_S = 0.05


def wait_until_compiled(stage: Stage) -> bool:
    """False if the stage ended first."""
    compiler = start_compiling()
    while compiler and compiler.poll() is None:
        if not stage.seconds_left():
            return False
        with suppress(subprocess.TimeoutExpired):
            compiler.wait(_POLL_S)
    return True


@cache
def start_compiling() -> "subprocess.Popen[bytes] | None":
    """None if it is not needed or cannot help. The loop is then loaded, or compiled here, when it is first called."""
    loop: Any = kernel.anneal
    source, folder = Path(kernel.__file__), loop.stats.cache_path
    pattern = f"kernel.anneal-*.py{sys.version_info.major}{sys.version_info.minor}*.nbi"
    with suppress(OSError):
        if folder and not any(kept.stat().st_mtime >= source.stat().st_mtime for kept in Path(folder).glob(pattern)):
            quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            command = [sys.executable, "-m", __name__]
            return subprocess.Popen(command, cwd=source.parents[2], start_new_session=True, **quiet)
    return None


def _one_train() -> Problem:
    zero = np.zeros((1, 1), dtype=np.int64)
    return Problem(
        network=Network(np.zeros((1, 1, 1)), np.zeros((1, 1, 1), dtype=np.int16), np.zeros((1, 1, 1))),
        profit=np.ones(1),
        legs=np.array([1]),
        down=np.array([True]),
        section=zero,
        style=zero,
        start=zero + 2,
        run=zero + 1,
        stop=zero,
        gap=np.array([[[1]]]),
        berth=np.array([[NONE, NONE]]),
        room=np.zeros((0, 12), dtype=np.int64),
        horizon=6,
    )


if __name__ == "__main__":
    next(annealing.cool(Plan.empty(_one_train()), steps=1, seed=0))
