"""Improves a plan a few trains at a time: CP-SAT plans those that are near in time, while all the others stay."""

from collections.abc import Callable

import numpy as np

from solvers.insertion.exact import prove
from solvers.insertion.plan import Plan

_SIZES, _EFFORT = (10, 16), 0.009  # the effort is for each train


def improve(plan: Plan, windows: int, seed: int, may_wait: Callable[[], bool]) -> Plan:
    """Replan so many windows, in place. The line must have no four-track section: there three trains can clash."""
    problem, draw = plan.problem, np.random.default_rng(seed)
    for _ in range(windows):
        # A wide window may make room for a train that is left out. A narrow one settles minutes.
        wide = draw.random() < 0.5 and not plan.runs.all()
        middle, size = int(draw.choice(np.flatnonzero(~plan.runs) if wide else len(problem))), _SIZES[wide]
        rivals = np.append(np.flatnonzero(problem.rivals[middle]), middle)
        section = problem.section[middle, draw.integers(problem.legs[middle])]
        passes = problem.start[rivals, np.maximum(problem.leg_on[rivals, section], 0)]
        trains, part = plan.around(np.sort(rivals[np.argsort(abs(passes - passes[-1]), kind="stable")[:size]]))
        if not len(trains):
            continue
        if not may_wait() or not (found := prove(part, _EFFORT * size, int(draw.integers(2**31)), may_wait)):
            break
        if found.plan.values().sum() >= part.values().sum():
            plan.runs[trains], plan.nodes[trains] = found.plan.runs, found.plan.nodes
    return plan
