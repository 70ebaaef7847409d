"""Dial's two passes, and what they say of one pair of nodes.

With r the distance from the origin and s the distance to the goal, the arc (i, j) is *reasonable* if
r(i) < r(j) and s(i) > s(j) (Kim and Ko 2018), or by the first test alone (Dial 1971). A route of reasonable
arcs is taken with a probability in proportion to exp(-theta * cost).
"""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import Literal, NamedTuple

import numpy as np

from kb.model.rerouting import Test
from solvers.dial import kernels
from solvers.dial.graph import Floats, Graph, Ints, Path, Tree
from solvers.dial.paths import cheapest_first


class Fault(NamedTuple):
    """An arc that is not reasonable, with r and s at its two ends."""

    place: int  # in the route
    test: Literal["origin", "goal", "loop"]  # the last: it would close a loop that costs nothing
    r_from: float
    r_to: float
    s_from: float
    s_to: float


class Passes:
    """The results of Dial's two passes from one origin. With `s`, there is one goal, and an arc must lead toward it."""

    def __init__(
        self, graph: Graph, origin: int, r: Tree, s: Floats | None, demand: Mapping[int, float], theta: float
    ) -> None:
        goals, nodes = np.array(list(demand), np.int32), graph.size
        self.arcs = _reasonable_arcs(graph, origin, goals, r, s)
        self.flow = np.zeros(len(self.arcs))
        self.slack = np.full(len(graph.cost), np.inf)  # what an arc loses against the shortest way to its head
        self.weight, self.routes = np.full(nodes, -np.inf), np.zeros(nodes)  # of the routes to each node
        self.rest, self.onward, passing = np.full(nodes, np.inf), np.empty(nodes, np.int32), np.zeros(nodes)
        passing[goals], self.rest[goals] = list(demand.values()), 0
        given = self.arcs, graph.tail, graph.head, graph.cost, r.distance, float(theta), origin
        filled = self.slack, self.weight, self.routes, passing, self.flow, self.rest, self.onward
        kernels.run(kernels.two_passes, graph.work, *given, *filled)


def _reasonable_arcs(graph: Graph, origin: int, goals: Ints, r: Tree, s: Floats | None) -> Ints:
    nodes, arcs = graph.size, len(graph.cost)
    network = *graph.entering, graph.through, graph.looped
    test = r.distance, r.rank, r.distance if s is None else s, s is not None, origin, goals
    scratch = np.zeros(nodes, np.int8), np.empty(nodes, np.int32), np.empty(nodes, np.int32), np.zeros(arcs, np.bool_)
    found = np.empty(arcs, np.int32)
    count = kernels.run(kernels.reasonable_arcs, graph.work, *network, *test, *scratch, found)
    return found[:count].copy()


class Choice:
    """How one trip spreads over its reasonable routes. Time and memory grow with the arcs, not the routes."""

    def __init__(self, graph: Graph, origin: int, goal: int, theta: float, test: Test) -> None:
        self.graph, self.origin, self.goal, self.theta, self.test = graph, origin, goal, theta, test
        # No reasonable route goes further from either end than the other end is, so both searches stop there.
        r = graph.tree(origin, stop=goal)
        s = graph.tree(goal, backward=True, stop=origin).distance if test == "both" else None
        self._passes = Passes(graph, origin, r, s, {goal: 1.0}, theta)
        self.shortest = float(r.distance[goal])
        self.arcs: Ints = self._passes.arcs  # those on some reasonable route, each after all that lead to it
        self.shares: Floats = np.minimum(self._passes.flow, 1.0)  # the probability of each

    @cached_property
    def count(self) -> int:
        """The number of reasonable routes, exactly."""
        if (rough := self._passes.routes[self.goal]) < 2**53:
            return int(rough)
        tails, heads = self.graph.tail[self.arcs].tolist(), self.graph.head[self.arcs].tolist()
        last_use = {tail: index for index, tail in enumerate(tails)}
        routes = {self.origin: 1}
        for index, (tail, head) in enumerate(zip(tails, heads, strict=True)):
            # A count may run to thousands of digits, so none is kept for longer than it is needed.
            routes[head] = routes.get(head, 0) + (routes.pop(tail) if last_use[tail] == index else routes[tail])
        return routes[self.goal]

    def routes(self) -> Iterator[Path]:
        """The reasonable routes, likeliest first."""
        passes = self._passes
        return cheapest_first(self.graph, self.origin, self.goal, passes.slack, passes.rest, passes.onward)

    def is_reasonable(self, route: Path) -> bool:
        return self._slack(route) < math.inf

    def probability(self, route: Path) -> float:
        """A reasonable route's share of all reasonable routes."""
        return math.exp(-self.theta * self._slack(route) - float(self._passes.weight[self.goal]))

    def faults(self, route: Path) -> Iterator[Fault]:
        """The arcs that keep `route` out of the reasonable set."""
        graph = self.graph
        r, s = (tree.distance for tree in self._whole_trees)
        for place, arc in enumerate(route):
            i, j = graph.tail[arc], graph.head[arc]
            figures = float(r[i]), float(r[j]), float(s[i]), float(s[j])
            if _fails(r[i], r[j], graph.cost[arc]):
                yield Fault(place, "origin", *figures)
            elif self.test == "both" and _fails(s[j], s[i], graph.cost[arc]):
                yield Fault(place, "goal", *figures)
            elif graph.looped[arc] and self._whole_trees[0].rank[i] > self._whole_trees[0].rank[j]:
                yield Fault(place, "loop", *figures)

    @cached_property
    def _whole_trees(self) -> tuple[Tree, Tree]:
        return self.graph.tree(self.origin), self.graph.tree(self.goal, backward=True)

    def _slack(self, route: Path) -> float:
        return math.fsum(map(self._passes.slack.data.__getitem__, route))


def _fails(low: float, high: float, cost: float) -> bool:
    """Whether an arc fails the test in `kernels.reasonable_arcs`: the distance must rise, unless the arc is free."""
    tie = kernels.TIE * high
    return high - low <= tie and (high - low < -tie or cost > 2 * tie)
