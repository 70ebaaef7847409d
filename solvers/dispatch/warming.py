"""A problem that is just enough to compile the loops. See `solvers.warming`."""

from kb.model.dispatch import DispatchProblem, Operation
from solvers.dispatch import moves
from solvers.dispatch.network import OperationGraph
from solvers.dispatch.search import OrderSearch

LAST_LOOP = moves.anneal


def compile_loops() -> None:
    OrderSearch(OperationGraph(DispatchProblem(((Operation(0, ()),),), ())), seed=0).step()


if __name__ == "__main__":
    compile_loops()
