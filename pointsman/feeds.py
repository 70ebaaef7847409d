"""Importing a corridor from a published timetable."""

import datetime
from collections.abc import Sequence
from pathlib import Path

from kb.errors import refuse
from kb.formats import cells
from kb.formats.corridor.cut import Corridor, ImportedTimetable, cut_corridor
from kb.formats.files import PathLike, on_disk, same_file, typed_names
from kb.formats.gtfs.archive import Archive
from kb.formats.gtfs.reader import read_gtfs
from kb.formats.korail.reader import read_korail
from kb.formats.published import feed_kind
from kb.formats.timetable_writers import timetable_format, write_timetable


def import_timetable(
    feed: PathLike,
    output: PathLike | None = None,
    *,
    origin: str,
    goal: str,
    date: datetime.date | str | None = None,
    all_days: bool = False,
    sheets: Sequence[str] = (),
    routes: Sequence[str] = (),
    route_types: Sequence[int] = (),
    via: Sequence[str] = (),
    both_ways: bool = False,
    all_stations: bool = False,
    km: PathLike | None = None,
) -> ImportedTimetable:
    """Cut the corridor from `origin` to `goal` out of a GTFS feed or a Korail workbook, and write it to `output`.

    Give a `date`, or `all_days`. `routes` and `route_types` filter a GTFS feed, and `sheets` a workbook. `via` chooses
    among routes between the same ends. `km` is a table of station and km, or Korail's distance workbook.
    The result has the timetable, and says what was kept and guessed.
    """
    day, feed, km = _day(date, all_days), on_disk(feed), km and on_disk(km)
    if output is not None:
        timetable_format(output)
        if any(same_file(output, given) for given in (feed, km) if given is not None):
            raise refuse("The timetable would overwrite a file that it is read from", "Give -o another name.", output)
    match feed_kind(feed):
        case "GTFS" if sheets:
            raise refuse("This is a GTFS feed, which has no sheets", "Use --route instead of --sheet.", feed)
        case "GTFS":
            published = read_gtfs(Archive(feed), day, typed_names(routes), route_types)
        case "workbook" if routes or route_types:
            raise refuse("This is a workbook, which has no routes or route types", "Use --sheet instead.", feed)
        case "workbook":
            published = read_korail(feed, day, typed_names(sheets))
        case _:
            remedy = "Give a GTFS zip file, a folder with stop_times.txt in it, or an .xlsx workbook."
            raise refuse("This is neither a GTFS feed nor a Korail workbook", remedy, feed)
    corridor = Corridor(origin, goal, day, typed_names(via), both_ways, all_stations, km)
    imported = cut_corridor(published, corridor, str(Path(feed)))
    if output is not None:
        write_timetable(imported.timetable, output)
    return imported


def _day(date: datetime.date | str | None, all_days: bool) -> datetime.date | None:
    if (date is None) != all_days:
        cause = "A timetable is for one date or for all days, not both" if all_days else "A timetable needs a date"
        raise refuse(cause, "Give either --date YYYY-MM-DD or --all-days.")
    if isinstance(date, str):
        try:
            return cells.day(date.strip())
        except ValueError:
            raise refuse(f"'{date}' is not a date", "Write YYYY-MM-DD.") from None
    return date.date() if isinstance(date, datetime.datetime) else date
