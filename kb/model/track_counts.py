"""The least track that a timetable's own trains prove the line to have."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

from kb.errors import listed
from kb.model.timetable import Station, Timetable, Train
from kb.units import clock


class ProvedCount(NamedTuple):
    """A station's key that must be `least` or more, and some trains that show it."""

    station: str
    key: str  # tracks, tracks_both_ways or tracks_to_next
    least: int
    trains: tuple[str, ...]
    time: int
    estimated: bool  # it rests on a passing time that is only an estimate

    def __str__(self) -> str:
        return f"{self.station}: {self.why}"

    @property
    def why(self) -> str:
        what = {2: "meet", 4: "are too close for one track"} if self.key == "tracks_to_next" else {}
        by = ", by estimated times" * self.estimated
        did = what.get(self.least, "are there together")
        return f"{self.key} {self.least}, as {listed(self.trains)} {did} at {clock(max(self.time, 0))}{by}"


class _Use(NamedTuple):
    start: int
    end: int
    down: bool
    train: Train


def proved_counts(timetable: Timetable) -> list[ProvedCount]:
    """Along the line. A count that any railway has is left out."""
    order, runs, stays = timetable.order(), defaultdict(list), defaultdict(list)
    for train in (train for train in timetable.trains if not train.day):
        for times in timetable.own_runs(train):
            down = order[times[1].station] > order[times[0].station]
            for left, reached in pairwise(times):
                runs[order[left.station] - (not down)].append(_Use(left.depart, reached.arrive, down, train))
            for row in times[1:-1]:  # at its two ends it may be in a siding
                stays[order[row.station]].append(_Use(row.arrive, row.depart, down, train))
    found = []
    for place, station in enumerate(timetable.stations):
        together = list(_together(sorted(stays[place], key=lambda use: use[:2])))
        one_way = ([use for use in uses if use.down == uses[-1].down] for uses in together)
        found += _most(station, "tracks", [(len(uses), uses) for uses in one_way], [station.id])
        both = [(len(uses), uses) for uses in together if len({use.down for use in uses}) > 1]
        found += _most(station, "tracks_both_ways", both, [station.id])
        ends = [one.id for one in timetable.stations[place : place + 2]]
        pairs = _on_the_line(sorted(runs[place], key=lambda use: use[:2]), 60 * timetable.headway_min)
        found += _most(station, "tracks_to_next", list(pairs), ends)
    return found


def contradicted(timetable: Timetable) -> Iterator[ProvedCount]:
    """The counts that are more than the timetable gives."""
    stations = {station.id: station for station in timetable.stations}
    for count in proved_counts(timetable):
        station = stations[count.station]
        given = station.lines if count.key == "tracks_to_next" else getattr(station, count.key)
        if given is not None and given < count.least:
            yield count


def fitted(timetable: Timetable) -> Timetable:
    """The timetable with as much track as its trains prove."""
    more = defaultdict[str, dict[str, object]](dict)
    for count in contradicted(timetable):
        more[count.station] |= {count.key: count.least}
        more[count.station] |= {"single_track_to_next": False} if count.key == "tracks_to_next" else {}
    stations = tuple(station.model_copy(update=more[station.id]) for station in timetable.stations)
    return timetable.model_copy(update={"stations": stations})


def _together(stays: list[_Use]) -> Iterator[list[_Use]]:
    there: list[_Use] = []
    for stay in stays:
        there = [*(one for one in there if one.end >= stay.start), stay]
        if there[1:]:
            yield there


def _on_the_line(runs: list[_Use], headway_s: float) -> Iterator[tuple[int, list[_Use]]]:
    near: list[_Use] = []
    for run in runs:
        near = [one for one in near if one.end + headway_s > run.start]
        for one in near:
            if one.down != run.down and one.end > run.start:
                yield 2, [one, run]
            elif one.down == run.down and min(run.start - one.start, run.end - one.end) < headway_s:
                yield 4, [one, run]
        near.append(run)


def _most(station: Station, key: str, cases: list[tuple[int, list[_Use]]], places: list[str]) -> list[ProvedCount]:
    """The highest count, shown by published times where that can be done."""
    counts = [
        ProvedCount(
            station.id,
            key,
            least,
            tuple(use.train.id for use in uses),
            uses[-1].start,
            any(use.train.is_estimated(place) for use in uses for place in places),
        )
        for least, uses in cases
        if least > 1
    ]
    return [min(counts, key=lambda count: (-count.least, count.estimated))] if counts else []
