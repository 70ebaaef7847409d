"""A scenario as a dispatching problem.

Each route is two operations. The first takes no time, and takes every block section of the route. Those that the tail
clears before the next signal have that as their release time. The second runs to the signal, and holds the rest.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from math import ceil, floor, inf
from typing import NamedTuple

from inference.advice.changes import Detour
from inference.advice.replanning.blocking import Blocking, RouteKey
from inference.advice.replanning.choices import Branch, TrainWays
from inference.advice.replanning.prices import PARTS, Rates, price_of, rates_of
from inference.advice.replanning.windows import RouteWindows
from kb.model.dispatch import DelayCost, DispatchProblem, Operation

_PAST_S, _PAST_RATE = 30, 100 * PARTS  # a route that was given already may move so little, and then costs so much


class AddedTimes(NamedTuple):
    """What the simulator adds to the times of one route."""

    run_s: float
    clears: Mapping[int, float]


Corrections = Mapping[tuple[str, RouteKey], AddedTimes]


class Grant(NamedTuple):
    """What an operation stands for: a train is given a route."""

    train: str
    blocking: Blocking
    branch: Branch


@dataclass
class _Draft:
    """An operation whose successors are yet to be known."""

    operation: Operation
    ends: float  # at the soonest
    track: str = ""  # that the train is on then
    costs: list[tuple[int, int, int]] = field(default_factory=list)
    successors: list[int] = field(default_factory=list)
    grant: Grant | None = None


class ScenarioProblem:
    """The problem for some trains, with what its operations stand for. Stock that turns round is one train in it."""

    def __init__(
        self, choices: TrainWays, names: Collection[str], offered: Iterable[Detour], corrections: Corrections
    ) -> None:
        self.choices, self.corrections, self.context = choices, corrections, choices.context
        self.simulator, self.windows = choices.simulator, RouteWindows(choices.context, choices.simulator)
        self.numbers = {train.id: n for n, train in enumerate(self.simulator.scenario.trains) if train.id in names}
        self.offered = defaultdict[str, list[Detour]](list)
        for detour in offered:
            self.offered[detour.train].append(detour)
        self.grants: dict[tuple[int, int], Grant] = {}
        self.ways = 0  # that are not booked
        trains, objective = [], []
        for train, working in enumerate(self._workings()):
            drafts = self._drafts(working)
            trains.append(tuple(one.operation._replace(successors=tuple(one.successors)) for one in drafts))
            objective += [DelayCost(train, n, *cost) for n, one in enumerate(drafts) for cost in one.costs]
            self.grants |= {(train, n): one.grant for n, one in enumerate(drafts) if one.grant}
        self.problem = DispatchProblem(tuple(trains), tuple(objective))

    def _workings(self) -> Iterator[list[str]]:
        """The trains that each set of stock runs as. Where stock joins or divides, one portion stands for it."""
        trains, following = self.simulator.scenario.trains, dict[str, str]()
        for name in sorted(self.numbers, key=lambda name: self.windows.appears(self.numbers[name])):
            sources = [one for one in trains[self.numbers[name]].formed_from if one in self.numbers]
            if free := [one for one in sources if one not in following]:
                following[free[-1]] = name
        later = set(following.values())
        for name in (name for name in self.numbers if name not in later):
            working = [name]
            while working[-1] in following:
                working.append(following[working[-1]])
            yield working

    def _drafts(self, working: Sequence[str]) -> list[_Draft]:
        drafts, last = [_Draft(Operation(0, ()), 0)], [0]
        for before, name in zip(["", *working], working, strict=False):
            last = _TrainGraph(self, drafts, name, before).add(last)
        for number in last:
            drafts[number].successors.append(len(drafts))
        return [*drafts, _Draft(Operation(0, ()), 0)]


class _TrainGraph:
    """Adds one train's operations to those of the train whose stock it takes over, which is `before`."""

    def __init__(self, whole: ScenarioProblem, drafts: list[_Draft], name: str, before: str) -> None:
        self.whole, self.drafts, self.name, self.before = whole, drafts, name, before
        self.index, self.windows, evaluator = whole.numbers[name], whole.windows, whole.context.evaluator
        self.service = whole.simulator.services[self.index]
        self.train, self.settings = self.service.train, whole.simulator.settings()
        self.due, self.past = self._due(), self.windows.past(name)
        self.rates = rates_of(evaluator, whole.context.drafter.trains.get(name, self.train), self.due[-1])

    def _due(self) -> list[float]:
        """At each call, as the plan will be judged."""
        calls, context = self.train.calls, self.whole.context
        if (due := context.drafter.due.get(self.name)) is None:
            alone = context.evaluator.best.runs[self.name].journey.alone
            return [alone[number][0] if call.due is None else call.due for number, call in enumerate(calls)]
        origins = self.whole.choices.draft.origins.get(self.name, range(len(calls)))
        return [due[-1 if origin is None else origin] for origin in origins]

    def add(self, last: list[int]) -> list[int]:
        """Go on from these operations. Returns those that end the train's run."""
        booked, branches = self.whole.choices.booked(self.index), defaultdict(list)
        for branch, price in self._branches():
            branches[branch.start].append((branch, price))
        coming = defaultdict[int, list[int]](list, {0: last})
        for place, blocking in enumerate(booked.routes):
            own = booked._replace(start=place, end=place + 1, routes=[blocking])
            for branch, price in [(own, 0), *branches[place]]:
                coming[branch.end].append(self._add_branch(branch, price, coming[place]))
        return coming[booked.end]

    def _branches(self) -> Iterator[tuple[Branch, int]]:
        for branch in self.whole.choices.others(self.index, self.whole.offered[self.name]):
            if branch.detour and branch.start >= len(self.past):
                moves_start = not branch.detour.start and not self.before
                price = price_of(self.whole.context.evaluator, branch.detour, self.rates, moves_start=moves_start)
                if price is not None:
                    self.whole.ways += 1
                    yield branch, price

    def _add(self, after: Iterable[int], operation: Operation, track: str = "") -> int:
        soonest = inf
        for number in after:
            self.drafts[number].successors.append(len(self.drafts))
            soonest = min(soonest, self.drafts[number].ends)
        self.drafts.append(_Draft(operation, max(soonest, operation.start_lb) + operation.min_duration, track))
        return len(self.drafts) - 1

    def _add_branch(self, branch: Branch, price: int, after: list[int]) -> int:
        first = branch.routes[0]
        if self.before and not branch.start:
            after = self._turn_round(after, first)
        if price or branch.lead_s > 0:
            lead = Operation(max(round(branch.lead_s), 0), (), _held(first.start.holds))
            after = [self._add(after, lead)]
            self.drafts[-1].costs += [(0, 0, price)] * bool(price)
        for place, blocking in enumerate(branch.routes):
            extra_s = min(branch.lead_s, 0) * (blocking is first) + branch.tail_s * (blocking is branch.routes[-1])
            after = [self._add_route(branch, branch.start + place, blocking, extra_s, after)]
        return after[0]

    def _turn_round(self, after: list[int], first: Blocking) -> list[int]:
        """The stock keeps its platform, or else must be moved, which has a price if it was not booked to be."""
        track = self.whole.context.network.track(first.route.to.body[-1].course)
        turn_s, turns = self.train.turnround_s or 0, []
        if stays := [number for number in after if self.drafts[number].track == track]:
            stand_s = max(ceil(turn_s - self.train.calls[0].dwell_s), 0)
            turns.append(self._add(stays, Operation(stand_s, (), _held(first.route.to.holds))))
        if moves := [number for number in after if number not in stays]:
            turns.append(self._add(moves, Operation(ceil(turn_s), ())))
            if self.service.stays_on:
                self.drafts[-1].costs.append((0, 0, self._price_of_moving_stock(track)))
        return turns

    def _price_of_moving_stock(self, track: str) -> int:
        start = self.whole.context.drafter.booked(self.name).way[0]
        detour = Detour(self.name, 0, 1, (start._replace(track=track),))
        evaluator, free = self.whole.context.evaluator, Rates(0, 0, 0)
        moved, kept = (price_of(evaluator, detour, free, moves_start=moves) for moves in (True, False))
        return _PAST_RATE * 3600 if moved is None else max(moved - (kept or 0), 0)

    def _add_route(self, branch: Branch, place: int, blocking: Blocking, extra_s: float, after: list[int]) -> int:
        to, correction = blocking.route.to, self.whole.corrections.get((self.name, blocking.key), AddedTimes(0, {}))
        run_s = max(blocking.run_s + correction.run_s + extra_s, 0)
        holds, releases = to.holds, {}
        for resource, clear_s in blocking.clears.items():
            if not to.routes and clear_s >= blocking.run_s:  # it is under the train at its end
                holds |= 1 << resource
            else:
                is_points = resource >= self.whole.simulator.blocks.first_junction
                clear_s += correction.clears.get(resource, 0) + self.settings.points_s * is_points
                releases[str(resource)] = max(round(clear_s), 0)
        takes, costs, grants = (*releases.items(), *_held(holds)), list(self._costs(branch, blocking, run_s)), []
        if place < len(self.past):
            costs.append((ceil(self.past[place]) + _PAST_S, _PAST_RATE, 0))
        soonest = max(min(self.drafts[number].ends for number in after), self._earliest(branch, place, blocking))
        for start, end in self.windows.open_for(self.index, blocking, soonest):
            latest = None if end == inf else max(floor(end), ceil(start))
            grants.append(self._add(after, Operation(0, (), takes, ceil(start), latest)))
            self.drafts[-1].costs, self.drafts[-1].grant = costs, Grant(self.name, blocking, branch)
        track = self.whole.context.network.track(to.body[-1].course)
        last = self._add(grants, Operation(round(run_s + self._stand_s(branch, blocking)), (), _held(holds)), track)
        for waypoint, pass_s in blocking.passes if self.settings.keep_pass_times else ():
            if waypoint in branch.calls and (passes := self.train.calls[branch.calls[waypoint]].passes):
                leaves = ceil(passes - pass_s + self.drafts[last].operation.min_duration)
                last = self._add([last], Operation(0, (), _held(holds), max(leaves, 0)), track)
        return last

    def _earliest(self, branch: Branch, place: int, blocking: Blocking) -> float:
        times = [self.past[place] if place < len(self.past) else self.windows.now]
        if not place:
            times.append(self.windows.appears(self.index))
        elif blocking.start.stop is not None:
            call = branch.calls[blocking.start.stop]
            times += [self.train.calls[call].depart or 0, self.windows.held_for_passengers(self.index, call)]
            times += [self.windows.stock_ready(self.index, self.before)] * (not call)
        return max(times)

    def _stand_s(self, branch: Branch, blocking: Blocking) -> float:
        to = blocking.route.to
        if to.stop is None or not to.routes:
            return 0
        reverse_s = self.settings.reverse_s if to.routes[0].behind else 0
        return max(self.train.calls[branch.calls[to.stop]].dwell_s, reverse_s) + branch.turn_s.get(to.stop, 0)

    def _costs(self, branch: Branch, blocking: Blocking, run_s: float) -> Iterator[tuple[int, int, int]]:
        """Delay at each call on a route, counted from when the route is given."""
        to, calls = blocking.route.to, self.train.calls
        for waypoint, seconds in (*blocking.passes, (to.stop, run_s)):
            call = branch.calls.get(-1 if waypoint is None else waypoint)
            if call is not None and (call or calls[0].arrive is not None):
                rate = self.rates.each_call + self.rates.last_call * (call == len(calls) - 1)
                yield round(self.due[call] - seconds), rate, 0


def _held(resources: int) -> tuple[tuple[str, int], ...]:
    """The resources that are the bits of a number, with no release time."""
    held = []
    while resources:
        held.append((str((lowest := resources & -resources).bit_length() - 1), 0))
        resources ^= lowest
    return tuple(held)
