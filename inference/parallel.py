"""Shares the pieces of a long job over processes or a cluster. The results do not depend on how."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from importlib import import_module
from typing import TypeVar

from kb.errors import refuse

MAX_WORKERS = 256

Done = TypeVar("Done")


def cores() -> int:
    """The number of cores that this process may use. In a container, that can be fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_workers(workers: int | None) -> None:
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise refuse(f"There cannot be {workers:,} workers", f"Ask for 1 to {MAX_WORKERS}.")


@contextmanager
def pool(executor: Executor | None, workers: int) -> Iterator[Executor | None]:
    """The caller's executor, or else a pool of `workers` processes. For one worker it is `None`."""
    if executor or workers == 1:
        yield executor
        return
    from multiprocessing import get_start_method  # these are slow to import

    # A process that is spawned runs the caller's script again, unless that has a __main__ guard. loky's do not.
    library = import_module("concurrent.futures" if get_start_method() == "fork" else "loky")
    ignore_ctrl_c = signal.SIGINT, signal.SIG_IGN  # or each worker would print its own traceback
    try:
        with library.ProcessPoolExecutor(workers, initializer=signal.signal, initargs=ignore_ctrl_c) as made:
            yield made
    except BrokenExecutor:
        raise refuse("A worker process was killed, perhaps for want of memory", "Try fewer --workers.") from None


def in_order(
    executor: Executor | None, pieces: Sequence[Callable[[], Done]], tell: Callable[[int], None]
) -> list[Done]:
    """Run the pieces, and return their results in order. `tell` is called with the number that are done.

    An error, or Ctrl-C, cancels the pieces that have not begun.
    """
    futures = [executor.submit(piece) for piece in pieces] if executor else []
    results: list[Done] = []
    try:
        for number, piece in enumerate(pieces):
            results.append(futures[number].result() if futures else piece())
            tell(len(results))
    finally:
        for future in futures:
            future.cancel()
    return results
