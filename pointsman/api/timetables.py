"""Importing a corridor from a published timetable."""

import datetime
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from kb.errors import refuse
from kb.formats import cells
from kb.formats.corridor.cut import CorridorRequest, ImportedTimetable, cut_corridor
from kb.formats.feeds import read_feed
from kb.formats.files import PathLike, on_disk, typed_names
from kb.formats.outputs import check_output
from kb.formats.timetable_writers import timetable_format, write_timetable
from kb.model.layout import Layout
from kb.model.track_counts import fitted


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
    layout: Layout | PathLike | None = None,
    fit_tracks: bool = False,
) -> ImportedTimetable:
    """Cut one corridor out of a published timetable. The result has the `timetable`, and what was kept and guessed.

    Args:
        feed: A GTFS feed, as a zip file or a folder, or a Korail workbook.
        output: A file to write the timetable to: .yaml, .csv, .xlsx or .zip (GTFS).
        origin: The corridor's first station.
        goal: Its last station.
        date: Take the trains that run on this date. Give this or `all_days`.
        all_days: Take the trains of every day together.
        sheets: Only these sheets of a workbook.
        routes: Only these GTFS routes, by id or name.
        route_types: These GTFS route types, instead of rail.
        via: Where several routes join the two ends, stations on the one that is wanted.
        both_ways: Whether to take the opposite direction too.
        all_stations: Whether to keep stations where no end-to-end train calls.
        km: A table of station and km, or Korail's workbook of distances.
        layout: A map of the line, for its distances, speeds, track counts and loop lengths.
        fit_tracks: Whether to give four tracks to each section where the trains are too close for one each way.

    Raises:
        InputError: A file, name, option or rule cannot be used.

    Example:
        >>> import pointsman
        >>> feed = pointsman.example("valley-gtfs")
        >>> imported = pointsman.import_timetable(feed, origin="Ashford Road", goal="Elmhaven", date="2026-03-04")
        >>> len(imported.timetable.stations)
        5
    """
    day, feed, km = _day(date, all_days), on_disk(feed), km and on_disk(km)
    if output is not None:
        timetable_format(output)
        check_output(output, [("the feed", feed), ("the table of km", km), ("the layout", layout)])
    published = read_feed(feed, day, typed_names(sheets), typed_names(routes), route_types)
    corridor = CorridorRequest(origin, goal, day, typed_names(via), both_ways, all_stations, km)
    imported = cut_corridor(published, corridor, str(Path(feed)))
    if layout is not None:
        from pointsman.api.insertion import on_layout

        timetable = on_layout(imported.timetable, layout)
        taken = [
            f"{guess.text[0].upper()}{guess.text[1:]}."
            for guess in timetable.guesses[len(imported.timetable.guesses) :]
        ]
        imported = replace(imported, timetable=timetable, warnings=[*imported.warnings, *taken])
    if fit_tracks:
        imported = replace(imported, timetable=fitted(imported.timetable))
    if output is not None:
        write_timetable(imported.timetable, output)
    return imported


def _day(date: datetime.date | str | None, all_days: bool) -> datetime.date | None:
    if (date is None) != all_days:
        cause = "A timetable is for one date or for all days, not both" if all_days else "A timetable needs a date"
        raise refuse(cause, "Give either --date YYYY-MM-DD or --all-days.")
    return None if date is None else service_day(date)


def service_day(date: datetime.date | str) -> datetime.date:
    if isinstance(date, str):
        try:
            return cells.day(date.strip())
        except ValueError:
            raise refuse(f"'{date}' is not a date", "Write YYYY-MM-DD.") from None
    return date.date() if isinstance(date, datetime.datetime) else date
