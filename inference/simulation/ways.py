"""Finds one train's way under the rules, and what they let it do along that."""

from collections.abc import Iterable, Sequence
from itertools import islice, pairwise
from math import inf
from typing import Any, NamedTuple

from inference.engine.decision import Firing
from inference.engine.session import Ruling, firings, speed_of
from inference.simulation.dispatcher import RuleDispatcher
from kb.model.network import Passage
from kb.model.stock import LEAST_BRAKE, Driver, Stock
from kb.units import figure, millimetres
from solvers.simulation.blocks import Blocks, Cell
from solvers.simulation.itinerary import Itinerary
from solvers.simulation.problem import Settings
from solvers.simulation.room import headshunt
from solvers.simulation.run_planner import RunPlanner
from solvers.simulation.solve import quickest_way
from solvers.simulation.way import Hop, PathFailure, ReversingRoom, Slowing, Waypoint, WayProblem

_BANS_SHOWN, _BANS_KEPT = 3, 50


class RuledWay(NamedTuple):
    """A train's way, with the rules that bear on it."""

    planner: RunPlanner
    fired: list[Firing]
    turn_s: dict[int, float]  # the time that they add where it reverses, by waypoint


class TrainRules:
    """What the rules say of where one kind of train may go and stand, and of its speed. `train` is the one in hand."""

    def __init__(self, dispatcher: RuleDispatcher, train: int) -> None:
        self.dispatcher, self.train, self.network = dispatcher, train, dispatcher.network
        self._tolls: dict[tuple[int, int], tuple[float | None, list[Ruling]]] = {}
        self._along: dict[int, tuple[Ruling | None, Ruling | None]] = {}
        self._bans: dict[int, list[Ruling]] = {}  # that the present search has met, of ways that the rails have

    def way(
        self, stock: Stock, driver: Driver, waypoints: Sequence[Waypoint], steps: dict[Any, Any]
    ) -> RuledWay | PathFailure:
        """`steps` keeps what the search works out, for the next train with the same stock."""
        dispatcher, network, self._bans = self.dispatcher, self.network, {}
        slowings = self if dispatcher.slows(self.train) else None
        problem = WayProblem(network, stock, waypoints, self.toll, self.turn_ban, slowings, self.surcharge, steps)
        result = quickest_way(problem, Settings())
        if isinstance(failure := result.hindrance, PathFailure):
            if failure.cut_off:  # again from nothing, so as to meet every ban
                quickest_way(problem._replace(steps=None), Settings())
            if failure.cut_off and (bans := "; ".join(map(str, self._banned()[:_BANS_SHOWN]))):
                return failure._replace(cause=f"{failure.cause}, and rules close some ways: {bans}")
            return failure
        [hops] = result.answers
        itinerary = Itinerary(network.layout.derived(Blocks), stock, waypoints, hops, self, slowings)
        if stock.brake_on((fall := itinerary.restarts.steepest_fall).permille) < LEAST_BRAKE:
            cause = f"cannot be held on the fall of {figure(-fall.permille, 1)} ‰ on {fall.track}"
            return PathFailure(0, cause, "Give it more brake force, or less load.")
        turns = self._turns(waypoints, hops, millimetres(stock.length_m))
        fired = self._banned()
        for waypoint, hop in enumerate(hops):
            fired += firings(turns.get(waypoint, ()))
            for course, onto in pairwise(hop.courses):
                fired += firings(self._judged(course, network.passage(course, onto))[1])
        turn_s = {waypoint: _slowing([None, *rulings], inf).extra_s for waypoint, rulings in turns.items()}
        return RuledWay(RunPlanner(itinerary, driver), fired, turn_s)

    def toll(self, course: int, passage: Passage) -> float | None:
        price, rulings = self._judged(course, passage)
        if price is None and passage.connected:
            self._bans[id(rulings)] = rulings
        return price

    def first_ban(self, courses: Sequence[int]) -> str:
        """Why the train may not take this way."""
        said = (self._judged(course, self.network.passage(course, onto))[1] for course, onto in pairwise(courses))
        return next((str(ban) for rulings in said for ban in firings(rulings, "forbid")), "")

    def surcharge(self, course: int) -> float:
        return run.verdict.penalty if (run := self._on(course)[1]) else 0

    def turn_ban(self, course: int, room: ReversingRoom) -> str:
        return "; ".join(map(str, firings(self.dispatcher.on_reversing(self.train, course, room), "forbid")))

    def may_take(self, course: int, passage: Passage, aside: bool) -> bool:
        if self.toll(course, passage) is None:
            return False
        return not aside or self._allows(self.dispatcher.along(self.train, passage.onto, aside=True))

    def may_stand(self, body: Sequence[Cell], *, can_restart: bool) -> bool:
        return self._allows(self.dispatcher.on_standing(self.train, body, can_restart=can_restart))

    def along(self, course: int) -> Slowing:
        return _slowing(self._on(course), self.dispatcher.speeds[self.train])

    def through(self, course: int, onto: int) -> Slowing:
        return _slowing([self.dispatcher.through(self.train, course, self.network.passage(course, onto))], inf)

    def _allows(self, rulings: Iterable[Ruling | None]) -> bool:
        if bans := [ruling for ruling in rulings if ruling and ruling.verdict.bans]:
            self._bans[id(bans)] = bans
        return not bans

    def _on(self, course: int) -> tuple[Ruling | None, Ruling | None]:
        if course not in self._along:
            self._along[course] = self.dispatcher.along(self.train, course)
        return self._along[course]

    def _judged(self, course: int, passage: Passage) -> tuple[float | None, list[Ruling]]:
        """The price of a passage and of the track beyond it, with no incident, and what the rules said of them."""
        if (key := (course, passage.onto)) not in self._tolls:
            track, run = self._on(passage.onto)
            node = self.dispatcher.through(self.train, course, passage)
            rulings = [*filter(None, (track, run, node))]
            price = sum(ruling.verdict.penalty for ruling in (track, node) if ruling)
            self._tolls[key] = None if any(ruling.verdict.bans for ruling in rulings) else price, rulings
        return self._tolls[key]

    def _banned(self) -> list[Firing]:
        first = islice(self._bans.values(), _BANS_KEPT)
        return list({str(ban): ban for rulings in first for ban in firings(rulings, "forbid")}.values())

    def _turns(self, waypoints: Sequence[Waypoint], hops: Sequence[Hop], length: int) -> dict[int, list[Ruling]]:
        came_by = {index: hop.courses[0] ^ 1 for index, hop in enumerate(hops) if hop.reverses}
        return {
            index: self.dispatcher.on_reversing(
                self.train, course, headshunt(self.network, course, waypoints[index], length)
            )
            for index, course in came_by.items()
        }


def _slowing(rulings: Sequence[Ruling | None], speed_kmh: float) -> Slowing:
    return Slowing(min(speed_kmh, *map(speed_of, rulings)), sum(one.verdict.extra_s for one in rulings if one))
