"""A request made whole: its stations, running times, stops, limits and profit."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from itertools import accumulate, pairwise
from operator import add
from statistics import median
from typing import NamedTuple

from kb.errors import refuse
from kb.model.record import Attributes
from kb.model.requests import Limits, Request, Requests
from kb.model.timetable import Timetable, Timing
from kb.units import clock

DEFAULT_PROFIT = 1000


@dataclass(frozen=True)
class ResolvedRequest:
    """A request with everything filled in from its type and the defaults.

    Times are whole minutes from midnight. A *leg* is its run over one section. A *path* says how many minutes behind
    the undelayed run it begins each leg.
    """

    id: str
    type: str
    places: tuple[int, ...]  # its stations, by their place along the line
    stations: tuple[str, ...]
    run_min: tuple[int, ...]  # for each leg
    stop_min: tuple[int, ...]  # before each leg
    calls: frozenset[str]  # a call may take no time
    depart_min: int  # of the undelayed run
    wants_arrival: bool
    limits: Limits
    profit: int
    timed_from: str  # run_min, trains or stock
    tags: tuple[str, ...]
    attributes: Attributes
    # For each leg, the minutes that waits add to its running time: with none, one before it, one after it, and both.
    lost_min: tuple[tuple[int, int, int, int], ...] = ()
    knows_stop_loss: bool = False
    stock_length_m: float = 0

    @property
    def down(self) -> bool:
        """Whether it runs in the order of the stations."""
        return self.places[1] > self.places[0]

    @cached_property
    def sections(self) -> tuple[int, ...]:
        return _sections(self.places)

    @cached_property
    def leaves(self) -> tuple[int, ...]:
        """When it begins each leg, undelayed, counted from its departure."""
        return _leaves(self.run_min, self.stop_min)

    @property
    def arrive_min(self) -> int:
        return self.depart_min + sum(self.run_min) + sum(self.stop_min)

    @property
    def delays(self) -> range:
        """The delays that it may have anywhere on its way."""
        earlier, later, most = self.limits.earlier_min, self.limits.later_min, self.limits.max_delay_min
        first, last = (-max(earlier, most), min(later, most)) if self.wants_arrival else (-earlier, most)
        return range(max(first, -self.depart_min), last + 1)

    def shift(self, path: Sequence[int]) -> int:
        """How far the time that was asked for has moved."""
        return self.delay(path) if self.wants_arrival else path[0]

    def waits(self, path: Sequence[int]) -> list[int]:
        """How long it waits before each leg, beyond its booked stop."""
        waits = [0]
        for leg, (before, after) in enumerate(pairwise(path)):
            passing, stopping = self.lost_min[leg][bool(waits[-1]) :: 2] if self.lost_min else (0, 0)
            waits.append(0 if after - before == passing else after - before - stopping)
        return waits

    def losses(self, waits: Sequence[int]) -> list[int]:
        """The minutes that it loses on each leg, in starting from these waits and in braking for them."""
        if not self.lost_min:
            return [0] * len(waits)
        ends = pairwise(map(bool, (*waits, 0)))
        return [lost[before + 2 * after] for lost, (before, after) in zip(self.lost_min, ends, strict=True)]

    def runs(self, path: Sequence[int]) -> Sequence[int]:
        """Its running time over each leg."""
        return list(map(add, self.run_min, self.losses(self.waits(path)))) if self.lost_min else self.run_min

    def delay(self, path: Sequence[int]) -> int:
        """How far behind the undelayed run it arrives."""
        return path[-1] + self.runs(path)[-1] - self.run_min[-1]

    def path_with(self, shift: int, waits: Sequence[int]) -> list[int]:
        """The path that has this `shift` and these `waits`."""
        losses = self.losses(waits)
        first = shift - sum(waits) - sum(losses) if self.wants_arrival else shift
        return list(accumulate(map(add, waits[1:], losses), initial=first))

    def times(self, path: Sequence[int]) -> list[Timing]:
        leave = [60 * (self.depart_min + after + delay) for after, delay in zip(self.leaves, path, strict=True)]
        reach = [time + 60 * run for time, run in zip(leave, self.runs(path), strict=True)]
        return list(map(Timing, self.stations, [leave[0], *reach], [*leave, reach[-1]]))

    def timing(self, path: Sequence[int], at: int) -> Timing:
        """Its times at one station on its way."""
        if self.lost_min:
            return self.times(path)[at]
        arrive = self.leaves[at - 1] + path[at - 1] + self.run_min[at - 1] if at else path[0]
        leave = self.leaves[at] + path[at] if at < len(path) else arrive
        return Timing(self.stations[at], 60 * (self.depart_min + arrive), 60 * (self.depart_min + leave))


@lru_cache(maxsize=16)  # a day of slots is one run, asked for in each minute
def _sections(places: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(map(min, pairwise(places)))


@lru_cache(maxsize=16)
def _leaves(run_min: tuple[int, ...], stop_min: tuple[int, ...]) -> tuple[int, ...]:
    return tuple(accumulate((run + stop for run, stop in zip(run_min, stop_min[1:], strict=False)), initial=0))


class RunningPatterns:
    """How the existing trains of each type run and call. Each type is worked out once, when it is first needed."""

    def __init__(self, timetable: Timetable) -> None:
        self.timetable = timetable
        self._seen: dict[str, _Seen] = {}

    def run_min(self, request: Request, stations: Sequence[str]) -> tuple[int, ...]:
        """The median running times of the type's trains: those going its way, or else those coming back."""
        runs = self._of(request.type).runs
        minutes: list[int] = []
        exact = 0.0
        for here, there in pairwise(stations):
            if not (samples := runs[here, there] or runs[there, here]):
                cause = f"Request {request.id} has no running time from {here} to {there}"
                cause += f", where no train of type {request.type} runs"
                raise refuse(cause, "Give the type run_min or stock, or keep the request to where the type runs.")
            exact += median(samples) / 60
            minutes.append(max(1, round(exact - sum(minutes))))  # rounding each leg alone would add up along the line
        return tuple(minutes)

    @cached_property
    def quickest_s(self) -> dict[int, int]:
        """By section, the least time that any existing train takes over it."""
        order, quickest = self.timetable.order(), dict[int, int]()
        for train in self.timetable.trains:
            for left, reached in pairwise(self.timetable.full_times(train)):
                section, seconds = min(order[left.station], order[reached.station]), reached.arrive - left.depart
                quickest[section] = min(seconds, quickest.get(section, seconds))
        return quickest

    def stops_min(self, request: Request, stations: Sequence[str]) -> dict[str, float]:
        """The stations where at least half of the type's trains call on their way through, with the median stop."""
        seen, order = self._of(request.type).visits, self.timetable.order()
        down = order[stations[1]] > order[stations[0]]
        stops: dict[str, float] = {}
        for name in stations:
            visits = seen[name, down] or seen[name, not down]
            dwells = [dwell for dwell in visits if dwell is not None]
            if dwells and 2 * len(dwells) >= len(visits):
                stops[name] = math.ceil(median(dwells) / 60)
        return stops

    def _of(self, kind: str) -> "_Seen":
        if kind not in self._seen:
            seen = self._seen[kind] = _Seen(defaultdict(list), defaultdict(list))
            order = self.timetable.order()
            for train in (train for train in self.timetable.trains if train.type == kind):
                rows, calls = self.timetable.full_times(train), {row.station for row in train.calls}
                down = order[rows[1].station] > order[rows[0].station]
                for left, reached in pairwise(rows):
                    seen.runs[left.station, reached.station].append(reached.arrive - left.depart)
                for row in rows[1:-1]:
                    seen.visits[row.station, down].append(row.depart - row.arrive if row.station in calls else None)
        return self._seen[kind]


class _Seen(NamedTuple):
    runs: dict[tuple[str, str], list[int]]  # the seconds from one station to the next
    visits: dict[tuple[str, bool], list[int | None]]  # by station and `down`: the seconds of a stop, or None for a pass


class StockTimes(NamedTuple):
    """How a type's rolling stock runs over each leg, in seconds."""

    run_s: Sequence[float]
    start_s: Sequence[float]  # lost if it has stopped before the leg, and was not to
    brake_s: Sequence[float]  # and if it stops after it
    length_m: float


def resolve(
    request: Request, requests: Requests, timetable: Timetable, stock: StockTimes | None, patterns: RunningPatterns
) -> ResolvedRequest:
    """Fill in a request. It has `stock` if it is timed by its type's."""
    kind, (places, stations) = requests.type_of(request.type, timetable), route_of(request, timetable)
    stops = stops_of(request, requests, timetable, patterns)
    if request.run_min:
        source, run_min = "run_min", _whole(request.run_min)
    elif kind.run_min:
        source, run_min = "run_min", _whole([kind.run_min[min(pair)] for pair in pairwise(places)])
    elif stock:
        source, run_min = "stock", _whole([seconds / 60 for seconds in stock.run_s])
    else:
        source, run_min = "trains", patterns.run_min(request, stations)
    lost_min: tuple[tuple[int, int, int, int], ...] = ()
    if kind.stop_penalty_min is not None:
        [penalty] = _whole([kind.stop_penalty_min])
        lost_min = tuple(
            (0, lost, 0, lost) for lost in (0, *(penalty * (name not in stops) for name in stations[1:-1]))
        )
    elif stock:
        lost_min = tuple(map(_lost_min, stock.run_s, stock.start_s, stock.brake_s))
    profit = next(value for value in (request.profit, kind.profit, DEFAULT_PROFIT) if value is not None)
    resolved = ResolvedRequest(
        id=request.id,
        type=request.type,
        places=places,
        stations=stations,
        run_min=run_min,
        stop_min=_whole([stops.get(name, 0) for name in stations[:-1]]),
        calls=frozenset({stations[0], *stops, stations[-1]}),
        depart_min=math.ceil((request.depart or 0) / 60),
        wants_arrival=request.arrive is not None,
        limits=requests.limits(request),
        profit=profit,
        timed_from=source,
        tags=tuple(dict.fromkeys((*kind.tags, *request.tags))),
        attributes=kind.attributes | request.attributes,
        lost_min=lost_min if any(map(any, lost_min)) else (),
        knows_stop_loss=bool(lost_min),
        stock_length_m=stock.length_m if stock else 0,
    )
    if request.arrive is None:
        return resolved
    if request.arrive // 60 < resolved.arrive_min:
        cause = f"Request {request.id} takes {resolved.arrive_min} min, so it would have to leave before 00:00"
        raise refuse(cause, f"For an arrival tomorrow, write {clock(request.arrive + 86_400)}.")
    return replace(resolved, depart_min=request.arrive // 60 - resolved.arrive_min)


def route_of(request: Request, timetable: Timetable) -> tuple[tuple[int, ...], tuple[str, ...]]:
    order = timetable.order()
    first, last = order[request.origin], order[request.goal]
    step = 1 if last > first else -1
    places = tuple(range(first, last + step, step))
    return places, tuple(timetable.stations[place].id for place in places)


def stops_of(request: Request, requests: Requests, timetable: Timetable, patterns: RunningPatterns) -> dict[str, float]:
    """The minutes of each booked stop between its two ends."""
    kind, (_, stations) = requests.type_of(request.type, timetable), route_of(request, timetable)
    stops = kind.stops_min if request.stops_min is None else request.stops_min
    if stops is None:
        timed = request.run_min or kind.run_min or kind.stock
        stops = {} if timed else patterns.stops_min(request, stations)
    return {name: stops[name] for name in stations[1:-1] if name in stops}


def _lost_min(run_s: float, start_s: float, brake_s: float) -> tuple[int, int, int, int]:
    """Rounding the running time up may have left time for a part of the loss."""
    run, start, brake, both = _whole([(run_s + lost_s) / 60 for lost_s in (0, start_s, brake_s, start_s + brake_s)])
    return 0, start - run, brake - run, both - run


def _whole(minutes: Sequence[float]) -> tuple[int, ...]:
    return tuple(math.ceil(value - 1e-9 * value) for value in minutes)
