"""The days on which each service runs. A feed may have weekly patterns, single dates, or both."""

import datetime as dt
from dataclasses import dataclass, field
from typing import NamedTuple
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from kb.errors import refuse
from kb.formats import cells
from kb.formats.gtfs.archive import Archive
from kb.units import DAY_S

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")


class Week(NamedTuple):
    """A service's weekly pattern between two dates."""

    service: str
    start: dt.date
    end: dt.date
    runs: list[bool]  # on each weekday, from Monday


@dataclass
class Calendar:
    """A feed's weekly patterns, and its exceptions by date."""

    weekly: list[Week] = field(default_factory=list)
    exceptions: dict[dt.date, dict[str, bool]] = field(default_factory=dict)  # whether each service runs

    @property
    def known(self) -> set[str]:
        return {week.service for week in self.weekly}.union(*self.exceptions.values())

    def services(self, day: dt.date) -> set[str]:
        usual = {service for service, start, end, runs in self.weekly if start <= day <= end and runs[day.weekday()]}
        changes = self.exceptions.get(day, {})
        return {service for service in usual.union(changes) if changes.get(service, True)}

    def span(self) -> tuple[dt.date, dt.date] | None:
        days = [day for _, start, end, runs in self.weekly if any(runs) for day in (start, end)]
        days += [day for day, changes in self.exceptions.items() if any(changes.values())]
        return (min(days), max(days)) if days else None


def read_calendar(archive: Archive) -> Calendar:
    weekly = archive.optional("calendar.txt", ["service_id", *WEEKDAYS, "start_date", "end_date"])
    dated = archive.optional("calendar_dates.txt", ["service_id", "date", "exception_type"])
    calendar = Calendar()
    for row in weekly or ():
        service, runs = row.read("service_id", cells.name), [row.flag(day, False) for day in WEEKDAYS]
        calendar.weekly.append(Week(service, row.day("start_date"), row.day("end_date"), runs))
    for row in dated or ():
        if (change := row.whole("exception_type")) not in (1, 2):
            raise row.refuse(f"exception_type cannot be {change}", "Write 1 for a day added, or 2 for one removed.")
        calendar.exceptions.setdefault(row.day("date"), {})[row.read("service_id", cells.name)] = change == 1
    return calendar


def check_covers(calendar: Calendar, date: dt.date, archive: Archive) -> None:
    if (span := calendar.span()) is None:
        cause = "The feed does not say when its trips run: calendar.txt and calendar_dates.txt give no day"
        raise refuse(cause, "Add one of them, or use --all-days.", archive.path)
    if not span[0] <= date <= span[1]:
        cause = f"{date} is outside the feed, which covers {span[0]} to {span[1]}"
        raise refuse(cause, "Give one of those dates.", archive.path)


def clock_change_s(date: dt.date, day: int, timezone: str) -> int:
    """What to add to the times of a day near `date`, besides whole days, where the clocks change between the two.

    GTFS counts a day's times from twelve hours before its noon.
    """
    try:
        noon = dt.datetime.combine(date, dt.time(12), ZoneInfo(timezone))
        return round((noon + dt.timedelta(day)).timestamp() - noon.timestamp()) - day * DAY_S
    except (ZoneInfoNotFoundError, ValueError, OSError):
        return 0
