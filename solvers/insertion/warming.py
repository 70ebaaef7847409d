"""A problem that is just enough to compile the annealing loop. See `solvers.warming`."""

import numpy as np

from solvers.insertion import annealing, kernel
from solvers.insertion.paths import TimeSpaceNetwork
from solvers.insertion.problem import NONE, InsertionProblem, Plan

LAST_LOOP = kernel.anneal


def compile_loops() -> None:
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
    compile_loops()
