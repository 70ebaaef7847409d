"""A GTFS feed's trains on one date, and those of the days either side."""

import datetime as dt
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice

from kb.errors import listed, refuse, some
from kb.formats.corridor.feed import NEIGHBOURS, Feed, FeedTrain, moved
from kb.formats.gtfs.archive import Archive
from kb.formats.gtfs.calendar import check_covers, clock_change_s, read_calendar
from kb.formats.gtfs.routes import RAIL_TYPES, GtfsTrip, check_types, chosen_routes, read_routes, read_trips, type_name
from kb.formats.gtfs.stations import Stations, read_stations
from kb.formats.gtfs.times import StopTimes, read_frequencies, read_stop_times, trips_at
from kb.model.timetable import MAX_DAYS_APART
from kb.units import DAY_S, clock, counted

_DAYS_SOUGHT = 400
_BLANKS = "Calls that have no time are kept as estimated passing times"
_INEXACT = "Spaced evenly, since the feed gives a headway and no exact times"


def read_gtfs(archive: Archive, date: dt.date | None, route_names: Sequence[str], route_types: Sequence[int]) -> Feed:
    """The trips of the `route_types`, or else of every rail type, on `date`, or else on any day."""
    routes = read_routes(archive)
    trips = read_trips(archive, routes)
    types = frozenset(route_types) or RAIL_TYPES
    check_types(trips, types, archive)
    chosen = chosen_routes(routes, route_names, types, archive)
    warnings: list[str] = []
    running = _running(archive, trips, date, warnings)
    if not any(trip.route.id in chosen for trip in running[0]):
        cause = "None of the chosen routes has a trip" + (f" on {date}, a {date:%A}" if date else "")
        raise refuse(cause, " ".join([_other_dates(archive, trips, chosen, date), *warnings]), archive.path)

    stations = read_stations(archive)
    times = read_stop_times(archive, stations, trips, wanted := _wanted(running, types))
    if date and (days := min(times.latest_s // DAY_S, MAX_DAYS_APART - 1)) > -NEIGHBOURS[0]:  # a trip runs for days
        running = _running(archive, trips, date, [], range(-days, NEIGHBOURS[-1] + 1))
        times = read_stop_times(archive, stations, trips, wanted := _wanted(running, types))
    starts, inexact = read_frequencies(archive, wanted)
    credit, timezone = _publisher(archive, {routes[route].agency for route in chosen})
    read = {"routes": len(routes), "stations": len(stations.places), "trains": len(trips), "calls": times.rows}
    feed = Feed("GTFS", stations.places, [], read, credit=credit, timezone=timezone, warnings=warnings)
    feed.left_out_at = partial(_other_types, archive, stations, trips, types)
    source, doubts = archive.source("stop_times.txt"), {_BLANKS: times.with_blanks, _INEXACT: inexact}
    for day, found in running.items():
        shift = clock_change_s(date, day, timezone) if date else 0
        for trip in found:
            if len(stops := times.stops.get(trip.id, ())) < 2 or (day and trip.route.id not in chosen):
                continue
            notes = tuple(note for note, concerned in doubts.items() if trip.id in concerned)
            pattern = FeedTrain(
                trip.number,
                trip.id,
                trip.type,
                trip.route.name,
                stops,
                source,
                day,
                notes,
                trip.route.short_name,
                trip.block,
            )
            runs = [moved(run, shift) for run in _repeated(pattern, starts.get(trip.id))]
            (feed.runs if trip.route.id in chosen else feed.filtered).extend(runs)
    if all(run.day for run in feed.runs):
        cause = f"None of the chosen trips is a train with two timed stops{f' on {date}' if date else ''}"
        remedy = "Check the date and the routes, and that the file is whole."
        if times.strangers:
            remedy += f" It has times for {some(sorted(times.strangers), 3)}, which trips.txt lacks."
        raise refuse(cause, remedy, source)
    if not date:
        feed.runs, feed.filtered = _distinct(feed.runs, trips), _distinct(feed.filtered, trips)
        warnings.append("All days are laid over each other, so trains that never run on the same day may conflict.")
    warnings += _warnings(running[0], chosen, types, times)
    return feed


def _wanted(running: dict[int, list[GtfsTrip]], types: frozenset[int]) -> set[str]:
    found = (trip for day in running.values() for trip in day if trip.route.type in types | RAIL_TYPES)
    return {trip.id for trip in found if not trip.is_bus}


def _other_types(
    archive: Archive, stations: Stations, trips: dict[str, GtfsTrip], types: frozenset[int], names: Sequence[str]
) -> list[int]:
    stops = {stop for stop, name in stations.of_stop.items() if name in names}
    return sorted({trips[trip].route.type for trip in trips_at(archive, stops, trips) if trip in trips} - types)


def _running(
    archive: Archive,
    trips: dict[str, GtfsTrip],
    date: dt.date | None,
    warnings: list[str],
    near: Iterable[int] = NEIGHBOURS,
) -> dict[int, list[GtfsTrip]]:
    if not date:
        return {0: list(trips.values())}
    calendar = read_calendar(archive)
    check_covers(calendar, date, archive)
    if strangers := sorted({trip.service for trip in trips.values()} - calendar.known):
        warnings.append(f"No calendar says when these services run, so their trips are left out: {some(strangers)}.")
    days = (day for day in near if 1 <= date.toordinal() + day <= dt.date.max.toordinal())
    services = {day: calendar.services(date + dt.timedelta(day)) for day in days}
    return {day: [trip for trip in trips.values() if trip.service in found] for day, found in services.items()}


def _other_dates(archive: Archive, trips: dict[str, GtfsTrip], chosen: set[str], date: dt.date | None) -> str:
    """A remedy, with the nearest dates on which the chosen routes do run."""
    calendar, services = read_calendar(archive), {trip.service for trip in trips.values() if trip.route.id in chosen}
    if not date or not (span := calendar.span()):
        return "Try another date, or other routes."
    near = (date.toordinal() + sign * days for days in range(1, _DAYS_SOUGHT) for sign in (-1, 1))
    days = (dt.date.fromordinal(day) for day in near if span[0].toordinal() <= day <= span[1].toordinal())
    served = sorted(islice((day for day in days if services & calendar.services(day)), 3))
    such_as = f", such as {listed(map(str, served), 'or')}" if served else ""
    return f"Try another date{such_as}, or other routes. The feed covers {span[0]} to {span[1]}."


def _publisher(archive: Archive, used: set[str]) -> tuple[str, str]:
    """Whose data it is, and its time zone."""
    agencies = list(archive.optional("agency.txt", ["agency_name"], ["agency_id", "agency_timezone"]) or ())
    names = [row.text("agency_name", "") for row in agencies if row.text("agency_id", "") in used or "" in used]
    for file, column in (("feed_info.txt", "feed_publisher_name"), ("attributions.txt", "organization_name")):
        names += [row.text(column, "") for row in archive.optional(file, [], [column]) or ()]
    return listed(dict.fromkeys(filter(None, names))), agencies[0].text("agency_timezone", "") if agencies else ""


def _repeated(pattern: FeedTrain, starts: list[int] | None) -> Iterator[FeedTrain]:
    if starts is None:
        yield pattern
    for start in starts or ():
        named = replace(pattern, number=f"{pattern.number}@{clock(start)}", key=f"{pattern.key}@{clock(start)}")
        yield moved(named, start - pattern.stops[0].depart)


def _distinct(runs: list[FeedTrain], trips: dict[str, GtfsTrip]) -> list[FeedTrain]:
    """The trains without repeats. A feed repeats a train for each period of its calendar.

    Two numbers at the same times are coupled trains.
    """
    first: dict[object, FeedTrain] = {}
    for run in runs:
        number = run.number if run.key in trips and trips[run.key].is_numbered else None
        first.setdefault((number, run.type, tuple(stop[:4] for stop in run.stops)), run)
    return list(first.values())


def _warnings(running: list[GtfsTrip], chosen: set[str], types: frozenset[int], times: StopTimes) -> Iterator[str]:
    own = [trip for trip in running if trip.route.id in chosen]
    if types == RAIL_TYPES and (others := Counter(t.route.type for t in running if t.route.type not in types)):
        kinds = listed(map(type_name, sorted(others)))
        yield f"Left out {counted(others.total(), 'trip')} of route type {kinds}. --route-type chooses the types."
    times.buses |= {trip.id for trip in own if trip.is_bus}
    if buses := [trip.number for trip in own if trip.id in times.buses]:
        count = counted(len(buses), "replacement bus", "replacement buses")
        yield f"Left out {count} on rail routes: {some(buses, 3)}."
    if empty := [trip.number for trip in own if len(times.stops.get(trip.id, ())) < 2 and trip.id not in times.buses]:
        yield f"Left out {counted(len(empty), 'trip')} with fewer than two timed stops: {some(empty)}."
    if times.strangers:
        yield f"stop_times.txt has trips that trips.txt lacks, and they are left out: {some(sorted(times.strangers))}."
