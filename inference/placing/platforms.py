"""Chooses each train's platforms over its whole journey, and where it comes onto the layout and leaves it."""

import math
from bisect import bisect_left, insort
from collections import Counter, defaultdict
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from inference.engine.solver_calls import checked_call
from inference.placing.geography import Gateway, Geography, is_line
from inference.placing.stations import StopPlace
from inference.simulation.dispatcher import RuleDispatcher
from inference.simulation.services import Services
from inference.simulation.ways import TrainRules
from kb.errors import refuse
from kb.model.bearings import XY
from kb.model.layout import Platform
from kb.model.network import Passage
from kb.units import figure, millimetres
from solvers.placing.prices import Spot, WayPrices
from solvers.placing.solve import ChoiceProblem, HopPrices, Prices, Settings, cheapest_choice
from solvers.simulation.room import head_at, headshunt, plain_room
from solvers.simulation.way import Waypoint, reaches_of

_USUAL_KMH = 160  # ways are compared for a train that is no faster
_OFF_THE_MAP_MS = 25  # in a straight line. It is a little slower than a line, so that trains keep to one while they can
_INNER_END_S = 1200  # the price of a boundary that is not at the edge of the map
_PENALTY_S = 1e4  # of one point of a penalty that is not in seconds
_SHORT_S = 60  # of a platform that has no length at all
_KINDS_KEPT = 8
_LOOKS_BACK = 10  # trains at a platform, for one that is still there


class WantedStop(NamedTuple):
    """A call that needs a place."""

    name: str
    places: tuple[StopPlace, ...]
    start_s: float
    end_s: float
    stops: bool = True


class Beyond(NamedTuple):
    """A place off the layout that a train comes from or goes to."""

    name: str
    point: XY | None = None
    boundary: str = ""  # that the user gives for it


class ChosenPlaces(NamedTuple):
    """Where a train calls. Where it has no way on or off the layout, it begins or ends at its call."""

    places: list[StopPlace]
    courses: list[int]  # by which it comes to each, or leaves its first
    enters: tuple[str, str] | None  # the boundary, and the first track that has room for it
    leaves: tuple[str, str] | None


@dataclass(frozen=True, eq=False)
class _Step:
    """The options for one step of a journey."""

    what: Sequence[Any]  # the `StopPlace` or `Gateway` of each
    spots: list[Spot]
    prices: Prices
    turned: Mapping[int, Spot]  # where the head is after reversing, for those that allow it


class PlacingRules:
    """The settings that the rules give for placing these trains."""

    def __init__(self, dispatcher: RuleDispatcher) -> None:
        session = dispatcher.session
        ruling = session.evaluate("placing", placing={"trains": len(dispatcher.trains)})
        calls = [one for one in (ruling.verdict.fired if ruling else ()) if one.rule.action.kind == "call"]
        settings = {checked_call(session, one, ["platforms", "blocks"]): one.values for one in calls}
        if "platforms" not in settings:
            raise refuse("No rule calls the solver 'platforms'", "Keep CHOOSE-PLATFORMS, or write one in its place.")
        self.platforms, self.blocks = settings["platforms"], settings.get("blocks")
        self.fired = ruling.firings() if ruling else []


class PlatformChooser:
    """Places one train after another, each clear of those before it where it can be."""

    def __init__(self, dispatcher: RuleDispatcher, settings: Mapping[str, float]) -> None:
        self.dispatcher, self.network, self.settings = dispatcher, dispatcher.network, settings
        self._services = Services(dispatcher)
        self._prices: dict[Hashable, WayPrices] = {}
        self._steps: dict[Hashable, _Step] = {}
        self._hops: dict[tuple[_Step, _Step], HopPrices] = {}
        self._booked = defaultdict[tuple[str, str], list[tuple[float, float]]](list)
        self._reached_by: dict[str, str] = {}  # the boundary first taken for each place whose position is not known
        self._used = Counter[int]()  # how many trains that are known to run that way have called on each course

    def book(self, platform: Platform, start_s: float, end_s: float) -> None:
        insort(self._booked[platform.station, platform.track], (start_s, end_s))

    def choose(
        self, index: int, stops: Sequence[WantedStop], before: Beyond | None = None, after: Beyond | None = None
    ) -> ChosenPlaces | str:
        """The places for the train at `index`, or why there are none."""
        rules = self._services.rules_for(index)
        length = millimetres(self.dispatcher.trains[index]["length_m"])
        unknown = any(end and not (end.point or end.boundary) for end in (before, after))
        steps = [self._options(rules, length, stop) for stop in stops]
        prices = [step.prices + self._others(step, stop, unknown) for step, stop in zip(steps, stops, strict=True)]
        for enters, leaves in dict.fromkeys([(before, after), (before, None), (None, after), (None, None)]):
            first = [self._gateways(rules, enters, inward=True)] if enters else []
            last = [self._gateways(rules, leaves, inward=False)] if leaves else []
            whole, places = (
                [*first, *steps, *last],
                [*(one.prices for one in first), *prices, *(one.prices for one in last)],
            )
            problem = ChoiceProblem(places, [self._hop(rules, *pair) for pair in pairwise(whole)])
            if (result := cheapest_choice(problem, Settings(self.settings["reverse_s"]))).answers:
                break
        if isinstance(stuck := result.hindrance, int):
            return self._why_not(rules, length, stops[: stuck + 1], steps[: stuck + 1])
        [chosen] = result.answers
        spots = [step.spots[option] for step, option in zip(whole, chosen, strict=True)]
        found = [step.what[option] for step, option in zip(whole, chosen, strict=True)]
        for end, gateway in ((enters, found[0]), (leaves, found[-1])):
            if end and end.name and not end.point:
                self._reached_by.setdefault(end.name, gateway.node)
        if not unknown:
            self._used.update(course for course, _ in spots)
        return ChosenPlaces(
            found[len(first) : len(found) - len(last)],
            [course for course, _ in spots[len(first) : len(found) - len(last)]],
            self._entry(rules, length, found[0], spots[1][0]) if first else None,
            (found[-1].node, self.network.track(found[-1].outward)) if last else None,
        )

    def _ways(self, rules: TrainRules) -> WayPrices:
        if rules not in self._prices:
            if len(self._prices) == _KINDS_KEPT:
                self._prices, self._steps, self._hops = {}, {}, {}

            def along(course: int) -> float:
                return self._seconds(course) + self.settings["own_line"] * rules.surcharge(course)

            def toll(course: int, passage: Passage) -> float | None:
                return None if (penalty := rules.toll(course, passage)) is None else penalty * _PENALTY_S

            self._prices[rules] = WayPrices(self.network, along, toll)
        return self._prices[rules]

    def _seconds(self, course: int) -> float:
        return sum(3.6 * metres / min(kmh, _USUAL_KMH) for metres, kmh, _ in reaches_of(self.network, course))

    def _options(self, rules: TrainRules, length: int, stop: WantedStop) -> _Step:
        """Each place that has room for the train, taken each way."""
        if (key := (rules, length, stop.places, stop.stops)) in self._steps:
            return self._steps[key]
        network, what, spots, prices, turned = self.network, [], list[Spot](), [], {}
        for place in stop.places:
            platform, forward = place.platform, 2 * network.index[place.platform.track]
            near, far = millimetres(platform.from_m), millimetres(platform.to_m)
            waypoint = Waypoint(platform.track, stop.stops, (near, far))
            price = self.settings["no_platform_s"] * (not place.mapped) + _SHORT_S * max(1 - (far - near) / length, 0)
            for course in (forward, forward + 1):
                if not stop.stops or plain_room(network, course) >= length:
                    head = head_at(network, course, waypoint, length)
                    if stop.stops and not rules.turn_ban(course, headshunt(network, course, waypoint, length)):
                        turned[len(spots)] = (
                            course ^ 1,
                            min(network.length[course] - head + length, network.length[course]),
                        )
                    what.append(place)
                    spots.append((course, head))
                    prices.append(price)
        step = self._steps[key] = _Step(what, spots, np.array(prices), turned)
        return step

    def _others(self, step: _Step, stop: WantedStop, unknown: bool) -> Prices:
        """What other trains add to the price of each place. A train whose way is `unknown` should go as they do."""
        clash_s, apart_s, prices = self.settings["clash_s"], self.settings["apart_s"], []
        for (platform, _), (course, _) in zip(step.what, step.spots, strict=True):
            booked = self._booked.get((platform.station, platform.track), [])
            last = bisect_left(booked, (stop.end_s + apart_s,))
            clashes = [(a, b) for a, b in booked[max(last - _LOOKS_BACK, 0) : last] if b + apart_s > stop.start_s]
            waits_s = sum(max(b - stop.start_s if a <= stop.start_s else stop.end_s - a, 0) for a, b in clashes)
            against = unknown and self._used[course ^ 1] > self._used[course]
            prices.append(clash_s * len(clashes) + waits_s + self.settings["reverse_s"] / 2 * against)
        return np.array(prices)

    def _gateways(self, rules: TrainRules, beyond: Beyond, *, inward: bool) -> _Step:
        if (key := (rules, beyond, inward, known := self._reached_by.get(beyond.name))) not in self._steps:
            network, gateways = self.network, self.network.layout.derived(Geography).gateways
            gateways = (
                [one for one in gateways if one.node == beyond.boundary]
                or [one for one in gateways if is_line(network.layout, network.track(one.outward))]
                or gateways
            )
            prices = [
                _INNER_END_S * (not one.at_the_edge)
                + (math.dist(one.point, beyond.point) / _OFF_THE_MAP_MS if one.point and beyond.point else 0)
                for one in gateways
            ]
            if known:
                far = network.layout.derived(Geography).distances_from(known)
                prices = [
                    price + min(far.get(one.node, math.inf) / _OFF_THE_MAP_MS, self.settings["reverse_s"] / 2)
                    for price, one in zip(prices, gateways, strict=True)
                ]
            spots = [(one.outward ^ 1, 0) if inward else (one.outward, network.length[one.outward]) for one in gateways]
            self._steps[key] = _Step(gateways, spots, np.array(prices), {})
        return self._steps[key]

    def _hop(self, rules: TrainRules, step: _Step, onto: _Step) -> HopPrices:
        if (key := (step, onto)) not in self._hops:
            ways = self._ways(rules)
            hop = self._hops[key] = HopPrices(
                ways.between(step.spots, onto.spots), np.full((len(step.spots), len(onto.spots)), np.inf)
            )
            hop.turned[list(step.turned)] = ways.between(list(step.turned.values()), onto.spots)
        return self._hops[key]

    def _entry(self, rules: TrainRules, length: int, gateway: Gateway, goal: int) -> tuple[str, str] | None:
        """Where a map is cut off close to a junction, a train first has room on some later track."""
        courses = [gateway.outward ^ 1]
        if plain_room(self.network, courses[0]) < length:
            courses = self._ways(rules).way(courses[0], goal)[:-1]
        roomy = (self.network.track(course) for course in courses if plain_room(self.network, course) >= length)
        return next(((gateway.node, track) for track in roomy), None)

    def _why_not(self, rules: TrainRules, length: int, stops: Sequence[WantedStop], steps: Sequence[_Step]) -> str:
        """For a journey whose last stop cannot be reached."""
        if not steps[-1].spots:
            return f"it is {figure(length / 1000)} m long, and no track at {stops[-1].name} has room for that"
        hop, step, onto = f"from {stops[-2].name} to {stops[-1].name}", *steps[-2:]
        if np.isfinite(self._hop(rules, step, onto)).any():
            return f"no platform that it can reach at {stops[-2].name} leads on to {stops[-1].name}"
        if None not in self._prices:
            self._prices[None] = WayPrices(self.network, self._seconds, lambda *_: 0)
        if not np.isfinite(prices := self._prices[None].between(step.spots, onto.spots)).any():
            return f"no track leads {hop}"
        start, end = divmod(int(prices.argmin()), len(onto.spots))
        way = self._prices[None].way(step.spots[start][0], onto.spots[end][0])
        return f"the rules close every way {hop}: {rules.first_ban(way)}"
