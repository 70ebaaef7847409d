"""Importing a corridor from a published timetable."""

import datetime
from collections.abc import Sequence
from pathlib import Path

from kb.errors import refuse
from kb.formats import cells
from kb.formats.corridor.cut import Corridor, ImportedTimetable, cut_corridor
from kb.formats.feeds import read_feed
from kb.formats.files import PathLike, on_disk, typed_names
from kb.formats.outputs import check_output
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
        check_output(output, [("the feed", feed), ("the table of km", km)])
    published = read_feed(feed, day, typed_names(sheets), typed_names(routes), route_types)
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
