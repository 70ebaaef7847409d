"""The master problem: set packing over the paths found so far."""

from collections.abc import Iterator

import highspy
import numpy as np
import pulp

from solvers.insertion.cliques import Cliques
from solvers.insertion.paths import Floats, Ints, cost_of
from solvers.insertion.plan import Plan
from solvers.time_limit import Stage

_BROKEN = 1e-6
_MOST_WHOLE = 200  # columns in the integer problem
_MOST_NODES = 50
_PATIENCE_S = 3  # HiGHS cannot be interrupted from PuLP


class Master:
    """The master problem. Its relaxation stays in HiGHS, so that each round starts from the last.

    A row is added only once a solution breaks it.
    """

    def __init__(self, cliques: Cliques) -> None:
        self.cliques, self.problem = cliques, cliques.problem
        self.trains, self.nodes = np.zeros(0, dtype=np.int64), np.zeros((0, self.problem.section.shape[1]), np.int64)
        self.first, self.after = cliques.used_by(self.trains, self.nodes)
        self.values, self.weights = np.zeros(0), np.zeros(0)
        self.resource, self.time = np.zeros(0, dtype=np.int64), np.zeros(0, dtype=np.int64)
        self.pivots = 0
        self._known: set[tuple[int, bytes]] = set()
        self._highs = highspy.Highs()
        self._highs.setOptionValue("output_flag", False)
        self._highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self._add_rows(np.ones(len(self.problem)), np.zeros((len(self.problem), 0), dtype=bool))  # one path a train

    def add(self, trains: Ints, nodes: Ints) -> int:
        """Add these paths as columns, and say how many were new."""
        keys = [(int(train), path.tobytes()) for train, path in zip(trains, nodes, strict=True)]
        new = np.array([key not in self._known for key in keys], dtype=bool)
        self._known.update(keys)
        trains, nodes = trains[new], nodes[new]
        values = self.problem.profit[trains] - cost_of(self.problem.network.only(trains), nodes)
        first, after = self.cliques.used_by(trains, nodes)
        uses = (first[:, self.resource] <= self.time) & (self.time < after[:, self.resource])
        entries = _sparse(np.hstack([trains[:, None] == np.arange(len(self.problem)), uses]))
        self._highs.addCols(len(trains), values, np.zeros(len(trains)), np.full(len(trains), np.inf), *entries)
        self.trains, self.nodes = np.concatenate([self.trains, trains]), np.vstack([self.nodes, nodes])
        self.first, self.after = np.vstack([self.first, first]), np.vstack([self.after, after])
        self.values = np.concatenate([self.values, values])
        self.weights = np.concatenate([self.weights, np.zeros(len(trains))])
        return len(trains)

    def relax(self, stage: Stage) -> tuple[Floats, Floats] | None:
        """Solve over the rows so far. The prices of the trains and of the cliques, or `None` if it was stopped."""
        highs = self._highs
        highs.setOptionValue("time_limit", highs.getRunTime() + stage.seconds_left())
        highs.run()
        if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            return None
        self.pivots += highs.getInfo().simplex_iteration_count
        solution = highs.getSolution()
        self.weights, duals = np.array(solution.col_value), np.maximum(solution.row_dual, 0)
        prices = np.zeros(self.cliques.capacity.shape)
        prices[self.resource, self.time] = duals[len(self.problem) :]
        return duals[: len(self.problem)], prices

    def add_broken_rows(self) -> int:
        """Add rows that the last solution breaks, the worst first and one for each set of trains, and count them."""
        used = np.flatnonzero(self.weights > _BROKEN)
        excess = self.cliques.load(self.first[used], self.after[used], self.weights[used]) - self.cliques.capacity
        resource, time = np.nonzero(excess > _BROKEN)
        worst = np.argsort(-excess[resource, time].round(6), kind="stable")
        resource, time = resource[worst], time[worst]
        members = (self.first[used][:, resource] <= time) & (time < self.after[used][:, resource])
        distinct = {bytes(row): number for number, row in reversed(list(enumerate(np.packbits(members.T, axis=1))))}
        chosen = sorted(distinct.values())[: 4 * len(self.problem)]
        resource, time = resource[chosen], time[chosen]
        members = (self.first[:, resource] <= time) & (time < self.after[:, resource])
        self._add_rows(self.cliques.capacity[resource, time], members.T)
        self.resource, self.time = np.concatenate([self.resource, resource]), np.concatenate([self.time, time])
        return len(chosen)

    def _add_rows(self, most: Floats, members: np.ndarray) -> None:
        self._highs.addRows(len(most), np.full(len(most), -np.inf), most, *_sparse(members))

    def whole_plan(self, stage: Stage) -> Plan | None:
        """Solve the integer problem, over the columns that the relaxation uses most. `None` if time ran out."""
        columns = np.argsort(-self.weights, kind="stable")[:_MOST_WHOLE]
        model = pulp.LpProblem("packing", pulp.LpMaximize)
        taken = [model.add_variable(f"path_{number:04}", cat="Binary") for number in range(len(columns))]
        model += pulp.lpDot(self.values[columns].tolist(), taken)
        for members, most in dict.fromkeys(self._exact_rows(columns)):
            model += pulp.lpSum(taken[member] for member in members) <= most
        seconds = min(stage.seconds_left(), _PATIENCE_S) if stage.time_limit.replay is None else None
        model.solve(pulp.HiGHS(msg=False, timeLimit=seconds, mip_max_nodes=_MOST_NODES, gapRel=0))
        if model.solverModel.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
            return None
        chosen = columns[[(path.value() or 0) > 0.5 for path in taken]]
        plan = Plan.empty(self.problem)
        plan.runs[self.trains[chosen]], plan.nodes[self.trains[chosen]] = True, self.nodes[chosen]
        return plan

    def _exact_rows(self, columns: Ints) -> Iterator[tuple[tuple[int, ...], int]]:
        """Rows that exclude every clash: a path excludes all the paths of another train that it clashes with."""
        problem, trains, nodes = self.problem, self.trains[columns], self.nodes[columns]
        for number, train in enumerate(trains):
            yield tuple(np.flatnonzero(trains == train)), 1
            clashing = problem.clashing(train, nodes[number], trains, nodes) & (trains > train)
            for other in np.unique(trains[clashing]):
                yield (number, *np.flatnonzero(clashing & (trains == other))), 1
        first, after, points = self.first[columns], self.after[columns], len(self.cliques.window)
        excess = self.cliques.load(first, after, np.ones(len(columns))) - self.cliques.capacity
        for berth, slot in np.argwhere(excess[points:] > 0):
            there = (first[:, points + berth] <= slot) & (slot < after[:, points + berth])
            yield tuple(np.flatnonzero(there)), int(problem.room[berth, slot])


def _sparse(members: np.ndarray) -> tuple[int, Ints, Ints, Floats]:
    """A table of ones and zeros as HiGHS takes it, line by line."""
    line, place = np.nonzero(members)
    starts = np.searchsorted(line, np.arange(len(members)))
    return len(place), starts.astype(np.int32), place.astype(np.int32), np.ones(len(place))
