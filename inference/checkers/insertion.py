"""Checks new trains against the timetable, second by second and train by train. It shares no code with the solvers."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations, pairwise, product
from typing import NamedTuple

from kb.errors import CheckError
from kb.model.insertion import ResolvedRequest
from kb.model.timetable import MAX_HEADWAY_MIN, Station, Timetable, Timing, Train
from kb.units import clock

AnyTrain = Train | ResolvedRequest
# The seconds between a leader and a follower: over which section, whether the follower runs down, and if they oppose.
Headway = Callable[[int, bool, AnyTrain, AnyTrain, bool], float]
# At a station, toward a neighbour: how many seconds after one train departs another may arrive, and how many before.
Margin = Callable[[int, int, AnyTrain, AnyTrain], tuple[int, int]]
# The minutes for which a station's track stays free after a train: of one direction, or of those for both ways.
Reoccupation = Callable[[int, bool], int]


class TimetableConflict(NamedTuple):
    """Two or more trains that are too close together on a section, or too many for a station."""

    trains: tuple[str, ...]
    kind: str  # headway, overtaking, opposing, margin or station
    stations: tuple[str, ...]  # the station, or the two ends of the section
    time: int
    estimated: bool  # it rests on a passing time that is only an estimate

    def __str__(self) -> str:
        first, *others = self.trains
        where = f"between {' and '.join(self.stations)}" if len(self.stations) > 1 else f"at {self.stations[0]}"
        what = {
            "headway": f"{first} is within a headway of {' and '.join(others)}",
            "overtaking": f"{first} overtakes {' and '.join(others)}",
            "opposing": f"{first} meets {others[0]} on single track",
            "margin": f"{first} and {others[0]} make conflicting moves too close together",
            "station": f"{first} finds no track free beside {', '.join(others)}",
        }
        return f"{what[self.kind]} {where} at {clock(max(self.time, 0))}"


class _SectionRun(NamedTuple):
    enter: int
    leave: int
    down: bool
    train: AnyTrain


class _Stay(NamedTuple):
    arrive: int
    depart: int
    down: bool
    train: AnyTrain


class _Limit(NamedTuple):
    tracks: int
    both_ways: bool
    taken_s: int  # from the second at which a train leaves


def _limits(station: Station, place: int, reoccupation: Reoccupation) -> list[_Limit]:
    one_way = station.tracks or (not station.tracks_both_ways and reoccupation(place, False) > 0)
    counts = ((int(one_way), False), (station.tracks_both_ways, True))
    return [_Limit(tracks, both, max(1, 60 * reoccupation(place, both))) for tracks, both in counts if tracks]


class InsertionChecker:
    """Checks new trains against those on the line. The three functions give the spacings that rules set."""

    def __init__(
        self,
        timetable: Timetable,
        headway: Headway | None = None,
        margin: Margin | None = None,
        reoccupation: Reoccupation = lambda *_: 0,
    ) -> None:
        self.timetable, self.order, self.headway = timetable, timetable.order(), headway
        self.margin, self.reach = margin, 60 * (MAX_HEADWAY_MIN if headway or margin else timetable.headway_min)
        self.lines = [station.lines for station in timetable.stations]
        self.limits = {
            station.id: limits
            for place, station in enumerate(timetable.stations)
            if (limits := _limits(station, place, reoccupation))
        }
        self.runs: dict[int, list[_SectionRun]] = defaultdict(list)
        self.entries: dict[int, list[int]] = defaultdict(list)  # when each of those runs begins, in order
        self.slowest: dict[int, int] = defaultdict(int)
        self.stays: dict[str, list[_Stay]] = defaultdict(list)
        for train in timetable.trains:
            for times, shift in product(timetable.own_runs(train), timetable.recurrences()):
                self.add(train, [Timing(name, arrive + shift, depart + shift) for name, arrive, depart in times])

    def add(self, train: AnyTrain, times: Sequence[Timing]) -> None:
        down = self._down(times)
        for (here, _, enter), (there, leave, _) in pairwise(times):
            section = self.order[here if down else there]
            place = bisect_right(self.entries[section], enter)
            self.entries[section].insert(place, enter)
            self.runs[section].insert(place, _SectionRun(enter, leave, down, train))
            self.slowest[section] = max(self.slowest[section], leave - enter)
        for row in times:
            if row.station in self.limits:
                self.stays[row.station].append(_Stay(row.arrive, row.depart, down, train))

    def check(self, request: ResolvedRequest, times: Sequence[Timing]) -> None:
        """Raise `CheckError` unless a new train can run at these times beside all those on the line."""
        for faults in (_own_faults(request, times), self._closed(times), self._conflicts(request, times)):
            if fault := next(faults, None):
                raise CheckError(f"The path found for {request.id} failed its check, so it is not offered: {fault}.")

    def conflicts(self) -> list[list[TimetableConflict]]:
        """The conflicts of the day's own trains, in a list for each set of trains."""
        found: dict[frozenset[str], dict[tuple[str, ...], TimetableConflict]] = defaultdict(dict)
        for train in self.timetable.trains:
            parts = () if train.day else self.timetable.own_runs(train)
            for conflict in (conflict for times in parts for conflict in self._conflicts(train, times)):
                found[frozenset(conflict.trains)].setdefault(tuple(sorted(conflict.stations)), conflict)
        return sorted((list(places.values()) for places in found.values()), key=lambda places: places[0].time)

    def _down(self, times: Sequence[Timing]) -> bool:
        return self.order[times[1].station] > self.order[times[0].station]

    def _conflicts(self, train: AnyTrain, times: Sequence[Timing]) -> Iterator[TimetableConflict]:
        down = self._down(times)
        for (here, _, enter), (there, leave, _) in pairwise(times):
            section = self.order[here if down else there]
            entries, lines, run = self.entries[section], self.lines[section], _SectionRun(enter, leave, down, train)
            first = bisect_left(entries, enter - self.slowest[section] - self.reach)
            close = []
            for other in self.runs[section][first : bisect_right(entries, leave + self.reach)]:
                if other.train is train:
                    continue
                if (lines == 1 or other.down == down) and (kind := self._too_close(section, run, other)):
                    close.append((kind, other))
                if self.margin and other.down != down:
                    yield from self._conflicting_moves(self.margin, run, other, here, there)
            for group in combinations(close, 2 if lines == 4 else 1) if close else ():
                if not group[1:] or self._too_close(section, group[0][1], group[1][1]):
                    runs = sorted([*(other for _, other in group), run], key=lambda one: one[:2])[::-1]
                    guessed = any(_is_estimate(one.train, name) for one in runs for name in (here, there))
                    kind, trains = "headway" if group[1:] else group[0][0], tuple(one.train.id for one in runs)
                    yield TimetableConflict(trains, kind, (here, there), runs[0].enter, guessed)
        for row in times if self.limits else ():
            for limit in self.limits.get(row.station, ()):
                yield from self._crowding(train, row, down, limit)

    def _conflicting_moves(
        self, margin: Margin, run: _SectionRun, other: _SectionRun, here: str, there: str
    ) -> Iterator[TimetableConflict]:
        for departing, arriving, station, toward in ((run, other, here, there), (other, run, there, here)):
            after, before = margin(self.order[station], self.order[toward], departing.train, arriving.train)
            if -before < arriving.leave - departing.enter < after:
                guessed = any(_is_estimate(one.train, station) for one in (run, other))
                yield TimetableConflict((run.train.id, other.train.id), "margin", (station,), departing.enter, guessed)

    def _too_close(self, section: int, one: _SectionRun, other: _SectionRun) -> str:
        leader, follower = (other, one) if other[:2] <= one[:2] else (one, other)
        opposing, headway = leader.down != follower.down, 60 * self.timetable.headway_min
        if self.headway:
            headway = self.headway(section, follower.down, leader.train, follower.train, opposing)
        if opposing:
            return "opposing" if follower.enter - leader.leave < headway - 1e-6 else ""
        if follower.leave < leader.leave:
            return "overtaking"
        return "headway" if min(follower.enter - leader.enter, follower.leave - leader.leave) < headway - 1e-6 else ""

    def _crowding(self, train: AnyTrain, row: Timing, down: bool, limit: _Limit) -> Iterator[TimetableConflict]:
        stays = [
            s
            for s in self.stays[row.station]
            if s.arrive < row.depart + limit.taken_s and row.arrive < s.depart + limit.taken_s
        ]
        stays = [stay for stay in stays if stay.train is not train and (limit.both_ways or stay.down == down)]
        for moment in sorted({max(stay.arrive, row.arrive) for stay in stays}):
            there = [stay.train for stay in stays if stay.arrive <= moment < stay.depart + limit.taken_s]
            if len(there) >= limit.tracks:
                guessed = any(_is_estimate(one, row.station) for one in (train, *there))
                yield TimetableConflict(
                    (train.id, *(one.id for one in there)), "station", (row.station,), moment, guessed
                )

    def _closed(self, times: Sequence[Timing]) -> Iterator[str]:
        for closure in self.timetable.closures:
            start, end = (self.order[name] for name in closure.between)
            if closure.one_way and (start < end) != self._down(times):
                continue
            inside = [row for row in times if min(start, end) <= self.order[row.station] <= max(start, end)]
            for left, reached in pairwise(inside):
                for shift in self.timetable.recurrences():
                    if left.depart < closure.until + shift and reached.arrive > closure.start + shift:
                        yield f"{left.station} to {reached.station} is closed at {clock(left.depart)}"


def _is_estimate(train: AnyTrain, station: str) -> bool:
    return isinstance(train, Train) and train.is_estimated(station)


def _own_faults(request: ResolvedRequest, times: Sequence[Timing]) -> Iterator[str]:
    """The ways in which these times are not those of the train that was asked for."""
    if tuple(row.station for row in times) != request.stations:
        yield f"it does not run by each station from {request.stations[0]} to {request.stations[-1]}"
        return
    limits, waited = request.limits, 0
    waits = [row.depart - row.arrive - 60 * stop for row, stop in zip(times, (*request.stop_min, 0), strict=True)]
    for leg, ((here, _, depart), (there, reach, _)) in enumerate(pairwise(times)):
        lost = request.lost_min[leg][(waits[leg] > 0) + 2 * (waits[leg + 1] > 0)] if request.lost_min else 0
        wait, stop, run = waits[leg], request.stop_min[leg], request.run_min[leg] + lost
        if depart % 60 or depart < 0:
            yield f"it does not leave {here} on a whole minute of the day"
        if reach - depart != 60 * run:
            yield f"it does not take {run} min from {here} to {there}"
        if wait and not 0 < wait <= (0 if here == request.stations[0] else 60 * limits.max_wait_min):
            yield f"it stands at {here} for {wait / 60 + stop:g} min"
        waited += wait + 60 * lost
    leaves = times[0].depart // 60 - request.depart_min
    arrives = leaves + waited // 60
    if not -limits.earlier_min <= (shift := arrives if request.wants_arrival else leaves) <= limits.later_min:
        yield f"it is moved by {shift} min"
    if arrives > limits.max_delay_min or leaves < -max(limits.earlier_min, limits.max_delay_min):
        yield f"it is more than {limits.max_delay_min} min from its undelayed run"
