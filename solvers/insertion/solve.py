"""The solvers that the rules call: each train alone, and then the best set of them."""

from collections.abc import Callable
from contextlib import closing
from typing import NamedTuple

import numpy as np

from solvers.insertion.incumbent import Incumbent
from solvers.insertion.paths import Ints, TimeSpaceNetwork, backtrack, forward
from solvers.insertion.plan import Plan
from solvers.insertion.search import NeighbourhoodSearch, prepare
from solvers.result import Result
from solvers.time_limit import TimeLimit

Progress = Callable[[str], None]  # told the method in hand, after each step and while it waits for one


class Settings(NamedTuple):
    """The settings of all the solvers here. Each reads only those that it needs."""

    share: float = 1  # of the time that is left
    rounds: int = 1  # of pricing, for each group of trains
    steps: int = 1  # of the search
    seed: int = 0
    windows: float = 0  # for each step of annealing
    fine: float = 0  # steps of fine cooling, likewise


class PackingProblem(NamedTuple):
    """The best plan so far and the time limit. Each solver goes on from the last, and improves `incumbent` in place."""

    incumbent: Incumbent
    time_limit: TimeLimit


class Fit(NamedTuple):
    """The cheapest path of one train alone."""

    train: int
    cost: float
    nodes: Ints


def fit_alone(problem: TimeSpaceNetwork, settings: Settings) -> Result[Fit]:
    """The cheapest path of each train that has one. The hindrance maps each other train to the legs that it can run."""
    reach = forward(problem)
    costs, nodes = backtrack(problem, reach)
    fits = [Fit(train, cost, nodes[train]) for train, cost in enumerate(costs.tolist()) if cost < np.inf]
    stuck = np.flatnonzero(np.isinf(costs))
    legs_run = np.isfinite(reach[stuck]).any(axis=2).sum(axis=1)
    return Result(fits, len(costs), hindrance=dict(zip(stuck.tolist(), legs_run.tolist(), strict=True)))


def column_generation(problem: PackingProblem, settings: Settings, progress: Progress | None = None) -> Result[Plan]:
    """Lower the bound of each group of trains in turn. There is always a plan, `complete` once it is proved."""
    from solvers.insertion.generation import ColumnGeneration  # `slots` is spared the loading of HiGHS

    incumbent, stage, tell = problem.incumbent, problem.time_limit.stage(settings.share), progress or _tell_nobody
    before = incumbent.profit
    prepare(incumbent)
    for group in incumbent.open_groups().tolist():
        if stage.allows_step():
            ColumnGeneration(incumbent, group, stage, settings.rounds, tell).run()
    return _settled(incumbent, before, stage.steps, tell)


def neighbourhood_search(problem: PackingProblem, settings: Settings, progress: Progress | None = None) -> Result[Plan]:
    """Search until the plan is proved the best, or the steps or the time are spent. No step depends on the clock."""
    incumbent, stage, tell = problem.incumbent, problem.time_limit.stage(settings.share), progress or _tell_nobody
    before = incumbent.profit
    steps = NeighbourhoodSearch(incumbent, stage, settings.seed, settings.windows, settings.fine, tell).steps()
    with closing(steps):
        while not incumbent.proved and stage.steps < settings.steps and stage.allows_step():
            if method := next(steps):
                stage.count()
                tell(method)
            else:
                stage.abandon()
    return _settled(incumbent, before, stage.steps, tell)


def _settled(incumbent: Incumbent, before: float, steps: int, tell: Progress) -> Result[Plan]:
    """Settle a new plan, since it may have room for one more train, or hold a train longer than it needs to."""
    if incumbent.profit > before:
        incumbent.plan.settle()
        tell("settling")
    return Result([incumbent.plan], steps, complete=incumbent.proved)


def _tell_nobody(method: str) -> None:
    pass
