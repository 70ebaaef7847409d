"""Every step that a job could take, as a graph. It forgets how a place was reached, so it only bounds."""

from collections.abc import Callable
from functools import cached_property

from inference.shunting.driver import Driver
from inference.shunting.move import Move
from inference.shunting.store import FINISH, START, Arc, store_for
from solvers.labels import distances


class Graph:
    """Turns that the rails lack are in it only with `any_turn`, so that they can be named."""

    def __init__(self, driver: Driver, *, any_turn: bool = False) -> None:
        self.driver = driver
        self.out, self.places = store_for(driver, any_turn).explore(driver)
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
