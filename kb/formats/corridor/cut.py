"""The corridor as a timetable: the trains that belong to it, each with a time at every station on its way."""

import datetime
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from kb.errors import InputError, listed, refuse, some
from kb.formats.corridor.feed import (
    APPROXIMATE,
    BLANK,
    Feed,
    FeedStop,
    FeedTrain,
    backwards,
    named_trains,
)
from kb.formats.corridor.line import StationOrder, find_line
from kb.formats.corridor.names import find_station
from kb.formats.corridor.passing import Quickest, passing_times
from kb.formats.corridor.portions import coupled_to
from kb.formats.corridor.spacing import StationSpacing, find_spacing
from kb.formats.corridor.through import LEFT_THE_LINE, ThroughRoutes
from kb.formats.corridor.zones import in_local_time
from kb.formats.files import PathLike
from kb.model.record import TimetableGuess
from kb.model.timetable import TIMETABLE_FORMAT, WHOLE_TIMETABLE, Station, Timetable, Timing, Train
from kb.model.track_counts import proved_counts
from kb.units import DAY_S, counted

# Which trains of the days either side are kept, in seconds from the midnight that begins the date.
_ENDS_AFTER_S = -1800
_BEGINS_BEFORE_S = DAY_S + 12 * 3600


@dataclass(frozen=True)
class CorridorRequest:
    """The corridor that the user asked for: its ends, its date and its options."""

    origin: str
    goal: str
    date: datetime.date | None  # None is all days at once
    via: Sequence[str] = ()
    both_ways: bool = False
    all_stations: bool = False
    km: PathLike | None = None


@dataclass(frozen=True)
class ImportedTimetable:
    """A timetable, with an account of how it came out of its feed."""

    timetable: Timetable
    source_format: str
    read: dict[str, int]  # objects in the feed, by kind
    warnings: list[str]  # each guess, and each thing left out

    @property
    def trains(self) -> list[Train]:
        """The trains of the date itself, without those of the days either side."""
        return [train for train in self.timetable.trains if not train.day]

    @property
    def kept(self) -> dict[str, int]:
        stations, trains = self.timetable.stations, self.trains
        return {
            "stations": len(stations),
            "trains": len(trains),
            "end_to_end": sum(len(train.times) == len(stations) for train in trains),
            "calls": sum(len(train.times) - len(train.estimated) for train in trains),
            "estimated_times": sum(len(train.estimated) for train in trains),
            "passing": sum(len(train.times) - len(train.estimated) < 2 for train in trains),
            "doubtful": sum(train.doubtful for train in trains),
            "other_days_trains": len(self.timetable.trains) - len(trains),
        }

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": self.source_format,
            "read": self.read,
            "kept": self.kept,
            "stations": [station.id for station in self.timetable.stations],
            "types": dict(Counter(train.type for train in self.trains).most_common()),
            "left_out": self.timetable.left_out,
            "proved": [count._asdict() | {"text": str(count)} for count in proved_counts(self.timetable)],
            "warnings": self.warnings,
        }


def cut_corridor(feed: Feed, asked: CorridorRequest, source: str) -> ImportedTimetable:
    line = _line(feed, asked, source)
    feed = in_local_time(feed, line.stations[0], asked.date)
    routes = ThroughRoutes(feed, _with_halts(feed, line, asked))
    if beside := [name for name in line.stations if name not in routes.place]:
        line = replace(line, stations=[name for name in line.stations if name in routes.place])
        feed.warnings.append(f"Left out {some(beside)}: trains on this line are too fast to go that way.")
    followed = [routes.followed(run) for run in feed.runs]
    runs = _belonging(followed, line, asked.both_ways)
    if problems := [problem for run in runs for problem in backwards(run)]:
        raise InputError(*dict.fromkeys(problems))
    published: list[Sequence[FeedStop]] = [
        [stop for stop in run.stops if not stop.doubt_s] for run in runs if not run.day
    ]
    spacing = find_spacing(feed, line.stations, published, asked.km)
    named = list(named_trains(runs))
    trains = [
        _train(*both, others, line.stations, spacing, routes.quickest)
        for both, others in zip(named, coupled_to(named), strict=True)
    ]
    elsewhere = [run.number for run in followed if not run.day and any(s.station == LEFT_THE_LINE for s in run.stops)]
    guesses = list(
        _guesses(_belonging([routes.followed(run) for run in feed.filtered], line, asked.both_ways), elsewhere)
    )
    oncoming = not asked.both_ways and len(_belonging(followed, line, both_ways=True)) > len(runs)
    timetable = Timetable(
        format=TIMETABLE_FORMAT,
        name=f"{line.stations[0]} to {line.stations[-1]}",
        credit=feed.credit,
        date=asked.date,
        timezone=feed.timezone,
        daily=asked.date is None,
        assumed=("headway", "tracks"),
        left_out="up" if oncoming else None,
        guesses=(
            *(guess for guess, _ in guesses),
            *(TimetableGuess(text=text, about=(WHOLE_TIMETABLE,)) for text in line.unordered),
        ),
        stations=tuple(_stations(feed, line, spacing)),
        trains=tuple(trains),
    )
    warnings = [*feed.warnings, *_notes(runs), *(warning for _, warning in guesses), *_warnings(trains, spacing)]
    return ImportedTimetable(timetable, feed.format, feed.read, warnings)


def _with_halts(feed: Feed, line: StationOrder, asked: CorridorRequest) -> StationOrder:
    """The line with its halts too, which would otherwise seem to be another route beside it."""
    if asked.all_stations:
        return line
    quiet, ends = replace(feed, warnings=[]), (line.stations[0], line.stations[-1])
    via = [find_station(quiet, name, "", "") for name in asked.via]
    whole = find_line(quiet, *ends, via=via, both_ways=asked.both_ways, all_stations=True)
    in_order = whole and [name for name in whole.stations if name in line.stations] == line.stations
    return whole if whole and in_order else line


def _line(feed: Feed, asked: CorridorRequest, source: str) -> StationOrder:
    when = f" on {asked.date}" if asked.date else ""
    origin, goal, *via = (find_station(feed, name, when, source) for name in (asked.origin, asked.goal, *asked.via))
    if origin == goal:
        raise refuse(f"The corridor would begin and end at {origin}", "Give --from and --to two different stations.")
    if line := find_line(feed, origin, goal, via=via, both_ways=asked.both_ways, all_stations=asked.all_stations):
        return line
    ends = Counter(
        run.stops[-1].station for run in feed.runs if not run.day and any(s.station == origin for s in run.stops[:-1])
    )
    remedy = f"Trains from {origin} run to {some(name for name, _ in ends.most_common())}." if ends else ""
    cause = f"No train runs from {origin} to {goal}{when}"
    raise refuse(cause, remedy or f"Every train ends at {origin}: swap --from and --to, or add --both-ways.", source)


def _belonging(runs: list[FeedTrain], line: StationOrder, both_ways: bool) -> list[FeedTrain]:
    """Each run cut down to its stops on the line. One that turns back, or leaves and rejoins, gives several."""
    place = {name: index for index, name in enumerate(line.stations)}
    found = []
    for run in runs:
        for stops in _stretches(run.stops, place, line.elsewhere):
            start, end = stops[0].arrive + run.day * DAY_S, stops[-1].depart + run.day * DAY_S
            forward = place[stops[0].station] < place[stops[1].station]
            if (forward or both_ways) and (not run.day or (end >= _ENDS_AFTER_S and start <= _BEGINS_BEFORE_S)):
                found.append(replace(run, stops=tuple(stops)))
    return sorted(found, key=lambda run: (run.day != 0, run.day, run.stops[0].depart, run.number, run.key))


def _stretches(stops: Sequence[FeedStop], place: dict[str, int], elsewhere: set[str]) -> list[list[FeedStop]]:
    stretches: list[list[FeedStop]] = [[]]
    for stop in stops:
        stretch = stretches[-1]
        if stop.station in elsewhere or stop.station == LEFT_THE_LINE:
            stretches.append([])
        elif stop.station not in place:
            continue
        elif stretch and stretch[-1].station == stop.station:  # it went up a branch and came back
            stretches.append([stop])
        elif len(stretch) > 1 and _turns(*(place[s.station] for s in (*stretch[-2:], stop))):
            stretches.append([stretch[-1]._replace(arrive=stretch[-1].depart), stop])
        else:
            stretch.append(stop)
    return [stretch for stretch in stretches if len(stretch) > 1]


def _turns(first: int, second: int, third: int) -> bool:
    return (second - first) * (third - second) < 0


def _train(
    name: str, run: FeedTrain, others: tuple[str, ...], stations: list[str], spacing: StationSpacing, quickest: Quickest
) -> Train:
    place = {station: index for index, station in enumerate(stations)}
    stops = [run.stops[0]]
    for left, reached in pairwise(run.stops):
        here, there = place[left.station], place[reached.station]
        step = 1 if there > here else -1
        names = [stations[index] for index in range(here, there + step, step)]
        lengths = spacing.lengths[min(here, there) : max(here, there)][::step]
        times = passing_times(left.depart, reached.arrive, names, lengths, quickest)
        passed = zip(range(here + step, there, step), times, strict=True)
        stops += [*(FeedStop(stations[index], time, time, "estimated") for index, time in passed), reached]
    calls = [stop for stop in run.stops if stop.gtfs[:2] != (1, 1)]
    return Train(
        id=name,
        type=run.type,
        day=run.day,
        times=tuple(Timing(*stop[:3]) for stop in stops),
        passes=tuple(stop.station for stop in stops if stop.kind == "pass"),
        estimated=tuple(stop.station for stop in stops if stop.kind == "estimated"),
        doubt_s=max(stop.doubt_s for stop in stops),
        doubtful=run.doubtful and any(stop.doubt_s for stop in stops),
        coupled_to=others,
        pickup={stop.station: stop.gtfs[0] for stop in calls if stop.gtfs[0]},
        drop_off={stop.station: stop.gtfs[1] for stop in calls if stop.gtfs[1]},
        approximate=tuple(stop.station for stop in calls if stop.gtfs[2] == APPROXIMATE),
        untimed=tuple(stop.station for stop in calls if stop.gtfs[2] == BLANK),
    )


def _stations(feed: Feed, line: StationOrder, spacing: StationSpacing) -> Iterator[Station]:
    for index, name in enumerate(line.stations):
        place = feed.places[name]
        lat, lon = place.point or (None, None)
        yield Station(id=name, name=place.english, km=spacing.km[index] if spacing.km else None, lat=lat, lon=lon)


def _notes(runs: list[FeedTrain]) -> Iterator[str]:
    numbers: dict[str, list[str]] = {}
    for run in runs:
        for note in () if run.day else run.notes:
            numbers.setdefault(note, []).append(run.number)
    yield from (f"{note}: {some(trains)}." for note, trains in numbers.items())


def _guesses(filtered: list[FeedTrain], elsewhere: list[str]) -> Iterator[tuple[TimetableGuess, str]]:
    """The trains that are not there, as each answer will say it and as the import does."""
    if routes := Counter(route for route, _ in {(run.route, run.key) for run in filtered}):
        counts = some(f"{count} of {route}" for route, count in sorted(routes.items(), key=lambda r: (-r[1], r[0])))
        what = f"left out {counted(routes.total(), 'more train')} on this corridor ({counts})"
        guess = TimetableGuess(text=f"the import's filter {what}: took them not to run", about=(WHOLE_TIMETABLE,))
        yield guess, f"The filter {what}. New trains will not be kept clear of them."
    if elsewhere:
        what = f"{counted(len(elsewhere), 'train')}, whose times fit only another route: {some(elsewhere)}"
        guess = TimetableGuess(text=f"left out, in whole or in part, {what}", about=(WHOLE_TIMETABLE,))
        yield guess, f"Left out, in whole or in part, {what}."


def _warnings(trains: list[Train], spacing: StationSpacing) -> Iterator[str]:
    own = [train for train in trains if not train.day]
    if through := [train.id for train in own if train.doubt_s]:
        yield f"Estimated the times of {counted(len(through), 'train')} that pass without calling: {some(through)}."
    if doubtful := [train.id for train in own if train.doubtful]:
        yield f"Of those, {len(doubtful):,} may take another route, and are marked doubtful: {listed(doubtful)}."
    if portions := [f"{train.id} to {listed(train.coupled_to)}" for train in own if train.coupled_to]:
        yield f"Trains that share their times are taken to be coupled: {some(portions)}."
    if passing := [name for train in own for name in train.passes]:
        yield f"Trains that are timed at {some(passing)} with no boarding or alighting are marked as passing."
    if count := sum(len(train.estimated) for train in own):
        yield (
            f"Estimated {counted(count, 'passing time')}, by {spacing.basis}. "
            "They are marked, and may show conflicts that do not exist."
        )
    yield (
        "The feed has no headways, track counts, freight or empty moves. "
        "The timetable assumes double track and 3 min between trains: edit it where that is wrong."
    )
