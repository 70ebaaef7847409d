"""Finds each train's way under the rules. Ways are kept with the layout, for the next scenario on it."""

from collections.abc import Hashable, Iterator, Sequence
from itertools import pairwise
from math import inf
from typing import NamedTuple
from weakref import WeakKeyDictionary

from inference.engine.decision import Firing
from inference.engine.session import Ruling, firings, speed_of
from inference.simulation.dispatcher import RuleDispatcher
from kb.errors import InputError
from kb.formats.document import Document
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.network import Passage
from kb.model.scenario import Train
from solvers.simulation.blocks import Blocks
from solvers.simulation.itinerary import Itinerary
from solvers.simulation.problem import ReadyTrain, Settings
from solvers.simulation.room import headshunt
from solvers.simulation.run_planner import RunPlanner
from solvers.simulation.solve import quickest_way
from solvers.simulation.way import PathFailure, ReversingRoom, Slowing, Waypoint, WayProblem

_MOST_WAYS = 5000
_BANS_SHOWN = 3


class CannotRunError(InputError):
    """A train cannot run as the scenario says. `advise` catches this for a plan that it is only trying."""


def cannot_run(source: Document, train: Train, failure: PathFailure) -> CannotRunError:
    """The error for a failure, with the file and line of the call that it belongs to."""
    call = next(call for waypoint, call in _waypoints(train)[1].items() if waypoint >= failure.waypoint)
    where = "trains", failure.train, "calls", call
    return CannotRunError(source.problem(where, f"Train {train.id} {failure.cause}", failure.remedy))


class _Way(NamedTuple):
    planner: RunPlanner
    fired: list[Firing]
    turn_s: dict[int, float]


class _RuledSlowings:
    """What the rules say of one train's speeds and times."""

    def __init__(self, dispatcher: RuleDispatcher, train: int) -> None:
        self.dispatcher, self.train = dispatcher, train

    def along(self, course: int) -> Slowing:
        return _slowing(self.dispatcher.along(self.train, course), self.dispatcher.speeds[self.train])

    def through(self, course: int, onto: int) -> Slowing:
        return _slowing(
            [self.dispatcher.through(self.train, course, self.dispatcher.network.passage(course, onto))], inf
        )


def _slowing(rulings: Sequence[Ruling | None], speed_kmh: float) -> Slowing:
    return Slowing(min(speed_kmh, *map(speed_of, rulings)), sum(one.verdict.extra_s for one in rulings if one))


def _kept_ways(_: Layout) -> WeakKeyDictionary[Rulebook, dict[Hashable, _Way]]:
    return WeakKeyDictionary()


def services_of(dispatcher: RuleDispatcher, source: Document) -> list[ReadyTrain]:
    """Find each train's way. Raises `CannotRunError` if one has no way, or does not fit where it stops."""
    scenario = dispatcher.scenario
    kept = scenario.layout.derived(_kept_ways).setdefault(dispatcher.rules, {})
    if len(kept) > _MOST_WAYS:
        kept.clear()
    ways: dict[Hashable, tuple[RunPlanner, dict[int, int], dict[int, float]]] = {}
    services = []
    for index, train in enumerate(scenario.trains):
        calls = tuple([(call.via, call.track, call.passes is None) for call in train.calls])
        key = train.stock, train.driver, calls, dispatcher.kind(index)
        if key not in ways:
            waypoints, call_at = _waypoints(train)
            lasting = dispatcher.signature, scenario.stock[train.stock], scenario.driver_of(train), *key[2:]
            way = kept.get(lasting) or _find(dispatcher, index, waypoints)
            if isinstance(way, PathFailure):
                raise cannot_run(source, train, way._replace(train=index))
            kept[lasting] = way
            dispatcher.fired.keep(way.fired)
            ways[key] = way.planner, call_at, way.turn_s
        services.append(ReadyTrain(dispatcher.with_dwell(index), *ways[key]))
    for index, cause, remedy in _idle_instructions(dispatcher, services):
        raise CannotRunError(source.problem(("trains", index), f"Train {scenario.trains[index].id} {cause}", remedy))
    return services


def _waypoints(train: Train) -> tuple[list[Waypoint], dict[int, int]]:
    """A train's waypoints, and for each that is a call, the index of that call."""
    waypoints: list[Waypoint] = []
    call_at = {}
    for index, call in enumerate(train.calls):
        # A whole way may be written out, with the tracks of the calls at its two ends.
        ends = [waypoints[-1].track if waypoints else "", *call.via]
        via = [track for before, track in pairwise(ends) if track != before]
        waypoints += [Waypoint(track, False) for track in (via[:-1] if via[-1:] == [call.track] else via)]
        call_at[len(waypoints)] = index
        waypoints.append(Waypoint(call.track, call.passes is None))
    return waypoints, call_at


def _find(dispatcher: RuleDispatcher, index: int, waypoints: list[Waypoint]) -> _Way | PathFailure:
    scenario, network = dispatcher.scenario, dispatcher.network
    train = scenario.trains[index]
    stock = scenario.stock[train.stock]
    tolls: dict[tuple[int, int], float | None] = {}
    bans: dict[str, Firing] = {}  # of ways that the rails have

    def toll(course: int, passage: Passage) -> float | None:
        if (key := (course, passage.onto)) not in tolls:
            rulings = dispatcher.on_entering(index, course, passage)
            banned = any(ruling.verdict.bans for ruling in rulings)
            tolls[key] = None if banned else sum(ruling.verdict.penalty for ruling in rulings)
            if banned and passage.connected:
                bans.update((str(ban), ban) for ban in firings(rulings, "forbid"))
        return tolls[key]

    def turn_ban(course: int, room: ReversingRoom) -> str:
        return "; ".join(map(str, firings(dispatcher.on_reversing(index, course, room), "forbid")))

    slowings = _RuledSlowings(dispatcher, index) if dispatcher.slows(index) else None
    result = quickest_way(WayProblem(network, stock, waypoints, toll, turn_ban, slowings), Settings())
    if isinstance(failure := result.hindrance, PathFailure):
        if bans and failure.cut_off:
            return failure._replace(
                cause=f"{failure.cause}, and rules close some ways: {'; '.join([*bans][:_BANS_SHOWN])}"
            )
        return failure
    [hops] = result.answers
    itinerary = Itinerary(scenario.layout.derived(Blocks), stock, waypoints, hops, toll, slowings)
    turns = {
        waypoint: dispatcher.on_reversing(index, came_by, headshunt(network, came_by, stock.length_m))
        for waypoint, hop in enumerate(hops)
        for came_by in [hop.courses[0] ^ 1] * hop.reverses
    }
    fired = list(bans.values())
    for waypoint, hop in enumerate(hops):
        fired += firings(turns.get(waypoint, ()))
        for course, onto in pairwise(hop.courses):
            fired += firings(dispatcher.on_entering(index, course, network.passage(course, onto)))
    turn_s = {waypoint: _slowing([None, *rulings], inf).extra_s for waypoint, rulings in turns.items()}
    return _Way(RunPlanner(itinerary, scenario.driver_of(train)), fired, turn_s)


def _idle_instructions(dispatcher: RuleDispatcher, services: list[ReadyTrain]) -> Iterator[tuple[int, str, str]]:
    """The holds and orders that could never apply. They are mistakes, so they are reported."""
    scenario, network = dispatcher.scenario, dispatcher.network
    numbers = {train.id: index for index, train in enumerate(scenario.trains)}
    for incident in scenario.incidents:
        if incident.hold and incident.at:
            holding_points = services[index := numbers[incident.hold]].planner.itinerary.holding_points
            if not any(b.body and b.routes and network.track(b.body[-1].course) == incident.at for b in holding_points):
                cause = f"is to be held at {incident.at}, where it meets no signal and makes no stop"
                yield index, cause, "Hold it at a track on its way that has one."
    for order in scenario.orders:
        for name in order.trains:
            itinerary = services[index := numbers[name]].planner.itinerary
            if not itinerary.outside.may & itinerary.blocks.of_track[order.track]:
                cause = f"is in the order for {order.track}, which is not on its way"
                yield index, cause, "Take it out of that order, or send it via that track."
