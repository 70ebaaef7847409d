"""Runs the pieces of a long job on Dask distributed. Each piece carries all its inputs, so workers need no disk."""

import logging
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor
from contextlib import contextmanager
from typing import Any

from kb.errors import refuse
from pointsman.version import __version__

_WAIT_S = 10  # for the scheduler, and then for its first worker


@contextmanager
def scheduled(address: str | None) -> Iterator[Executor | None]:
    """Connect to a Dask cluster, and give an executor for `simulate`, `book` and `rules_impact`.

    If a worker is lost, its work goes to the others. The result is the same as on one machine.

    Args:
        address: The scheduler's address, as `tcp://HOST:PORT`. With `None`, the executor is `None` too.

    Raises:
        InputError: Dask is not installed, the cluster does not answer or loses the work, or a worker has another
            version of Pointsman.

    Example:
        >>> import pointsman
        >>> with pointsman.scheduled(None) as executor:  # or "tcp://HOST:8786"
        ...     scenario = pointsman.example("single-line.yaml")
        ...     decision = pointsman.simulate(scenario, runs=2, executor=executor, audit=False)
        >>> decision.status
        'found'
    """
    if address is None:
        yield None
        return
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise refuse("--scheduler needs Dask", "Install it with: pip install 'pointsman[dask]'") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)  # its faults reach the user as our one message
    try:
        client = Client(address, timeout=_WAIT_S, set_as_default=False)
    except (OSError, ValueError, TypeError):
        remedy = "Start one with `dask scheduler`, and give its address as tcp://HOST:PORT."
        raise refuse(f"No Dask scheduler answers at {address}", remedy) from None
    with client:
        _check_workers(client, address)
        try:
            yield client.get_executor(pure=False)
        except (KilledWorker, CancelledError) as error:
            cause = f"The cluster at {address} lost the work ({type(error).__name__})"
            raise refuse(cause, "Check its scheduler, and the memory of its workers.") from None


def _check_workers(client: Any, address: str) -> None:
    def version() -> str | None:  # sent whole, so that it runs where Pointsman is missing
        try:
            from pointsman.version import __version__ as theirs
        except ImportError:
            return None
        return theirs

    try:
        client.wait_for_workers(1, timeout=_WAIT_S)
    except TimeoutError:
        raise refuse(f"The scheduler at {address} has no worker", f"Start one with `dask worker {address}`.") from None
    for worker, theirs in client.run(version, on_error="ignore").items():
        if theirs != __version__:
            cause = f"Worker {worker} has {f'Pointsman {theirs}' if theirs else 'no Pointsman'}"
            raise refuse(cause, f"Install Pointsman {__version__} on every worker, or the results could differ.")
