"""A CP-SAT model: whether each train runs, its delay on each leg, and an order for each pair on each section.

It decides who runs and in what order, so it can prove what the master's relaxation cannot.
"""

from collections import defaultdict
from collections.abc import Callable
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from solvers.cp_sat import new_solver, solve_while
from solvers.insertion.paths import Floats, Ints
from solvers.insertion.plan import Plan
from solvers.insertion.problem import NONE, InsertionProblem
from solvers.insertion.stopping import BRAKES, STARTS, VARIANTS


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


class _Leg(NamedTuple):
    node: Any
    minute: Any
    variant: list[Any]  # whether it is each, where there are several
    lost: Any


class CpSatModel:
    """The packing problem as a CP-SAT model."""

    def __init__(self, problem: InsertionProblem) -> None:
        self.problem, self.model = problem, cp_model.CpModel()
        self.runs = [self.model.new_bool_var("") for _ in range(len(problem))]
        self.legs = [[self._leg(train, leg) for leg in range(legs)] for train, legs in enumerate(problem.legs)]
        self._close = defaultdict[int, dict[tuple[int, int], Any]](dict)  # by section: may two trains run side by side?
        self._near: dict[tuple[int, int, int], Any] = {}
        self.model.maximize(sum(self._earnings(train) for train in range(len(problem))))
        for a, b in np.argwhere(np.triu(problem.rivals)).tolist():
            for gap in range(problem.gap.shape[3]):
                self._keep_apart(a, b, gap)
        self._share_four_tracks()
        self._share_stations()

    def hint(self, plan: Plan) -> None:
        for train, runs in enumerate(self.runs):
            self.model.add_hint(runs, bool(plan.runs[train]))
            for leg, node in zip(self.legs[train] if plan.runs[train] else (), plan.nodes[train], strict=False):
                self.model.add_hint(leg.node, int(node))

    def plan(self, solver: Any) -> Plan:
        plan = Plan.empty(self.problem)
        for train, legs in enumerate(self.legs):
            plan.runs[train] = solver.value(self.runs[train])
            plan.nodes[train, : len(legs)] = [solver.value(leg.node) for leg in legs]
        plan.nodes = self.problem.padded(plan.nodes)
        return plan

    def _among(self, values: Ints) -> Any:
        return self.model.new_int_var_from_domain(cp_model.Domain.from_values(values.tolist()), "")

    def _leg(self, train: int, leg: int) -> _Leg:
        model, network = self.model, self.problem.network
        allowed = np.flatnonzero(np.isfinite(network.cost[train, leg]))
        node = self._among(allowed)
        if network.variants == 1:
            return _Leg(node, node, [], 0)
        minute, variant = self._among(np.unique(allowed // VARIANTS)), [model.new_bool_var("") for _ in range(VARIANTS)]
        model.add_exactly_one(variant)
        model.add(node == VARIANTS * minute + _sum(variant, np.arange(VARIANTS)))
        return _Leg(node, minute, variant, _sum(variant, network.lost[train, leg]))

    def _earnings(self, train: int) -> Any:
        """What a train earns. One that is left out still takes a path, which hinders nobody and costs nothing."""
        model, legs, (cost, longest, hold, _) = self.model, self.legs[train], self.problem.network
        costs = [self._cost(cost[train, number], leg) for number, leg in enumerate(legs)]
        for number, (before, leg) in enumerate(pairwise(legs), 1):
            wait, limits = leg.minute - before.minute - before.lost, longest[train, number]
            allowed = np.isfinite(cost[train, number]).reshape(len(limits), -1).any(axis=1)
            waits = hold[train, number, : limits[allowed].max() + 1]
            lengths = np.flatnonzero(np.isfinite(waits))
            model.add_linear_expression_in_domain(wait, cp_model.Domain.from_values(lengths.tolist()))
            possible = np.minimum(lengths[-1], np.arange(len(limits)) - self.problem.span[0][train, number - 1])
            if (limits < possible)[allowed].any():
                model.add(wait <= self._looked_up(np.where(allowed, limits, np.inf), leg.minute))
            costs.append(self._looked_up(waits, wait))
            if leg.variant:
                held = model.new_bool_var("")
                model.add(held == sum(leg.variant[STARTS::2]))
                model.add(held == sum(before.variant[BRAKES:]))
                model.add(wait >= held)
                model.add(wait == 0).only_enforce_if(~held)
        profit = int(self.problem.profit[train])
        paid = model.new_int_var(0, profit, "")
        model.add(paid >= sum(costs)).only_enforce_if(self.runs[train])
        model.add(paid >= int(self.problem.least_cost[train]) * self.runs[train])
        return profit * self.runs[train] - paid

    def _cost(self, table: Floats, leg: _Leg) -> Any:
        """What a leg's node costs. Mostly that is one sum for its minute, and another for its variant."""
        by_minute = table.reshape(-1, self.problem.network.variants)
        own = np.nan_to_num(by_minute.min(axis=0), posinf=0)
        rest = (by_minute - own).min(axis=1)
        if leg.variant and (np.isinf(by_minute) | (by_minute == rest[:, None] + own)).all():
            return self._looked_up(rest, leg.minute) + _sum(leg.variant, own.astype(np.int64))
        return self._looked_up(table, leg.node)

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

    def _keep_apart(self, a: int, b: int, gap: int) -> None:
        problem, model, (first, last) = self.problem, self.model, self.problem.span
        before: tuple[int, int] | None = None
        for own, section in enumerate(problem.section[a, : problem.legs[a]].tolist()):
            if (theirs := int(problem.leg_on[b, section])) == NONE:
                continue
            styles, gaps = (problem.style[a, own, :, None], problem.style[b, theirs]), problem.gap[section, ..., gap]
            apart = int(problem.start[b, theirs] - problem.start[a, own])
            # b's minute less a's must be at least `after`, or at most `ahead`. Each is by the variants of a and b.
            after, ahead = gaps[styles] - apart, -gaps[styles[::-1]] - apart
            least, most = first[b, theirs] - last[a, own], last[b, theirs] - first[a, own]
            if after[0, 0] == ahead[0, 0] or least >= after.max() or most <= ahead.min():
                before = None
                continue
            one, other, both = self.legs[a][own], self.legs[b][theirs], [self.runs[a], self.runs[b]]
            if four_track := problem.four_track[section] and not gap:
                self._close[section][a, b] = model.new_bool_var("")
                both.append(~self._close[section][a, b])
            # Two trains keep their order through a station where neither can wait long enough to be passed.
            waits, edges = (self._most_wait(a, own), self._most_wait(b, theirs)), (int(after[0, 0]), int(ahead[0, 0]))
            in_file = problem.down[a] == problem.down[b] and not four_track and not one.variant
            if not (before and in_file and before[0] - waits[0] > edges[1] and before[1] + waits[1] < edges[0]):
                order = model.new_bool_var("")
            before = edges if in_file else None
            self._at_least(other.minute - one.minute, after, (one, other), [order, *both])
            self._at_least(one.minute - other.minute, -ahead, (one, other), [~order, *both])

    def _at_least(self, lead: Any, least: Ints, legs: tuple[_Leg, _Leg], when: list[Any]) -> None:
        """Keep `lead` at or above the entry of `least` for the variants of two legs."""
        self.model.add(lead >= int(least.min())).only_enforce_if(when)
        for variant, row in zip(legs[0].variant, least, strict=False):
            if row.max() > least.min():
                self.model.add(lead >= _sum(legs[1].variant, row)).only_enforce_if([variant, *when])

    def _share_four_tracks(self) -> None:
        """No three trains are all close to each other."""
        problem = self.problem
        for section, close in self._close.items():
            later = defaultdict[int, list[int]](list)
            for (a, b), together in close.items():
                later[a].append(b)
                legs = [(train, int(problem.leg_on[train, section])) for train in (a, b)]
                shared = int(
                    np.bitwise_or.reduce(problem.beside[legs[0]]) & np.bitwise_or.reduce(problem.beside[legs[1]])
                )
                for bit in (bit for bit in range(shared.bit_length()) if shared >> bit & 1):
                    self.model.add_bool_or([~together, *(~self._is_near(*leg, bit) for leg in legs)])
            for a, others in later.items():
                for b, c in (pair for pair in combinations(others, 2) if pair in close):
                    self.model.add_bool_or([~close[a, b], ~close[a, c], ~close[b, c]])

    def _is_near(self, train: int, leg: int, bit: int) -> Any:
        if (train, leg, bit) not in self._near:
            near = self._near[train, leg, bit] = self.model.new_bool_var("")
            clear = np.flatnonzero(self.problem.beside[train, leg] >> np.uint64(bit) & np.uint64(1) == 0).tolist()
            node = self.legs[train][leg].node
            self.model.add_linear_expression_in_domain(node, cp_model.Domain.from_values(clear)).only_enforce_if(~near)
        return self._near[train, leg, bit]

    def _most_wait(self, train: int, leg: int) -> int:
        return int(np.flatnonzero(np.isfinite(self.problem.network.hold[train, leg]))[-1])

    def _share_stations(self) -> None:
        problem, model, (first, last) = self.problem, self.model, self.problem.outermost
        stays, hours = defaultdict[int, list[Any]](list), defaultdict[int, list[int]](list)
        for train, legs in enumerate(self.legs):
            places = np.nonzero(problem.berth[train] != NONE)[0].tolist()
            enter = [int(start) + leg.minute for start, leg in zip(problem.start[train], legs, strict=False)]
            reach = [
                time + int(run) + leg.lost for time, run, leg in zip(enter, problem.run[train], legs, strict=False)
            ]
            for at, (berth, come, go) in zip(places, problem.stays(train, first[train], last[train]), strict=True):
                ends = [2 * [enter[0], *reach][at], 2 * [*enter, reach[-1]][at] + int(problem.tail[berth])]
                for side, slot in enumerate(ends if legs[0].variant else ()):  # an interval's end has one variable
                    ends[side] = model.new_int_var(come, go, "")
                    model.add(ends[side] == slot)
                length = model.new_int_var(1, go - come, "")
                stays[berth].append(model.new_optional_interval_var(ends[0], length, ends[1], self.runs[train], ""))
                hours[berth] += [come, go]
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


def _sum(flags: list[Any], weights: Ints) -> Any:
    return cp_model.LinearExpr.weighted_sum(flags, weights.tolist())
