"""A CP-SAT model: whether each train runs, its delay on each leg, and an order for each pair on each section.

It decides who runs and in what order, so it can prove what the master's relaxation cannot.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from solvers.cp_sat import new_solver, solve_while
from solvers.insertion.paths import Floats, Ints
from solvers.insertion.problem import NONE, InsertionProblem, Plan


class Proof(NamedTuple):
    """What CP-SAT found: a plan, and a bound that no plan can beat."""

    plan: Plan
    bound: float


def prove(hint: Plan, effort: float, seed: int, may_wait: Callable[[], bool]) -> Proof | None:
    """The best plan that CP-SAT finds within `effort`, in its own units of work. `None` if time ran out first."""
    model = CpSatModel(hint.problem)
    model.hint(hint)
    solver = new_solver(effort, seed)
    solver.parameters.cp_model_presolve = False
    solver.parameters.optimize_with_core = True  # bound it by the sets of trains that cannot all run
    if (status := solve_while(solver, model.model, may_wait)) is None:
        return None
    if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return Proof(hint, np.inf)
    return Proof(model.plan(solver), solver.best_objective_bound)


class CpSatModel:
    """The packing problem as a CP-SAT model."""

    def __init__(self, problem: InsertionProblem) -> None:
        self.problem, self.model = problem, cp_model.CpModel()
        self.runs = [self.model.new_bool_var("") for _ in range(len(problem))]
        self.nodes = [[self._node(train, leg) for leg in range(legs)] for train, legs in enumerate(problem.legs)]
        self.model.maximize(sum(self._earnings(train) for train in range(len(problem))))
        for a, b in np.argwhere(np.triu(problem.rivals)).tolist():
            self._keep_apart(a, b)
        self._share_stations()

    def hint(self, plan: Plan) -> None:
        for train, runs in enumerate(self.runs):
            self.model.add_hint(runs, bool(plan.runs[train]))
            for leg, node in enumerate(self.nodes[train] if plan.runs[train] else ()):
                self.model.add_hint(node, int(plan.nodes[train, leg]))

    def plan(self, solver: Any) -> Plan:
        plan = Plan.empty(self.problem)
        for train, nodes in enumerate(self.nodes):
            plan.runs[train] = solver.value(self.runs[train])
            plan.nodes[train] = solver.value(nodes[-1])
            plan.nodes[train, : len(nodes)] = [solver.value(node) for node in nodes]
        return plan

    def _among(self, values: Ints) -> Any:
        return self.model.new_int_var_from_domain(cp_model.Domain.from_values(values.tolist()), "")

    def _node(self, train: int, leg: int) -> Any:
        return self._among(np.flatnonzero(np.isfinite(self.problem.network.cost[train, leg])))

    def _earnings(self, train: int) -> Any:
        """What a train earns. One that is left out still takes a path, which hinders nobody and costs nothing."""
        model, nodes, (cost, longest, hold) = self.model, self.nodes[train], self.problem.network
        costs = [self._looked_up(cost[train, leg], node) for leg, node in enumerate(nodes)]
        for leg in range(1, len(nodes)):
            wait, allowed = nodes[leg] - nodes[leg - 1], np.isfinite(cost[train, leg])
            limits = longest[train, leg]
            waits = hold[train, leg, : limits[allowed].max() + 1]
            lengths = np.flatnonzero(np.isfinite(waits))
            model.add_linear_expression_in_domain(wait, cp_model.Domain.from_values(lengths.tolist()))
            possible = np.minimum(lengths[-1], np.arange(len(limits)) - self.problem.span[0][train, leg - 1])
            if (limits < possible)[allowed].any():
                model.add(wait <= self._looked_up(np.where(allowed, limits, np.inf), nodes[leg]))
            costs.append(self._looked_up(waits, wait))
        profit = int(self.problem.profit[train])
        paid = model.new_int_var(0, profit, "")
        model.add(paid >= sum(costs)).only_enforce_if(self.runs[train])
        model.add(paid >= int(self.problem.least_cost[train]) * self.runs[train])
        return profit * self.runs[train] - paid

    def _looked_up(self, table: Floats, index: Any) -> Any:
        """`table[index]`, for an index that keeps to the finite entries.

        It is a linear term where the table is linear.
        """
        known = np.flatnonzero(np.isfinite(table))
        values = table[known].astype(np.int64)
        slope = int((values[-1] - values[0]) // max(1, known[-1] - known[0]))
        if (values == values[0] + slope * (known - known[0])).all():
            return int(values[0]) + slope * (index - int(known[0])) if slope else int(values[0])
        place, value = self._among(known), self._among(np.unique(values))
        self.model.add(place == index)
        self.model.add_element(place, np.where(np.isfinite(table), table, values[0]).astype(np.int64).tolist(), value)
        return value

    def _keep_apart(self, a: int, b: int) -> None:
        problem, model, (first, last) = self.problem, self.model, self.problem.span
        both = [self.runs[a], self.runs[b]]
        before: tuple[int, int] | None = None
        for own, section in enumerate(problem.section[a, : problem.legs[a]].tolist()):
            if (theirs := int(problem.leg_on[b, section])) == NONE:
                continue
            styles = problem.style[a, own], problem.style[b, theirs]
            apart = int(problem.start[b, theirs] - problem.start[a, own])
            # b's node less a's must be at least `after`, or at most `ahead`.
            after = int(problem.gap[section, styles[0], styles[1]]) - apart
            ahead = -int(problem.gap[section, styles[1], styles[0]]) - apart
            least, most = first[b, theirs] - last[a, own], last[b, theirs] - first[a, own]
            if after == ahead or least >= after or most <= ahead:
                before = None
                continue
            lead = self.nodes[b][theirs] - self.nodes[a][own]
            # Two trains keep their order through a station where neither can wait long enough to be passed.
            waits = self._most_wait(a, own), self._most_wait(b, theirs)
            same_way = problem.down[a] == problem.down[b]
            if not (before and same_way and before[0] - waits[0] > ahead and before[1] + waits[1] < after):
                order = model.new_bool_var("")
            before = after, ahead
            model.add(lead >= after).only_enforce_if([order, *both])
            model.add(lead <= ahead).only_enforce_if([~order, *both])

    def _most_wait(self, train: int, leg: int) -> int:
        return int(np.flatnonzero(np.isfinite(self.problem.network.hold[train, leg]))[-1])

    def _share_stations(self) -> None:
        problem, model, (first, last) = self.problem, self.model, self.problem.span
        stays, hours = defaultdict[int, list[Any]](list), defaultdict[int, list[int]](list)
        for train, nodes in enumerate(self.nodes):
            places = np.flatnonzero(problem.berth[train] != NONE).tolist()
            for at, (berth, come, go) in zip(places, problem.stays(train, first[train], last[train]), strict=True):
                before, after = max(at - 1, 0), min(at, len(nodes) - 1)
                arrive = 2 * (come - int(first[train, before]) + nodes[before])
                leave = 2 * (go - int(last[train, after]) + nodes[after]) + 1
                length = model.new_int_var(1, 2 * (go - come) + 1, "")
                stays[berth].append(model.new_optional_interval_var(arrive, length, leave, self.runs[train], ""))
                hours[berth] += [2 * come, 2 * go + 1]
        for berth, intervals in stays.items():
            begins = min(hours[berth])
            room = problem.room[berth, begins : max(hours[berth])]
            if room.min() >= len(intervals):
                continue
            demands, edges = [1] * len(intervals), [0, *(np.flatnonzero(np.diff(room)) + 1).tolist(), len(room)]
            for start, end in pairwise(edges):
                if taken := int(room.max() - room[start]):  # by existing trains
                    intervals.append(model.new_fixed_size_interval_var(begins + start, end - start, ""))
                    demands.append(taken)
            model.add_cumulative(intervals, demands, int(room.max()))
