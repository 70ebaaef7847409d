"""Every step that a job could take, as a graph. It forgets how a place was reached, so it only bounds."""

from collections.abc import Callable
from functools import cached_property
from heapq import heappop, heappush
from typing import NamedTuple

from inference.shunting.search.move import Move, Place
from inference.shunting.search.move_builder import Driver
from inference.shunting.search.step_cache import FINISH, START, Arc, store_for
from kb.model.layout import Layout
from kb.model.network import Network
from solvers.labels import UNREACHED, distances


class Horizon(NamedTuple):
    """No route is wanted that runs more than `extra` millimetres further than the shortest."""

    extra: int
    shortest: int = 0  # it is taken to be at least this


class Graph:
    """With a `horizon`, it is sure to hold only the routes up to `longest`, and the rest of a city is left unjudged.

    Turns that the rails lack are in it only with `any_turn`, so that they can be named.
    """

    def __init__(self, driver: Driver, horizon: Horizon | None = None, *, any_turn: bool = False) -> None:
        self.driver, self.longest = driver, UNREACHED
        self.out: dict[int, list[Arc]] = {FINISH: []}
        store = store_for(driver, any_turn)
        with store.opened(driver) as arcs_from:
            if horizon:
                self._explore_within(horizon, arcs_from, store.nodes.places)
            else:
                self._explore(arcs_from, [START])
            self.places = store.nodes.places[:]
        self.arcs = [arc for arcs in self.out.values() for arc in arcs]
        self.open = [arc for arc in self.arcs if not arc.move.bans]

    def distances(self, cost: Callable[[Move], int], *, to_goal: bool, lenient: bool = False) -> list[int]:
        """The least cost from the start to each node, or from each node to the goal."""
        arcs = self.arcs if lenient else self.open
        return self.distances_by(arcs, [cost(arc.move) for arc in arcs], to_goal=to_goal)

    def distances_by(self, arcs: list[Arc], costs: list[int], *, to_goal: bool) -> list[int]:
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

    def _explore(self, arcs_from: Callable[[int], list[Arc]], waiting: list[int]) -> None:
        out = self.out
        while waiting:
            if (node := waiting.pop()) not in out:
                out[node] = arcs_from(node)
                waiting += [arc.target for arc in out[node]]

    def _explore_within(self, horizon: Horizon, arcs_from: Callable[[int], list[Arc]], places: list[Place]) -> None:
        """A* by the open arcs to the goal, and then on to the horizon."""
        out, least_left = self.out, _least_left(self.driver)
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


def _least_left(driver: Driver) -> Callable[[Place], int]:
    """How far a place is from the goal's track, by any turn at all."""
    lengths = driver.network.length
    from_end = distances(driver.site.layout.derived(_track_ends), len(lengths) + driver.goal_track)

    def least(place: Place) -> int:
        course, offset = place.course, place.offset
        if course < 0 or place.behind or course >> 1 == driver.goal_track:
            return 0
        return min(from_end[course] + lengths[course] - offset, from_end[course ^ 1] + offset)

    return least


def _track_ends(layout: Layout) -> list[list[tuple[int, int]]]:
    """A graph of the end of each course, and after those each track, which leads to its two ends."""
    network = layout.derived(Network)
    ends = [
        [(course ^ 1, network.length[course]), *((passage.onto ^ 1, 0) for passage in passages)]
        for course, passages in enumerate(network.passages)
    ]
    return ends + [[(course, 0), (course + 1, 0)] for course in range(0, len(ends), 2)]
