"""The best plan that can be made of parts of two others.

Each train's run is cut at the events that both plans share. A stretch from the second plan may clash with stretches of
the first, which must then give way as well. So choosing them is a closure problem, and a minimum cut solves it.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from solvers.dispatch.network import Schedule
from solvers.dispatch.tables import NONE, OFF_PATH, TICK_BITS, Tables

Array = NDArray[Any]

_UNCUT = 2**30  # scipy's capacities have 32 bits


class Holds(NamedTuple):
    """Each use of a resource: by which operation and train, and from which moment until another train may have it."""

    operation: Array
    train: Array
    resource: Array
    start: Array
    end: Array


class PlanCrosser:
    """Compares and combines the plans of one problem."""

    def __init__(self, tables: Tables) -> None:
        operations, uses = tables.operations[: len(tables.best)], tables.uses[tables.uses["train"] != NONE]
        self._is_entry = np.isin(np.arange(len(operations)), tables.trains["entry"])
        self._uses = {name: uses[name].astype(np.int64) for name in ("operation", "train", "head", "release")}
        self._terms = tables.terms
        self._priced = np.repeat(np.arange(len(operations)), operations["end_term"] - operations["first_term"])

    def cross(self, one: Schedule, other: Schedule) -> Schedule:
        """A plan that costs no more than either. Some of its events may be later than they need be."""
        runs = one.steps["next"] != OFF_PATH, other.steps["next"] != OFF_PATH
        shared = runs[0] & runs[1] & (one.steps["moment"] == other.steps["moment"])
        stretch = np.cumsum(shared | self._is_entry) - 1
        count = int(stretch[-1]) + 1
        gains = np.zeros(count, np.int64)
        np.add.at(gains, stretch[self._priced], self._costs(one) - self._costs(other))
        if (gains >= 0).all() or (gains <= 0).all():
            return other if other.cost < one.cost else one
        differs = np.zeros(count, bool)
        differs[stretch[(runs[0] | runs[1]) & ~shared | (one.steps["next"] != other.steps["next"])]] = True
        differs[stretch[shared & ~shared[one.steps["next"]]]] = True  # it starts alike, but ends at another time
        own, theirs = clashes(self.holds(one, differs[stretch]), self.holds(other, differs[stretch]))
        taken = _closure(gains, stretch[theirs], stretch[own])
        mixed = Schedule(np.where(taken[stretch], other.steps, one.steps), one.cost - int(gains[taken].sum()))
        return min(one, other, mixed, key=lambda plan: plan.cost)

    def holds(self, plan: Schedule, wanted: Array) -> Holds:
        """The uses in a plan, by the operations that are `wanted`."""
        kept = np.flatnonzero((wanted & (plan.steps["next"] != OFF_PATH))[self._uses["operation"]])
        operation, train, resource, release = (column[kept] for column in self._uses.values())
        leaves = plan.steps["moment"][plan.steps["next"][operation]]
        end = np.where(release > 0, ((leaves >> TICK_BITS) + release) << TICK_BITS, leaves + 1)
        return Holds(operation, train, resource, plan.steps["moment"][operation], end)

    def train_costs(self, plan: Schedule) -> list[int]:
        costs = np.zeros(self._is_entry.sum(), np.int64)
        np.add.at(costs, np.cumsum(self._is_entry)[self._priced] - 1, self._costs(plan))
        return list(costs.tolist())

    def _costs(self, plan: Schedule) -> Array:
        steps, terms = plan.steps[self._priced], self._terms
        late = (steps["moment"] >> TICK_BITS) - terms["threshold"]
        return np.where((steps["next"] != OFF_PATH) & (late >= 0), terms["coeff"] * late + terms["increment"], 0)


def clashes(one: Holds, other: Holds) -> tuple[Array, Array]:
    """The pairs of operations, one from each, in which two trains would hold a resource at once."""
    moments, ranks = np.unique(np.concatenate([one.start, one.end, other.start, other.end]), return_inverse=True)
    # With each resource's times after those of the one before, one sorted list serves for all.
    ranks = ranks + len(moments) * np.concatenate([one.resource, one.resource, other.resource, other.resource])
    start, end, their_start, their_end = np.split(ranks, np.cumsum([len(one.start)] * 2 + [len(other.start)]))
    order = np.argsort(start)
    first = np.searchsorted(np.maximum.accumulate(end[order]), their_start, "right")
    counts = np.maximum(0, np.searchsorted(start[order], their_end) - first)
    theirs = np.repeat(np.arange(len(counts)), counts)
    own = order[np.arange(len(theirs)) + np.repeat(first + counts - np.cumsum(counts), counts)]
    clash = (end[own] > their_start[theirs]) & (one.train[own] != other.train[theirs])
    return one.operation[own[clash]], other.operation[theirs[clash]]


def _closure(gains: Array, needing: Array, needed: Array) -> Array:
    """Which items to take for the most gain, if each of `needing` can be taken only with the one of `needed`."""
    count = len(gains)
    source, sink, worth = count, count + 1, np.flatnonzero(gains)
    shrink = max(1.0, float(np.abs(gains).sum()) * 2 / _UNCUT)
    needing, needed = np.divmod(np.unique(needing * count + needed), count)
    tails = np.concatenate([needing, np.where(gains[worth] > 0, source, worth)]).astype(np.int32)
    heads = np.concatenate([needed, np.where(gains[worth] > 0, worth, sink)]).astype(np.int32)
    capacities = np.concatenate([np.full(len(needing), _UNCUT - 1), np.ceil(np.abs(gains[worth]) / shrink)])
    graph = csr_array((capacities.astype(np.int32), (tails, heads)), shape=(count + 2, count + 2))
    spare = graph - maximum_flow(graph, source, sink).flow
    spare.eliminate_zeros()
    taken = np.zeros(count + 2, bool)
    taken[breadth_first_order(spare, source, return_predecessors=False)] = True
    return taken[:count]
