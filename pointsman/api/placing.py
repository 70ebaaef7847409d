"""Placing a timetable on a layout."""

import datetime
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from inference.engine.decision import Progress
from inference.placing.decide import Placement, PlacingRequest, decide
from inference.placing.workings import Window
from kb.collector import collector_paused
from kb.errors import refuse
from kb.formats.corridor.feed import Feed
from kb.formats.document import Document, read_document
from kb.formats.feeds import feed_kind, feed_of, read_feed
from kb.formats.files import HEAD_BYTES, PathLike, on_disk, opening, read_bytes, typed, typed_names
from kb.formats.gtfs.archive import Archive
from kb.formats.gtfs.calendar import read_calendar
from kb.formats.outputs import check_output
from kb.formats.platform_plans import read_platform_plan
from kb.formats.scenario import check_scenario_name, write_scenario
from kb.formats.station_matches import read_station_matches
from kb.formats.timetable import checked_timetable, timetable_from
from kb.formats.train_types import TrainTypes
from kb.model.layout import Layout
from kb.model.stock import Stock
from kb.model.timetable import Timetable
from kb.units import clock, time_option
from pointsman.api.deciding import Rules, Settings, check_names, rulebook
from pointsman.api.layouts import load_layout
from pointsman.api.timetables import service_day


def scenario(
    layout: Layout | PathLike,
    timetable: Timetable | PathLike,
    output: PathLike | None = None,
    *,
    date: datetime.date | str | None = None,
    between: Sequence[str] | None = None,
    station: str | None = None,
    routes: Sequence[str] = (),
    route_types: Sequence[int] = (),
    stations: PathLike | None = None,
    stock: PathLike | None = None,
    rules: Rules = (),
    without: Iterable[str] = (),
    params: Settings = None,
    attributes: Settings = None,
    day: datetime.date | None = None,
    progress: Progress | None = None,
) -> Placement:
    """Place a timetable on a layout. The result has the `scenario`, and says what was left out and what was guessed.

    Args:
        layout: A layout, or a file in any format that `import_layout` reads.
        timetable: A GTFS feed, one of our timetables, or a station's platform plan as CSV or .xlsx.
        output: A .yaml file to write the scenario to. Nothing is written if no train can be placed.
        date: For a feed, take the trains that run on this date.
        between: Two times, as `HH:MM`. Take only the trains that call on the layout between them.
        station: Take only the trains that call here. For a platform plan, the station whose plan it is.
        routes: Only these GTFS routes, by id or name.
        route_types: These GTFS route types, instead of rail.
        stations: A table that corrects how stations are matched, with the columns `station`, `place` and `by`.
        stock: A table of rolling stock by type of train, which comes before the shipped one.
        rules: Your own rule files or folders, or the result of `load_rules`.
        without: The ids of rules to leave out.
        params: Values for rules' parameters, as in `{"ASSUME-BLOCKS.spacing_m": 800}`.
        attributes: Values for your own attributes, as in `{"train.traction": "electric"}`.
        day: The day for dated rules. By default it is today.
        progress: Called now and then with `stage`, `done` and `total`.

    Raises:
        InputError: A file, name, option or rule cannot be used, or no train calls on the layout.

    Example:
        >>> import pointsman
        >>> line, plan = pointsman.example("two-track-line.yaml"), pointsman.example("brook-plan.csv")
        >>> pointsman.scenario(line, plan, station="Brook").placed[:2]
        ['RB 101', 'RE 20']
    """
    if output is not None:
        check_scenario_name(output)
        inputs = {"layout": layout, "timetable": timetable, "table of stations": stations, "table of stock": stock}
        check_output(output, [(f"the {what}", path) for what, path in inputs.items()])
    window, station = _window(between), typed(station) if station else None
    with collector_paused():
        book, loaded = rulebook(rules, without, params, attributes, day), load_layout(layout)
        check_names(book, "simulate", loaded)
        feed, own_stock = _read(timetable, date, station, typed_names(routes), route_types)
        source = "timetable" if isinstance(timetable, Timetable) else str(timetable)
        given = read_station_matches(stations, feed, loaded) if stations else {}
        name = ", ".join(str(part) for part in (station or loaded.name or Path(source).stem, date) if part)
        request = PlacingRequest(source, name, window, station, TrainTypes(stock, own_stock), given)
        placement = decide(loaded, feed, request, book, progress or (lambda _: None))
    if output is not None and placement.placed:
        write_scenario(placement.scenario, output)
    return placement


def _window(between: Sequence[str] | None) -> Window | None:
    if not between:
        return None
    if isinstance(between, str) or len(between) != 2:
        raise refuse("between needs two times", "Give them as in 07:00 09:00.")
    start, end = (time_option("between", time) for time in between)
    if end < start:
        raise refuse(f"between ends at {clock(end)}, before it begins", "Count on past midnight, as in 25:00.")
    return start, end


def _read(
    timetable: Timetable | PathLike,
    date: datetime.date | str | None,
    station: str | None,
    routes: Sequence[str],
    route_types: Sequence[int],
) -> tuple[Feed, dict[str, Stock]]:
    """The trains, and any rolling stock that the timetable gives for their types."""
    if not isinstance(timetable, Timetable) and feed_kind(path := on_disk(timetable)) == "GTFS":
        if date is None:
            span = read_calendar(Archive(path)).span()
            raise refuse(
                "A feed needs a date",
                f"Give --date YYYY-MM-DD{f', from {span[0]} to {span[1]}' if span else ''}.",
                path,
            )
        return read_feed(path, service_day(date), (), routes, route_types), {}
    if routes or route_types:
        raise refuse("This is no GTFS feed, so it has no routes or route types", "Leave them out.")
    if isinstance(timetable, Timetable) or re.search(
        r"""format["']?\s*:\s*["']?\w+/\d""", opening(read_bytes(path, HEAD_BYTES))
    ):
        own = (
            checked_timetable(timetable, Document("timetable"))
            if isinstance(timetable, Timetable)
            else timetable_from(read_document(path))
        )
        if date and own.date and service_day(date) != own.date:
            raise refuse(f"The timetable is for {own.date}, not {date}", "Leave the date out.")
        stock = {name: Stock.model_validate(kind.stock) for name, kind in own.types.items() if kind.stock}
        return feed_of(own, "timetable" if isinstance(timetable, Timetable) else str(timetable)), stock
    if not station:
        remedy = (
            "If it is a platform plan, give --station NAME. Another table must first be made a timetable by `import`."
        )
        raise refuse("This is neither a GTFS feed nor one of our timetables", remedy, path)
    return read_platform_plan(path, station), {}
