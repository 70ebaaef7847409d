"""Simulated annealing over whole plans. A move forces one train in, and finds new paths for those it displaces.

No train is ever fixed, so one that runs can still be made to wait for one that is added later.
"""

from collections.abc import Iterator

import numpy as np

from solvers.insertion import kernel
from solvers.insertion.problem import Plan, Problem

_STEP_WORK = 8000  # paths sought, about a tenth of a second


def cool(best: Plan, steps: int, seed: int) -> Iterator[None]:
    """One cooling from hot to cold, a step at a time. `best` is improved in place."""
    problem, plan, given = best.problem, best.copy(), _given(best.problem)
    numbers = np.random.default_rng(seed).integers(1, 2**31 - 1, size=1)
    train = max(1.0, float(np.median(problem.profit)))
    rates = given.rate[given.rate > 0]
    minute = float(np.median(rates)) if len(rates) else train / 3000
    hot = train / 5
    work = min(_STEP_WORK, 200 * len(problem))
    for heat in np.geomspace(hot, min(3 * minute, hot / 10), steps):
        mood = kernel.Mood(float(heat), 50 * minute, 10 * minute * min(1, 4 * float(heat) / hot), 1.5 * train)
        state = _state(plan, numbers)
        behind = float(best.values().sum() - state.value.sum())
        kernel.anneal(given, state, best.runs, best.nodes, behind, work, mood)
        yield


def _state(plan: Plan, seed: np.ndarray) -> kernel.State:
    """The loop puts the trains back on the line, and keeps `plan` up to date."""
    problem, values = plan.problem, plan.values()
    count, legs, width = problem.network.cost.shape
    return kernel.State(
        runs=np.zeros(count, dtype=bool),
        nodes=plan.nodes,
        value=values,
        load=np.zeros((*problem.gap.shape[:2], problem.horizon), dtype=np.int16),
        room=problem.room.copy(),
        reach=np.zeros((legs, width)),
        came=np.zeros((legs, width), dtype=np.int64),
        path=np.zeros(legs, dtype=np.int64),
        touched=np.zeros(count, dtype=bool),
        pushed=np.zeros(count, dtype=bool),
        queue=np.zeros((kernel.MOST_PUSHES + 2) * count, dtype=np.int64),
        old_runs=plan.runs,
        old_nodes=plan.nodes.copy(),
        old_value=values.copy(),
        seed=seed,
        work=np.zeros(1, dtype=np.int64),
    )


def _given(problem: Problem) -> kernel.Given:
    cost, longest, hold = problem.network
    lengths = np.arange(hold.shape[2])
    most = np.where(np.isfinite(hold), lengths, 0).max(axis=2)
    rate = np.where(most > 0, hold[..., min(1, len(lengths) - 1)], 0)
    with np.errstate(invalid="ignore"):
        even = ((hold == rate[..., None] * lengths) | (lengths > most[..., None])).all(axis=2)
    first, last = problem.span
    return kernel.Given(
        cost=cost,
        longest=np.minimum(longest, most[..., None]),
        hold=hold,
        rate=np.where(even, rate, -1.0),
        first=first,
        last=last,
        profit=problem.profit,
        legs=problem.legs,
        section=problem.section,
        style=problem.style,
        start=problem.start,
        run=problem.run,
        leg_on=problem.leg_on,
        gap=problem.gap,
        berth=problem.berth,
        rivals=np.argsort(~problem.rivals, axis=1, kind="stable"),
        rival_count=problem.rivals.sum(axis=1),
    )
