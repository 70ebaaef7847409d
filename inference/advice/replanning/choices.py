"""A train's booked way as a row of routes, with a branch for each other way that it could take."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import groupby, takewhile
from typing import NamedTuple

from inference.advice.changes import Detour
from inference.advice.context import SearchContext
from inference.advice.drafting import Draft
from inference.advice.replanning.blocking import Blocking, quickest_routes, unhindered
from inference.advice.runs import WayStep
from inference.simulation.services import Services
from inference.simulation.simulator import Simulator
from solvers.simulation.itinerary import SignalRoute
from solvers.simulation.problem import ReadyTrain
from solvers.simulation.way import PathFailure, PathFailureError


class Branch(NamedTuple):
    """Routes that take the place of the booked ones from `start` to `end`."""

    start: int
    end: int
    routes: Sequence[Blocking]
    calls: Mapping[int, int]  # the index of the train's call at each waypoint
    turn_s: Mapping[int, float]  # by waypoint
    detour: Detour | None = None
    is_loop: bool = False  # the train takes it of its own accord, if its own track is not free
    lead_s: float = 0  # what it loses before the branch, in slowing for it
    tail_s: float = 0  # and after it


class TrainWays:
    """The ways of the trains in one scenario. It has no detours in it."""

    def __init__(self, context: SearchContext, draft: Draft) -> None:
        self.context, self.draft, self.simulator = context, draft, Simulator(draft.scenario, context.rules)
        self._services = Services(self.simulator.dispatcher)
        self._branches: dict[Detour, Branch | None] = {}

    def timed(self, service: ReadyTrain, routes: Iterable[SignalRoute]) -> list[Blocking]:
        """Like trains share their routes, and so their times."""
        if (key := ("blocking", tuple(routes))) not in self.context.kept:
            self.context.kept[key] = unhindered(service, key[1])
        found: list[Blocking] = self.context.kept[key]
        return found

    def booked(self, index: int) -> Branch:
        service = self.simulator.services[index]
        routes = self.timed(service, quickest_routes(service.planner.itinerary.outside))
        return Branch(0, len(routes), routes, service.calls, service.turn_s)

    def others(self, index: int, offered: Iterable[Detour]) -> Iterator[Branch]:
        """The loops on a train's way, and those of the detours that it can run."""
        name, drafter = self.simulator.scenario.trains[index].id, self.context.drafter
        if name not in drafter.trains or name in self.draft.origins:  # it is a spare, or its run is cut short
            return
        held_at, way = {one.at for one in drafter.scenario.incidents if one.hold == name}, drafter.booked(name).way
        loops = {one.detour: one for one in self._loops(index)}
        for branch in (*loops.values(), *(self._branch(index, one) for one in offered if one not in loops)):
            left = way[branch.detour.start : branch.detour.end] if branch and branch.detour else ()
            if branch and branch.routes and held_at.isdisjoint(step.track for step in left):  # it cannot dodge a hold
                yield branch

    def _loops(self, index: int) -> Iterator[Branch]:
        """The other tracks of each passing loop on the booked way."""
        service, booked = self.simulator.services[index], self.booked(index)
        before = [one.route for one in booked.routes]
        for place, one in enumerate(booked.routes):
            for route in one.start.routes[1:]:
                try:
                    routes = self.timed(service, [*before[:place], route, *quickest_routes(route.to)])
                except PathFailureError:
                    continue
                if detour := self._detour(service.train.id, booked.routes, routes):
                    yield _differing(booked, booked._replace(routes=routes, detour=detour, is_loop=True))

    def _branch(self, index: int, detour: Detour) -> Branch | None:
        if detour not in self._branches:
            self.context.step()
            self._branches[detour] = self._measured(index, detour)
        return self._branches[detour]

    def _measured(self, index: int, detour: Detour) -> Branch | None:
        drafter = self.context.drafter
        service = self._services.ready(index, drafter.diverted(detour.train, [detour]))
        if isinstance(service, PathFailure):
            return None
        try:
            routes = self.timed(service, quickest_routes(service.planner.itinerary.outside))
        except PathFailureError:
            return None
        origins = [call for step in drafter.way(detour.train, [detour]) for call in step.calls]
        calls = {waypoint: origins[call] for waypoint, call in service.calls.items()}
        return _differing(self.booked(index), Branch(0, 0, routes, calls, service.turn_s, detour))

    def _detour(self, name: str, booked: Sequence[Blocking], other: Sequence[Blocking]) -> Detour | None:
        """The instruction that makes a train take the other track of one loop."""
        network, way = self.context.network, self.context.drafter.booked(name).way
        old, new = _courses(booked), _courses(other)
        head = _shared(old, new)
        tail = _shared(old[head:][::-1], new[head:][::-1])
        old, new = old[head : len(old) - tail], new[head : len(new) - tail]
        starts = [n for n, step in enumerate(way) if network.course(step.track, step.toward) in old[:1]]
        if len(starts) != 1 or set(old) & set(new):
            return None
        steps = tuple(WayStep(network.track(course), network.toward[course]) for course in new)
        return Detour(name, starts[0], starts[0] + len(old), steps)


def _courses(routes: Sequence[Blocking]) -> list[int]:
    return [course for course, _ in groupby(cell.course for one in routes for cell in one.route.cells)]


def _shared(one: Iterable[object], other: Iterable[object]) -> int:
    """For how many items two rows begin alike."""
    return sum(1 for _ in takewhile(lambda pair: pair[0] == pair[1], zip(one, other, strict=False)))


def _differing(booked: Branch, whole: Branch) -> Branch:
    """The part of a whole way that is not as booked. Times that differ elsewhere are counted at its two ends."""
    old, new = ([one.key for one in way.routes] for way in (booked, whole))
    head = _shared(old, new)
    tail = _shared(old[head:][::-1], new[head:][::-1])
    end, own_end = len(old) - tail, len(new) - tail

    def seconds(routes: Sequence[Blocking]) -> float:
        return sum(one.run_s for one in routes)

    return whole._replace(
        start=head,
        end=end,
        routes=whole.routes[head:own_end] if head < end else (),
        lead_s=seconds(whole.routes[:head]) - seconds(booked.routes[:head]),
        tail_s=seconds(whole.routes[own_end:]) - seconds(booked.routes[end:]),
    )
