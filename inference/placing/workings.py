"""The part of each of a timetable's trains that is on the layout."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby, pairwise

from inference.placing.stations import StationMatch, StopPlace
from kb.errors import Problem, listed, raise_any
from kb.formats.corridor.feed import Feed, FeedStop, FeedTrain, named_trains
from kb.formats.corridor.names import folded
from kb.units import DAY_S, natural

Window = tuple[int, int]


@dataclass(frozen=True, eq=False)
class Working:
    """One train from where it comes onto the layout to where it leaves it."""

    id: str
    run: FeedTrain
    stops: tuple[FeedStop, ...]
    before: FeedStop | None  # its last stop before the layout,
    after: FeedStop | None  # and its next one after

    @property
    def left_out(self) -> list[str]:
        """The stations between its first and its last on the layout at which it is not made to call."""
        names = [stop.station for stop in self.run.stops if stop.kind == "call"]
        own = [stop.station for stop in self.stops if stop.kind == "call"]
        first = names.index(own[0])
        last = names.index(own[-1], first) if own[-1] in names[first:] else first
        return [name for name in names[first:last] if name not in own]

    @property
    def times(self) -> Window:
        return self.stops[0].arrive, self.stops[-1].depart


def workings_of(feed: Feed, matches: Mapping[str, StationMatch], window: Window | None) -> list[Working]:
    """In order of time. A `window` also brings in the trains of earlier days that still run then."""
    found = []
    for number, run in named_trains([run for run in feed.runs if not run.day or (window and run.day < 0)]):
        stops = [_moved(stop, run.day * DAY_S) for stop in run.stops]
        name = f"{number} (day {run.day})" if run.day else number
        for part, (before, own, after) in enumerate(_parts(feed, stops, matches), 1):
            timed = [stop for stop in own if stop.kind == "call"]
            during = any(stop.arrive <= window[1] and window[0] <= stop.depart for stop in timed) if window else timed
            if during and own[0].arrive >= 0:
                found.append(Working(name if part == 1 else f"{name} (part {part})", run, own, before, after))
    return sorted(found, key=lambda working: (working.times, working.id))


def _moved(stop: FeedStop, seconds: int) -> FeedStop:
    return stop._replace(arrive=stop.arrive + seconds, depart=stop.depart + seconds) if seconds else stop


def _parts(
    feed: Feed, stops: list[FeedStop], matches: Mapping[str, StationMatch]
) -> Iterator[tuple[FeedStop | None, tuple[FeedStop, ...], FeedStop | None]]:
    """Each unbroken row of calls on the layout. Only a stop that is known to be off it breaks a row."""
    on = [number for number, stop in enumerate(stops) if stop.station in matches and stop.kind in ("call", "untimed")]
    kept = [
        stop
        for number, stop in enumerate(stops if on else ())
        if number in on
        or (stop.station not in matches and (feed.places[stop.station].point or not on[0] < number < on[-1]))
    ]
    groups = [tuple(group) for _, group in groupby(kept, lambda stop: stop.station in matches)]
    for number, group in enumerate(groups):
        if group[0].station in matches:
            before = groups[number - 1][-1] if number else None
            yield before, _one_at_each(group, matches), groups[number + 1][0] if groups[number + 1 :] else None


def _one_at_each(stops: tuple[FeedStop, ...], matches: Mapping[str, StationMatch]) -> tuple[FeedStop, ...]:
    """Two of the timetable's stations may be one of the layout's."""
    merged = []
    for _, group in groupby(stops, lambda stop: matches[stop.station].station):
        same = list(group)
        timed = [stop for stop in same if stop.kind == "call"] or same
        merged.append(timed[0]._replace(depart=timed[-1].depart))
    return tuple(merged)


def coupled(workings: list[Working]) -> Iterator[tuple[Working, Working]]:
    """Each working that runs the whole way at the times of an earlier one, and that one. Feeds list portions so."""
    first: dict[object, Working] = {}
    for working in workings:
        stops = [stop for stop in (working.before, *working.stops, working.after) if stop]
        hops = tuple((a.station, a.depart, a.platform, b.station, b.arrive, b.platform) for a, b in pairwise(stops))
        if hops and first.setdefault(hops, working) is not working:
            yield working, first[hops]


def booked_places(stop: FeedStop, match: StationMatch) -> tuple[StopPlace, ...]:
    """The parts of the platform that a stop names, or nothing. Words round the number, such as its sections, may go."""
    words = folded(stop.platform).split()
    numbers = ["".join(words), *(word for word in words if any(map(str.isdigit, word)))][:2]
    numbers += re.findall(r"\d+", stop.platform)[:1]
    for number in filter(None, numbers):
        for exact in (True, False):
            if found := tuple(
                place for place in match.places if place.mapped and _is_numbered(place, number, exact=exact)
            ):
                return found
    return ()


def _is_numbered(place: StopPlace, number: str, *, exact: bool) -> bool:
    """An island may have two numbers, and a number may have letters for its parts."""
    own = folded(place.platform.number or place.platform.track)
    if exact:
        return own.replace(" ", "").lstrip("0") == number.lstrip("0")
    return bool(place.platform.number) and number.lstrip("0") in (part.lstrip("0") for part in re.findall(r"\d+", own))


def check_platforms(workings: list[Working], matches: Mapping[str, StationMatch]) -> None:
    """Refuse a platform that a station lacks, unless the layout numbers none of its platforms."""
    problems = []
    for working, stop in ((one, stop) for one in workings for stop in one.stops if stop.platform):
        match = matches[stop.station]
        numbers = sorted({place.platform.number for place in match.places} - {""}, key=natural)
        if numbers and not booked_places(stop, match):
            cause = f"Train {working.id} is at platform {stop.platform}, which {match.station} does not have"
            remedy = f"Use {listed(numbers, 'or')}, or leave it blank to have one chosen."
            problems.append(Problem(cause, remedy, working.run.source, stop.line))
    raise_any(sorted(problems, key=lambda problem: problem.line or 0))
