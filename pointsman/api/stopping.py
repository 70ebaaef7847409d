"""How a search that has a time limit is ended early, with the best that it has so far."""

import math
import signal
import threading
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from inference.engine.decision import Progress
from kb.errors import InputNote
from solvers.time_limit import TimeLimit
from solvers.warming import start_compiling, wait_until_compiled

_PROGRESS_S = 0.25
_STARTING_S = 1  # of the time limit, for starting the program


def compiled_limit(solver: str, seconds: float, began: float) -> TimeLimit:
    """What is left of a time limit, once the solver is compiled. There is no plan without it, so that wait is free."""
    left = seconds - (time.monotonic() - began)
    if start_compiling(solver)():
        note = "The solver is being compiled. That happens once, outside the time limit."
        warnings.warn(note, InputNote, stacklevel=3)
        wait_until_compiled(solver, lambda: True)
    else:
        left = seconds - (time.monotonic() - began)  # loading it counts
    time_limit = TimeLimit(left)
    time_limit.reserve(min(seconds / 10, _STARTING_S))
    return time_limit


@contextmanager
def interruptible(time_limit: TimeLimit) -> Iterator[None]:
    """The first Ctrl-C ends the search between two steps. A second ends the job."""

    def stop(*_: object) -> None:
        if time_limit.stopped:
            raise KeyboardInterrupt
        time_limit.stop()

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGINT, stop)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, before)


def paced(progress: Progress, time_limit: TimeLimit, began: float) -> Progress:
    """Wrap `progress`, so that it is called a few times a second at most.

    If it raises `KeyboardInterrupt`, the search ends with its best so far.
    """
    last = -math.inf

    def tell(step: dict[str, Any]) -> None:
        nonlocal last
        if (now := time.monotonic()) - last >= _PROGRESS_S:
            last = now
            try:
                progress(step | {"elapsed_s": round(now - began, 1)})
            except KeyboardInterrupt:  # how a caller in another thread stops the search
                time_limit.stop()

    return tell
