"""The trains that already run, and where they leave no room for another."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from inference.insertion.policy import Policy
from kb.model.insertion import ResolvedRequest
from kb.model.timetable import MAX_HEADWAY_MIN, Timetable, Timing
from solvers.insertion.paths import Flags, Ints


class TimedTrain(NamedTuple):
    """A train with its times at every station on its way."""

    id: str
    headway_class: int
    times: Sequence[Timing]
    requested: bool = False


class Barred(NamedTuple):
    """For each train on a section, the first and last minute in which it stops a new train from entering."""

    train: Ints
    first: Ints
    last: Ints
    opposing: Flags


class Clash(NamedTuple):
    """A place and time at which a new train would meet another."""

    at: int  # the station on the new train's way at or after which it happens
    time: int
    train: TimedTrain
    kind: str  # following, opposing, or station for a station with no track free


def existing(timetable: Timetable, policy: Policy) -> list[TimedTrain]:
    timed_trains = []
    for train in timetable.trains:
        times, kind = timetable.full_times(train), policy.class_of(train)
        for shift in timetable.recurrences():
            if times[-1].depart + shift > -60 * MAX_HEADWAY_MIN:
                moved = [Timing(name, arrive + shift, depart + shift) for name, arrive, depart in times]
                timed_trains.append(TimedTrain(train.id, kind, moved))
    return timed_trains


class ExistingTrains:
    """The trains on the line. Their times keep their seconds, and a new train keeps the full headway from those."""

    def __init__(self, timetable: Timetable, policy: Policy, timed_trains: Sequence[TimedTrain]) -> None:
        self.timetable, self.policy, self.timed_trains = timetable, policy, timed_trains
        order = timetable.order()
        runs, stays = defaultdict(list), defaultdict(list)
        for number, timed_train in enumerate(timed_trains):
            down = order[timed_train.times[1].station] > order[timed_train.times[0].station]
            for left, reached in pairwise(timed_train.times):
                section = order[left.station] - (not down)
                runs[section].append((number, timed_train.headway_class, down, left.depart, reached.arrive))
            for row in timed_train.times:
                stays[order[row.station], down].append((number, row.arrive, row.depart))
        self._runs = {section: np.array(rows) for section, rows in runs.items()}
        self._stays = {key: np.array(rows) for key, rows in stays.items()}
        self._requested = {
            timed_train.id: number for number, timed_train in enumerate(timed_trains) if timed_train.requested
        }
        self._barred: dict[tuple[int, bool, int, int], Barred] = {}

    def barred(self, request: ResolvedRequest, leg: int, own_class: int) -> Barred:
        key = request.sections[leg], request.down, request.run_min[leg], own_class
        if key not in self._barred:
            self._barred[key] = self._bar(*key)
        return self._barred[key]

    def _bar(self, section: int, down: bool, run_min: int, own: int) -> Barred:
        rows = self._runs.get(section, np.zeros((0, 5), dtype=int))
        if not self.timetable.stations[section].single_track_to_next:
            rows = rows[rows[:, 2] == down]
        train, classes, downs, enter, leave = rows.T
        opposing, run, headway = downs != down, 60 * run_min, self.policy.headway_s
        pairs = list(zip(classes.tolist(), opposing.tolist(), strict=True))
        ahead = np.array([headway(section, down != against, own, other, against) for other, against in pairs], int)
        behind = np.array([headway(section, down, other, own, against) for other, against in pairs], int)
        latest = np.where(opposing, enter - run, np.minimum(enter, leave - run)) - ahead
        earliest = np.where(opposing, leave, np.maximum(enter, leave - run)) + behind
        return Barred(train, latest // 60 + 1, (earliest - 1) // 60, opposing)

    def blockers(self, request: ResolvedRequest, leg: int, first: int, count: int) -> Ints:
        """How many trains bar the leg in each of `count` minutes from `first`."""
        barred = self.barred(request, leg, self.policy.class_of(request))
        opens, shuts = (np.clip(edge - first, 0, count) for edge in (barred.first, barred.last + 1))
        return (np.bincount(opens, minlength=count + 1) - np.bincount(shuts, minlength=count + 1)).cumsum()[:count]

    def room(self, place: int, down: bool, first: int, count: int) -> Ints | None:
        """A station's free tracks for `count` minutes from `first`, in two slots a minute. `None` means no limit."""
        if (tracks := self.timetable.stations[place].tracks) is None:
            return None
        there = np.zeros(60 * count, dtype=np.int32)
        for _, arrive, depart in self._stays.get((place, down), ()):
            there[max(0, arrive - 60 * first) : max(0, depart - 60 * first + 1)] += 1
        seconds = there.reshape(count, 60)
        return np.asarray(tracks - np.column_stack([seconds[:, 0], seconds[:, 1:].max(axis=1)]).ravel())

    def clashes(
        self, request: ResolvedRequest, path: Sequence[int], stations: Iterable[int] | None = None
    ) -> Iterator[Clash]:
        """Every train in the way of a path, at or after each of its `stations`, or else in running order."""
        own, itself = self.policy.class_of(request), self._requested.get(request.id, -1)
        for at in range(len(path) + 1) if stations is None else stations:
            row, place = request.timing(path, at), request.places[at]
            if tracks := self.timetable.stations[place].tracks:
                for train in self._filling(place, request.down, row, tracks, itself):
                    yield Clash(at, row.arrive, self.timed_trains[train], "station")
            if at < len(path):
                barred, minute = self.barred(request, at, own), row.depart // 60
                for index in ((barred.first <= minute) & (minute <= barred.last)).nonzero()[0]:
                    kind = "opposing" if barred.opposing[index] else "following"
                    if barred.train[index] != itself:
                        yield Clash(at, row.depart, self.timed_trains[barred.train[index]], kind)

    def too_close_at_origin(self, request: ResolvedRequest) -> TimedTrain | None:
        """A train that leaves the same way within a headway of its departure."""
        own, section, time = self.policy.class_of(request), request.sections[0], 60 * request.depart_min
        rows = self._runs.get(section, np.zeros((0, 5), dtype=int))
        barred = self.barred(request, 0, own)
        near = barred.train[
            (barred.first <= request.depart_min) & (request.depart_min <= barred.last) & ~barred.opposing
        ]
        for train, other, _, enter, _ in rows[rows[:, 0].searchsorted(near)].tolist():
            leader, follower = (other, own) if enter <= time else (own, other)
            if abs(time - enter) < self.policy.headway_s(section, request.down, leader, follower, False):
                return self.timed_trains[int(train)]
        return None

    def _filling(self, place: int, down: bool, stay: Timing, tracks: int, itself: int) -> Ints:
        """The other trains that take up all the tracks at some moment of a stay."""
        train, arrive, depart = self._stays.get((place, down), np.zeros((0, 3), dtype=int)).T
        moments = np.maximum(arrive, stay.arrive)[(arrive <= stay.depart) & (depart >= stay.arrive), None]
        there = (arrive <= moments) & (moments <= depart) & (train != itself)
        return np.asarray(train[there[there.sum(axis=1) >= tracks].any(axis=0)])
