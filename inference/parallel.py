"""Shares the pieces of a long job over processes or a cluster. The results do not depend on how."""

import os
import signal
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import BrokenExecutor, Executor
from contextlib import contextmanager
from typing import TypeVar

from kb.errors import refuse

MAX_WORKERS = 256

Done = TypeVar("Done")


def cores() -> int:
    """Those that this process may use, which in a container can be fewer than the machine has."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def check_workers(workers: int | None) -> None:
    if workers is not None and not 1 <= workers <= MAX_WORKERS:
        raise refuse(f"There cannot be {workers:,} workers", f"Ask for 1 to {MAX_WORKERS}.")


@contextmanager
def pool(executor: Executor | None, workers: int) -> Iterator[Executor | None]:
    """The caller's executor, or else one of so many processes. One worker needs none."""
    if executor or workers == 1:
        yield executor
        return
    from concurrent.futures import ProcessPoolExecutor  # it is slow to import

    try:
        # Ctrl-C is for this process to answer, so that each worker does not print its own traceback.
        with ProcessPoolExecutor(workers, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN)) as made:
            yield made
    except BrokenExecutor:
        raise refuse("A worker process was killed, perhaps for want of memory", "Try fewer --workers.") from None


def in_order(
    executor: Executor | None, pieces: Sequence[Callable[[], Done]], tell: Callable[[int], None]
) -> list[Done]:
    """The result of each piece. `tell` hears how many are done. A fault, or Ctrl-C, drops those not yet begun."""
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
