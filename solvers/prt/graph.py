"""The guideway with no traffic on it: shortest routes, and loop-free routes in order of length."""

from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from heapq import heappop, heappush
from itertools import count
from typing import NamedTuple

FAR = 1 << 60  # the distance of a node that does not lead to the goal

_KEPT_DISTANCES = 2_000_000


@dataclass(frozen=True, slots=True, eq=False)
class NumberedArc:
    """An arc of the guideway, with numbers for itself and its two nodes."""

    arc: int
    tail: int
    head: int
    sectors: int


Route = tuple[NumberedArc, ...]


class GoalTree(NamedTuple):
    """The shortest way to one goal, from every node."""

    distance: list[int]
    onward: list[NumberedArc | None]
    least_detour: list[int]  # no other route from the node is longer by less than this

    def route(self, node: int) -> Route:
        links, onward = [], self.onward
        while link := onward[node]:
            links.append(link)
            node = link.head
        return tuple(links)


class GuidewayGraph:
    """The open arcs of a guideway, with their shortest routes."""

    def __init__(self, size: int, links: Sequence[NumberedArc]) -> None:
        self.out: list[list[tuple[int, int, NumberedArc]]] = [[] for _ in range(size)]
        self._into: list[list[tuple[int, int, NumberedArc]]] = [[] for _ in range(size)]
        for link in links:
            self.out[link.tail].append((link.head, link.sectors, link))
            self._into[link.head].append((link.tail, link.sectors, link))
        # A loop-free route leaves each node once at most, so none is longer than this.
        self.longest = sum(max((sectors for _, sectors, _ in leaving), default=0) for leaving in self.out)
        self.tree = lru_cache(maxsize=max(1, _KEPT_DISTANCES // max(1, size)))(self._tree)

    def _tree(self, goal: int) -> GoalTree:
        size, into = len(self.out), self._into
        distance, runner_up, least_detour = [FAR] * size, [FAR] * size, [FAR] * size
        onward: list[NumberedArc | None] = [None] * size
        distance[goal], heap = 0, [goal]  # an entry is distance * size + node, which is quicker than a pair
        settled = []
        while heap:
            so_far, node = divmod(heappop(heap), size)
            if so_far == distance[node]:
                settled.append(node)
                for tail, sectors, link in into[node]:
                    if (total := so_far + sectors) < distance[tail]:
                        runner_up[tail], distance[tail], onward[tail] = distance[tail], total, link
                        heappush(heap, total * size + tail)
                    elif total < runner_up[tail]:
                        runner_up[tail] = total
        for node in settled:
            if first := onward[node]:
                here, further_on = runner_up[node] - distance[node], least_detour[first.head]
                least_detour[node] = here if here < further_on else further_on
        return GoalTree(distance, onward, least_detour)

    def routes(self, origin: int, goal: int) -> Iterator[Route]:
        """Every loop-free route, shortest first (Yen 1971, with Lawler's partition).

        Each heap entry stands for all the routes that begin one way. Most are finished by the tree of shortest
        ways, and a search is needed only where that would close a loop.
        """
        tree, order = self.tree(goal), count()
        heap: list[tuple[int, int, Route, Route | None]] = []
        if tree.distance[origin] < FAR:
            heap.append((0, next(order), (), None))
        while heap:
            _, _, start, rest = heappop(heap)
            behind, fork = {link.tail for link in start}, start[-1].head if start else origin
            if rest is None:
                rest = tree.route(fork)
                if any(link.head in behind for link in rest):
                    if rest := self._avoiding(fork, goal, behind):
                        heappush(heap, (length(start + rest), next(order), start, rest))
                    continue
            yield start + rest
            run = length(start)
            for taken in rest:
                behind.add(taken.tail)
                for head, sectors, link in self.out[taken.tail]:
                    if link is not taken and head not in behind and tree.distance[head] < FAR:
                        heappush(heap, (run + sectors + tree.distance[head], next(order), (*start, link), None))
                start, run = (*start, taken), run + taken.sectors

    def _avoiding(self, origin: int, goal: int, barred: Container[int]) -> Route | None:
        distance, order = self.tree(goal).distance, count()
        heap: list[tuple[int, int, int, int, Route]] = [(0, 0, 0, origin, ())]
        done = set()
        while heap:
            _, _, run, node, route = heappop(heap)
            if node == goal:
                return route
            if node not in done:
                done.add(node)
                for head, sectors, link in self.out[node]:
                    if head not in done and head not in barred and distance[head] < FAR:
                        entry = run + sectors + distance[head], next(order), run + sectors, head, (*route, link)
                        heappush(heap, entry)
        return None


def length(route: Route) -> int:
    return sum([link.sectors for link in route])
