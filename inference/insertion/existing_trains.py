"""The trains that already run, and where they leave no room for another."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from inference.insertion.spacings import Berths, Spacings
from kb.model.insertion import ResolvedRequest
from kb.model.timetable import MAX_HEADWAY_MIN, Timetable, Timing
from solvers.insertion.paths import Ints


class TimedTrain(NamedTuple):
    """A train with its times at every station on its way."""

    id: str
    headway_class: int
    times: Sequence[Timing]
    requested: bool = False


_KINDS = ("following", "opposing", "margin")


class Barred(NamedTuple):
    """For each train on a section, the first and last minute in which it stops a new train from entering."""

    train: Ints
    first: Ints
    last: Ints
    kind: Ints  # of `_KINDS`
    beside: Ints  # on four tracks, the train that takes the other one


class Clash(NamedTuple):
    """A place and time at which a new train would meet another."""

    at: int  # the station on the new train's way at or after which it happens
    time: int
    train: TimedTrain
    kind: str  # one of `_KINDS`, or station for a station with no track free


def existing(timetable: Timetable, spacings: Spacings) -> list[TimedTrain]:
    timed_trains = []
    for train in timetable.trains:
        kind = spacings.class_of(train)
        for times in timetable.own_runs(train):
            for shift in timetable.recurrences():
                if times[-1].depart + shift > -60 * MAX_HEADWAY_MIN:
                    moved = [Timing(name, arrive + shift, depart + shift) for name, arrive, depart in times]
                    timed_trains.append(TimedTrain(train.id, kind, moved))
    return timed_trains


class ExistingTrains:
    """The trains on the line. Their times keep their seconds, and a new train keeps the full headway from those."""

    def __init__(self, timetable: Timetable, spacings: Spacings, timed_trains: Sequence[TimedTrain]) -> None:
        self.timetable, self.spacings, self.timed_trains = timetable, spacings, timed_trains
        order = timetable.order()
        runs, stays = defaultdict(list), defaultdict[tuple[int, bool | None], list[tuple[int, int, int]]](list)
        for number, timed_train in enumerate(timed_trains):
            down = order[timed_train.times[1].station] > order[timed_train.times[0].station]
            for left, reached in pairwise(timed_train.times):
                section = order[left.station] - (not down)
                runs[section].append((number, timed_train.headway_class, down, left.depart, reached.arrive))
            for row in timed_train.times:
                stays[order[row.station], down].append((number, row.arrive, row.depart))
        for place in order.values():
            stays[place, None] = stays[place, True] + stays[place, False]
        self._runs = [np.array(runs[section], dtype=int).reshape(-1, 5) for section in order.values()]
        self._stays = {key: np.array(rows, dtype=int).reshape(-1, 3) for key, rows in stays.items()}
        self._requested = {
            timed_train.id: number for number, timed_train in enumerate(timed_trains) if timed_train.requested
        }
        self.barred, self._side_by_side = cache(self._bar), cache(self._close_pairs)

    def _bar(self, section: int, down: bool, run_min: int, own: int) -> Barred:
        near = self._within_a_headway(section, down, run_min, own)
        if self.timetable.stations[section].lines == 4:
            one, other = self._side_by_side(section, down)
            first, last = np.maximum(near.first[one], near.first[other]), np.minimum(near.last[one], near.last[other])
            near = Barred(near.train[one], first, np.maximum(last, first - 1), near.kind[one], near.train[other])
        if not self.spacings.are_ruled("margin"):
            return near
        return Barred(*map(np.concatenate, zip(near, *self._margins(section, down, run_min, own), strict=True)))

    def _within_a_headway(self, section: int, down: bool, run_min: int, own: int) -> Barred:
        rows = self._runs[section]
        if self.timetable.stations[section].lines > 1:
            rows = rows[rows[:, 2] == down]
        train, classes, downs, enter, leave = rows.T
        opposing, run, headway = downs != down, 60 * run_min, self.spacings.headway_s
        pairs = list(zip(classes.tolist(), opposing.tolist(), strict=True))
        ahead = np.array([headway(section, down != against, own, other, against) for other, against in pairs], int)
        behind = np.array([headway(section, down, other, own, against) for other, against in pairs], int)
        latest = np.where(opposing, enter - run, np.minimum(enter, leave - run)) - ahead
        earliest = np.where(opposing, leave, np.maximum(enter, leave - run)) + behind
        return Barred(train, latest // 60 + 1, (earliest - 1) // 60, opposing.astype(int), train)

    def _close_pairs(self, section: int, down: bool) -> tuple[Ints, Ints]:
        """The trains of one direction that cannot be on one track, by their order in `_within_a_headway`."""
        _, classes, _, enter, leave = self._runs[section][self._runs[section][:, 2] == down].T
        known, kinds = np.unique(classes, return_inverse=True)
        headways = [
            [self.spacings.headway_s(section, down, a, b, False) for b in known.tolist()] for a in known.tolist()
        ]
        follows = np.minimum(enter - enter[:, None], leave - leave[:, None])  # [leader, follower]
        clear = follows >= np.array(headways, dtype=int).reshape(len(known), len(known))[kinds[:, None], kinds]
        one, other = np.nonzero(~(clear | clear.T | np.eye(len(clear), dtype=bool)))
        return one, other

    def _margins(self, section: int, down: bool, run_min: int, own: int) -> Iterator[Barred]:
        """The opposing trains that arrive as it departs, and those that depart as it arrives."""
        train, classes, _, enter, leave = self._runs[section][self._runs[section][:, 2] != down].T
        here, there = (section, section + 1) if down else (section + 1, section)
        departing = [self.spacings.margin_s(here, there, own, other) for other in classes.tolist()]
        arriving = [self.spacings.margin_s(there, here, other, own)[::-1] for other in classes.tolist()]
        for time, margins in ((leave, departing), (enter - 60 * run_min, arriving)):
            ahead, behind = np.array(margins, dtype=int).reshape(-1, 2).T
            barred = train, (time - ahead) // 60 + 1, (time + behind - 1) // 60, np.full(len(train), 2), train
            yield Barred(*(column[ahead > 0] for column in barred))

    def blockers(self, request: ResolvedRequest, leg: int, run_min: int, first: int, count: int) -> Ints:
        """How many trains bar the leg in each of `count` minutes from `first`."""
        barred = self.barred(request.sections[leg], request.down, run_min, self.spacings.class_of(request))
        opens, shuts = (np.clip(edge - first, 0, count) for edge in (barred.first, barred.last + 1))
        return (np.bincount(opens, minlength=count + 1) - np.bincount(shuts, minlength=count + 1)).cumsum()[:count]

    def beside(self, request: ResolvedRequest, leg: int, run_min: int, minutes: Ints) -> NDArray[np.uint64]:
        """For each minute of entering, a bit for each train within a headway. Trains far apart may share a bit."""
        section = request.sections[leg]
        near = self._within_a_headway(section, request.down, run_min, self.spacings.class_of(request))
        rank = self._runs[section][self._runs[section][:, 2] == request.down, 3].argsort(kind="stable").argsort()
        met = (near.first <= minutes[:, None]) & (minutes[:, None] <= near.last)
        return np.asarray(np.bitwise_or.reduce(met * (np.uint64(1) << (rank % 64).astype(np.uint64)), axis=1))

    def room(self, berths: Berths, first: int, count: int) -> Ints:
        """The free tracks for `count` minutes from `first`, in two slots a minute."""
        there = np.zeros(60 * count, dtype=np.int32)
        for _, arrive, depart in self._stays[berths[:2]]:
            there[max(0, arrive - 60 * first) : max(0, depart + _taken_s(berths) - 60 * first)] += 1
        seconds = there.reshape(count, 60)
        return np.asarray(berths.tracks - np.column_stack([seconds[:, 0], seconds[:, 1:].max(axis=1)]).ravel())

    def clashes(
        self, request: ResolvedRequest, path: Sequence[int], stations: Iterable[int] | None = None
    ) -> Iterator[Clash]:
        """Every train in the way of a path, at or after each of its `stations`, or else in running order."""
        own, itself, runs = self.spacings.class_of(request), self._requested.get(request.id, -1), request.runs(path)
        for at in range(len(path) + 1) if stations is None else stations:
            row = request.timing(path, at)
            for berths in self.spacings.berths(request.places[at], request.down):
                for train in self._filling(berths, row, itself):
                    yield Clash(at, row.arrive, self.timed_trains[train], "station")
            if at < len(path):
                barred, minute = self.barred(request.sections[at], request.down, runs[at], own), row.depart // 60
                for index in ((barred.first <= minute) & (minute <= barred.last)).nonzero()[0]:
                    if itself not in (barred.train[index], barred.beside[index]):
                        yield Clash(at, row.depart, self.timed_trains[barred.train[index]], _KINDS[barred.kind[index]])

    def too_close_at_origin(self, request: ResolvedRequest) -> TimedTrain | None:
        """A train that leaves the same way within a headway of its departure."""
        own, section, time = self.spacings.class_of(request), request.sections[0], 60 * request.depart_min
        rows, barred = self._runs[section], self.barred(section, request.down, request.run_min[0], own)
        near = barred.train[(barred.first <= time // 60) & (time // 60 <= barred.last) & (barred.kind == 0)]
        for train, other, _, enter, _ in rows[rows[:, 0].searchsorted(near)].tolist():
            leader, follower = (other, own) if enter <= time else (own, other)
            if abs(time - enter) < self.spacings.headway_s(section, request.down, leader, follower, False):
                return self.timed_trains[int(train)]
        return None

    def is_crossed(self, request: ResolvedRequest, at: int, stay: Timing) -> bool:
        """Whether an opposing train is in a station during its stay."""
        _, arrive, depart = self._stays[request.places[at], not request.down].T
        return bool(((arrive <= stay.depart) & (depart >= stay.arrive)).any())

    def _filling(self, berths: Berths, stay: Timing, itself: int) -> Ints:
        """The other trains that take up all the tracks at some moment of a stay."""
        train, arrive, depart = self._stays[berths[:2]].T
        free = depart + _taken_s(berths)
        moments = np.maximum(arrive, stay.arrive)[
            (arrive < stay.depart + _taken_s(berths)) & (free > stay.arrive), None
        ]
        there = (arrive <= moments) & (moments < free) & (train != itself)
        return np.asarray(train[there[there.sum(axis=1) >= berths.tracks].any(axis=0)])


def _taken_s(berths: Berths) -> int:
    """For how long a track stays taken, from the second at which its train leaves."""
    return max(1, 60 * berths.reoccupation_min)
