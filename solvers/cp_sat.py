"""Runs CP-SAT so that it gives the same result each time, and can be stopped."""

import threading
from collections.abc import Callable
from typing import Any

from ortools.sat.python import cp_model

_POLL_S = 0.05


def new_solver(effort: float, seed: int) -> Any:
    """A solver that gives up after `effort`, in its own units of work."""
    solver = cp_model.CpSolver()
    solver.parameters.num_workers, solver.parameters.random_seed = 1, seed % 2**31
    solver.parameters.max_deterministic_time = effort
    solver.parameters.catch_sigint_signal = False
    solver.parameters.cp_model_probing_level = 0
    solver.parameters.symmetry_level = 0
    solver.parameters.linearization_level = 0  # the relaxation of a choice of orders is too weak to pay for itself
    return solver


def solve_while(solver: Any, model: Any, may_wait: Callable[[], bool]) -> Any:
    """CP-SAT's status, or `None` if `may_wait` said no first."""
    statuses = []
    thread = threading.Thread(target=lambda: statuses.append(solver.solve(model)))
    thread.start()
    try:
        while thread.is_alive() and may_wait():
            thread.join(_POLL_S)
    finally:
        stopped = thread.is_alive()
        while thread.is_alive():
            solver.stop_search()
            thread.join(_POLL_S)
    return None if stopped else statuses[0]
