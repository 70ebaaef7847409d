"""The stops of each trip, in running order and with a time at each."""

from collections import Counter
from collections.abc import Container, Iterator
from dataclasses import dataclass, field
from functools import cache
from itertools import pairwise

from kb.errors import refuse
from kb.formats import cells
from kb.formats.corridor.feed import APPROXIMATE, BLANK, EXACT, FeedStop, Kind, shared_out, straight_km
from kb.formats.gtfs.archive import Archive
from kb.formats.gtfs.stations import Stations
from kb.units import parse_clock

MAX_REPEATS = 2000  # of one trip by frequencies.txt: more than one a minute, day and night
MAX_ALL_REPEATS = 100_000

_BLANK = -1
_ONE, _NOUGHT = ("1", "1.0"), ("0", "0.0")  # a data frame saves a column with blanks as decimals
_CODES = {f"{code}{decimals}": code for code in (1, 2, 3) for decimals in ("", ".0")}
_REQUIRED = ("trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time")
_OPTIONAL = ("pickup_type", "drop_off_type", "timepoint", "shape_dist_traveled", "track")


@dataclass
class StopTimes:
    """The stops of each trip, and what was odd in stop_times.txt."""

    stops: dict[str, tuple[FeedStop, ...]] = field(default_factory=dict)  # by trip
    rows: int = 0
    strangers: set[str] = field(default_factory=set)  # trips that trips.txt lacks
    buses: set[str] = field(default_factory=set)
    with_blanks: set[str] = field(default_factory=set)
    latest_s: int = 0  # of any trip


def read_stop_times(archive: Archive, stations: Stations, known: Container[str], wanted: Container[str]) -> StopTimes:
    """Read the stops of the `wanted` trips only, since a feed holds months of trips."""
    table = archive.table("stop_times.txt", _REQUIRED, _OPTIONAL)
    times, seconds = StopTimes(), cache(parse_clock)
    found: dict[str, dict[int, FeedStop]] = {}
    by_bus: Counter[str] = Counter()
    all_times: set[str] = set()
    for line, values in table.tuples(*_REQUIRED, *_OPTIONAL):
        times.rows += 1
        all_times.add(values[4])
        if (trip := cells.name_among(values[0], known)) not in wanted:
            if trip not in known:
                times.strangers.add(trip)
            continue
        _, stop_id, sequence, arrive, depart, pickup, drop_off, timepoint, along, track = values
        if not stop_id:
            continue  # a zone that is served on demand
        if (stop_id := cells.name_among(stop_id, stations.of_stop)) not in stations.of_stop:
            cause = f"Trip {trip} calls at stop '{stop_id}', which stops.txt lacks"
            raise refuse(cause, "Add the stop, or correct stop_id.", table.source, line)
        try:
            pair = (seconds(arrive or depart), seconds(depart or arrive)) if arrive or depart else (_BLANK, _BLANK)
            place = int(_number("stop_sequence", sequence))
            distance = _number("shape_dist_traveled", along) if along else None
        except ValueError as error:
            cause, _, remedy = str(error).rpartition(". ")
            raise refuse(cause, remedy, table.source, line) from None
        calls = pickup not in _ONE or drop_off not in _ONE
        kind: Kind = "call" if calls else "estimated" if timepoint in _NOUGHT else "pass"
        exact = BLANK if pair[0] == _BLANK else APPROXIMATE if timepoint in _NOUGHT else EXACT
        codes, platform = (
            (_CODES.get(pickup, 0), _CODES.get(drop_off, 0), exact),
            stations.platform_of[stop_id] or track,
        )
        stop = FeedStop(stations.of_stop[stop_id], *pair, kind, distance, line, platform, codes)
        if found.setdefault(trip, {}).setdefault(place, stop)[:3] != stop[:3]:
            cause = f"Trip {trip} has stop_sequence {place} twice: it is on line {found[trip][place].line} too"
            raise refuse(cause, "Number its stops in running order.", table.source, line)
        by_bus[trip] += track.upper() == "BUS"  # how Metro-North files a replacement bus under a rail route
    hours = (text.partition(":")[0].strip() for text in all_times)
    times.latest_s = 3600 * max((int(text) + 1 for text in hours if text.isdecimal() and len(text) < 5), default=0)
    for trip, numbered in found.items():
        stops = [numbered[place] for place in sorted(numbered)]
        if by_bus[trip] >= len(stops):
            times.buses.add(trip)
            continue
        if any(stop.arrive == _BLANK for stop in stops):
            times.with_blanks.add(trip)
            stops = list(_filled(stops, stations))
        times.stops[trip] = _one_for_each_station(stops)
    return times


def trips_at(archive: Archive, stops: Container[str], known: Container[str]) -> set[str]:
    """The trips that call at any of these stops."""
    rows = archive.table("stop_times.txt", _REQUIRED, _OPTIONAL).tuples("trip_id", "stop_id")
    return {cells.name_among(trip, known) for _, (trip, stop) in rows if cells.name_among(stop, stops) in stops}


def _number(column: str, text: str) -> float:
    try:
        if 0 <= (value := float(text.replace(",", "."))) < 1e15:
            return value
    except ValueError:
        pass
    raise ValueError(f"{column} cannot be '{text}'. Give a number, 0 or more.")


def _filled(stops: list[FeedStop], stations: Stations) -> Iterator[FeedStop]:
    """Estimate blank times from the timed stops on either side. Stops beyond the last timed one are left out."""
    timed = [index for index, stop in enumerate(stops) if stop.arrive != _BLANK]
    yield from (stops[index] for index in timed[:1])
    for start, end in pairwise(timed):
        part = stops[start : end + 1]
        times = shared_out(part[0].depart, part[-1].arrive, _lengths(part, stations))
        for stop, time in zip(part[1:-1], times, strict=True):
            yield stop._replace(arrive=time, depart=time, kind="estimated")
        yield part[-1]


def _lengths(stops: list[FeedStop], stations: Stations) -> list[float]:
    along = [stop.along for stop in stops if stop.along is not None]
    if len(along) == len(stops) and along == sorted(along):
        return [b - a for a, b in pairwise(along)]
    points = [point for stop in stops if (point := stations.places[stop.station].point)]
    return [straight_km(a, b) for a, b in pairwise(points)] if len(points) == len(stops) else [1] * (len(stops) - 1)


def _one_for_each_station(stops: list[FeedStop]) -> tuple[FeedStop, ...]:
    """Merge stops at one station. A train that arrives at one platform and leaves from another has made one call."""
    merged: list[FeedStop] = []
    for stop in stops:
        if merged and merged[-1].station == stop.station:
            first = merged.pop()
            stop = stop._replace(arrive=first.arrive, kind=first.kind if first.kind == "call" else stop.kind)
        merged.append(stop)
    return tuple(merged)


def read_frequencies(archive: Archive, wanted: Container[str]) -> tuple[dict[str, list[int]], set[str]]:
    """The departures of each trip that is only a pattern, and which of those trips keep to no exact times."""
    starts: dict[str, list[int]] = {}
    inexact, total = set(), 0
    columns = ["trip_id", "start_time", "end_time", "headway_secs"]
    for row in archive.optional("frequencies.txt", columns, ["exact_times"]) or ():
        if (trip := row.name("trip_id", wanted)) in wanted:
            first, end = row.clock("start_time"), row.clock("end_time")
            if end < first:
                raise row.refuse("end_time is before start_time", "Count on past midnight, as in 24:20:00.")
            repeats = range(first, end, row.whole("headway_secs", least=1))
            starts.setdefault(trip, []).extend(repeats[: MAX_REPEATS + 1])
            if len(starts[trip]) > MAX_REPEATS:
                cause = f"Trip {trip} would run past the limit of {MAX_REPEATS:,} times a day"
                raise row.refuse(cause, "Check that headway_secs is in seconds.")
            if (total := total + len(repeats)) > MAX_ALL_REPEATS:
                cause = f"The frequencies make more trains than the limit of {MAX_ALL_REPEATS:,}"
                raise row.refuse(cause, "Cut the feed down to the routes that you need.")
            if not row.flag("exact_times", False):
                inexact.add(trip)
    return {trip: sorted(set(times)) for trip, times in starts.items()}, inexact
