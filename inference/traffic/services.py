"""Finds each train's way under the rules. Ways are kept with the layout, for the next scenario on it."""

from collections.abc import Hashable
from itertools import pairwise
from typing import NamedTuple
from weakref import WeakKeyDictionary

from inference.record import Firing
from inference.traffic.dispatcher import Dispatcher
from kb.language.rulebook import Rulebook
from kb.layout import Layout
from kb.network import Passage
from kb.scenario import Train
from solvers.traffic.blocks import Blocks
from solvers.traffic.itinerary import Itinerary
from solvers.traffic.pilot import Pilot
from solvers.traffic.service import Service, TrainError
from solvers.traffic.ways import Headshunt, WayError, Waypoint, headshunt, quickest_way

_MOST_WAYS = 5000
_BANS_SHOWN = 3


class _Way(NamedTuple):
    pilot: Pilot
    fired: list[Firing]


def _kept_ways(_: Layout) -> WeakKeyDictionary[Rulebook, dict[Hashable, _Way]]:
    return WeakKeyDictionary()


def services_of(dispatcher: Dispatcher) -> list[Service]:
    """Raises `TrainError` for a train that has no way, or does not fit where it stops."""
    scenario = dispatcher.scenario
    kept = scenario.layout.derived(_kept_ways).setdefault(dispatcher.rules, {})
    if len(kept) > _MOST_WAYS:
        kept.clear()
    ways: dict[Hashable, tuple[Pilot, dict[int, int]]] = {}
    services = []
    for index, train in enumerate(scenario.trains):
        calls = tuple([(call.via, call.track, call.passes is None) for call in train.calls])
        key = train.stock, train.driver, calls, dispatcher.kind(index)
        if key not in ways:
            waypoints, call_at = _waypoints(train)
            lasting = dispatcher.signature, scenario.stock[train.stock], scenario.driver_of(train), *key[2:]
            if (way := kept.get(lasting)) is None:
                try:
                    way = kept[lasting] = _find(dispatcher, index, waypoints)
                except WayError as error:
                    raise TrainError.of(error, index, call_at) from None
            dispatcher.keep(way.fired)
            ways[key] = way.pilot, call_at
        services.append(Service(train, *ways[key]))
    _check_holds(dispatcher, services)
    return services


def _waypoints(train: Train) -> tuple[list[Waypoint], dict[int, int]]:
    """With the index of the call at each waypoint that is one."""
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


def _find(dispatcher: Dispatcher, index: int, waypoints: list[Waypoint]) -> _Way:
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
                bans.update((str(ban), ban) for ruling in rulings for ban in ruling.firings("forbid"))
        return tolls[key]

    def turn_ban(course: int, room: Headshunt) -> str:
        ruling = dispatcher.on_reversing(index, course, room)
        return "; ".join(map(str, ruling.firings("forbid"))) if ruling else ""

    try:
        hops = quickest_way(network, stock, waypoints, toll, turn_ban)
    except WayError as error:
        if bans and error.cause.startswith("cannot reach"):
            error.cause += f", and rules close some ways: {'; '.join([*bans][:_BANS_SHOWN])}"
        raise
    itinerary = Itinerary(scenario.layout.derived(Blocks), stock, waypoints, hops, toll)
    fired = [*bans.values()]
    for hop in hops:
        turn = hop.reverses and dispatcher.on_reversing(
            index, hop.courses[0] ^ 1, headshunt(network, hop.courses[0] ^ 1)
        )
        fired += turn.firings() if turn else []
        for course, onto in pairwise(hop.courses):
            for ruling in dispatcher.on_entering(index, course, network.passage(course, onto)):
                fired += ruling.firings()
    return _Way(Pilot(itinerary, scenario.driver_of(train)), fired)


def _check_holds(dispatcher: Dispatcher, services: list[Service]) -> None:
    """A hold or an order that could never apply is a slip, and must not be passed over in silence."""
    scenario, network = dispatcher.scenario, dispatcher.network
    numbers = {train.id: index for index, train in enumerate(scenario.trains)}
    for incident in scenario.incidents:
        if incident.hold and incident.at:
            berths = services[index := numbers[incident.hold]].pilot.itinerary.berths
            if not any(b.body and b.routes and network.track(b.body[-1].course) == incident.at for b in berths):
                cause = f"is to be held at {incident.at}, where it meets no signal and makes no stop"
                raise TrainError(index, None, cause, "Hold it at a track on its way that has one.")
    for order in scenario.orders:
        for name in order.trains:
            itinerary = services[index := numbers[name]].pilot.itinerary
            if not itinerary.outside.may & itinerary.blocks.of_track[order.track]:
                cause = f"is in the order for {order.track}, which is not on its way"
                raise TrainError(index, None, cause, "Take it out of that order, or send it via that track.")
