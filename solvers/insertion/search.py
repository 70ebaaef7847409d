"""What follows column generation: annealing to find better plans, and CP-SAT to prove them or tighten the bound."""

from collections.abc import Iterator
from itertools import count

import numpy as np

from solvers.allowance import Stage
from solvers.insertion.standing import Standing

_SMALL = 14  # trains in a group that CP-SAT is given before any annealing
_PROVABLE = 70  # in a larger group, it brings the bound no lower than column generation does
_FIRST_EFFORT = 0.1
_COOLING_STEPS = (20, 40, 40, 80)  # the last is kept from then on
_PROOF_TURNS = {1: 0.4, 4: 1.6, 12: 6.4}  # the effort that CP-SAT is given after each of these coolings


def prepare(standing: Standing) -> None:
    """If annealing will be needed and has never run here, have it compiled while other work goes on."""
    if any(len(standing.problem.groups[group]) > _SMALL for group in standing.open_groups()):
        from solvers.insertion.warming import start_compiling

        start_compiling()


def improve(standing: Standing, stage: Stage, most_steps: int, seed: int) -> None:
    """Search until the plan is proved the best, or the steps or the time are spent. No step depends on the clock."""
    steps = _steps(standing, stage, seed)
    while len(standing.open_groups()) and stage.steps < most_steps and stage.allows_step():
        if method := next(steps):
            standing.stepped(stage, method)
        else:
            stage.abandon()


def _steps(standing: Standing, stage: Stage, seed: int) -> Iterator[str | None]:
    """Does a step at a time, and names its method. `None` is a step that the clock stopped."""
    yield from _prove(standing, stage, _SMALL, _FIRST_EFFORT, seed)
    for turn in count():
        yield from _anneal(standing, stage, _COOLING_STEPS[min(turn, len(_COOLING_STEPS) - 1)], seed * 1000 + turn)
        if turn in _PROOF_TURNS:
            yield from _prove(standing, stage, _PROVABLE, _PROOF_TURNS[turn], seed)


def _prove(standing: Standing, stage: Stage, largest: int, effort: float, seed: int) -> Iterator[str | None]:
    for group in standing.open_groups():
        if len(trains := standing.problem.groups[group]) <= largest:
            from solvers.insertion import exact

            if solved := exact.solve(standing.part(trains), effort, stage, seed):
                standing.adopt(trains, solved.plan)
                standing.tighten(int(group), solved.bound)
            yield "cp-sat" if solved else None


def _anneal(standing: Standing, stage: Stage, steps: int, seed: int) -> Iterator[str | None]:
    from solvers.insertion.annealing import cool  # a small problem is spared the loading of numba
    from solvers.insertion.warming import wait_until_compiled

    if not wait_until_compiled(stage):
        yield None
    trains = np.concatenate([standing.problem.groups[group] for group in standing.open_groups()])
    best = standing.part(trains)
    for _ in cool(best, steps, seed):
        standing.adopt(trains, best)
        yield "annealing"
