"""How a train would run to its next stop if every signal were clear. Trains of one kind share these plans.

A *leg* goes from one stop to the next, and its places are metres from where it begins.
"""

from bisect import bisect_left
from collections.abc import Sequence
from itertools import accumulate, groupby
from math import inf, sqrt
from operator import attrgetter
from typing import NamedTuple

from kb.model.line import Stretch
from kb.model.stock import LEAST_BRAKE, Driver
from kb.units import figure
from solvers.running.ceiling import Limit, Span, ceiling, most_speed
from solvers.running.drive import Piece, Stall, StallError, drive
from solvers.running.forces import Forces
from solvers.simulation.blocks import Cell
from solvers.simulation.itinerary import HoldingPoint, Itinerary, SignalRoute
from solvers.simulation.way import PathFailure, PathFailureError, Slowing, Slowings, stretch_over, stretches_of

_SLOWEST = 0.1  # m/s, for a train that is early for a timed pass
_CRAWL_KMH = 0.001
_ON_TIME_S = 1e-3


class RunPlan:
    """A run to the end of a leg. Its times count from when it begins."""

    __slots__ = ("_braking", "_places", "_rests", "brakes", "duration", "pieces", "times")

    def __init__(self, pieces: list[Piece], braking: float) -> None:
        self.pieces, self.duration, self._braking = pieces, pieces[-1].t, braking
        self._places = [piece.s for piece in pieces]
        self._rests = list(accumulate((piece.s + piece.v * piece.v / (2 * braking) for piece in pieces), max))
        self.times: dict[float, float] = {}  # the answers so far of `time_at`,
        self.brakes: dict[float, tuple[float, float, float]] = {}  # and of `brake_for`

    def time_at(self, s: float) -> float:
        index = bisect_left(self._places, s, hi=len(self._places) - 1)
        there = self._places[index] <= s or not index
        found = self.times[s] = self.pieces[index].t if there else self.pieces[index - 1].time_at(s)
        return found

    def brake_for(self, s: float) -> tuple[float, float, float]:
        """The last time, place and speed from which the train can still stop at `s`."""
        index = bisect_left(self._rests, s - 1e-6)
        piece = self.pieces[max(index - 1, 0)]
        at = piece.s
        if index and piece.a > -self._braking:
            at += (s - piece.s - piece.v**2 / (2 * self._braking)) / (1 + piece.a / self._braking)
            at = min(at, self._places[min(index, len(self._places) - 1)])
        found = self.brakes[s] = piece.time_at(at), at, piece.speed_at(at)
        return found


class RunLeg(NamedTuple):
    """A train's way from one stop to the next, with its speed limits."""

    start: HoldingPoint
    turns: tuple[SignalRoute, ...]  # the routes that it takes other than the quickest
    end: HoldingPoint
    length: float
    stretches: list[Stretch]
    spans: list[Span]
    passes: list[tuple[int, float]]  # each waypoint that it runs by, and where
    plans: dict[tuple[float, float], RunPlan]  # those from rest or from its start, by place and speed


class RunPlanner:
    """Plans the runs of one kind of train, and keeps them for the next train of that kind."""

    def __init__(self, itinerary: Itinerary, driver: Driver) -> None:
        self.itinerary, self.driver, self.stock = itinerary, driver, itinerary.stock
        if self.stock.brake_force:  # the signalling needs one rate, which must hold anywhere on the way
            rate = max(self.stock.brake_on(itinerary.restarts.steepest_fall.permille), LEAST_BRAKE)
            self.stock = self.stock.model_copy(update={"brake_ms2": rate, "brake_force": None})
        self.forces = Forces(self.stock)
        self.braking = driver.brake(self.stock)
        self._legs: dict[tuple[HoldingPoint, tuple[SignalRoute, ...]], RunLeg] = {}

    def leg(self, start: HoldingPoint, turns: tuple[SignalRoute, ...] = ()) -> RunLeg:
        if (leg := self._legs.get((start, turns))) is None:
            leg = self._legs[start, turns] = self._measure(start, turns)
        return leg

    def starting_speed(self, holding: HoldingPoint, route: SignalRoute) -> float:
        """The most at which it leaves a stop: 0, unless it comes in at speed. It must be able to stop on the route."""
        if holding.stop or not self.itinerary.waypoints[0].at_speed:
            return 0
        to_stop = sqrt(2 * self.braking * route.length / 1000) if route.to.stop is None else inf
        return min(to_stop, route.caution or inf)

    def plan(self, leg: RunLeg, s: float, v: float, extra: Sequence[Limit] = ()) -> RunPlan:
        """Plan a run from place `s` at speed `v`, under the line's limits and any `extra` ones.

        Raises `PathFailureError` if the train stalls.
        """
        if (kept := not extra and not (s and v)) and (s, v) in leg.plans:
            return leg.plans[s, v]
        spans = leg.spans
        if extra and s < leg.length:
            spans = self._ceiling(leg.stretches, s, leg.length, leg.end, extra)
        try:
            plan = RunPlan(
                drive(self.forces, self.driver, spans, s, v if s or not v else min(v, most_speed(spans, 0))),
                self.braking,
            )
        except StallError as error:
            raise PathFailureError(_stalled(leg, error.stall)) from None
        if kept:
            leg.plans[s, v] = plan
        return plan

    def pace(
        self, leg: RunLeg, s: float, v: float, extra: Sequence[Limit], since: float, due: Sequence[tuple[float, float]]
    ) -> list[Limit]:
        """Limits, from the place `since` on, that keep the train from passing each place of `due` before its time."""
        limits: list[Limit] = []
        for place, time in due:
            if place > since and self.plan(leg, s, v, [*extra, *limits]).time_at(place) < time:
                slow, fast = _SLOWEST, self.driver.top_speed(self.stock)
                for _ in range(40):
                    speed = (slow + fast) / 2
                    late = self.plan(leg, s, v, [*extra, *limits, Limit(since, place, speed)]).time_at(place) - time
                    slow, fast = (speed, fast) if late >= 0 else (slow, speed)
                    if 0 <= late < _ON_TIME_S:
                        break
                limits.append(Limit(since, place, slow))
            since = max(since, place)
        return limits

    def _measure(self, start: HoldingPoint, turns: tuple[SignalRoute, ...]) -> RunLeg:
        holding, cells, passes = start, list(start.routes[0].behind or start.body), []
        at, length = -sum(cell.end - cell.start for cell in cells), 0
        while holding is start or holding.stop is None:
            route = next((route for route in holding.routes if route in turns), holding.routes[0])
            cells += route.cells
            passes += [(waypoint, (length + offset) / 1000) for waypoint, offset in route.passes]
            holding, length = route.to, length + route.length
        stretches = []
        for cell in cells:
            if cell.passage:
                stretches += stretch_over(self.itinerary.network, cell.course, cell.passage.onto, at)
            else:
                stretches += stretches_of(self.itinerary.network, cell.course, cell.start, cell.end, at)
                at += cell.end - cell.start
        spans = self._ceiling(stretches, 0, length / 1000, holding)
        leg = RunLeg(start, turns, holding, length / 1000, stretches, spans, passes, {})
        return self._slowed(leg, cells, slowings) if (slowings := self.itinerary.slowings) else leg

    def _slowed(self, leg: RunLeg, cells: Sequence[Cell], slowings: Slowings) -> RunLeg:
        """The leg with the limits that rules set, and slower still on each track where they add time."""
        network, stretches = self.itinerary.network, leg.stretches
        at = -sum(cell.end - cell.start for cell in leg.start.routes[0].behind or leg.start.body)
        before, extras = cells[0].course, list[tuple[float, float, float]]()
        for course, on_course in groupby((cell for cell in cells if not cell.passage), attrgetter("course")):
            near, far = at / 1000, (at := at + sum(cell.end - cell.start for cell in on_course)) / 1000
            track, node = slowings.along(course), slowings.through(before, course) if before != course else Slowing()
            stretches = _held_to(stretches, near, far, track.speed_kmh)
            if node.speed_kmh < inf:
                point = Stretch(near, near, node.speed_kmh, track=network.track(course))
                stretches = sorted([*stretches, point], key=attrgetter("start_m", "end_m"))
            if near >= 0 and before != course and (extra_s := track.extra_s + node.extra_s):
                extras.append((near, far, extra_s))
            before = course
        leg = self._over(leg, stretches)
        v = self.starting_speed(leg.start, leg.start.routes[0])
        for near, far, extra_s in extras:
            due, slow, fast = self.plan(leg, 0, v).duration + extra_s, _CRAWL_KMH, self.stock.max_speed_kmh
            for _ in range(40):
                speed = (slow + fast) / 2
                late = self.plan(self._over(leg, _held_to(leg.stretches, near, far, speed)), 0, v).duration >= due
                slow, fast = (speed, fast) if late else (slow, speed)
            leg = self._over(leg, _held_to(leg.stretches, near, far, slow))
        return leg

    def _over(self, leg: RunLeg, stretches: list[Stretch]) -> RunLeg:
        return leg._replace(stretches=stretches, spans=self._ceiling(stretches, 0, leg.length, leg.end), plans={})

    def _ceiling(
        self, stretches: list[Stretch], start: float, end: float, to: HoldingPoint, extra: Sequence[Limit] = ()
    ) -> list[Span]:
        leaves_at = self.driver.top_speed(self.stock) * self.itinerary.waypoints[to.stop or 0].at_speed
        return ceiling(stretches, start, end, self.stock, self.driver, extra, leaves_at)


def _held_to(stretches: list[Stretch], near: float, far: float, speed_kmh: float) -> list[Stretch]:
    def inside(one: Stretch) -> bool:
        return near <= one.start_m <= one.end_m <= far and (one.start_m < one.end_m or near == far)

    return [one._replace(speed_kmh=min(one.speed_kmh, speed_kmh)) if inside(one) else one for one in stretches]


def _stalled(leg: RunLeg, stall: Stall) -> PathFailure:
    track = next(stretch.track for stretch in leg.stretches if stretch.end_m > stall.at_m)
    along_m = stall.at_m - min(stretch.start_m for stretch in leg.stretches if stretch.track == track)
    cause = f"stalls on {track}, {figure(along_m, 0)} m along it, on {figure(stall.permille, 1)} ‰: {stall.forces}"
    return PathFailure(leg.end.stop or 0, cause, "Give it more power or less load, or see that it need not stop there.")
