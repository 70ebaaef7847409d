"""Every step that a job could take, as a graph. It does not record how a place was reached, so it gives only bounds."""

from collections.abc import Callable
from functools import cached_property
from heapq import heappop, heappush
from typing import NamedTuple

from inference.shunting.search.move import Move, Place
from inference.shunting.search.move_builder import MoveBuilder
from inference.shunting.search.step_cache import FINISH, START, StepArc, cache_for
from kb.model.layout import Layout
from kb.model.network import Network
from solvers.labels import UNREACHED, distances


class Horizon(NamedTuple):
    """A limit on the graph: no route may be more than `extra` millimetres longer than the shortest."""

    extra: int
    shortest: int = 0  # it is taken to be at least this


class StepGraph:
    """The steps of one job, with places as its nodes.

    With a `horizon`, it is only sure to hold the routes up to `longest`, so the rest of a large layout is never
    evaluated. Turns that the rails do not have are included only with `any_turn`, so that a refusal can name them.
    """

    def __init__(self, builder: MoveBuilder, horizon: Horizon | None = None, *, any_turn: bool = False) -> None:
        self.builder, self.longest = builder, UNREACHED
        self.out: dict[int, list[StepArc]] = {FINISH: []}
        cache = cache_for(builder, any_turn)
        with cache.opened(builder) as arcs_from:
            if horizon:
                self._explore_within(horizon, arcs_from, cache.nodes.places)
            else:
                self._explore(arcs_from, [START])
            self.places = cache.nodes.places[:]
        self.arcs = [arc for arcs in self.out.values() for arc in arcs]
        self.open = [arc for arc in self.arcs if not arc.move.bans]

    def distances(self, cost: Callable[[Move], int], *, to_goal: bool, lenient: bool = False) -> list[int]:
        """The least cost from the start to each node, or from each node to the goal."""
        arcs = self.arcs if lenient else self.open
        return self.distances_by(arcs, [cost(arc.move) for arc in arcs], to_goal=to_goal)

    def distances_by(self, arcs: list[StepArc], costs: list[int], *, to_goal: bool) -> list[int]:
        onward: list[list[tuple[int, int]]] = [[] for _ in self.places]
        for arc, cost in zip(arcs, costs, strict=True):
            if to_goal:
                onward[arc.target].append((arc.source, cost))
            else:
                onward[arc.source].append((arc.target, cost))
        return distances(onward, FINISH if to_goal else START)

    @cached_property
    def length_left(self) -> list[int]:
        return self.distances(lambda move: move.length, to_goal=True)

    @cached_property
    def length_so_far(self) -> list[int]:
        return self.distances(lambda move: move.length, to_goal=False)

    def _explore(self, arcs_from: Callable[[int], list[StepArc]], waiting: list[int]) -> None:
        out = self.out
        while waiting:
            if (node := waiting.pop()) not in out:
                out[node] = arcs_from(node)
                waiting += [arc.target for arc in out[node]]

    def _explore_within(self, horizon: Horizon, arcs_from: Callable[[int], list[StepArc]], places: list[Place]) -> None:
        """A* by the open arcs to the goal, and then on to the horizon."""
        out, least_left = self.out, _least_left(self.builder)
        heap, best, beyond_bans = [(0, 0, START)], {START: 0}, []
        while heap and heap[0][0] <= self.longest:
            _, run, node = heappop(heap)
            if node == FINISH:
                self.longest = min(self.longest, max(run, horizon.shortest) + horizon.extra)
            elif run == best[node]:
                out[node] = out.get(node) or arcs_from(node)
                for _, target, move, _, _ in out[node]:
                    if move.bans:
                        beyond_bans.append(target)
                    elif (further := run + move.length) < best.get(target, UNREACHED):
                        best[target] = further
                        heappush(heap, (further + least_left(places[target]), further, target))
        if not heap:  # there is no open way, or the layout lies within the horizon, so it may as well be whole
            self.longest = UNREACHED
            self._explore(arcs_from, beyond_bans)


def _least_left(builder: MoveBuilder) -> Callable[[Place], int]:
    """A function that gives the least distance from a place to the goal's track, by any turn at all."""
    lengths = builder.network.length
    from_end = distances(builder.site.layout.derived(_track_ends), len(lengths) + builder.goal_track)

    def least(place: Place) -> int:
        course, offset = place.course, place.offset
        if course < 0 or place.behind or course >> 1 == builder.goal_track:
            return 0
        return min(from_end[course] + lengths[course] - offset, from_end[course ^ 1] + offset)

    return least


def _track_ends(layout: Layout) -> list[list[tuple[int, int]]]:
    """A graph for distances. Its nodes are the end of each course, and then each track, which leads to its two ends."""
    network = layout.derived(Network)
    ends = [
        [(course ^ 1, network.length[course]), *((passage.onto ^ 1, 0) for passage in passages)]
        for course, passages in enumerate(network.passages)
    ]
    return ends + [[(course, 0), (course + 1, 0)] for course in range(0, len(ends), 2)]
