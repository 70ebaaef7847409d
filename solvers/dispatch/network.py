"""A problem in the form that the search needs, with the operations of all trains in one list.

Every train there has an entry that starts as early as it can, and an exit that holds nothing. Where the problem's own
do not, one is added. A deadline becomes a cost that is greater than any plan's, so that one number ranks all plans.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from kb.model.dispatch import DelayCost, DispatchProblem, Event, Operation
from solvers.compiling import Records
from solvers.dispatch.tables import FAR, NONE, OFF_PATH, STEP, TICK_BITS


class GraphStep(NamedTuple):
    """An operation of the network. Successors and resources are by their numbers in it."""

    train: int
    own_number: int  # in the problem, or `NONE` for one that was added
    earliest: int
    deadline: int
    duration: int
    successors: tuple[int, ...]
    uses: dict[int, int]  # the release time of each resource
    terms: Sequence[DelayCost]

    def cost_at(self, second: int) -> int:
        return sum(term.at(second) for term in self.terms)


class Schedule(NamedTuple):
    """Each operation's `moment` and `next`, which is `OFF_PATH` where it is not run."""

    steps: Records
    cost: int

    def in_order(self) -> Records:
        """The operations that are run, in the order in which they start."""
        run = np.flatnonzero(self.steps["next"] != OFF_PATH)
        return run[np.argsort(self.steps["moment"][run], kind="stable")]


class OperationGraph:
    """All the operations of a problem, and what each train could do alone."""

    def __init__(self, problem: DispatchProblem) -> None:
        self.problem = problem
        self.horizon = problem.horizon  # no event of a plan that waits for nothing needless is this late
        self.forfeit = problem.most_cost + 1  # for a missed deadline
        self.steps: list[GraphStep] = []
        self.trains: list[range] = []
        self._resources: dict[str, int] = {}
        terms = defaultdict(list)
        for term in problem.objective:
            if (term.coeff or term.increment) and term.threshold < self.horizon:
                terms[term.train, term.operation].append(term)
        holds_for_ever = any(train[-1].resources for train in problem.trains)
        for train, operations in enumerate(problem.trains):
            first = len(self.steps)
            self.steps += list(self._steps_of(train, operations, terms, holds_for_ever))
            self.trains.append(range(first, len(self.steps)))
        self.resources = list(self._resources)
        self.soonest = [FAR] * len(self.steps)  # the earliest start of each, or `FAR` if it cannot be reached in time
        self.least = [self._alone(train) for train in self.trains]  # `forfeit` if it cannot run at all

    def events(self, plan: Schedule) -> list[Event]:
        order = plan.in_order()
        timed = zip((plan.steps["moment"][order] >> TICK_BITS).tolist(), order.tolist(), strict=True)
        steps = self.steps
        return [Event(second, *steps[number][:2]) for second, number in timed if steps[number].own_number != NONE]

    def draft(self, paths: Sequence[Sequence[tuple[int, int]]]) -> Schedule:
        """A plan that is yet to be timed, from each train's operations and their moments."""
        steps = np.zeros(len(self.steps), STEP)
        steps["next"] = OFF_PATH
        for path in paths:
            numbers, moments = map(list, zip(*path, strict=True))
            steps["moment"][numbers], steps["next"][numbers] = moments, [*numbers[1:], NONE]
        return Schedule(steps, self.forfeit)

    def _steps_of(
        self,
        train: int,
        operations: Sequence[Operation],
        terms: dict[tuple[int, int], list[DelayCost]],
        holds_for_ever: bool,
    ) -> Iterator[GraphStep]:
        first, entry, names = len(self.steps), operations[0], self._resources
        if entry.resources and entry.start_ub != entry.start_lb:
            yield GraphStep(train, NONE, 0, FAR, 0, (first := first + 1,), {}, ())
        needs_exit = bool(operations[-1].resources) or len(operations) == 1
        for number, (duration, successors, resources, earliest, deadline) in enumerate(operations):
            is_exit = not successors
            uses: dict[int, int] = {}
            for name, release in resources:
                resource = names.setdefault(name, len(names))
                uses[resource] = self.horizon if is_exit else max(release, uses.get(resource, 0))
            latest = FAR if deadline is None or deadline >= self.horizon else deadline
            if is_exit and holds_for_ever:  # a train that waited for such a resource would end too late
                latest = min(latest, self.horizon - 1)
            onward = (number + 1,) if is_exit and needs_exit else dict.fromkeys(successors)
            following = tuple(first + successor for successor in onward)
            costs = terms.get((train, number), ())
            yield GraphStep(train, number, earliest, latest, 0 if is_exit else duration, following, uses, costs)
        if needs_exit:
            yield GraphStep(train, NONE, 0, FAR, 0, (), {}, ())

    def _alone(self, train: range) -> int:
        """A lower bound on a train's cost: its cheapest path, if each operation started as soon as any path allows."""
        soonest, cheapest = self.soonest, {train[0]: 0}
        soonest[train[0]] = 0
        for number in train:
            step = self.steps[number]
            second = soonest[number] = max(soonest[number], step.earliest)
            if second > step.deadline or second >= FAR:
                soonest[number] = FAR
                continue
            cost = cheapest[number] = cheapest[number] + (step.cost_at(second) if step.terms else 0)
            for successor in step.successors:
                soonest[successor] = min(soonest[successor], second + step.duration)
                cheapest[successor] = min(cheapest.get(successor, cost), cost)
        return cheapest[train[-1]] if soonest[train[-1]] < FAR else self.forfeit
