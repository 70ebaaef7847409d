"""A problem that is just enough to compile the loops. See `solvers.warming`."""

import numpy as np

from solvers.marshalling import layers
from solvers.marshalling.problem import SortingProblem
from solvers.marshalling.solve import Settings, beam_search, deepening_search
from solvers.marshalling.tables import COURSE, FIGURES, KIND, LOAD, PASSAGE, REFUSAL, ROAD, TURN, Sorting, TrackTables
from solvers.time_limit import TimeLimit

LAST_LOOP = layers.admit


def compile_loops() -> None:
    ways = TrackTables(np.zeros((1, 2), COURSE), *(np.zeros(1, kind) for kind in (PASSAGE, TURN, REFUSAL)))
    records = (np.zeros(count, kind) for count, kind in ((1, FIGURES), (1, ROAD), (2, KIND), (1, LOAD)))
    tables = (np.zeros(shape, np.int64) for shape in ((2, 1), (2, 1), (2, 2), (2, 2, 2), (1, 2)))
    sorting = Sorting(*records, *tables)
    sorting.kinds["length"] = 1
    problem, stage = SortingProblem(ways, sorting, [[1]], [0]), TimeLimit().stage()
    deepening_search(problem, Settings(stage, 10, 2))
    beam_search(problem, Settings(stage, 1, 2))


if __name__ == "__main__":
    compile_loops()
