"""Raises the bound by solving groups of trains exactly.

Some trains by themselves cost no more than they do among the others. So the least costs of groups that share no train
add up to a bound. The groups begin as the trains that delay each other in the best plan. Where a group could do better
by itself, it takes in the trains that its better plan would meet, and is solved again.
"""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from copy import copy, deepcopy
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from ortools.sat.python import cp_model

from solvers.cp_sat import new_solver, solve_while
from solvers.dispatch.crossing import clashes
from solvers.dispatch.exact import GroupModel, Windows
from solvers.dispatch.network import Schedule
from solvers.dispatch.search import WORKERS, OrderSearch
from solvers.dispatch.waits import delaying


@dataclass(eq=False)
class Group:
    """Some trains, and the least that they can cost together."""

    trains: list[int]
    bound: int
    parts: list["Group"] = field(default_factory=list)  # that it was made of, whose own bounds still hold
    effort: float = 0  # the most that has been spent on it in vain


class GroupResult(NamedTuple):
    """What CP-SAT made of a group: a bound, and a draft of a better plan for it, if it found one."""

    bound: int
    draft: Schedule | None


class GroupProof:
    """The groups of one problem. It gives each better plan that it finds to the search."""

    def __init__(self, search: OrderSearch, seed: int) -> None:
        self.search, self.network, self.seed = search, search.network, seed
        self._group_of = [Group([train], least) for train, least in enumerate(self.network.least)]
        self._train_of = np.array([step.train for step in self.network.steps])
        self._seen: Schedule | None = None
        self._costs: list[int] = []

    @property
    def bound(self) -> int:
        """No plan costs less. If it is the network's `forfeit` or more, there is no plan."""
        return sum(group.bound for group in dict.fromkeys(self._group_of))

    def copy(self) -> "GroupProof":
        other = copy(self)
        other._group_of = deepcopy(self._group_of)
        return other

    def open_groups(self, effort: float, most_meetings: int) -> list[tuple[Group, Windows]]:
        """The next groups to be solved, the smallest first."""
        self._follow_the_plan()
        groups = sorted(dict.fromkeys(self._group_of), key=lambda group: len(group.trains))
        chosen = []
        for group in groups:
            if group.effort < effort and group.bound < self._cost(group):
                windows = Windows(self.network, self._allowed(group))
                if next(islice(windows.meetings(), most_meetings, None), None):
                    group.effort = effort
                else:
                    chosen.append((group, windows))
            if len(chosen) == WORKERS:
                break
        return chosen

    def solve(self, groups: list[tuple[Group, Windows]], effort: float, may_wait: Callable[[], bool]) -> bool:
        """Solve some groups at once. If `may_wait` says no first, nothing changes, and the result is false."""
        with ThreadPoolExecutor(WORKERS) as threads:
            attempts = list(threads.map(lambda pair: self._attempt(pair[0], pair[1], effort, may_wait), groups))
        if None in attempts:
            return False
        for (group, _), attempt in zip(groups, attempts, strict=True):
            assert attempt
            group.bound, group.effort = max(group.bound, attempt.bound), effort
        for (group, _), attempt in zip(groups, attempts, strict=True):
            if attempt and attempt.draft:
                self._take(group, attempt.draft)
        return True

    def _cost(self, group: Group) -> int:
        return min(self.network.forfeit, sum(self._costs[train] for train in group.trains))

    def _allowed(self, group: Group) -> dict[int, int]:
        """The most that each train can cost, in a plan for the group that is better than the best."""
        least, parts = self.network.least, group.parts or [group]
        spare, allowed = self._cost(group) - 1 - sum(part.bound for part in parts), dict[int, int]()
        for part in parts:
            shared = part.bound - sum(least[train] for train in part.trains)
            allowed |= {train: least[train] + shared + spare for train in part.trains}
        return allowed

    def _follow_the_plan(self) -> None:
        """Join the groups that delay each other in the best plan. With no plan, all trains are one group."""
        best, everyone = self.search.best, range(len(self.network.trains))
        if best is None or best.cost >= self.network.forfeit:
            self._seen, self._costs = None, [self.network.forfeit for _ in everyone]
            self._join(everyone)
        elif best is not self._seen:
            self._seen, self._costs = best, self.search.crossing.train_costs(best)
            for pair in delaying(self.network, best):
                self._join(pair)

    def _join(self, trains: Iterable[int]) -> None:
        parts = list(dict.fromkeys(self._group_of[train] for train in trains))
        if len(parts) > 1:
            # A group that was never solved knows no more than its parts do.
            parts = [part for one in parts for part in (one.parts if one.parts and not one.effort else [one])]
            parts = [replace(part, parts=[]) for part in parts]
            group = Group(sorted(t for part in parts for t in part.trains), sum(part.bound for part in parts), parts)
            for train in group.trains:
                self._group_of[train] = group

    def _attempt(
        self, group: Group, windows: Windows, effort: float, may_wait: Callable[[], bool]
    ) -> GroupResult | None:
        exact, to_beat = GroupModel(windows), self._cost(group)
        for part in group.parts:
            exact.model.add(sum(exact.costs[train] for train in part.trains) >= part.bound)
        cost = exact.model.new_int_var(group.bound, to_beat - 1, "")
        exact.model.add(cost == sum(exact.costs.values()))
        exact.model.minimize(cost)
        solver = new_solver(effort, self.seed)
        if (status := solve_while(solver, exact.model, may_wait)) is None:
            return None
        if status == cp_model.INFEASIBLE:
            return GroupResult(to_beat, None)
        if status not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            return GroupResult(group.bound, None)
        # Its bound is a float, which may be rounded up.
        bound = solver.value(cost) if status == cp_model.OPTIMAL else int(solver.best_objective_bound * (1 - 1e-12))
        return GroupResult(bound, exact.plan(solver))

    def _take(self, group: Group, draft: Schedule) -> None:
        """Put a group's better plan into the best, or else join the group with the trains that are in its way."""
        search, crossing = self.search, self.search.crossing
        search.spare.load(draft)
        own, inside = search.spare.plan, np.isin(self._train_of, group.trains)
        if search.best is None or inside.all():
            search.offer(own)
            return
        _, met = clashes(crossing.holds(own, inside), crossing.holds(search.best, ~inside))
        if len(met):
            self._join([group.trains[0], *self._train_of[met].tolist()])
        else:
            search.spare.load(Schedule(np.where(inside, own.steps, search.best.steps), 0))
            search.offer(search.spare.plan)
