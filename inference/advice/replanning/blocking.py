"""Blocking times: for how long each route that a train is given keeps its block sections from other trains.

A route counts from the last moment at which the train can be given it without having to brake.
"""

from collections.abc import Iterator, Mapping, Sequence
from math import inf
from typing import NamedTuple

from kb.model.simulation import Journey
from solvers.simulation.itinerary import HoldingPoint, SignalRoute
from solvers.simulation.moving_train import MovingTrain
from solvers.simulation.problem import ReadyTrain, Settings

_CLOSE_M = 1e-3

RouteKey = tuple[int, int, int, bool]


class Blocking(NamedTuple):
    """One route of one train. All but `begins` are seconds from when it begins."""

    start: HoldingPoint
    route: SignalRoute
    begins: float
    run_s: float  # until it needs the next route, or comes to its stop
    clears: Mapping[int, float]  # each resource that it lets go of without a further route
    enters: Mapping[str, float]  # each track
    passes: Sequence[tuple[int, float]]  # each waypoint that it runs by

    @property
    def key(self) -> RouteKey:
        """It is the same for the same route on another of the train's ways."""
        return self.start.holds, self.route.needs, self.route.to.holds, self.route.to.stop is None


def quickest_routes(holding: HoldingPoint) -> Iterator[SignalRoute]:
    while holding.routes:
        yield holding.routes[0]
        holding = holding.routes[0].to


def routes_taken(service: ReadyTrain, journey: Journey) -> tuple[SignalRoute, ...]:
    """The routes that a train was given. At a passing loop it had a choice."""
    holding, routes = service.planner.itinerary.outside, []
    for number in range(len(journey.authorities)):
        routes.append(holding.routes[journey.choices.get(number, 0)])
        holding = routes[-1].to
    return tuple(routes)


def unhindered(service: ReadyTrain, routes: Sequence[SignalRoute]) -> list[Blocking]:
    """With every signal clear. Raises `PathFailureError` if the train stalls."""
    moving = MovingTrain(0, service, Settings(), {}, ())
    moving.appear(routes[0], moving.asked)
    for route in routes[1:]:
        moving.take(route, moving.asked)
    moving.log_motion(inf)
    return list(as_run(service, routes, moving.journey))


def as_run(service: ReadyTrain, routes: Sequence[SignalRoute], journey: Journey) -> Iterator[Blocking]:
    """As a journey shows them, for as far as it went."""
    itinerary = service.planner.itinerary
    holding, at, needed, clear_at = itinerary.outside, 0, -inf, dict[int, int]()
    brakes = _BrakingPoints(journey, service.planner.braking)
    for route, (given, _) in zip(routes, journey.authorities, strict=False):
        begins, to = max(given, needed), route.to
        clear_at |= {resource: at + far for resource, far in route.takes}
        if holding is itinerary.outside:
            needed = begins
        elif to.stop is None:
            needed = max(brakes.time_for((at + route.length) / 1000), begins)
        else:
            needed = journey.arrivals.get(service.calls[to.stop], inf)
        if needed == inf:
            return

        def after(place: int, begins: float = begins) -> float:
            return max(min(journey.reaches(place / 1000), journey.gone_s) - begins, 0)

        clears = {one: after(clear_at.pop(one)) for one in list(clear_at) if not to.holds >> one & 1}
        enters, offset = dict[str, float](), at
        for cell in route.behind or () if holding is itinerary.outside else route.cells:
            if holding is itinerary.outside or not (cell.start or cell.passage):
                enters.setdefault(itinerary.network.track(cell.course), after(offset + 1) if route.cells else 0)
            offset += cell.end - cell.start
        passes = [(waypoint, after(at + far)) for waypoint, far in route.passes]
        yield Blocking(holding, route, begins, max(needed - begins, 0), clears, enters, passes)
        holding, at = to, at + route.length


class _BrakingPoints:
    """When a train must brake to stop at each of a rising row of places."""

    def __init__(self, journey: Journey, braking: float) -> None:
        self.journey, self.braking, self.row = journey, braking, 0

    def _rest(self, row: int) -> float:
        _, s, v, _, _ = self.journey.motion[row]
        return s + v * v / (2 * self.braking)

    def time_for(self, place: float) -> float:
        motion = self.journey.motion
        while self.row < len(motion) and self._rest(self.row) < place - _CLOSE_M:
            self.row += 1
        if self.row == len(motion):
            return inf
        _, s, _, a, _ = motion[max(self.row - 1, 0)]
        if not self.row or a <= -self.braking:
            return motion[self.row][0]
        run_m = (place - self._rest(self.row - 1)) / (1 + a / self.braking)
        return min(self.journey.reaches(s + run_m), motion[self.row][0])
