"""Checks new trains against the timetable, second by second and train by train. It shares no code with the solvers."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from kb.errors import CheckError
from kb.model.insertion import ResolvedRequest
from kb.model.timetable import MAX_HEADWAY_MIN, Timetable, Timing, Train
from kb.units import clock

# The seconds between a leader and a follower: over which section, whether the follower runs down, and if they oppose.
Headway = Callable[[int, bool, Train | ResolvedRequest, Train | ResolvedRequest, bool], float]


class TimetableConflict(NamedTuple):
    """Two or more trains that are too close together on a section, or too many for a station."""

    trains: tuple[str, ...]
    kind: str  # headway, overtaking, opposing or station
    stations: tuple[str, ...]  # the station, or the two ends of the section
    time: int
    estimated: bool  # it rests on a passing time that is only an estimate

    def __str__(self) -> str:
        first, *others = self.trains
        where = f"between {' and '.join(self.stations)}" if len(self.stations) > 1 else f"at {self.stations[0]}"
        what = {
            "headway": f"{first} is within a headway of {others[0]}",
            "overtaking": f"{first} overtakes {others[0]}",
            "opposing": f"{first} meets {others[0]} on single track",
            "station": f"{first} finds no track free beside {', '.join(others)}",
        }
        return f"{what[self.kind]} {where} at {clock(max(self.time, 0))}"


class _SectionRun(NamedTuple):
    enter: int
    leave: int
    down: bool
    train: Train | ResolvedRequest


class _Stay(NamedTuple):
    arrive: int
    depart: int
    train: Train | ResolvedRequest


class InsertionChecker:
    """Checks new trains against those on the line. `headway` replaces the timetable's, where rules set others."""

    def __init__(self, timetable: Timetable, headway: Headway | None = None) -> None:
        self.timetable, self.order, self.headway = timetable, timetable.order(), headway
        self.reach = 60 * (MAX_HEADWAY_MIN if headway else timetable.headway_min)
        self.single = [station.single_track_to_next for station in timetable.stations]
        self.runs: dict[int, list[_SectionRun]] = defaultdict(list)
        self.entries: dict[int, list[int]] = defaultdict(list)  # when each of those runs begins, in order
        self.slowest: dict[int, int] = defaultdict(int)
        self.stays: dict[tuple[int, bool], list[_Stay]] = defaultdict(list)
        for train in timetable.trains:
            times = timetable.full_times(train)
            for shift in timetable.recurrences():
                self.add(train, [Timing(name, arrive + shift, depart + shift) for name, arrive, depart in times])

    def add(self, train: Train | ResolvedRequest, times: Sequence[Timing]) -> None:
        down = self._down(times)
        for (here, _, enter), (there, leave, _) in pairwise(times):
            section = self.order[here if down else there]
            place = bisect_right(self.entries[section], enter)
            self.entries[section].insert(place, enter)
            self.runs[section].insert(place, _SectionRun(enter, leave, down, train))
            self.slowest[section] = max(self.slowest[section], leave - enter)
        for row in times:
            if self.timetable.stations[self.order[row.station]].tracks:
                self.stays[self.order[row.station], down].append(_Stay(row.arrive, row.depart, train))

    def check(self, request: ResolvedRequest, times: Sequence[Timing]) -> None:
        """Raise `CheckError` unless a new train can run at these times beside all those on the line."""
        for faults in (_own_faults(request, times), self._closed(times), self._conflicts(request, times)):
            if fault := next(faults, None):
                raise CheckError(f"The path found for {request.id} failed its check, so it is not offered: {fault}.")

    def conflicts(self) -> list[list[TimetableConflict]]:
        """The conflicts of the day's own trains, in a list for each set of trains."""
        found: dict[frozenset[str], dict[tuple[str, ...], TimetableConflict]] = defaultdict(dict)
        for train in self.timetable.trains:
            for conflict in () if train.day else self._conflicts(train, self.timetable.full_times(train)):
                found[frozenset(conflict.trains)].setdefault(tuple(sorted(conflict.stations)), conflict)
        return sorted((list(places.values()) for places in found.values()), key=lambda places: places[0].time)

    def _down(self, times: Sequence[Timing]) -> bool:
        return self.order[times[1].station] > self.order[times[0].station]

    def _conflicts(self, train: Train | ResolvedRequest, times: Sequence[Timing]) -> Iterator[TimetableConflict]:
        down = self._down(times)
        for (here, _, enter), (there, leave, _) in pairwise(times):
            section = self.order[here if down else there]
            entries, single = self.entries[section], self.single[section]
            first = bisect_left(entries, enter - self.slowest[section] - self.reach)
            for other in self.runs[section][first : bisect_right(entries, leave + self.reach)]:
                if other.train is not train and (single or other.down == down):
                    run = _SectionRun(enter, leave, down, train)
                    leader, follower = (other, run) if (other.enter, other.leave) <= (enter, leave) else (run, other)
                    if kind := self._too_close(section, leader, follower):
                        guessed = any(_is_estimate(one.train, name) for one in (run, other) for name in (here, there))
                        trains = follower.train.id, leader.train.id
                        yield TimetableConflict(trains, kind, (here, there), follower.enter, guessed)
        for row in times if self.stays else ():
            yield from self._crowding(train, row, down)

    def _too_close(self, section: int, leader: _SectionRun, follower: _SectionRun) -> str:
        opposing, headway = leader.down != follower.down, 60 * self.timetable.headway_min
        if self.headway:
            headway = self.headway(section, follower.down, leader.train, follower.train, opposing)
        if opposing:
            return "opposing" if follower.enter - leader.leave < headway - 1e-6 else ""
        if follower.leave < leader.leave:
            return "overtaking"
        return "headway" if min(follower.enter - leader.enter, follower.leave - leader.leave) < headway - 1e-6 else ""

    def _crowding(self, train: Train | ResolvedRequest, row: Timing, down: bool) -> Iterator[TimetableConflict]:
        place = self.order[row.station]
        stays = [s for s in self.stays.get((place, down), ()) if s.arrive <= row.depart and s.depart >= row.arrive]
        for moment in sorted({max(stay.arrive, row.arrive) for stay in stays}):
            there = [stay.train for stay in stays if stay.arrive <= moment <= stay.depart and stay.train is not train]
            if len(there) >= (self.timetable.stations[place].tracks or 0):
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


def _is_estimate(train: Train | ResolvedRequest, station: str) -> bool:
    if isinstance(train, ResolvedRequest):
        return False
    return station in train.estimated or all(row.station != station for row in train.times)


def _own_faults(request: ResolvedRequest, times: Sequence[Timing]) -> Iterator[str]:
    """The ways in which these times are not those of the train that was asked for."""
    if tuple(row.station for row in times) != request.stations:
        yield f"it does not run by each station from {request.stations[0]} to {request.stations[-1]}"
        return
    limits, waited = request.limits, 0
    legs = zip(pairwise(times), request.run_min, request.stop_min, strict=True)
    for ((here, arrive, depart), (there, reach, _)), run, stop in legs:
        wait = depart - arrive - 60 * stop
        if depart % 60 or depart < 0:
            yield f"it does not leave {here} on a whole minute of the day"
        if reach - depart != 60 * run:
            yield f"it does not take {run} min from {here} to {there}"
        if wait and not 0 < wait <= (0 if here == request.stations[0] else 60 * limits.max_wait_min):
            yield f"it stands at {here} for {wait / 60 + stop:g} min"
        waited += wait
    leaves = times[0].depart // 60 - request.depart_min
    arrives = leaves + waited // 60
    if not -limits.earlier_min <= (shift := arrives if request.wants_arrival else leaves) <= limits.later_min:
        yield f"it is moved by {shift} min"
    if arrives > limits.max_delay_min or leaves < -max(limits.earlier_min, limits.max_delay_min):
        yield f"it is more than {limits.max_delay_min} min from its undelayed run"
