"""The packing problem in numbers, and a plan for it."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from solvers.insertion.paths import (
    Flags,
    Floats,
    Ints,
    TimeSpaceNetwork,
    backtrack,
    cheapest,
    cost_of,
    forward,
    longest_stay,
    through,
)

NONE = -1


@dataclass(frozen=True, eq=False)
class InsertionProblem:
    """The packing problem: each train may take one path through its network, and paths must not clash.

    The networks already keep clear of the existing trains. Profits and costs are whole numbers. Minutes count from well
    before any train, and all lie well within `horizon`. A short journey is padded with legs whose section is `NONE`.

    Trains that run alike over a section share a *style* there. A train of style b enters at least `gap[section, a, b]`
    minutes after one of style a, or else at least `gap[section, b, a]` before it. Both are 0 where they never meet.
    """

    network: TimeSpaceNetwork
    profit: Floats  # [train]
    legs: Ints  # [train]
    down: Flags  # [train]
    section: Ints  # [train, leg]
    style: Ints  # [train, leg]
    start: Ints  # [train, leg]: the minute of node 0
    run: Ints  # [train, leg]
    stop: Ints  # [train, leg]: the booked stop before it
    gap: Ints  # [section, style, style]
    berth: Ints  # [train, station on its way]: its row of `room`, or NONE where there is no limit
    room: Ints  # [berth, slot]: the tracks that the existing trains leave free, in two slots to a minute
    horizon: int

    def __len__(self) -> int:
        return len(self.profit)

    def only(self, trains: Ints) -> "InsertionProblem":
        own = ("profit", "legs", "down", "section", "style", "start", "run", "stop", "berth")
        part = replace(self, network=self.network.only(trains), **{name: getattr(self, name)[trains] for name in own})
        vars(part)["rivals"] = self.rivals[np.ix_(trains, trains)]  # it is costly to work out again
        return part

    def pruned(self) -> "InsertionProblem":
        """A copy without the nodes that lie on no profitable path."""
        dead = through(self.network) > self.profit[:, None, None]
        return replace(self, network=self.network._replace(cost=np.where(dead, np.inf, self.network.cost)))

    @cached_property
    def least_cost(self) -> Floats:
        """What each train pays when it runs alone."""
        return cheapest(self.network)[0]

    @cached_property
    def span(self) -> tuple[Ints, Ints]:
        """Each train's first and last allowed node on each leg."""
        allowed = np.isfinite(self.network.cost)
        return allowed.argmax(axis=2), allowed.shape[2] - 1 - allowed[..., ::-1].argmax(axis=2)

    @cached_property
    def leg_on(self) -> Ints:
        """[train, section]: its leg there, or NONE."""
        legs = np.full((len(self), len(self.gap)), NONE)
        trains, numbers = np.nonzero(self.section != NONE)
        legs[trains, self.section[trains, numbers]] = numbers
        return legs

    def meetings(self, train: int, others: Ints, first: Ints, last: Ints) -> tuple[Ints, Ints]:
        """[other, leg of `train`]: the nodes from and to which it may clash with others that are at these nodes."""
        section = self.section[train, : self.legs[train]]
        legs, rows = self.leg_on[others][:, section], np.arange(len(others))[:, None]
        own, theirs = self.style[train, : len(section)], self.style[others[:, None], legs]
        apart = self.start[others[:, None], legs] - self.start[train, : len(section)]
        ahead, behind = self.gap[section, own, theirs], self.gap[section, theirs, own]
        low, high = apart + first[rows, legs] - ahead + 1, apart + last[rows, legs] + behind - 1
        return low, np.where((legs == NONE) | (ahead + behind == 0), low - 1, high)

    def clashing(self, train: int, own: Ints, others: Ints, nodes: Ints) -> Flags:
        """[other]: whether `train` on its `own` nodes clashes on the line with that train on its `nodes`."""
        low, high = self.meetings(train, others, nodes, nodes)
        own = own[: self.legs[train]]
        return np.asarray(((low <= own) & (own <= high)).any(axis=1))

    def stays(self, train: int, first: Ints, last: Ints) -> list[tuple[int, int, int]]:
        """A train's station stays, each from its arrival by the `first` nodes to its departure by the `last`."""
        legs, start, run = self.legs[train], self.start[train], self.run[train]
        return [
            (
                int(self.berth[train, at]),
                int(start[at - 1] + first[at - 1] + run[at - 1] if at else start[0] + first[0]),
                int(start[at] + last[at] if at < legs else start[at - 1] + last[at - 1] + run[at - 1]),
            )
            for at in np.flatnonzero(self.berth[train] != NONE)
        ]

    def hours(self, first: Ints, last: Ints) -> tuple[Ints, Ints]:
        """[train, berth]: `stays` for all trains.

        A train that is never there arrives at the horizon, and leaves at 0.
        """
        come = np.full((len(self), len(self.room)), self.horizon)
        go = np.zeros_like(come)
        for train in range(len(self)):
            for berth, arrive, leave in self.stays(train, first[train], last[train]):
                come[train, berth], go[train, berth] = arrive, leave
        return come, go

    @cached_property
    def rivals(self) -> Flags:
        """[train, train]: whether some paths of the two could be in each other's way."""
        (first, last), everyone = self.span, np.arange(len(self))
        rivals = np.zeros((len(self), len(self)), dtype=bool)
        for train, legs in enumerate(self.legs):
            low, high = self.meetings(train, everyone, first, last)
            rivals[train] = (np.maximum(low, first[train, :legs]) <= np.minimum(high, last[train, :legs])).any(axis=1)
        come, go = self.hours(first, last)
        for berth in range(len(self.room)):
            rivals |= (come[:, None, berth] <= go[:, berth]) & (come[:, berth] <= go[:, None, berth])
        np.fill_diagonal(rivals, False)
        return rivals

    @cached_property
    def groups(self) -> list[Ints]:
        """The trains in groups that cannot affect each other, smallest group first."""
        label = np.arange(len(self))
        while ((least := np.where(self.rivals, label, label[:, None]).min(axis=1)) != label).any():
            label = least
        return sorted((np.flatnonzero(label == name) for name in np.unique(label)), key=len)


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
        """[leg, node]: how many of `others` it would clash with on the line, or their weight."""
        problem, nodes = self.problem, self.nodes[others]
        legs, width = problem.network.cost.shape[1:]
        low, high = problem.meetings(train, others, nodes, nodes)
        rows = np.arange(low.shape[1]) * (width + 1)
        each = None if weights is None else np.repeat(weights, len(rows))
        opens, shuts = (
            np.bincount((rows + np.clip(edge, 0, width)).ravel(), each, legs * (width + 1)) for edge in (low, high + 1)
        )
        return (opens - shuts).reshape(legs, width + 1).cumsum(axis=1, dtype=float)[:, :width]

    def room_left(self, others: Ints) -> Ints:
        room = self.problem.room.copy()
        for other in others if len(room) else ():
            for berth, arrive, leave in self.problem.stays(other, self.nodes[other], self.nodes[other]):
                room[berth, 2 * arrive : 2 * leave + 1] -= 1
        return room

    def in_play(self, train: int) -> Ints:
        """The running trains that could be in its way."""
        return np.flatnonzero(self.runs & self.problem.rivals[train])

    def network_among(self, train: int, others: Ints) -> TimeSpaceNetwork:
        """What is left of its network beside `others`."""
        problem = self.problem
        cost, longest, hold = problem.network.only([train])
        cost[0, self.clashes(train, others) > 0] = np.inf
        room, nodes, legs = self.room_left(others), np.arange(cost.shape[2]), problem.legs[train]
        for at in np.flatnonzero(problem.berth[train] != NONE):
            full = room[problem.berth[train, at]] <= 0
            if at == legs:
                cost[0, at - 1, full[2 * (problem.start[train, at - 1] + problem.run[train, at - 1] + nodes)]] = np.inf
            else:
                spare = longest_stay(full, problem.start[train, at] + nodes) - problem.stop[train, at]
                cost[0, at, spare < 0] = np.inf
                longest[0, at] = np.clip(spare, 0, longest[0, at])
        return TimeSpaceNetwork(cost, longest, hold)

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
