"""Searches that ignore the bans, to say which of them are in the way."""

import math
from collections.abc import Sequence
from heapq import heappop, heappush

import numpy as np

from inference.engine.decision import Firing, distinct
from inference.rerouting.routing_graph import Ground
from solvers.dial.graph import Flags, Graph, Path

_CLOSED_SHOWN = 5
_CUTS_SOUGHT = 20  # one behind another


def cut(ground: Ground) -> list[Firing]:
    """With no route: the bans where the train can get no further, then those that it would meet next, and so on.

    If there would be a route but for the failures, only ways that would then be open count.
    """
    graph, banned = ground.lenient, ground.bans > 0
    if ground.failures:
        intact = _without(graph, (ground.intact().bans > 0) & banned)
        if intact.tree(ground.origin, stop=ground.goal).distance[ground.goal] < math.inf:
            graph = intact
    steps: list[int] = []
    for _ in range(_CUTS_SOUGHT):
        reached = _without(graph, banned).tree(ground.origin).distance < math.inf
        if reached[ground.goal]:
            break
        beyond = ~reached & (graph.tree(ground.goal, backward=True, through=~reached).distance < math.inf)
        if not len(edge := np.flatnonzero((graph.cost < math.inf) & reached[graph.tail] & beyond[graph.head])):
            break
        steps += edge.tolist()
        banned[edge] = False
    return ground.bans_on(steps)


def near_misses(ground: Ground, within: float) -> list[Firing]:
    """The bans that close the cheapest of the other ways, among those that would cost no more than `within`."""
    if not len(closed := ground.closed):
        return []
    graph, through = ground.lenient, ground.graph.through
    to, onward = graph.tree(ground.origin, through=through), graph.tree(ground.goal, backward=True, through=through)
    costs = to.distance[graph.tail[closed]] + graph.cost[closed] + onward.distance[graph.head[closed]]
    bans: list[Firing] = []
    for place in np.argsort(costs, kind="stable"):
        if not costs[place] <= within * (1 + 1e-12) or costs[place] == math.inf or len(bans) >= _CLOSED_SHOWN:
            break
        bans = distinct([*bans, *ground.bans_on([int(closed[place])])])
    return bans[:_CLOSED_SHOWN]


def way_by(ground: Ground, places: Sequence[str]) -> Path | None:
    """Of the ways that take in `places` in order, the cheapest of those with fewest bans."""
    graph = ground.lenient
    first, leaving, heads, costs = (array.tolist() for array in graph.leaving)
    bans, names = ground.bans.tolist(), {}
    came: dict[tuple[int, int], tuple[int, int]] = {}  # the step, and how many places had been passed before it
    queue = [(0, 0.0, ground.origin, 0, -1, 0)]
    while queue:
        banned, cost, node, passed, last_step, passed_before = heappop(queue)
        if (node, passed) in came:
            continue
        came[node, passed] = last_step, passed_before
        if node == ground.goal:
            if passed == len(places):
                return _traced(graph, came, node, passed)
            continue
        for slot in range(first[node], first[node + 1]):
            if costs[slot] < math.inf and heads[slot] != ground.origin:
                step, now = leaving[slot], passed
                if step not in names:
                    names[step] = ground.places(step)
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
