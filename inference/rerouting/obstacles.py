"""Searches that ignore the bans, to say which of them are in the way."""

import math
from collections.abc import Sequence
from heapq import heappop, heappush

import numpy as np

from inference.engine.decision import Firing, distinct
from inference.rerouting.routing_graph import RoutingGraph
from solvers.dial.graph import Flags, Graph, Path

_CLOSED_SHOWN = 5
_CUTS_SOUGHT = 20  # one behind another


def cut(routing: RoutingGraph) -> list[Firing]:
    """The bans that cut a journey off: those where the train can get no further, then the next, and so on.

    If only the failures cut it off, only the ways that would be open without them count.
    """
    graph, banned = routing.lenient, routing.bans > 0
    if routing.failures:
        intact = _without(graph, (routing.intact().bans > 0) & banned)
        if intact.tree(routing.origin, stop=routing.goal).distance[routing.goal] < math.inf:
            graph = intact
    steps: list[int] = []
    for _ in range(_CUTS_SOUGHT):
        reached = _without(graph, banned).tree(routing.origin).distance < math.inf
        if reached[routing.goal]:
            break
        beyond = ~reached & (graph.tree(routing.goal, backward=True, through=~reached).distance < math.inf)
        if not len(edge := np.flatnonzero((graph.cost < math.inf) & reached[graph.tail] & beyond[graph.head])):
            break
        steps += edge.tolist()
        banned[edge] = False
    return routing.bans_on(steps)


def near_misses(routing: RoutingGraph, within: float) -> list[Firing]:
    """The bans that close the cheapest of the other ways, among those that would cost no more than `within`."""
    if not len(closed := routing.closed):
        return []
    graph, through = routing.lenient, routing.graph.through
    to, onward = graph.tree(routing.origin, through=through), graph.tree(routing.goal, backward=True, through=through)
    costs = to.distance[graph.tail[closed]] + graph.cost[closed] + onward.distance[graph.head[closed]]
    bans: list[Firing] = []
    for place in np.argsort(costs, kind="stable"):
        if not costs[place] <= within * (1 + 1e-12) or costs[place] == math.inf or len(bans) >= _CLOSED_SHOWN:
            break
        bans = distinct([*bans, *routing.bans_on([int(closed[place])])])
    return bans[:_CLOSED_SHOWN]


def way_by(routing: RoutingGraph, places: Sequence[str]) -> Path | None:
    """The way that passes `places` in order with the fewest bans, and of those the cheapest."""
    graph = routing.lenient
    first, leaving, heads, costs = (array.tolist() for array in graph.leaving)
    bans, names = routing.bans.tolist(), {}
    came: dict[tuple[int, int], tuple[int, int]] = {}  # the step, and how many places had been passed before it
    queue = [(0, 0.0, routing.origin, 0, -1, 0)]
    while queue:
        banned, cost, node, passed, last_step, passed_before = heappop(queue)
        if (node, passed) in came:
            continue
        came[node, passed] = last_step, passed_before
        if node == routing.goal:
            if passed == len(places):
                return _traced(graph, came, node, passed)
            continue
        for slot in range(first[node], first[node + 1]):
            if costs[slot] < math.inf and heads[slot] != routing.origin:
                step, now = leaving[slot], passed
                if step not in names:
                    names[step] = routing.places(step)
                for name in names[step]:
                    if now < len(places) and places[now] == name:
                        now += 1
                heappush(queue, (banned + bans[step], cost + costs[slot], heads[slot], now, step, passed))
    return None


def _traced(graph: Graph, came: dict[tuple[int, int], tuple[int, int]], node: int, passed: int) -> Path:
    steps = []
    step, passed = came[node, passed]
    while step >= 0:
        steps.append(step)
        step, passed = came[int(graph.tail[step]), passed]
    return tuple(reversed(steps))


def _without(graph: Graph, shut: Flags) -> Graph:
    return graph.repriced(np.where(shut, np.inf, graph.cost))
