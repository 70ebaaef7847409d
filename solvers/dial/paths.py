"""Routes one by one, cheapest first.

Each route that is given splits the others by where they first leave it (Lawler 1972). Since the cost still to
come is known at every node, the best of each such class is known without a search, unless it runs in a loop.
"""

import math
from collections.abc import Callable, Iterator
from heapq import heappop, heappush
from itertools import count, takewhile

from solvers.dial.graph import Floats, Graph, Ints, Path

# The best route with this beginning that has no loop, and its cost.
Mend = Callable[[Path], tuple[float, Path] | None]


def cheapest_first(
    graph: Graph, origin: int, goal: int, costs: Floats, rests: Floats, onwards: Ints, mend: Mend | None = None
) -> Iterator[Path]:
    """Routes by their total of `costs`. `rests` is the least total from each node, and `onwards` the arc for it."""
    first, leaving, head = graph.leaving.first.data, graph.leaving.arcs.data, graph.head.data
    cost, rest, onward = costs.data, rests.data, onwards.data
    serial = count()
    # A class keeps to `path` for `shared` arcs and then takes `arc`. With no arc, `path` is its best route.
    queue: list[tuple[float, int, Path, int, int | None]] = []

    def best_from(node: int) -> Path:
        arcs = []
        while node != goal:
            arcs.append(onward[node])
            node = head[arcs[-1]]
        return tuple(arcs)

    if rest[origin] < math.inf:
        queue.append((rest[origin], next(serial), best_from(origin), -1, None))
    while queue:
        _, _, path, shared, turn = heappop(queue)
        if turn is not None:
            start = (*path[:shared], turn)
            path = start + best_from(head[turn])
            if mend and len({origin, *(head[arc] for arc in path)}) <= len(path):
                if mended := mend(start):
                    heappush(queue, (mended[0], next(serial), mended[1], shared, None))
                continue
        yield path
        node, spent = origin, 0.0
        for place, taken in enumerate(path):
            if place > shared:
                for arc in leaving[first[node] : first[node + 1]]:
                    if arc != taken and (total := spent + cost[arc] + rest[head[arc]]) < math.inf:
                        heappush(queue, (total, next(serial), path, place, arc))
            node, spent = head[taken], spent + cost[taken]


class LooplessRoutes:
    """Every route that passes no node twice, cheapest first, as Yen's algorithm gives them.

    If the next route would need a search round more than `searches` loops, it stops and sets `cut_short`.

    >>> list(LooplessRoutes(Graph(3, [0, 0, 1, 1], [1, 2, 0, 2], [1, 5, 1, 1]), 0, 2))
    [(0, 3), (1,)]
    """

    def __init__(self, graph: Graph, origin: int, goal: int, searches: float = math.inf) -> None:
        self.graph, self.origin, self.goal = graph, origin, goal
        self.searches_left, self.cut_short = searches, False

    def __iter__(self) -> Iterator[Path]:
        graph, origin, goal = self.graph, self.origin, self.goal
        to_goal = graph.tree(goal, backward=True)
        ends_only = ~graph.through
        ends_only[[origin, goal]] = False
        to_goal.distance[ends_only] = math.inf
        routes = cheapest_first(graph, origin, goal, graph.cost, to_goal.distance, to_goal.via, self._mend)
        return takewhile(lambda _: not self.cut_short, routes)

    def _mend(self, start: Path) -> tuple[float, Path] | None:
        graph, goal = self.graph, self.goal
        behind, here = graph.tail[list(start)], int(graph.head[start[-1]])
        if here in behind:
            return None
        if self.searches_left < 1:
            self.cut_short = True
            return None
        self.searches_left -= 1
        through = graph.through.copy()
        through[behind] = False
        tree = graph.tree(here, stop=goal, through=through)
        if tree.distance[goal] == math.inf:
            return None
        return float(graph.cost[list(start)].sum() + tree.distance[goal]), start + graph.path(tree, here, goal)
