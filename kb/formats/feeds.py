"""Reads a published timetable. Its format is recognised by its content, not by its name."""

import datetime
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from kb.errors import refuse
from kb.formats.corridor.feed import Feed, FeedStation, FeedStop, FeedTrain
from kb.formats.files import PathLike
from kb.formats.gtfs.archive import Archive
from kb.formats.gtfs.reader import read_gtfs
from kb.formats.korail.reader import read_korail
from kb.formats.workbooks import is_workbook
from kb.model.timetable import Timetable


def feed_kind(path: PathLike) -> Literal["GTFS", "workbook"] | None:
    if not Path(path).is_dir() and is_workbook(path):
        return "workbook"
    return "GTFS" if Archive(path).files else None


def feed_of(timetable: Timetable, source: str) -> Feed:
    """One of our own timetables, as a published one would be read."""
    places = {
        one.id: FeedStation(one.id, one.name, point=None if one.lat is None or one.lon is None else (one.lat, one.lon))
        for one in timetable.stations
    }
    runs = []
    for train in timetable.trains:
        calls = train.calls
        stops = tuple(FeedStop(*row, "call" if row in calls else "pass") for row in train.times)
        runs.append(FeedTrain(train.id, train.id, train.type, "", stops, source, train.day))
    return Feed("timetable", places, runs, {"trains": len(runs)}, credit=timetable.credit)


def read_feed(
    path: PathLike, date: datetime.date | None, sheets: Sequence[str], routes: Sequence[str], types: Sequence[int]
) -> Feed:
    """The trains of a date, or of any. `sheets` filters a workbook, and `routes` and their `types` a GTFS feed."""
    match feed_kind(path):
        case "GTFS" if sheets:
            raise refuse("This is a GTFS feed, which has no sheets", "Use --route instead of --sheet.", path)
        case "GTFS":
            return read_gtfs(Archive(path), date, routes, types)
        case "workbook" if routes or types:
            raise refuse("This is a workbook, which has no routes or route types", "Use --sheet instead.", path)
        case "workbook":
            return read_korail(path, date, sheets)
    remedy = "Give a GTFS zip file, a folder with stop_times.txt in it, or an .xlsx workbook."
    raise refuse("This is neither a GTFS feed nor a Korail workbook", remedy, path)
