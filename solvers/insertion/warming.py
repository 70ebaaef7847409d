"""Compiles the annealing loop the first time that it is needed.

That takes some seconds and cannot be interrupted, so another process does it and leaves the result in numba's cache.
The time limit and Ctrl-C still hold, and the next run finds it ready even if this one could not wait. Where no folder
can hold a cache, a thread does it in each run.
"""

import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from solvers.insertion import annealing, kernel
from solvers.insertion.paths import TimeSpaceNetwork
from solvers.insertion.problem import NONE, InsertionProblem, Plan

_POLL_S = 0.05


def wait_until_compiled(may_wait: Callable[[], bool]) -> bool:
    """Wait for the loop to be compiled. Returns false if `may_wait` said no first."""
    is_compiling = start_compiling()
    while is_compiling():
        if not may_wait():
            return False
        time.sleep(_POLL_S)
    return True


@cache
def start_compiling() -> Callable[[], bool]:
    """Start compiling, unless that was done before. Returns a function that says whether it is still going on."""
    loop: Any = kernel.anneal
    if is_cached(loop):
        return lambda: False
    if loop.stats.cache_path:
        with suppress(OSError):
            quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            command = [sys.executable, "-m", __name__]
            child = subprocess.Popen(command, cwd=Path(__file__).parents[2], start_new_session=True, **quiet)
            return lambda: child.poll() is None
    thread = threading.Thread(target=compile_loop)
    thread.start()
    return thread.is_alive


def is_cached(loop: Any) -> bool:
    """Whether numba's cache has the loop for this source, this numba and this processor.

    numba has no public way to ask. If this private one fails, the answer is no, which only costs a process.
    """
    with suppress(Exception):
        processor = loop.targetctx.codegen().magic_tuple()
        return any(processor in key for key in loop._cache._cache_file._load_index())
    return False


def compile_loop() -> None:
    next(annealing.cool(Plan.empty(_one_train()), steps=2, seed=0))


def _one_train() -> InsertionProblem:
    zero = np.zeros((1, 1), dtype=np.int64)
    return InsertionProblem(
        network=TimeSpaceNetwork(np.zeros((1, 1, 1)), np.zeros((1, 1, 1), dtype=np.int16), np.zeros((1, 1, 1))),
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
    compile_loop()
