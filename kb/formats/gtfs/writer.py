"""A timetable as a GTFS feed: a route for each type of train, and a trip for each train."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator, Sequence
from datetime import timedelta
from typing import Any

from kb.errors import InputNote
from kb.formats.gtfs.calendar import WEEKDAYS, clock_change_s
from kb.model.timetable import Timetable, Train
from kb.units import counted, figure, long_clock

Rows = Iterator[Sequence[Any]]

RAIL = 2
_UNTYPED = "Train"
_NO_URL = "https://example.org/"  # GTFS demands an address, and a timetable has none


def gtfs_bytes(timetable: Timetable) -> bytes:
    """The zip file. The same timetable always gives the same bytes."""
    if unplaced := [station for station in timetable.stations if station.lat is None or station.lon is None]:
        note = (
            f"GTFS requires a position for each stop, and it is left empty for {counted(len(unplaced), 'station')}. "
            "Give them lat and lon in the timetable before you publish the feed."
        )
        warnings.warn(note, InputNote, stacklevel=2)
    tables = {
        "agency.txt": _agency(timetable),
        "stops.txt": _stops(timetable),
        "routes.txt": _routes(timetable),
        "trips.txt": _trips(timetable),
        "stop_times.txt": _stop_times(timetable),
        "calendar_dates.txt" if timetable.date else "calendar.txt": _calendar(timetable),
    }
    if timetable.credit:
        tables["attributions.txt"] = iter([("organization_name", "is_producer"), (timetable.credit, 1)])
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, rows in tables.items():
            text = io.StringIO()
            csv.writer(text).writerows(rows)
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, text.getvalue(), zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _agency(timetable: Timetable) -> Rows:
    yield "agency_id", "agency_name", "agency_url", "agency_timezone"
    yield "1", timetable.name or "Timetable", _NO_URL, timetable.timezone or "Etc/UTC"


def _stops(timetable: Timetable) -> Rows:
    yield "stop_id", "stop_name", "stop_lat", "stop_lon"
    for station in timetable.stations:
        yield station.id, station.id, station.lat, station.lon


def _routes(timetable: Timetable) -> Rows:
    yield "route_id", "agency_id", "route_short_name", "route_long_name", "route_type"
    for kind in dict.fromkeys(train.type or _UNTYPED for train in _trains(timetable)):
        yield kind, "1", "", kind, RAIL


def _trips(timetable: Timetable) -> Rows:
    order = timetable.order()
    yield "route_id", "service_id", "trip_id", "trip_headsign", "trip_short_name", "direction_id", "new_train"
    for train in _trains(timetable):
        first, last = train.times[0].station, train.times[-1].station
        against = int(order[last] < order[first])
        yield train.type or _UNTYPED, f"day{train.day}", _trip_id(train), last, train.id, against, int(train.new)


def _stop_times(timetable: Timetable) -> Rows:
    km = {station.id: station.km for station in timetable.stations}
    yield (
        *("trip_id", "arrival_time", "departure_time", "stop_id", "stop_sequence"),
        *("pickup_type", "drop_off_type", "shape_dist_traveled", "timepoint"),
    )
    for train in _trains(timetable):
        start, before = km[train.times[0].station], None
        # Our times count on from the date's midnight, and those of GTFS from each trip's own day.
        shift = clock_change_s(timetable.date, train.day, timetable.timezone) if timetable.date else 0
        for sequence, (station, arrive, depart) in enumerate(train.times, 1):
            here, estimated = km[station], station in train.estimated
            closed = int(estimated or station in train.passes)
            # The distances must rise, so a station at the km of the last has none.
            run_km = "" if start is None or here is None or here == before else figure(abs(here - start))
            before = here
            times = [long_clock(max(time - shift, 0)) for time in (arrive, depart)]
            if station in train.untimed:
                times, closed = ["", ""] if 1 < sequence < len(train.times) else times, 0
            boarding = train.pickup.get(station, closed), train.drop_off.get(station, closed)
            exact = not estimated and station not in train.approximate
            yield _trip_id(train), *times, station, sequence, *boarding, run_km, int(exact)


def _calendar(timetable: Timetable) -> Rows:
    if timetable.date:
        yield "service_id", "date", "exception_type"
        for day in sorted({train.day for train in timetable.trains}):
            yield f"day{day}", f"{timetable.date + timedelta(day):%Y%m%d}", 1
    else:
        yield "service_id", *WEEKDAYS, "start_date", "end_date"
        yield "day0", *[1] * 7, "20000101", "20991231"


def _trains(timetable: Timetable) -> list[Train]:
    """The trains to write. With no date there is one service for every day, so other days' trains are left out."""
    return [train for train in timetable.trains if timetable.date or not train.day]


def _trip_id(train: Train) -> str:
    return f"{train.id} (day {train.day:+})" if train.day else train.id
