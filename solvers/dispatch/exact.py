"""A CP-SAT model of some trains by themselves: each one's path and times, and an order for each pair that may meet.

Time is counted in parts of a second, and handing a resource over takes one part. So a swap is impossible, while all the
handovers of a plan together take less than a second.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from itertools import groupby
from typing import Any, NamedTuple

from ortools.sat.python import cp_model

from solvers.dispatch.network import OperationGraph, Schedule
from solvers.dispatch.tables import FAR, TICK_BITS


class Stay(NamedTuple):
    """Operations by which a train may hold a resource without a break, and the times within which that lies."""

    since: int
    until: int
    train: int
    resource: int
    operations: tuple[int, ...]


class Holding(NamedTuple):
    """The variables of a stay: whether it is made, when it starts, and when it ends but for a `release`."""

    made: Any
    start: Any
    end: Any
    release: int


class Windows:
    """The operations that some trains can run, and when, if none is to cost more than it is `allowed`."""

    def __init__(self, network: OperationGraph, allowed: Mapping[int, int]) -> None:
        self.network, self.trains = network, sorted(allowed)
        self.latest: dict[int, int] = {}  # start of each operation that can be run, from the exits backwards
        for train, most in allowed.items():
            for number in reversed(network.trains[train]):
                step = network.steps[number]
                latest = min(step.deadline, network.horizon - 1, self.latest_end(number) - step.duration)
                for term in step.terms:
                    if term.increment > most:
                        latest = min(latest, term.threshold - 1)
                    elif term.coeff:
                        latest = min(latest, term.threshold + (most - term.increment) // term.coeff)
                if latest >= network.soonest[number]:
                    self.latest[number] = latest

    def latest_end(self, number: int) -> int:
        successors = self.network.steps[number].successors
        return max(self.latest.get(successor, -1) for successor in successors) if successors else FAR

    def meetings(self) -> Iterator[tuple[Stay, Stay]]:
        """Each two stays of different trains that may want a resource at once."""
        present: defaultdict[int, list[Stay]] = defaultdict(list)
        for stay in sorted(stay for train in self.trains for stay in self._stays(train)):
            others = present[stay.resource] = [one for one in present[stay.resource] if one.until >= stay.since]
            yield from ((other, stay) for other in others if other.train != stay.train)
            others.append(stay)

    def _stays(self, train: int) -> Iterator[Stay]:
        steps, users = self.network.steps, defaultdict(list)
        for number in filter(self.latest.__contains__, self.network.trains[train]):
            for resource in steps[number].uses:
                users[resource].append(number)
        for resource, numbers in users.items():
            for own in [[number] for number in numbers] if self._comes_back(numbers) else [numbers]:
                until = max(self.latest_end(number) + steps[number].uses[resource] for number in own)
                yield Stay(min(self.network.soonest[number] for number in own), until, train, resource, tuple(own))

    def _comes_back(self, numbers: list[int]) -> bool:
        """Whether some path leaves these operations and then runs another of them."""
        inside, beyond = set(numbers), set[int]()
        for number in range(numbers[0], numbers[-1]):
            successors = self.network.steps[number].successors
            if number in beyond and not inside.isdisjoint(successors):
                return True
            if number in beyond or number in inside:
                beyond.update(successor for successor in successors if successor not in inside)
        return False


class GroupModel:
    """Operations at the same depth in a train's graph exclude each other, and so share the variable of their start."""

    def __init__(self, windows: Windows) -> None:
        self.windows, self.network, self.model = windows, windows.network, cp_model.CpModel()
        self.parts = len(windows.latest) + 1  # of a second
        self.runs = {number: self.model.new_bool_var("") for number in sorted(windows.latest)}
        self.start: dict[int, Any] = {}
        self.end: dict[int, Any] = {}
        self.costs = {train: self._train(self.network.trains[train]) for train in windows.trains}
        self._keep_apart()

    def plan(self, solver: Any) -> Schedule:
        """The solution, as a draft."""
        run = sorted((solver.value(self.start[n]), n) for n, runs in self.runs.items() if solver.value(runs))
        paths = defaultdict(list)
        for second, events in groupby(run, key=lambda event: event[0] // self.parts):
            for tick, (_, number) in enumerate(events):
                paths[self.network.steps[number].train].append((number, (second << TICK_BITS) + tick))
        return self.network.draft(list(paths.values()))

    def _train(self, train: range) -> Any:
        """Add a train, and return its cost."""
        model, steps, runs = self.model, self.network.steps, self.runs
        numbers = [number for number in train if number in runs]
        arcs = [
            (number, successor) for number in numbers for successor in steps[number].successors if successor in runs
        ]
        if train[0] not in runs or train[-1] not in runs:
            model.add_bool_or([])
            return 0
        depth = dict.fromkeys(numbers, 0)
        for number, successor in arcs:
            depth[successor] = max(depth[successor], depth[number] + 1)
        times = self._times(depth, arcs)
        self.start |= {number: times[depth[number]] for number in numbers}
        self.end |= {number: times[depth[number] + 1] for number in numbers[:-1]}

        self._add_shortest_runs(numbers, arcs)

        leaving, coming = defaultdict(list), defaultdict(list)
        for number, successor in arcs:
            taken = model.new_bool_var("")
            leaving[number].append(taken)
            coming[successor].append(taken)
            if depth[successor] > depth[number] + 1:
                model.add(self.end[number] == self.start[successor]).only_enforce_if(taken)
        model.add(runs[train[0]] == 1)
        for number in numbers:
            step, start = steps[number], self.start[number]
            if number != train[0]:
                model.add(sum(coming[number]) == runs[number])
            if number != train[-1]:
                model.add(sum(leaving[number]) == runs[number])
                model.add(self.end[number] >= start + self.parts * step.duration).only_enforce_if(runs[number])
            model.add_linear_constraint(start, *self._window([number])).only_enforce_if(runs[number])
        return sum(cost for number in numbers for cost in self._costs(number))

    def _times(self, depth: dict[int, int], arcs: Sequence[tuple[int, int]]) -> list[Any]:
        """A variable for each depth. Where a path skips a depth, that takes the time of the next operation."""
        starting, durations = defaultdict(list), defaultdict(list)
        for number, own in depth.items():
            starting[own].append(number)
            durations[own].append(self.network.steps[number].duration)
        for number, successor in arcs:
            for skipped in range(depth[number] + 1, depth[successor]):
                starting[skipped].append(successor)
                durations[skipped].append(0)
        times = [self.model.new_int_var(*self._window(starting[own]), "") for own in range(len(starting))]
        for own in range(len(times) - 1):
            self.model.add(times[own + 1] >= times[own] + self.parts * min(durations[own]))
        return times

    def _add_shortest_runs(self, numbers: Sequence[int], arcs: Sequence[tuple[int, int]]) -> None:
        """The least time between operations that every path runs. CP-SAT would see it only on a chosen path."""
        last, furthest, since_last = numbers[0], 0, {numbers[0]: 0}
        for number, onward in groupby([*arcs, (numbers[-1], FAR)], key=lambda arc: arc[0]):
            if number == furthest:
                self.model.add(self.start[number] >= self.start[last] + self.parts * since_last[number])
                last, since_last = number, {number: 0}
            for _, successor in onward:
                seconds = since_last.get(number, FAR) + self.network.steps[number].duration
                since_last[successor], furthest = min(seconds, since_last.get(successor, FAR)), max(furthest, successor)

    def _window(self, numbers: Sequence[int]) -> tuple[int, int]:
        first, last = min(self.network.soonest[n] for n in numbers), max(self.windows.latest[n] for n in numbers)
        return self.parts * first, self.parts * (last + 1) - 1

    def _costs(self, number: int) -> Iterator[Any]:
        model, start, runs, latest = self.model, self.start[number], self.runs[number], self.windows.latest[number]
        for term in self.network.steps[number].terms:
            if term.coeff and latest > term.threshold:
                late = model.new_int_var(0, latest - term.threshold, "")
                model.add(start < self.parts * (term.threshold + late + 1)).only_enforce_if(runs)
                yield term.coeff * late
            if term.increment and latest >= term.threshold:
                is_paid = model.new_bool_var("")
                model.add(start < self.parts * term.threshold).only_enforce_if([runs, ~is_paid])
                yield term.increment * is_paid

    def _keep_apart(self) -> None:
        model, holding, orders = self.model, cache(self._holding), dict[tuple[int, int, int], Any]()

        def goes_first(one: Holding, other: Holding) -> Any:
            if (key := (one.end.index, other.start.index, one.release)) not in orders:
                orders[key] = model.new_bool_var("")
                model.add(other.start >= one.end + one.release).only_enforce_if(orders[key])
            return orders[key]

        for stays in self.windows.meetings():
            one, other = map(holding, stays)
            model.add_bool_or([~one.made, ~other.made, goes_first(one, other), goes_first(other, one)])

    def _holding(self, stay: Stay) -> Holding:
        model, steps = self.model, self.network.steps
        releases = {number: self.parts * steps[number].uses[stay.resource] or 1 for number in stay.operations}
        if len(releases) == 1:
            [(number, release)] = releases.items()
            return Holding(self.runs[number], self.start[number], self.end[number], release)
        start, end = (model.new_int_var(self.parts * stay.since, self.parts * (stay.until + 1), "") for _ in range(2))
        made = model.new_bool_var("")
        model.add_max_equality(made, [self.runs[number] for number in releases])
        for number, release in releases.items():
            model.add(start <= self.start[number]).only_enforce_if(self.runs[number])
            model.add(end >= self.end[number] + release).only_enforce_if(self.runs[number])
        return Holding(made, start, end, 0)
