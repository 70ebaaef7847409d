"""Keeps the garbage collector out of work that makes no garbage."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager

_FOR_ONE_COMMAND = (200_000, 20, 20)


def tune_for_one_command() -> None:
    """What a command builds, it mostly keeps until it exits. So the collector should seldom run."""
    gc.set_threshold(*_FOR_ONE_COMMAND)


@contextmanager
def collector_paused() -> Iterator[None]:
    """Pause the garbage collector.

    A search or an import makes many small objects that all stay in use, so it would only cost time.
    """
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if gc.get_threshold() == _FOR_ONE_COMMAND:  # make all that is new old, or it would now be gone through
            gc.freeze()
            gc.unfreeze()
        if was_on:
            gc.enable()
