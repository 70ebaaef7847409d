"""Annealing on two cores, with the time shared out by successive halving.

Where trains are crowded, an annealing soon settles on one outline of the day, and some outlines are far better than
others. So many short runs are made. The better half of them are annealed again for twice as long, and so on up. That
needs no knowledge of the time limit, so a longer run begins as a shorter one does.

Source: Li and others, "A system for massively parallel hyperparameter tuning", MLSys 2020.
"""

from bisect import insort
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field
from itertools import count, islice, pairwise

import numpy as np

from solvers.dispatch.annealer import Annealer, blank_tables
from solvers.dispatch.crossing import PlanCrosser
from solvers.dispatch.network import OperationGraph, Schedule

WORKERS = 2  # whatever the machine has, since the answer must not depend on that
_STEP_WORK = 1_200_000  # about a tenth of a second
_FIRST_RUN_WORK = 250  # for each operation of the problem
_HOT, _WARM, _COLD = 1.0, 0.7, 0.03  # a new plan's first heat, an old one's, and the last
_BUILDS = 8  # attempts at a new plan in one step
_MOST_KEPT = 32  # plans at one level that wait for a longer run


@dataclass
class Level:
    """The runs of one length: the costs of all that have ended, and the best plans that are yet to go further."""

    costs: list[int] = field(default_factory=list)
    waiting: list[Schedule] = field(default_factory=list)
    gone_up: int = 0


@dataclass
class Annealing:
    """One annealing, from hot to cold."""

    level: int
    steps_left: int
    plans: Iterator[Schedule | None]  # its best after each step, or `None` while it has yet to make one


class OrderSearch:
    """Holds the best plan so far, and improves it a step at a time. No step depends on the clock."""

    def __init__(self, network: OperationGraph, seed: int) -> None:
        self.network, blank = network, blank_tables(network)
        self.crossing = PlanCrosser(blank)
        self.best: Schedule | None = None  # it misses a deadline if it costs the network's `forfeit`
        self.spare = Annealer(network, blank, (seed, WORKERS))  # for work between steps
        self._annealers = [Annealer(network, blank, (seed, number)) for number in range(WORKERS)]
        self._runs: dict[Annealer, Annealing] = {}
        self._levels: list[Level] = []

    def make_first_plan(self) -> None:
        if plan := next(filter(None, islice(self._builds(self.spare, vary=False), 2 * _BUILDS)), None):
            self.offer(plan)

    def offer(self, plan: Schedule) -> Schedule:
        """Take what is better in a plan. Returns the new best if the plan helped to make it, and else the plan."""
        mixed = self.crossing.cross(self.best, plan) if self.best else plan
        if self.best and mixed.cost >= self.best.cost:
            return plan
        self.spare.load(mixed)
        self.best = self.spare.plan
        return self.best

    def step(self) -> None:
        """Take a step on each core. The cores share nothing while they take it."""
        for annealer in self._annealers:
            if annealer not in self._runs:
                self._runs[annealer] = self._next_run(annealer)
        runs = list(self._runs.items())
        with ThreadPoolExecutor(WORKERS) as threads:
            plans = list(threads.map(next, (run.plans for _, run in runs)))
        for (annealer, run), plan in zip(runs, plans, strict=True):
            run.steps_left -= plan is not None
            if plan and not run.steps_left:
                self._ended(self._runs.pop(annealer), self.offer(plan))
            elif plan and (not self.best or plan.cost < self.best.cost):
                self.offer(plan)

    def _next_run(self, annealer: Annealer) -> Annealing:
        """The highest plan that is in the better half of its level goes up one. With none, a new plan is made."""
        plan, number = None, 0
        for below, level in reversed(list(enumerate(self._levels))):
            half = len(level.costs) // 2
            if half and level.waiting and level.waiting[0].cost <= level.costs[half - 1] and level.gone_up <= half:
                plan, number = level.waiting.pop(0), below + 1
                level.gone_up += 1
                break
        work = max(_FIRST_RUN_WORK * len(self.network.steps), _STEP_WORK // 50) << number
        steps = -(-work // _STEP_WORK)
        return Annealing(number, steps, self._anneal(annealer, plan, steps, work // steps))

    def _ended(self, run: Annealing, plan: Schedule) -> None:
        if run.level == len(self._levels):
            self._levels.append(Level())
        level = self._levels[run.level]
        insort(level.costs, plan.cost)
        level.waiting = sorted([*level.waiting, plan], key=lambda one: one.cost)[:_MOST_KEPT]

    def _anneal(self, annealer: Annealer, plan: Schedule | None, steps: int, work: int) -> Iterator[Schedule | None]:
        heats = np.geomspace(_WARM if plan else _HOT, _COLD, steps + 1).tolist()
        builds = enumerate(self._builds(annealer, vary=True), 1)
        while plan is None:
            attempt, plan = next(builds)
            if plan is None and not attempt % _BUILDS:
                yield None
        annealer.load(plan)
        for pair in pairwise(heats):
            found = annealer.anneal(work, pair, annealer.usual_cost(plan))
            plan = self.crossing.cross(plan, annealer.plan)
            if found.cost < plan.cost:
                plan = self.crossing.cross(found, plan)
            yield plan

    def _builds(self, annealer: Annealer, *, vary: bool) -> Iterator[Schedule | None]:
        """Attempts at a plan, with the trains that start on the track first and the rest in order of time."""
        steps, chance = self.network.steps, annealer.random

        def due(train: int) -> float:
            entry = steps[self.network.trains[train][0]]
            return -1 - vary * chance.random() if entry.uses else self.network.soonest[entry.successors[0]]

        order = sorted(range(len(self.network.trains)), key=due)
        for attempt in count(int(chance.integers(5)) * vary):
            yield annealer.plan if annealer.build(order, attempt) else None
