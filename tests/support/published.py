"""Small GTFS feeds and Korail workbooks, written from a few words."""

import datetime as dt
import zipfile
from itertools import combinations

import pointsman

WEDNESDAY = "2026-03-04"
ONE_TRAIN = {"1": "A 08:00, B 08:10-08:12, D 08:32"}
WEEK = "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"


def gtfs_files(trips, **others):
    """`trips` maps an id to its calls, as in "A 08:00, B 08:10-08:12, C". Stations A to H lie 11 km apart."""
    times = ["trip_id,arrival_time,departure_time,stop_id,stop_sequence"]
    for trip, calls in trips.items():
        for sequence, call in enumerate(calls.split(", "), 1):
            stop, _, clocks = call.partition(" ")
            both = [f"{clock}:00" if clock else "" for clock in clocks.split("-")]
            times.append(f"{trip},{both[0]},{both[-1]},{stop},{sequence * 5}")
    files = {
        "agency": "agency_name,agency_url,agency_timezone\nOur Rail,https://example.org,Europe/Berlin\n",
        "stops": "stop_id,stop_name,stop_lat,stop_lon\n"
        + "".join(f"{name},{name},{50 + place / 10},8\n" for place, name in enumerate("ABCDEFGH")),
        "routes": "route_id,route_short_name,route_long_name,route_type\nr,Local,,2\n",
        "trips": "route_id,service_id,trip_id\n" + "".join(f"r,all,{trip}\n" for trip in trips),
        "calendar": WEEK + "all,1,1,1,1,1,1,1,20260101,20261231\n",
        "stop_times": "\n".join(times) + "\n",
    } | {name.removesuffix("_txt"): text for name, text in others.items()}
    return {f"{name}.txt": text for name, text in files.items() if text is not None}


def gtfs(folder, trips, inside="", **others):
    path = folder / "feed.zip"
    with zipfile.ZipFile(path, "w") as archive:
        for name, text in gtfs_files(trips, **others).items():
            archive.writestr(inside + name, text)
    return path


def cut(feed, origin="A", goal="D", **choices):
    when = {} if choices.get("all_days") else {"date": WEDNESDAY}
    return pointsman.import_timetable(feed, origin=origin, goal=goal, **when | choices)


def times(imported):
    """Each of the date's trains in the form that `gtfs` takes, with ~ before an estimate."""
    return {
        train["id"]: ", ".join(
            f"{station} {'~' * (station in train.get('estimated', ()))}{'-'.join(dict.fromkeys(clocks))}"
            for station, *clocks in train["times"]
        )
        for train in imported.timetable.to_data()["trains"]
        if "day" not in train
    }


def stations(imported):
    return " ".join(imported.to_dict()["stations"])


def swaps(trains):
    """The pairs of trains whose order differs between two stations where both have a published time."""
    published = [{r.station: r.depart for r in train.times if r.station not in train.estimated} for train in trains]
    gaps = ([a[station] - b[station] for station in a if station in b] for a, b in combinations(published, 2))
    return sum(bool(gap) and min(gap) < 0 < max(gap) for gap in gaps)


def workbook(path, **sheets):
    """Each sheet is rows of cells between bars. Times and numbers are stored as such, unless they begin with '."""
    from openpyxl import Workbook

    def cell(text):
        if text.isdigit():
            return int(text)
        return dt.time.fromisoformat(text) if text[:2].isdigit() and ":" in text else text.lstrip("'") or None

    book = Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows.strip("\n").splitlines():
            sheet.append([cell(text.strip()) for text in row.split("|")])
    book.save(path)
    return path
