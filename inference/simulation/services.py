"""Finds each train's way under the rules. Ways are kept with the layout, for the next scenario on it."""

from collections import defaultdict
from collections.abc import Hashable, Iterator
from graphlib import TopologicalSorter
from itertools import pairwise
from typing import Any
from weakref import WeakKeyDictionary

from inference.simulation.dispatcher import RuleDispatcher
from inference.simulation.stops import stays_on
from inference.simulation.ways import RuledWay, TrainRules
from kb.errors import InputError
from kb.formats.document import Document
from kb.language.rulebook import Rulebook
from kb.model.layout import Layout
from kb.model.scenario import Scenario, Train
from kb.model.stock import Stock
from solvers.simulation.problem import Feeder, ReadyTrain
from solvers.simulation.run_planner import RunPlanner
from solvers.simulation.way import PathFailure, Waypoint

_MOST_WAYS = 5000


class CannotRunError(InputError):
    """A train cannot run as the scenario says. `advise` catches this for a plan that it is only trying."""


def cannot_run(source: Document, layout: Layout, train: Train, failure: PathFailure) -> CannotRunError:
    """The error for a failure, with the file and line of the call that it belongs to."""
    call = next(call for waypoint, call in waypoints_of(layout, train)[1].items() if waypoint >= failure.waypoint)
    where = "trains", failure.train, "calls", call
    return CannotRunError(source.problem(where, f"Train {train.id} {failure.cause}", failure.remedy))


def _kept_ways(_: Layout) -> WeakKeyDictionary[Rulebook, dict[Hashable, RuledWay]]:
    return WeakKeyDictionary()


class Services:
    """Makes trains ready to run. Like trains share one way."""

    def __init__(self, dispatcher: RuleDispatcher) -> None:
        self.dispatcher, self.scenario = dispatcher, dispatcher.scenario
        self._kept = self.scenario.layout.derived(_kept_ways).setdefault(dispatcher.rules, {})
        if len(self._kept) > _MOST_WAYS:
            self._kept.clear()
        self._kinds: dict[Hashable, TrainRules] = {}
        self._steps = defaultdict[Hashable, dict[Any, Any]](dict)
        self._ways: dict[Hashable, tuple[RunPlanner, dict[int, int], dict[int, float]]] = {}

    def rules_for(self, index: int) -> TrainRules:
        if (kind := self.dispatcher.kind(index)) not in self._kinds:
            self._kinds[kind] = TrainRules(self.dispatcher, index)
        self._kinds[kind].train = index
        return self._kinds[kind]

    def ready(self, index: int, train: Train, stands: tuple[int, int] | None = None) -> ReadyTrain | PathFailure:
        """`train` takes the place of the one at `index`. It begins where its stock `stands`, if that is given."""
        dispatcher, scenario = self.dispatcher, self.scenario
        calls = tuple([(call.via, call.track, call.station, call.part_m, call.passes is None) for call in train.calls])
        key = train.stock, train.driver, calls, stands, dispatcher.kind(index)
        if key not in self._ways:
            waypoints, call_at = waypoints_of(scenario.layout, train)
            waypoints[0] = waypoints[0]._replace(extent=stands or waypoints[0].extent)
            stock, driver = scenario.stock[train.stock], scenario.driver_of(train)
            rules = self.rules_for(index)
            lasting = dispatcher.signature, stock, driver, *key[2:]
            way = self._kept.get(lasting) or rules.way(stock, driver, waypoints, self._steps[rules, stock])
            if isinstance(way, PathFailure):
                return way._replace(train=index)
            self._kept[lasting] = way
            dispatcher.fired.keep(way.fired)
            self._ways[key] = way.planner, call_at, way.turn_s
        return ReadyTrain(train, *self._ways[key])


def services_of(dispatcher: RuleDispatcher, ruled: Scenario, source: Document) -> list[ReadyTrain]:
    """Find each train's way. Raises `CannotRunError` if one has no way, or does not fit where it stops."""
    numbers = {train.id: index for index, train in enumerate(ruled.trains)}
    maker, made = Services(dispatcher), dict[str, ReadyTrain]()
    for name in TopologicalSorter({train.id: train.formed_from for train in ruled.trains}).static_order():
        train = ruled.trains[numbers[name]]
        track = stays_on(train, [made[other].train for other in train.formed_from])
        stands = _left_standing(made[train.formed_from[0]], ruled.stock[train.stock]) if track else None
        if isinstance(service := maker.ready(numbers[name], train, stands), PathFailure):
            raise cannot_run(source, ruled.layout, train, service)
        made[name] = service._replace(stays_on=track) if track else service
    for one in ruled.connections:
        alight, board = one.calls(ruled.layout, made[one.feeder].train, made[one.to].train) or (0, 0)
        feeders, feeder = made[one.to].feeders, Feeder(numbers[one.feeder], alight, one.change_s, one.hold_s or 0)
        made[one.to] = made[one.to]._replace(feeders={**feeders, board: (*feeders.get(board, ()), feeder)})
    services = [made[train.id] for train in ruled.trains]
    for index, cause, remedy in _idle_instructions(dispatcher, services):
        raise CannotRunError(source.problem(("trains", index), f"Train {ruled.trains[index].id} {cause}", remedy))
    return services


def _left_standing(service: ReadyTrain, stock: Stock) -> tuple[int, int] | None:
    """Where on its last track a train leaves its stock, if that goes out whole as the next train."""
    itinerary = service.planner.itinerary
    head = next(holding for holding in itinerary.holding_points if not holding.routes).body[-1]
    if itinerary.stock.length_m != stock.length_m or head.end < itinerary.length:
        return None
    whole = itinerary.network.length[head.course]
    near = whole - head.end if head.course & 1 else head.end - itinerary.length
    return near, near + itinerary.length


def waypoints_of(layout: Layout, train: Train) -> tuple[list[Waypoint], dict[int, int]]:
    """A train's waypoints, and for each that is a call, the index of that call."""
    waypoints: list[Waypoint] = []
    call_at = {}
    for index, call in enumerate(train.calls):
        # A whole way may be written out, with the tracks of the calls at its two ends.
        ends = [waypoints[-1].track if waypoints else "", *call.via]
        via = [track for before, track in pairwise(ends) if track != before]
        waypoints += [Waypoint(track, False) for track in (via[:-1] if via[-1:] == [call.track] else via)]
        call_at[len(waypoints)] = index
        extent, is_end = call.extent(layout), index in (0, len(train.calls) - 1)
        waypoints.append(
            Waypoint(call.track, is_end or call.passes is None, extent, is_end and call.passes is not None)
        )
    return waypoints, call_at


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
