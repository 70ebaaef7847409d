"""The Timetable view: the train graph of a file, or of a decision."""

import datetime
from collections import Counter
from functools import lru_cache
from pathlib import Path
from typing import Literal

import pointsman
from kb.formats.document import dump_document
from kb.formats.feeds import feed_kind, read_feed
from kb.formats.gtfs.archive import Archive
from kb.formats.gtfs.calendar import read_calendar
from kb.formats.timetable_writers import write_timetable
from kb.model.timetable import Timetable
from kb.units import DAY_S, natural, parse_clock
from pointsman.api.insertion import load_timetable
from pointsman.api.timetables import service_day
from pointsman.charts.train_graph import train_graph
from pointsman.reports.report import chart
from pointsman.workbench.context import Data, WorkerContext
from pointsman.workbench.folder import stamp_of
from pointsman.workbench.replies import RequestError
from pointsman.workbench.views.files import feed_path, written

_LONGEST_S = 3 * DAY_S
_USUAL_DAYS, _MOST_DAYS = 27, 800  # that are offered


def graph(
    context: WorkerContext,
    timetable: str | None = None,
    decision: str | None = None,
    refused: str | None = None,
    between: tuple[str, str] | None = None,
) -> Data:
    if decision:
        data = _answer(context, decision)
    else:
        data = {"timetable": load_timetable(context.locate(timetable or "")).to_data()}
    figure, line = train_graph(data, refused=refused, between=between and _window(*between)), data["timetable"]
    types = [*line.get("types", ()), *(train["type"] for train in line.get("trains", ()) if train.get("type"))]
    return {
        "svg": chart(figure, "The train graph"),
        "window_s": figure.axes[0].get_xlim(),
        "stations": [station["id"] for station in line["stations"]],
        "types": list(dict.fromkeys(types)),
    }


def new_timetable(context: WorkerContext, decision: str) -> Data:
    """The new timetable of an `insert` decision, as the text of a timetable file."""
    return {"text": dump_document(_answer(context, decision)["timetable"])}


def timetable_file(context: WorkerContext, decision: str, suffix: Literal["yaml", "csv", "xlsx", "zip"]) -> Data:
    timetable = Timetable.model_validate(_answer(context, decision)["timetable"])
    return written(context, f"new-timetable.{suffix}", lambda path: write_timetable(timetable, path))


def feed_choices(context: WorkerContext, feed: str, date: str | None = None, origin: str | None = None) -> Data:
    """The days of a feed, and the stations that have trains on one. With an `origin`, where those trains go on to."""
    path, stamp = feed_path(context, feed), stamp_of(context.folder.existing(feed))
    days = _days(path, stamp)
    day = (
        service_day(date) if date else next((one for one in days if one >= datetime.date.today()), days[len(days) // 2])
    )
    runs = _stops(path, stamp, day)
    stations = sorted({station for run in runs for station in run}, key=natural)
    origin = origin if origin in stations else max(runs, key=len)[0]
    onward = Counter(one for run in runs if origin in run for one in set(run[run.index(origin) + 1 :]) - {origin})
    furthest = max((run[run.index(origin) :] for run in runs if origin in run), key=len)[-1]
    return {
        **{"days": [one.isoformat() for one in days], "day": day.isoformat(), "stations": stations, "origin": origin},
        **{"goals": sorted(onward.items(), key=lambda pair: natural(pair[0])), "goal": furthest},
    }


def cut_feed(context: WorkerContext, feed: str, asked: Data) -> Data:
    """A timetable of one corridor, in a new file that is named after it."""
    name = context.folder.spare(f"{asked.get('from')} to {asked.get('to')} {asked.get('date')}", ".yaml")
    imported = context.call(pointsman.import_timetable, asked | {"output": name}, feed=feed_path(context, feed))
    return {"name": name, "warnings": imported.warnings, "trains": len(imported.timetable.trains)}


@lru_cache(maxsize=4)
def _days(path: Path, stamp: str) -> list[datetime.date]:
    """A workbook has no calendar, and so serves for any day."""
    calendar = read_calendar(Archive(path)) if feed_kind(path) == "GTFS" else None
    today = datetime.date.today()
    first, last = (calendar and calendar.span()) or (today, today + datetime.timedelta(_USUAL_DAYS))
    first = (
        max(first, min(today, last) - datetime.timedelta(_MOST_DAYS // 2))
        if (last - first).days > _MOST_DAYS
        else first
    )
    days = [first + datetime.timedelta(count) for count in range(min((last - first).days, _MOST_DAYS) + 1)]
    return [day for day in days if calendar and calendar.services(day)] or days


@lru_cache(maxsize=4)
def _stops(path: Path, stamp: str, day: datetime.date) -> list[list[str]]:
    return [[stop.station for stop in run.stops] for run in read_feed(path, day, (), (), ()).runs if not run.day]


def _answer(context: WorkerContext, decision: str) -> Data:
    record = context.record(decision, of=["insert", "slots"])
    return {"timetable": record["inputs"]["timetable"]} | record


def _window(first: str, last: str) -> tuple[int, int]:
    try:
        start, end = parse_clock(first), parse_clock(last)
    except ValueError:
        raise RequestError(422, f"The graph cannot be shown from '{first}' until '{last}'", "Write HH:MM.") from None
    if not 60 <= end - start <= _LONGEST_S:
        raise RequestError(
            422, f"The graph cannot be shown from {first} until {last}", "Show from a minute to three days."
        )
    return start, end
