"""The best plan so far, and a bound that no plan can beat."""

import numpy as np

from solvers.insertion.paths import Floats, Ints
from solvers.insertion.plan import Plan
from solvers.insertion.problem import InsertionProblem

_ROUNDING = 1e-9  # of a sum of prices, as a share of all the profit on offer


class Incumbent:
    """The best plan and bound so far. Both are valid from the start and only improve, so a run may stop at any step."""

    def __init__(self, problem: InsertionProblem) -> None:
        """The first plan inserts the trains one at a time."""
        self.problem, self.plan = problem, Plan.empty(problem)
        self.plan.settle()
        self.bounds = self.by_group(problem.profit - problem.least_cost)  # one for each of the problem's groups
        self._slack = _ROUNDING * (1 + problem.profit.sum())

    def by_group(self, values: Floats) -> Floats:
        return np.array([values[group].sum() for group in self.problem.groups])

    @property
    def profit(self) -> float:
        return float(self.plan.values().sum())

    @property
    def bound(self) -> float:
        return float(self.bounds.sum())

    @property
    def proved(self) -> bool:
        return not len(self.open_groups())

    def open_groups(self) -> Ints:
        """The groups whose plan is not yet proved the best."""
        return np.flatnonzero(self.bounds > self.by_group(self.plan.values()))

    def tighten(self, group: int, bound: float) -> None:
        self.bounds[group] = min(self.bounds[group], np.floor(bound + self._slack))  # every profit is whole

    def adopt(self, trains: Ints, part: Plan) -> None:
        """Adopt a plan for whole groups of trains, for each group where it is better."""
        plan = self.plan.copy()
        plan.runs[trains], plan.nodes[trains] = part.runs, part.nodes
        self.plan.adopt(plan)

    def part(self, trains: Ints) -> Plan:
        return Plan(self.problem.only(trains), self.plan.runs[trains], self.plan.nodes[trains])
