"""Every step that a job could take, as a graph. It forgets how a place was reached, so it only bounds."""

from collections.abc import Callable, Hashable
from functools import cached_property, lru_cache
from threading import Lock
from typing import NamedTuple

from inference.shunting.driver import Driver
from inference.shunting.move import GOAL, ORIGIN, Move, Place
from inference.shunting.reversal import Turn
from inference.shunting.site import Leg
from inference.shunting.steps import Step, chances, steps_back, steps_on
from solvers.labels import distances

START, FINISH = 0, 1  # the nodes of ORIGIN and GOAL

_SHARED_GRAPHS = 4  # for one layout: each state and rulebook has its own
_SHARED_LENGTHS = 8
_STATIC = ("track", "passage", "signal", "obstacle", "reversal", "stop")


class Arc(NamedTuple):
    source: int
    target: int
    move: Move
    turn: Turn | None
    choice: bytes  # its place among the arcs from `source`; a route's choices settle its ties


class _Shared:
    """The steps that are the same for every job, kept from one job to the next."""

    def __init__(self, leg: Leg) -> None:
        self.leg = leg
        self.places: list[Place] = [ORIGIN, GOAL]
        self.nodes: dict[Place, int] = {ORIGIN: START, GOAL: FINISH}
        self.on: dict[int, tuple[list[Arc], list[Turn]]] = {}
        # Only reversals depend on the consist's length. Each is kept with the tracks that it depends on.
        self.backs: Callable[[int], dict[tuple[int, int], tuple[list[Arc], set[int]]]]
        self.backs = lru_cache(maxsize=_SHARED_LENGTHS)(lambda _: {})
        self.lock = Lock()

    def arcs(self, source: int, steps: list[Step], group: int) -> list[Arc]:
        return [
            Arc(source, self.node(target), move, turn, group.to_bytes(2) + index.to_bytes(3))
            for index, (move, target, turn) in enumerate(steps)
        ]

    def node(self, place: Place) -> int:
        if (node := self.nodes.get(place)) is None:
            node = self.nodes[place] = len(self.places)
            self.places.append(place)
        return node


def _shelf(_: object) -> dict[Hashable, _Shared]:
    return {}


def _shared(driver: Driver, any_turn: bool) -> _Shared:
    if driver.via or driver.fetch or driver.booked:
        return _Shared(driver.legs[0])
    site, leg = driver.site, driver.legs[0]
    key = (
        site.state.model_dump_json(),
        site.slack_cap_s,
        any_turn,
        leg.hearing.signature(*_STATIC),
        driver.pace,
        driver.ranking.measures,
    )
    shelf = site.layout.derived(_shelf)
    shared = shelf.pop(key, None)
    if shared is None or len(shared.places) > 4 * len(site.network.length) + 20_000:
        shared = _Shared(leg)
    shelf[key] = shared
    leg.share_verdicts(shared.leg)
    for stale in list(shelf)[:-_SHARED_GRAPHS]:
        shelf.pop(stale, None)
    return shared


class Graph:
    def __init__(self, driver: Driver, *, any_turn: bool = False) -> None:
        self.driver = driver
        self.out: dict[int, list[Arc]] = {FINISH: []}
        shared = _shared(driver, any_turn)
        with shared.lock:
            self._explore(shared, any_turn)
            self.places = shared.places[:]
        self.arcs = [arc for arcs in self.out.values() for arc in arcs]
        self.open = [arc for arc in self.arcs if not arc.move.bans]

    def _explore(self, shared: _Shared, any_turn: bool) -> None:
        driver, out = self.driver, self.out
        special = {driver.start_track, driver.goal_track}
        waiting, backs = [START], shared.backs(driver.legs[0].length)
        while waiting:
            node = waiting.pop()
            if node in out:
                continue
            place = shared.places[node]
            usual = node != START and place.left and not place.behind and place.course >> 1 not in special
            if not usual or (on := shared.on.get(node)) is None:
                on = shared.arcs(node, steps_on(driver, place, any_turn=any_turn), 0), chances(driver, place)
                if usual:
                    shared.on[node] = on
            arcs, turns = on
            for number, turn in enumerate(turns, 1):
                back = backs.get((node, number))
                if not usual or back is None or not special.isdisjoint(back[1]):
                    steps, tracks = steps_back(driver, turn)
                    back = shared.arcs(node, steps, number), tracks
                    if usual and special.isdisjoint(tracks):
                        backs[node, number] = back
                arcs = arcs + back[0]
            out[node] = arcs
            for arc in arcs:
                if arc.target not in out:
                    waiting.append(arc.target)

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
