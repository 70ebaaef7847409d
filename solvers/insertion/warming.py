"""A problem that is just enough to compile the annealing loop. See `solvers.warming`."""

import numpy as np

from solvers.insertion import annealing, kernel
from solvers.insertion.paths import TimeSpaceNetwork
from solvers.insertion.plan import Plan
from solvers.insertion.problem import NONE, InsertionProblem

LAST_LOOP = kernel.anneal


def compile_loops() -> None:
    next(annealing.cool(Plan.empty(_one_train()), steps=2, seed=0))


def _one_train() -> InsertionProblem:
    zero = np.zeros((1, 1), dtype=np.int64)
    return InsertionProblem(
        network=TimeSpaceNetwork(np.zeros((1, 1, 1)), zero[None].astype(np.int16), np.zeros((1, 1, 1)), zero[None]),
        profit=np.ones(1),
        legs=np.array([1]),
        down=np.array([True]),
        section=zero,
        style=zero[None],
        start=zero + 2,
        run=zero + 1,
        stop=zero,
        gap=zero[None, None] + 1,
        four_track=np.array([False]),
        beside=np.zeros((1, 0, 0), dtype=np.uint64),
        berth=np.full((1, 2, 2), NONE),
        room=np.zeros((0, 12), dtype=np.int64),
        tail=zero[0, :0],
        horizon=6,
    )


if __name__ == "__main__":
    compile_loops()
