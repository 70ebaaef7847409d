"""What an answer about extra trains rests on, and which paths are free only by less than an estimate's doubt."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cache

from inference.engine.assumptions import Assumption
from inference.insertion.existing_trains import ExistingTrains, TimedTrain
from inference.insertion.networks import Corridor
from kb.errors import listed, some
from kb.model.insertion import ResolvedRequest
from kb.model.timetable import USUAL_HEADWAY_MIN, WHOLE_TIMETABLE, Timing
from kb.model.track_counts import contradicted
from kb.units import counted, figure

_NEAR_S = 300  # an estimated time that is further than this from any path is taken not to bear on it


class Doubts:
    """The doubts of one job. Each path that is offered is noted first, and then they are listed."""

    def __init__(self, corridor: Corridor, requests: Sequence[ResolvedRequest]) -> None:
        self.corridor, self.timetable, self.requests = corridor, corridor.timetable, requests
        self._doubt_s = defaultdict[str, dict[str, int]](dict)
        for train in self.timetable.trains:
            self._doubt_s[train.id] |= self.timetable.doubts(train)
        self._moved = [self._with_estimates_out(sign) for sign in (-1, 1)] if any(self._doubt_s.values()) else []
        self._of_paths: dict[Assumption, None] = {}
        self._met = cache(self._trains_by_minute)
        stations = self.timetable.stations
        self._on_single = {at + end for at, one in enumerate(stations[:-1]) if one.lines == 1 for end in (0, 1)}

    def _with_estimates_out(self, sign: int) -> ExistingTrains:
        def moved(train: TimedTrain) -> TimedTrain:
            by = (sign * self._doubt_s[train.id].get(row.station, 0) for row in train.times)
            rows = zip(train.times, by, strict=True)
            return train._replace(times=[Timing(name, arrive + s, depart + s) for (name, arrive, depart), s in rows])

        existing = self.corridor.existing
        return ExistingTrains(self.timetable, existing.spacings, list(map(moved, existing.timed_trains)))

    def note_path(
        self, request: ResolvedRequest, path: Sequence[int], trains: ExistingTrains | None = None
    ) -> tuple[str, ...]:
        """Note what a path among `trains` rests on. Return those that it clears by less than their doubt."""
        if path[0] != path[-1] or self._on_single:
            self._of_paths |= dict.fromkeys(self._of_stays(request, path, trains or self.corridor.existing))
        if not self._moved:
            return ()
        met, own = set[str](), self.corridor.policy.spacings.class_of(request)
        for leg, (section, run_min) in enumerate(zip(request.sections, request.runs(path), strict=True)):
            minute = request.depart_min + request.leaves[leg] + path[leg]
            met |= self._met(section, request.down, run_min, own).get(minute, set())
        return tuple(sorted(met))

    def _trains_by_minute(self, section: int, down: bool, run_min: int, own: int) -> dict[int, set[str]]:
        found = defaultdict[int, set[str]](set)
        for trains in self._moved:
            barred = trains.barred(section, down, run_min, own)
            for number, first, last in zip(*(column.tolist() for column in barred[:3]), strict=True):
                if self._doubt_s[name := trains.timed_trains[number].id]:
                    for minute in range(first, last + 1):
                        found[minute].add(name)
        return found

    def _of_stays(self, request: ResolvedRequest, path: Sequence[int], trains: ExistingTrains) -> Iterator[Assumption]:
        for at, wait in enumerate(request.waits(path)):
            station, place = self.timetable.stations[request.places[at]], request.places[at]
            if wait and station.id not in request.calls and not request.knows_stop_loss:
                what = (
                    f"type {request.type} has no stock or stop_penalty_min: took a wait to cost no braking or starting"
                )
                yield Assumption(station.id, what)
            if wait and "tracks" in self.timetable.assumed and not (station.tracks or station.tracks_both_ways):
                yield Assumption(
                    station.id, "the timetable gives no tracks: took it to have one where a train can wait"
                )
            uncounted = at and place in self._on_single and not station.tracks_both_ways
            if uncounted and trains.is_crossed(request, at, request.timing(path, at)):
                yield Assumption(station.id, "no tracks_both_ways is given, so took it that two trains can cross there")

    def assumptions(self, blockers: Iterable[str]) -> tuple[Assumption, ...]:
        """All of them. `blockers` are the trains that the answer names as being in the way."""
        found = [*self.corridor.policy.assumptions, *self._of_the_line(), *self._of_paths]
        return tuple(dict.fromkeys([*found, *self._of_the_trains(set(blockers))]))

    def _of_the_line(self) -> Iterator[Assumption]:
        line, stations = self.timetable, self.timetable.stations
        sections = sorted({section for request in self.requests for section in request.sections})
        places = sorted({place for request in self.requests for place in request.places})
        if "headway" in line.assumed and line.headway_min == USUAL_HEADWAY_MIN:
            yield Assumption(WHOLE_TIMETABLE, f"its source gives no headway: took {figure(line.headway_min)} min")
        uncounted = [stations[at] for at in sections if stations[at].lines == 2 and not stations[at].tracks_to_next]
        if "tracks" in line.assumed and uncounted:
            where = "the line" if len(uncounted) == len(sections) else f"the line after {some(s.id for s in uncounted)}"
            yield Assumption(
                WHOLE_TIMETABLE, f"its source gives no track counts: took {where} to have one track each way"
            )
        if line.timezone:
            yield Assumption(WHOLE_TIMETABLE, f"all times are those of {line.timezone}")
        for place in filter(self.corridor.policy.spacings.guesses_tracks, places):
            yield Assumption(
                stations[place].id, "a rule keeps a track free, and no tracks are given: took one each way"
            )
        for request in (request for request in self.requests if request.timed_from == "stock"):
            for station in (stations[at] for at in request.sections if not stations[at].speed_kmh_to_next):
                what = "flat out, but no faster than the quickest existing train"
                yield Assumption(station.id, f"no speed_kmh_to_next is given, so ran type {request.type} {what}")
        given = {"tracks": places, "tracks_both_ways": places, "tracks_to_next": sections}
        if any(one.tracks or one.tracks_both_ways or one.tracks_to_next or one.lines == 1 for one in stations):
            for count in contradicted(line):
                place = line.order()[count.station]
                if place in given[count.key] and not (count.key == "tracks_to_next" and stations[place] in uncounted):
                    yield Assumption(count.station, f"kept the count that is given, though the trains need {count.why}")

    def _of_the_trains(self, blockers: set[str]) -> Iterator[Assumption]:
        line, order = self.timetable, self.timetable.order()
        yield from (Assumption(name, guess.text) for guess in line.guesses for name in guess.about)
        downs = {order[train.times[0].station] < order[train.times[-1].station] for train in line.trains}
        for request in self.requests if len(downs) == 1 and (line.date or line.credit) else ():
            shared = any(line.stations[section].lines == 1 for section in request.sections)
            if (
                request.down not in downs
                or shared
                or (line.left_out and self.corridor.policy.spacings.are_ruled("margin"))
            ):
                way = "up" if True in downs else "down"
                yield Assumption(
                    WHOLE_TIMETABLE, f"it has no {way} trains: took none to run. If some do, import it with --both-ways"
                )
        near = self._estimated_nearby()
        if near:
            what = f"some times are estimates for {counted(len(near), 'train')} near these paths"
            yield Assumption(WHOLE_TIMETABLE, f"{what}: {some(near)}")
        if doubtful := [one.id for one in line.trains if one.doubtful and (one.id in near or one.id in blockers)]:
            names = listed(dict.fromkeys(doubtful))
            yield Assumption(
                WHOLE_TIMETABLE,
                f"took {counted(len(set(doubtful)), 'train')} to use this line, and not another: {names}",
            )

    def _estimated_nearby(self) -> dict[str, None]:
        hours = defaultdict[tuple[str, bool], set[int]](set)  # by station and direction, in steps of `_NEAR_S`
        order, stations = self.timetable.order(), self.timetable.stations
        for request in self.requests if self._moved else ():
            for place, row in zip(request.places, request.times([0] * len(request.run_min)), strict=True):
                first, last = row.arrive + 60 * request.delays.start, row.depart + 60 * request.delays.stop
                for down in (
                    (True, False) if place in self._on_single or stations[place].tracks_both_ways else [request.down]
                ):
                    hours[row.station, down].update(
                        range((first - _NEAR_S) // _NEAR_S, (last + _NEAR_S) // _NEAR_S + 1)
                    )
        found = dict[str, None]()
        for train in self.corridor.existing.timed_trains:
            down, doubts = order[train.times[0].station] < order[train.times[1].station], self._doubt_s[train.id]
            if any(row.station in doubts and row.arrive // _NEAR_S in hours[row.station, down] for row in train.times):
                found[train.id] = None
        return found
