"""Simulated annealing over whole plans. A move forces one train in, and finds new paths for those it displaces.

No train is ever fixed, so one that runs can still be made to wait for one that is added later.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from solvers.insertion import kernel
from solvers.insertion.arrays import LEG, RUN, TRAIN, PlanArrays
from solvers.insertion.crossing import cross
from solvers.insertion.paths import Flags, Floats, Ints
from solvers.insertion.plan import Plan
from solvers.insertion.problem import InsertionProblem

_STEP_WORK = 8000  # paths sought, about a tenth of a second
_SLOWER = 4  # a path takes this much longer to find on four tracks, or where stopping costs time
_TURNS = 4  # of the heat in a step, so that even a short cooling is smooth


class _Cooling(NamedTuple):
    """How bold the moves are."""

    hot: float  # most of a cooling is spent between these two shares of a usual train's profit
    warm: float
    toll: float  # in minutes' cost, for each train that is pushed aside on each leg
    noise: float  # on the cost of a minute, likewise
    left_out: float  # the share of moves that begin with a train that does not run


_WHILE_WARM = 0.8
_FULL = _Cooling(1 / 10, 1 / 40, 50, 10, 0.8)  # settles which trains run
# A fine cooling settles who waits for whom. Its toll is low, so that a train will push several others to save minutes.
_FINE = _Cooling(1 / 200, 1 / 600, 8, 60, 0.05)


def cool(best: Plan, steps: int, seed: int, *, fine: bool = False) -> Iterator[None]:
    """Anneal once, from hot to cold, yielding after each step. `best` is improved in place."""
    problem, arrays, run = best.problem, _arrays(best), np.zeros(1, RUN)[0]
    began, (hot, warm, toll, noise, run["left_out"]) = best.copy(), _FINE if fine else _FULL
    rates = arrays.legs["rate"][arrays.legs["rate"] > 0]
    train = max(1.0, float(np.median(problem.profit)))  # what a usual train earns, and a usual minute costs
    minute = float(np.median(rates)) if len(rates) else train / 3000
    run["seed"] = np.random.default_rng(seed).integers(1, 2**31 - 1)
    run["toll"], run["hope"] = toll * minute, 1.5 * train
    marks = np.log([hot * train, warm * train, min(3 * minute, hot * train / 10)])
    heats = np.exp(np.interp(np.linspace(0, 1, steps * _TURNS), [0, _WHILE_WARM, 1], marks))
    for step, turns in enumerate(heats.reshape(steps, _TURNS), 1):
        for heat in turns:
            run["heat"], run["noise"] = heat, noise * minute * min(1, 20 * heat / train)
            run["work"] = (
                min(_STEP_WORK // (_SLOWER if len(arrays.spare) or arrays.lost.shape[2] > 1 else 1), 200 * len(problem))
                // _TURNS
            )
            kernel.anneal(arrays, run)
        found = _plan(problem, arrays.trains["best_runs"], arrays.legs["best_node"])
        if step == steps:  # the plans that it began and ended with may each be better for a part of the day
            found = cross(cross(found, _plan(problem, arrays.trains["runs"], arrays.legs["node"])), began)
        best.adopt(found)
        yield


def _plan(problem: InsertionProblem, runs: Flags, nodes: Ints) -> Plan:
    return Plan(problem, runs.copy(), problem.padded(nodes[:, :-1]))


def _arrays(plan: Plan) -> PlanArrays:
    problem = plan.problem
    cost, longest, hold, lost = problem.network
    most_wait, rate = _waiting(hold)
    trains = np.zeros(len(problem), TRAIN)
    trains["legs"], trains["rivals"], trains["profit"] = problem.legs, problem.rivals.sum(axis=1), problem.profit
    trains["old_value"], trains["old_runs"], trains["best_runs"] = plan.values(), plan.runs, plan.runs
    trains["touched"] = True
    with_goal = np.zeros(problem.berth.shape[:2], LEG)
    legs, tails = with_goal[:, :-1], np.append(problem.tail, 0)
    for which, name in enumerate(("", "other_")):
        with_goal[f"{name}berth"], with_goal[f"{name}tail"] = (
            problem.berth[..., which],
            tails[problem.berth[..., which]],
        )
    four_track = problem.four_track[problem.section]
    for name in ("section", "start", "run", "stop"):
        legs[name] = getattr(problem, name)
    legs["first"], legs["last"] = problem.span
    legs["rate"], legs["old_node"], legs["best_node"] = rate, plan.nodes, plan.nodes
    return PlanArrays(
        trains=trains,
        legs=with_goal,
        cost=cost,
        longest=np.minimum(longest, most_wait[..., None]),
        hold=hold,
        lost=lost,
        style=problem.style,
        spare=four_track[..., None] & (problem.beside == 0) if four_track.any() else np.zeros((0, 0, 0), dtype=bool),
        leg_on=problem.leg_on,
        gap=problem.gap,
        rivals=np.argsort(~problem.rivals, axis=1, kind="stable"),
        load=np.zeros((*problem.gap.shape[:2], problem.horizon), dtype=np.int16),
        room=problem.room.copy(),
        reach=np.zeros(cost.shape[1:]),
        came_from=np.zeros(cost.shape[1:], dtype=np.int64),
        queue=np.zeros((kernel.MOST_PUSHES + 2) * len(problem), dtype=np.int64),
    )


def _waiting(hold: Floats) -> tuple[Ints, Floats]:
    """[train, leg]: the longest wait before it, and the cost of each minute, or -1 where they do not cost alike."""
    lengths = np.arange(hold.shape[2])
    most = np.where(np.isfinite(hold), lengths, 0).max(axis=2)
    rate = np.where(most > 0, hold[..., min(1, len(lengths) - 1)], 0)
    with np.errstate(invalid="ignore"):
        even = ((hold == rate[..., None] * lengths) | (lengths > most[..., None])).all(axis=2)
    return most, np.where(even, rate, -1.0)
