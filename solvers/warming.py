"""Compiles a solver's loops the first time that they are needed. Run as a program, it compiles them all.

That takes some seconds and cannot be interrupted, so another process does it and leaves the result in numba's cache.
The time limit and Ctrl-C still hold, and the next run finds them ready even if this one could not wait. Where no folder
can hold a cache, a thread does it in each run.
"""

import subprocess
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any

# Each has a module `warming`, with `compile_loops` and the `LAST_LOOP` that it compiles.
SOLVERS = ("insertion", "dispatch", "marshalling")
_POLL_S = 0.05


def wait_until_compiled(solver: str, may_wait: Callable[[], bool]) -> bool:
    """Wait for the loops to be compiled. Returns false if `may_wait` said no first."""
    is_compiling = start_compiling(solver)
    while is_compiling():
        if not may_wait():
            return False
        time.sleep(_POLL_S)
    return True


@cache
def start_compiling(solver: str) -> Callable[[], bool]:
    """Start compiling, unless that was done before. Returns a function that says whether it is still going on."""
    module = import_module(f"solvers.{solver}.warming")
    loop = module.LAST_LOOP
    if is_cached(loop):
        return lambda: False
    if loop.stats.cache_path:
        with suppress(OSError):
            quiet: dict[str, Any] = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.DEVNULL)
            command = [sys.executable, "-m", module.__name__]
            child = subprocess.Popen(command, cwd=Path(__file__).parents[1], start_new_session=True, **quiet)
            return lambda: child.poll() is None
    thread = threading.Thread(target=module.compile_loops)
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


if __name__ == "__main__":
    for name in SOLVERS:
        import_module(f"solvers.{name}.warming").compile_loops()
