"""A plan for the packing problem, and the best path for one more train beside it."""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from solvers.insertion.paths import Flags, Floats, Ints, TimeSpaceNetwork, backtrack, cost_of, forward, longest_stay
from solvers.insertion.problem import NONE, InsertionProblem


@dataclass(eq=False)
class Plan:
    """Which trains run, and on which nodes."""

    problem: InsertionProblem
    runs: Flags
    nodes: Ints

    @classmethod
    def empty(cls, problem: InsertionProblem) -> "Plan":
        return cls(problem, np.zeros(len(problem), dtype=bool), np.zeros(problem.section.shape, dtype=np.int64))

    def copy(self) -> "Plan":
        return Plan(self.problem, self.runs.copy(), self.nodes.copy())

    def values(self) -> Floats:
        """What each train earns."""
        values = np.zeros(len(self.runs))
        paid = cost_of(self.problem.network, np.where(self.runs[:, None], self.nodes, 0))
        values[self.runs] = (self.problem.profit - paid)[self.runs]
        return values

    def adopt(self, other: "Plan") -> None:
        """Take over each group of trains that `other` does better with."""
        gain = other.values() - self.values()
        for group in self.problem.groups:
            if gain[group].sum() > 0:
                self.runs[group], self.nodes[group] = other.runs[group], other.nodes[group]

    def clashes(self, train: int, others: Ints, weights: Floats | None = None) -> Floats:
        """[leg, node]: how many of `others` it would be too close to on one track, or their weight."""
        problem = self.problem
        (legs, width), variants = problem.network.longest.shape[1:], problem.network.variants
        low, high = problem.meetings(train, others, self.nodes[others])
        rows = (np.arange(low.shape[1])[:, None] * variants + np.arange(variants))[..., None] * (width + 1)
        each = None if weights is None else np.repeat(weights, np.prod(low.shape[1:]))
        opens, shuts = (
            np.bincount((rows + np.clip(edge, 0, width)).ravel(), each, legs * variants * (width + 1))
            for edge in (low, high + 1)
        )
        counts = (opens - shuts).reshape(legs, variants, width + 1).cumsum(axis=2, dtype=float)[..., :width]
        return counts.swapaxes(1, 2).reshape(legs, -1)

    def _barred(self, train: int, others: Ints) -> Flags:
        """[leg, node]: where `others` leave it no track. With two each way, it takes three trains to clash."""
        problem, barred = self.problem, self.clashes(train, others) > 0
        legs = np.flatnonzero(problem.four_track[problem.section[train]] & barred.any(axis=1))
        if not len(legs):
            return barred
        low, high = problem.meetings(train, others, self.nodes[others])
        minutes = np.arange(problem.network.longest.shape[2])[:, None, None, None]
        for leg in legs:
            met = ((low[:, leg] <= minutes) & (minutes <= high[:, leg])).swapaxes(0, 1)  # [other, minute, variant, gap]
            close, section = met[..., 0].reshape(len(others), -1), problem.section[train, leg]
            barred[leg] = met[..., 1:].any(axis=(0, 3)).ravel()
            near = {index: self._on(others[index], section) for index in np.flatnonzero(close.any(axis=1))}
            for index, (_, _, beside) in near.items():
                barred[leg] |= close[index] & (problem.beside[train, leg] & beside > 0)
            for (one, (enter, a, _)), (other, (also, b, _)) in combinations(near.items(), 2):
                if -problem.gap[section, b, a, 0] < also - enter < problem.gap[section, a, b, 0]:
                    barred[leg] |= close[one] & close[other]
        return barred

    def _on(self, train: int, section: int) -> tuple[int, int, np.uint64]:
        """When a train enters a section, in which style, and beside which existing trains."""
        problem, leg = self.problem, self.problem.leg_on[train, section]
        minute, variant = divmod(node := self.nodes[train, leg], problem.network.variants)
        return problem.start[train, leg] + minute, problem.style[train, leg, variant], problem.beside[train, leg, node]

    def room_left(self, others: Ints) -> Ints:
        room = self.problem.room.copy()
        for other in others if len(room) else ():
            for berth, come, go in self.problem.stays(other, self.nodes[other], self.nodes[other]):
                room[berth, come:go] -= 1
        return room

    def in_play(self, train: int) -> Ints:
        """The running trains that could be in its way."""
        return np.flatnonzero(self.runs & self.problem.rivals[train])

    def network_among(self, train: int, others: Ints) -> TimeSpaceNetwork:
        """What is left of its network beside `others`."""
        problem = self.problem
        network = problem.network.only([train])
        network.cost[0, self._barred(train, others)] = np.inf
        cost, longest = network.cost.reshape(*network.longest.shape[1:], -1), network.longest[0]
        room, minutes, legs = self.room_left(others), np.arange(longest.shape[1]), problem.legs[train]
        for at, which in np.argwhere(problem.berth[train] != NONE).tolist():
            berth = problem.berth[train, at, which]
            full, tail = room[berth] <= 0, problem.tail[berth]
            if at == legs:
                arrive = problem.start[train, at - 1] + problem.run[train, at - 1] + network.lost[0, at - 1]
                cost[at - 1, longest_stay(full, arrive + minutes[:, None], tail) < 0] = np.inf
            else:
                spare = longest_stay(full, problem.start[train, at] + minutes, tail) - problem.stop[train, at]
                cost[at, spare < 0] = np.inf
                longest[at] = np.clip(spare, 0, longest[at])
        return network

    def best_path(self, train: int, others: Ints) -> Ints | None:
        """Its best path beside `others`, if it has one that loses no money."""
        network = self.network_among(train, others).tidy()
        if np.isinf(network.cost.min(axis=2)).any():
            return None
        reach = forward(network)
        return backtrack(network, reach)[1][0] if reach[0, -1].min() < self.problem.profit[train] + 1 else None

    def settle(self) -> None:
        """Give each train its best path beside the rest, most profitable first, until none can do better.

        From an empty plan, the first pass is insertion one at a time. Afterwards no train that is left out would fit.
        """
        stale = np.ones(len(self.runs), dtype=bool)
        while stale.any():
            before = self.values()
            for train in np.lexsort((-self.problem.profit, ~self.runs)):
                if stale[train]:
                    stale[train] = False
                    self._reroute(int(train), stale)
            if self.values().sum() <= before.sum():  # only ties have moved, and those could go on for ever
                stale &= ~self.runs

    def _reroute(self, train: int, stale: Flags) -> None:
        nodes = self.best_path(train, self.in_play(train))
        if nodes is not None:
            if self.runs[train] and (nodes != self.nodes[train]).any():
                stale |= self.problem.rivals[train]
            self.runs[train], self.nodes[train] = True, nodes

    def around(self, trains: Ints) -> tuple[Ints, "Plan"]:
        """Those of these trains that have a path while all others keep theirs, and the plan of that smaller problem."""
        fixed = np.setdiff1d(np.flatnonzero(self.runs), trains)
        own = [self.network_among(train, fixed[self.problem.rivals[train, fixed]]) for train in trains]
        network = TimeSpaceNetwork(*map(np.concatenate, zip(*own, strict=True)))
        part = replace(self.problem.only(trains), network=network, room=self.room_left(fixed)).pruned()
        fits = np.flatnonzero(np.isfinite(part.network.cost[:, 0]).any(axis=1))
        return trains[fits], Plan(part.only(fits), self.runs[trains[fits]], self.nodes[trains[fits]])
